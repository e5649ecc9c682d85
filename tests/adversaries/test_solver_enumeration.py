"""The solver against exact values, from all strategies of small random processes."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from amc_ir.adversaries.process import END, GOAL, DecisionProcess
from amc_ir.adversaries.solver import solve, visits


def process_of(states, horizon=None, error=2.0**-52):
    """A state is a list of actions, and an action one of (target, mass, whether it ends a tick)."""
    actions = [action for state in states for action in state]
    targets, masses, ticks = zip(*(step for action in actions for step in action), strict=True)
    return DecisionProcess(
        np.cumsum([0, *map(len, states)]),
        np.cumsum([0, *map(len, actions)]),
        np.array(targets, np.int32),
        np.array([float(mass) for mass in masses]),
        error,
        np.array(ticks) if horizon else None,
        horizon,
    )


def random_states(rng, rarities, ticking=0.0, most=5):
    size = rng.randint(1, most)

    def action():
        weights = [Fraction(rng.randint(1, 4), rng.choice(rarities)) for _ in range(rng.choice((1, 1, 2, 3)))]
        places = [*range(size), *range(size), *([GOAL, END, END] if len(weights) > 1 else [END])]
        return [(rng.choice(places), weight / sum(weights), rng.random() < ticking) for weight in weights]

    return [[action() for _ in range(rng.choice((1, 2, 2, 3)))] for _ in range(size)]


def chain_values(chain, later):
    """Exact, by elimination. A tick ends with the values `later`."""
    size = len(chain)
    rows = [[Fraction(0)] * (size + 1) for _ in chain]
    for row, action in zip(rows, chain, strict=True):
        for target, mass, tick in action:
            if target >= 0 and not tick:
                row[target] += mass
            else:
                row[size] += mass * (later[target] if target >= 0 else target == GOAL)
    for s, row in enumerate(rows):
        stay, row[s] = row[s], 0
        row[:] = [entry / (1 - stay) if stay < 1 else 0 for entry in row]
        for other in rows:
            if share := other[s]:
                other[s] = 0
                other[:] = [a + share * b for a, b in zip(other, row, strict=True)]
    return [row[size] for row in rows]


def exact_value(states, horizon=1):
    values = [0] * len(states)
    for _ in range(horizon):
        each = [chain_values(chain, values) for chain in itertools.product(*states)]
        values = [max(column) for column in zip(*each, strict=True)]
    return values[0]


@pytest.mark.parametrize("rarities", [(1,), (1, 1, 10**6), (1, 1, 1, 10**12)])
def test_bounds_are_tight_and_the_strategy_attains_them(rarities):
    between = 0
    for seed in range(150):
        states = random_states(random.Random(seed), rarities)
        process, truth = process_of(states), exact_value(states)
        found = solve(process)
        assert found.lower <= truth <= found.upper <= found.lower * (1 + 1e-6), seed
        if truth in (0, 1):
            assert found.lower == found.upper
        actions = [action for state in states for action in state]
        assert chain_values([actions[a] for a in found.strategy], None)[0] >= truth * (1 - 1e-6), seed
        assert np.isfinite(visits(process, found.strategy)).all()
        between += 0 < truth < 1
    assert between > 20


def test_bounds_hold_with_masses_near_and_beyond_underflow():
    for seed in range(150):
        states = random_states(random.Random(seed), (1, 1, 1, 10**40, 10**160, 10**305, 10**400), most=4)
        found = solve(process_of(states))
        assert 0 <= found.lower <= exact_value(states) <= found.upper <= 1, seed


@pytest.mark.parametrize("horizon", [None, 3])
def test_bounds_allow_for_the_stated_error(horizon):
    for seed in range(80):
        rng = random.Random(seed)
        states = random_states(rng, (1, 1, 1000), 0.4 if horizon else 0, most=4)
        process = process_of(states, horizon, 0.0101)
        off = np.array([rng.choice((0.99, 1.01)) for _ in process.masses])
        found = solve(process._replace(masses=process.masses * off))
        assert found.lower <= exact_value(states, horizon or 1) <= found.upper, seed


@pytest.mark.parametrize("horizon", [1, 2, 5])
def test_short_horizons_are_tight(horizon):
    for seed in range(80):
        states = random_states(random.Random(seed), (1, 1, 1, 10**9), 0.4, most=4)
        found = solve(process_of(states, horizon))
        assert found.lower <= exact_value(states, horizon) <= found.upper <= found.lower * (1 + 1e-6), seed
