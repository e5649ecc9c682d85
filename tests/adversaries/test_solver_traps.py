"""Processes on which plain value iteration, or plain doubles, go wrong."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from amc_ir import stop
from amc_ir.adversaries.process import END, GOAL
from amc_ir.adversaries.solver import quotient, solve, stages, visits
from tests.adversaries.decision_processes import exact_value, process_of, slow_states


def untimed(states):
    return process_of([[[(*step, False) for step in action] for action in state] for state in states])


def assert_encloses(found, truth, gap=1e-6):
    """The `truth` may have been rounded."""
    assert found.lower <= truth * (1 + 1e-14)
    assert truth * (1 - 1e-14) <= found.upper <= found.lower * (1 + gap)


@pytest.mark.parametrize("size", [20, 60, 100, 300, 1500])
@pytest.mark.parametrize("chances", [(0.75,), (0.5, 0.75, 0.625)])
def test_haddad_and_monmege(size, chances):
    states = [[[(1, p), (size, 1 - p)] for p in chances]]
    for first, end in (1, GOAL), (size, END):
        states += [[[(first + i if i < size - 1 else end, 0.5), (0, 0.5)]] for i in range(1, size)]
    found = solve(untimed(states))
    assert_encloses(found, 0.75)
    assert found.strategy[0] == chances.index(0.75)


def test_a_tiny_chance_behind_a_cycle_that_is_seldom_left():
    leave, rare = Fraction(1, 10**12), Fraction(1, 10**30)
    ways = [[(0, 1 - leave), (GOAL, leave * p), (END, leave * (1 - p))] for p in (rare / 2, rare)]
    found = solve(untimed([[[(1, 1)], [(2, 1)]], ways[:1], ways]))
    assert_encloses(found, 1e-30)
    assert found.strategy.tolist() == [1, 2, 4]


def test_the_strategy_leads_through_an_end_component_to_its_best_exit():
    ring = [[[(s, 1)], [((s - 1) % 5, 1)], [((s + 1) % 5, 1)], [(GOAL, 0.25), (END, 0.75)]] for s in range(5)]
    ring[2][3] = [(GOAL, 0.5), (END, 0.5)]
    found = solve(untimed(ring))
    assert_encloses(found, 0.5)
    assert (found.strategy % 4).tolist() == [2, 2, 3, 1, 1]


@pytest.mark.parametrize("back", [END, 0])
def test_a_tie_goes_to_the_lowest_action(back):
    coin = [(GOAL, 0.25), (END, 0.25), (back, 0.5)]
    found = solve(untimed([[[(END, 1)], [(1, 1)], [(2, 1)], coin], [[(2, 1)]], [coin]]))
    assert found.strategy[0] == 1


def test_a_long_line_of_end_components():
    size, states = 3000, []
    for i in range(size):
        step = [(2 * i + 2 if i < size - 1 else GOAL, 0.5), (2 * i - 2 if i else END, 0.5)]
        states += [[[(2 * i + 1, 1)], step], [[(2 * i, 1)]]]
    process = untimed(states)
    assert_encloses(solve(process), 1 / (size + 1))
    assert quotient.unbounded(process, 1e-6).work < 1000 * size


def grid(side):
    """Each action is fair from left to right, where GOAL is. So the value is in proportion to x."""

    def at(x, y):
        return END if x < 0 else GOAL if x == side else x * side + min(max(y, 0), side - 1)

    def action(x, y, p):
        return [(at(x - 1, y), p), (at(x + 1, y), p), (at(x, y - 1), 0.5 - p), (at(x, y + 1), 0.5 - p)]

    cells = itertools.product(range(side), repeat=2)
    return untimed([[action(x, y, 0.25), action(x, y, 0.125)] for x, y in cells])


def test_a_grid_that_mixes_slowly_and_fills_in():
    assert_encloses(solve(grid(90)), 1 / 91)


def test_a_dense_component_that_is_seldom_left():
    rng, size, leave = random.Random(1), 1500, 2.0**-40
    states = [
        [
            [*((rng.randrange(size), (1 - leave) / 4) for _ in range(4)), (GOAL, p), (END, leave - p)]
            for p in (leave / 8, leave / 4)
        ]
        for _ in range(size)
    ]
    assert_encloses(solve(untimed(states)), 0.25)


def test_bounds_hold_when_the_work_runs_out(monkeypatch):
    monkeypatch.setattr(quotient, "MAX_BASE_WORK", 0)
    monkeypatch.setattr(quotient, "MAX_WORK_EACH", 3)
    found = solve(grid(20))
    assert found.lower < 1 / 21 < 2 / 21 < found.upper <= 1


def test_a_stop_is_heard_within_the_compiled_code():
    process, polls = grid(60), []

    def sampler(_):
        polls.append(None)
        if len(polls) == 3:
            raise stop.TimeIsUp

    with stop.sampled_by(sampler), pytest.raises(stop.TimeIsUp):
        solve(process)
    assert_encloses(solve(process), 1 / 61)


def watchdog(misses, period):
    """It fails after so many misses in a row, of one check in each period."""
    size = misses * period

    def check(s, p):
        return [(s + 1 if s + 1 < size else GOAL, p, True), (0, 1 - p, True)]

    miss = Fraction(1, 1000)
    return [
        [[(s + 1, 1, True)]] if (s + 1) % period else [check(s, miss / 2), check(s, miss)]
        for s in range(size)
    ]


@pytest.mark.parametrize("horizon", [3 * 10**10, 10**13, 10**18])
@pytest.mark.parametrize(("misses", "period"), [(4, 1), (10, 1), (3, 100)])
def test_a_watchdog_over_a_long_horizon(misses, period, horizon):
    found = solve(process_of(watchdog(misses, period), horizon))
    rate = 0.999 * 1e-3**misses / period
    assert found.upper <= found.lower * (1 + 1e-4)
    assert found.upper == pytest.approx(-math.expm1(-rate * horizon), rel=1e-4, abs=0)


def test_a_long_horizon_with_a_safe_state():
    rare = Fraction(1, 10**12)
    states = [[[(0, 1 - 3 * rare, True), (1, 2 * rare, True), (GOAL, rare, True)]], [[(1, 1, True)]]]
    assert_encloses(solve(process_of(states, 10**11)), -math.expm1(10**11 * math.log1p(-3e-12)) / 3)


def test_two_faults_in_turn_have_no_steady_rate():
    rare = Fraction(1, 10**12)
    states = [[[(s, 1 - rare, True), (onward, rare, True)]] for s, onward in ((0, 1), (1, GOAL))]
    found = solve(process_of(states, 3 * 10**10), precision=0.02)
    assert_encloses(found, 1 - 1.03 * math.exp(-0.03), 0.02)


def test_a_strategy_does_not_wait_for_ever_where_there_is_time():
    states = [[[(0, 1, True)], [(GOAL, 0.5, False), (END, 0.5, False)]]]
    for horizon in 50, 10**18:
        found = solve(process_of(states, horizon))
        assert_encloses(found, 0.5)
        assert found.strategy[0] == 1


def test_a_strategy_does_not_wait_for_ever_for_a_small_gain():
    rare = Fraction(1, 10**6)
    states = [[[(0, 1 - rare, True), (GOAL, rare, True)], [(GOAL, 0.5, False), (END, 0.5, False)]]]
    found = solve(process_of(states, 100))
    assert_encloses(found, float(1 - (1 - rare) ** 99 / 2))
    assert found.strategy[0] == 1


def test_bounds_from_stages_enclose_those_of_backward_induction():
    horizon, tight = 3000, 0
    for seed in range(40):
        states = slow_states(random.Random(seed), 2 - seed % 2)
        process = quotient.checked(process_of(states, horizon))
        if not process.horizon:
            continue
        exact, limit = solve(process), quotient.unbounded(process, 1e-9)
        found = stages.by_random_horizon(process, horizon, 0.01, 200_000)
        for q in 0.5, 0.05:
            lower = stages.lower_by_rate(process, limit, horizon, q, 10**6) if seed % 2 else 0
            found = found.meet((lower, stages.upper_by_rate(process, limit, horizon, q, 10**6)))
        assert found.lower <= exact.upper, seed
        assert exact.lower <= found.upper, seed
        tight += found.is_within(0.1) and exact.upper < 0.9 * limit.start()[0]
    assert tight > 3


def test_no_path_within_the_horizon_is_exactly_zero():
    states = [[[(1, 0.5, True), (0, 0.5, True)]], [[(GOAL, 1, True)]]]
    assert solve(process_of(states, 1)).upper == 0
    assert_encloses(solve(process_of(states, 2)), float(exact_value(states, 2)))


def test_visits_count_cycles_and_ticks():
    states = [[[(1, 0.5, False), (END, 0.5, False)]], [[(0, 1, False)]], [[(0, 1, False)]]]
    assert visits(process_of(states), np.arange(3)) == pytest.approx([2, 1, 0])
    assert visits(process_of([[[(0, 1, True)]]], 10**9), np.arange(1)) == pytest.approx([1e9])


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("targets", [1, END], "no state"),
        ("masses", [math.nan, 0.5], "probability"),
        ("transitions", [0, 1], "range"),
        ("error", 1, "error"),
    ],
)
def test_a_malformed_process_is_refused(field, value, message):
    process = untimed([[[(GOAL, 0.5), (END, 0.5)]]])
    with pytest.raises(ValueError, match=message):
        solve(process._replace(**{field: np.array(value)}))
