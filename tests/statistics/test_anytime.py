import math

import numpy as np
import pytest
from scipy.special import betaln

from amc_ir.statistics.anytime import AnytimeStatistics
from amc_ir.statistics.bounds import BOUNDS, Statistics

RISK = 0.2


def ever_wrong(statistics, p, runs=2000, length=1500):
    """The share of runs in which someone who stops at the worst moment gets an upper bound below p."""
    hits = (np.random.default_rng(1).random((runs, length)) < p).cumsum(axis=1)
    fewest, k = [], 0
    for trials in range(1, length + 1):
        while statistics.upper(k, trials) < p:
            k += 1
        fewest.append(k)
    return (hits < np.array(fewest)).any(axis=1).mean()


@pytest.mark.parametrize("p", [0.01, 0.3, 0.9])
def test_coverage_under_the_worst_stopping_rule(p):
    assert ever_wrong(AnytimeStatistics("clopper-pearson", 1 - RISK), p) <= RISK


def test_the_simulation_catches_a_bound_for_a_fixed_number_of_trials():
    assert ever_wrong(Statistics("clopper-pearson", 1 - RISK), 0.3) > 2 * RISK


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("trials", [1, 2, 7, 200])
def test_bounds_rise_with_the_hits_and_exclude_only_what_the_martingale_does(bound, trials):
    statistics = AnytimeStatistics(bound, 0.99)
    for side in (statistics.lower, statistics.upper):
        limits = [side(hits, trials) for hits in range(trials + 1)]
        assert limits == sorted(limits)
        for hits, p in enumerate(limits):
            if 0 < p < 1:
                mixture = betaln(hits + 0.5, trials - hits + 0.5) - betaln(0.5, 0.5)
                assert mixture - hits * math.log(p) - (trials - hits) * math.log1p(-p) >= math.log(100)


def test_a_margin_is_kept():
    statistics = AnytimeStatistics("clopper-pearson", 0.99)
    trials = statistics.trials_for_margin(0.01)
    assert 0.509 < statistics.upper(trials // 2, trials) <= 0.51
    assert statistics.trials_for_margin(1e-200) is None
