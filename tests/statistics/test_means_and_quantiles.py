import math
import sys
from collections import Counter

import numpy as np
import pytest
from scipy.stats import binom

from amc_ir.statistics import means
from amc_ir.statistics.anytime import AnytimeStatistics
from amc_ir.statistics.bounds import BOUNDS, Statistics
from amc_ir.statistics.means import lower_mean, upper_mean
from amc_ir.statistics.quantiles import OrderStatistics

# Two thirds of the mean come from one trial in twenty.
VALUES = np.array([0.0, 1, 3, 10, 100])
MASSES = np.array([0.6, 0.25, 0.1, 0.04, 0.01])
MEAN, CAP = float(VALUES @ MASSES), 100.0
SEEDS = 200


def growing(seed, sizes=(8, 32, 128, 512, 2048, 8192)):
    """The histogram of one series of trials, at each size."""
    generator, counts = np.random.default_rng(seed), np.zeros(len(VALUES), int)
    for size in sizes:
        counts += generator.multinomial(size - counts.sum(), MASSES)
        yield {value: int(n) for value, n in zip(VALUES.tolist(), counts, strict=True) if n}


def allowed(confidence):
    return SEEDS * (1 - confidence)


def test_a_run_that_stops_as_soon_as_a_bound_on_the_mean_is_wrong_seldom_stops():
    low = high = 0
    for seed in range(SEEDS):
        series = list(growing(seed, (32, 256, 2048)))
        low += any(lower_mean(counts, 0.8) > MEAN for counts in series)
        high += any(upper_mean(counts, CAP, 0.8) < MEAN for counts in series)
    assert low <= allowed(0.8)
    assert high <= allowed(0.8)


@pytest.mark.parametrize(("level", "truth"), [(0.5, 0), (0.6, 0), (0.601, 1), (0.95, 3), (0.951, 10)])
def test_a_run_that_stops_as_soon_as_a_bound_on_a_quantile_is_wrong_seldom_stops(level, truth):
    statistics, low, high = AnytimeStatistics("clopper-pearson", 0.8), 0, 0
    for seed in range(SEEDS):
        series = list(map(OrderStatistics, growing(seed)))
        low += any(each.lower(level, statistics) > truth for each in series)
        high += any(each.upper(level, CAP, statistics) < truth for each in series)
    assert low <= allowed(0.8)
    assert high <= allowed(0.8)


@pytest.mark.parametrize(("trials", "level"), [(30, 0.5), (500, 0.99), (1000, 0.1)])
def test_quantiles_are_the_order_statistics_that_the_binomial_distribution_names(trials, level):
    ranks = OrderStatistics({float(rank): 1 for rank in range(1, trials + 1)})
    statistics = Statistics("clopper-pearson", 0.95)
    assert ranks.upper(level, math.inf, statistics) == binom.ppf(0.95, trials, level) + 1
    assert ranks.lower(level, statistics) == binom.ppf(0.05, trials, level)


@pytest.mark.parametrize("kind", [Statistics, AnytimeStatistics])
@pytest.mark.parametrize("bound", BOUNDS)
def test_the_cheap_tests_agree_with_the_bounds(kind, bound):
    statistics = kind(bound, 0.99)
    for hits in range(0, 201, 8):
        lower, upper = statistics.lower(hits, 200), statistics.upper(hits, 200)
        for p in 0.001, 0.3, 0.5, 0.9, 0.999:
            assert statistics.shows_above(hits, 200, p) == (lower > p)
            assert statistics.shows_below(hits, 200, p) == (upper < p)


def test_too_few_trials_give_the_cap():
    statistics = Statistics("clopper-pearson", 0.99)
    assert OrderStatistics({2.0: 458}).upper(0.99, 7.0, statistics) == 7
    assert OrderStatistics({2.0: 459}).upper(0.99, 7.0, statistics) == 2
    assert OrderStatistics({}).upper(0.5, 7.0, statistics) == 7
    assert OrderStatistics({}).lower(0.5, statistics) == 0
    assert (lower_mean({}, 0.99), upper_mean({}, 7.0, 0.99)) == (0, 7)
    assert upper_mean({7.0: 1000}, 7.0, 0.99) == 7
    assert upper_mean({1.0: 1000}, math.inf, 0.99) == math.inf


@pytest.mark.parametrize("trials", [10**4, 10**6, 10**9])
def test_the_mean_is_bounded_within_a_few_standard_errors(trials):
    counts = dict(zip(VALUES.tolist(), (MASSES * trials).round().astype(int).tolist(), strict=True))
    error = math.sqrt(((VALUES - MEAN) ** 2) @ MASSES / trials)
    assert 2.33 < (MEAN - lower_mean(counts, 0.99)) / error < 4.6
    assert 2.33 < (upper_mean(counts, CAP, 0.99) - MEAN) / error < 4.6


@pytest.mark.parametrize("cap", [1e4, 2.0**40, 1e300, sys.float_info.max])
def test_a_far_cap_costs_little_more_than_any_bound_must_pay(cap):
    # With this probability at the cap, one series in a hundred never meets it.
    unseen = -math.expm1(math.log(0.01) / 10_000)
    excess = upper_mean({1.0: 5000, 3.0: 5000}, cap, 0.99) - 2
    assert unseen * (cap - 2) < excess < 1.5 * unseen * cap


def test_values_at_the_ends_of_the_floats():
    assert lower_mean({0.0: 99, math.inf: 1}, 0.99) == math.inf
    assert 0 <= lower_mean({0.0: 10**6, 1e308: 1}, 0.99) < 1e302 * 0.01
    assert 0.9e-310 < lower_mean({1e-310: 1000}, 0.99) < 1e-310 < upper_mean({1e-310: 1000}, 2e-310, 0.99)


def test_both_bounds_rise_with_any_value():
    generator = np.random.default_rng(0)
    for _ in range(10):
        values = generator.integers(0, 50, 40).astype(float)
        before = Counter(values.tolist())
        values[generator.integers(40)] += 1
        after = Counter(values.tolist())
        assert lower_mean(before, 0.9) < lower_mean(after, 0.9)
        assert upper_mean(before, 50.0, 0.9) < upper_mean(after, 50.0, 0.9)


def test_condensing_many_values_widens_the_bounds_and_only_a_little(monkeypatch):
    counts = Counter(np.minimum(np.random.default_rng(0).lognormal(0, 2, 1200), 500).tolist())
    lower, upper = lower_mean(counts, 0.99), upper_mean(counts, 500.0, 0.99)
    monkeypatch.setattr(means, "MAX_KNOTS", 10**6)
    assert 0.9999 < lower / lower_mean(counts, 0.99) < 1 < upper / upper_mean(counts, 500.0, 0.99) < 1.0001
