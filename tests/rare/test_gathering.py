"""Sums over a horizon, by each of the methods, against closed forms."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import special

from amc_ir.rare.cells.axes import Cell, Exponential, Normal
from amc_ir.rare.cells.masses import ALL, CONTEXT, NOTHING
from amc_ir.rare.cells.precise import precise_mass
from amc_ir.rare.ticks import horizon
from amc_ir.rare.ticks.horizon import gather

YEAR = 31_536_000_000


@pytest.fixture(params=["sparse", "filling"])
def squaring(request, monkeypatch):
    if request.param == "filling":
        monkeypatch.setattr(horizon, "MAX_SQUARING_WORK", 0)
        monkeypatch.setattr(horizon, "MAX_STAGES", 2500)


def periodic(period, chance, ticks, **options):
    """A ring of states, in the first of which a run may fail."""
    with localcontext(CONTEXT):
        rows = [
            {(state + 1) % period: ALL - (NOTHING if state else Decimal(chance))} for state in range(period)
        ]
        each = np.array([[Decimal(chance)]] + [[NOTHING]] * (period - 1), object)
        found = gather(rows, each, each * 0, ticks, **options)
    return found.lower[0, 0], found.upper[0, 0], -math.expm1(-(-ticks // period) * math.log1p(-chance))


@pytest.mark.parametrize(
    ("period", "chance", "ticks", "ratio"),
    [
        (1, 1e-15, YEAR, 1 + 1e-7),
        (3, 1e-300, YEAR, 1 + 1e-7),
        (7, 0.3, 1, 1 + 1e-12),
        (100, 1e-15, YEAR, 1.002),
        (700, 1e-9, 3_000, 1 + 1e-9),
        (700, 1e-15, YEAR, 1.3),
        (700, 1e-3, 360_000, 1.2),
    ],
)
def test_small_chances_keep_their_digits(period, chance, ticks, ratio, squaring):
    lower, upper, exact = periodic(period, chance, ticks)
    assert lower <= exact <= upper <= ratio * lower


def test_few_stages_give_rough_bounds(squaring):
    lower, upper, exact = periodic(200, 1e-12, YEAR, is_rough=True)
    assert lower <= exact <= upper <= 2 * exact


def test_what_underflows_is_allowed_for(squaring):
    lower, upper, exact = periodic(20, 1e-200, 1000)
    assert lower <= exact <= upper < 1e-140


def test_precise_masses_add_up_to_one():
    for axis, cuts in (Normal(), [-30.0, -1.5, 0.1, 0.1 + 2**-55, 6.0]), (Exponential(), [1e-200, 0.7, 50.0]):
        ends = [axis.whole.lo, *cuts, axis.whole.hi]
        cells = list(map(Cell, [axis] * len(cuts) + [axis], ends, ends[1:]))
        with localcontext(CONTEXT):
            assert abs(sum(map(precise_mass, cells)) - 1) < 1e-26
        assert [float(precise_mass(c) / c.mass) for c in cells] == pytest.approx([1] * len(cells), rel=1e-10)
    assert float(precise_mass(Cell(Normal(), 12.0, math.inf))) == pytest.approx(special.ndtr(-12), rel=1e-12)
