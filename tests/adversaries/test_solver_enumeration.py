"""The solver against exact values, from all strategies of small random processes."""

import random

import numpy as np
import pytest

from amc_ir.adversaries.solver import solve, visits
from tests.adversaries.decision_processes import chain_values, exact_value, process_of, random_states


@pytest.mark.parametrize("rarities", [(1,), (1, 1, 10**6), (1, 1, 1, 10**12)])
def test_bounds_are_tight_and_the_strategy_attains_them(rarities):
    between = 0
    for seed in range(60, 140):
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
    assert between > 10


def test_bounds_hold_with_masses_near_and_beyond_underflow():
    for seed in range(60, 140):
        states = random_states(random.Random(seed), (1, 1, 1, 10**40, 10**160, 10**305, 10**400), most=4)
        found = solve(process_of(states))
        assert 0 <= found.lower <= exact_value(states) <= found.upper <= 1, seed


@pytest.mark.parametrize("horizon", [None, 3])
def test_bounds_allow_for_the_stated_error(horizon):
    for seed in range(40):
        rng = random.Random(seed)
        states = random_states(rng, (1, 1, 1000), 0.4 if horizon else 0, most=4)
        process = process_of(states, horizon, 0.0101)
        off = np.array([rng.choice((0.99, 1.01)) for _ in process.masses])
        found = solve(process._replace(masses=process.masses * off))
        assert found.lower <= exact_value(states, horizon or 1) <= found.upper, seed


@pytest.mark.parametrize("horizon", [1, 2, 5])
def test_short_horizons_are_tight(horizon):
    for seed in range(40):
        states = random_states(random.Random(seed), (1, 1, 1, 10**9), 0.4, most=4)
        found = solve(process_of(states, horizon))
        assert found.lower <= exact_value(states, horizon) <= found.upper <= found.lower * (1 + 1e-6), seed
