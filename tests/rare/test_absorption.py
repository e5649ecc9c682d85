"""The solver of chains, against linear algebra and closed forms."""

import random
from decimal import Decimal

import numpy as np
import pytest

from amc_ir.rare.chains.absorption import TooDense, TransitionRow, absorb

WORK = 10**7


def random_rows(rng, size):
    rows = {}
    for state in range(size):
        targets = rng.sample(range(size), rng.randint(0, min(4, size)))
        weights = [Decimal(rng.randint(0, 9)) for _ in range(len(targets) + 2)] + [Decimal(1)]
        *onward, failing, open, safe = (weight / sum(weights) for weight in weights)
        rows[state] = TransitionRow(False, dict(zip(targets, onward, strict=True)), failing, open, safe)
    return rows


@pytest.mark.parametrize("seed", range(20))
def test_it_agrees_with_the_fundamental_matrix(seed):
    rows = random_rows(random.Random(seed), size := 1 + 2 * seed)
    steps = np.array([[float(rows[a].onward.get(b, 0)) for b in range(size)] for a in range(size)])
    visits = np.linalg.inv(np.eye(size) - steps)
    failing, open = (
        visits @ [float(getattr(row, end)) for row in rows.values()] for end in ("failing", "open")
    )
    found = absorb(rows, 0, WORK)
    for ours, theirs in (found.failing, failing), (found.open, open), (found.visits, visits[0]):
        assert [float(ours[state]) for state in range(size)] == pytest.approx(theirs, abs=1e-12)


def test_a_ruin_far_below_the_floats_keeps_its_digits():
    up, down, top = Decimal("0.3"), Decimal("0.7"), 2000
    rows = {n: TransitionRow(False, {n + 1: up, n - 1: down}) for n in range(2, top - 1)}
    rows |= {
        1: TransitionRow(False, {2: up}, safe=down),
        top - 1: TransitionRow(False, {top - 2: down}, failing=up),
    }
    exact = (down / up - 1) / ((down / up) ** top - 1)
    assert exact < Decimal("1e-700")
    assert abs(absorb(rows, 1, WORK).failing[1] / exact - 1) < Decimal("1e-20")


def test_a_cycle_that_is_hardly_ever_left_does_not_cancel():
    tiny = Decimal("1e-60")
    rows = {
        0: TransitionRow(False, {1: Decimal(1)}, failing=tiny),
        1: TransitionRow(False, {0: Decimal(1)}, safe=3 * tiny),
    }
    assert float(absorb(rows, 0, WORK).failing[0]) == pytest.approx(0.25)


@pytest.mark.parametrize("open_if_endless", [False, True])
def test_an_endless_cycle_is_open_only_if_states_wait_for_it(open_if_endless):
    half, one = Decimal("0.5"), Decimal(1)
    rows = {
        0: TransitionRow(False, {1: half}, failing=half),
        1: TransitionRow(open_if_endless, {2: one}),
        2: TransitionRow(open_if_endless, {1: one}),
    }
    found = absorb(rows, 0, WORK)
    assert (found.failing[0], found.open[0]) == (half, half * open_if_endless)


def test_work_is_bounded():
    with pytest.raises(TooDense):
        absorb(random_rows(random.Random(0), 200), 0, 1000)
