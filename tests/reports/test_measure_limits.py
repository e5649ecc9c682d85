"""Measures through `analyze`: their limits, early stops, and how often their bounds miss."""

import pytest
from scipy.stats import binom

import amc_ir

# The tries are geometric, and each costs twice the last: the values are 1, 2, 4, ..., 256.
DOUBLING = """double cost = 1;
for (int tries = 0; tries < 8 && amc_bernoulli(0.4); tries++) cost *= 2;
amc_measure("cost", cost);"""
MEAN = sum(0.6 * 0.8**n for n in range(8)) + 0.8**8
# P(cost <= 4) is 0.936, so a level on either side of it is as hard as any.
QUANTILES = {0.935: 4, 0.937: 8}


def analyze(path, **options):
    return amc_ir.analyze(path, jobs=1, **{"engine": "python", "trials": 400, **options})


def test_a_run_stops_early_only_once_its_limits_on_measures_are_settled(c_main):
    report = analyze(c_main(DOUBLING), trials=10**6, stop_early=True, max={"p75(cost)": 2, "p10(cost)": 1})
    assert (report.passed, report.stopped, report.anytime) == (True, "settled", True)
    assert 64 <= report.trials <= 2048
    report = analyze(c_main(DOUBLING), trials=10**6, stop_early=True, max={"mean(cost)": 1.5})
    assert (report.passed, report.stopped) == (False, "settled")
    assert 1.5 < report.measure("cost").mean.lower < MEAN


def test_with_no_draws_the_bounds_are_certain(c_main):
    report = analyze(c_main('amc_measure("x", amc_any_int(0, 7));'), max={"mean(x)": 7, "p99.999(x)": 6})
    assert report.certain
    assert report.measure("x").mean == amc_ir.Mean(7, 7)
    assert [limit.shown for limit in report.limits] == [True, False]


@pytest.mark.parametrize(
    ("stop", "options", "reason"),
    [
        ("know(amc_any_int(0, 1) > 1);", {}, "no run gets past the assumptions"),
        ("amc_bernoulli(1.5);", {}, "may make no sense"),
        ("volatile int q = 1 / amc_any_int(0, 1);", {"strict": True}, "--strict"),
    ],
)
def test_a_limit_is_withheld_where_runs_stop_short(c_main, stop, options, reason):
    path = c_main(f'amc_measure("x", coin_flip()); {stop} amc_measure("x", 2);')
    report = analyze(path, max={"mean(x)": 3}, **options)
    assert report.bounds("mean(x)").upper <= 3
    assert not report.passed
    assert any("mean(x)" in warning and reason in warning for warning in report.warnings)


@pytest.mark.sweep
@pytest.mark.parametrize("stop_early", [False, True])
def test_over_200_seeds_the_bounds_miss_no_more_often_than_their_confidence_allows(c_main, stop_early):
    path, truths = c_main(DOUBLING), {None: MEAN, **QUANTILES}
    # A run with this limit stops soonest where its trials are unusually high.
    stopping = {"stop_early": True, "max": {"mean(cost)": 0.8 * MEAN}} if stop_early else {}
    misses, stops = dict.fromkeys(((level, side) for level in truths for side in (0, 1)), 0), 0
    for seed in range(200):
        report = analyze(
            path,
            engine="native",
            seed=seed,
            trials=8192,
            confidence=0.9,
            quantiles=QUANTILES.keys(),
            **stopping,
        )
        stops += report.stopped == "settled"
        for level, truth in truths.items():
            found = report.measure("cost").bounds(level)
            misses[level, 0] += found.lower > truth
            misses[level, 1] += found.upper < truth
    print(misses, stops)
    assert (stops > 100) == stop_early
    # A quantile's bounds use all their risk, so the count of misses may be above 20 by chance.
    assert max(misses.values()) <= binom.ppf(0.99, 200, 0.1)
