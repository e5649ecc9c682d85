"""Elasticities against closed forms."""

import pytest
from scipy import stats

from tests.sensitivity import closed_forms as forms

SAMPLED = {
    "series": forms.series(),
    "vote": forms.vote(),
    "normal": forms.normal(),
    "exponential": forms.exponential(),
    "thresholds": forms.thresholds(),
    "poisson": forms.arrivals("poisson", 0.2, 3),
    "bernoulli-arrivals": forms.arrivals("bernoulli", 0.2, 3),
    "worst-input": forms.worst_input(),
    "dependent": forms.dependent(),
    "inlined": forms.inlined(),
}
CERTAIN = {
    "series": forms.series(1e-8),
    "vote": forms.vote(1e-100),
    "normal": forms.normal(14),
    "exponential": forms.exponential(20),
    "thresholds-over-ticks": forms.loss_over_ticks(),
    "poisson": forms.arrivals("poisson", 1e-9, 3_600_000),
    "bernoulli-arrivals": forms.arrivals("bernoulli", 1e-6, 3_600_000),
    "dependent": forms.dependent(),
    "inlined": forms.inlined(),
    "clients": forms.clients(),
    "two-tasks": forms.two_tasks(),
}


@pytest.mark.parametrize("name", SAMPLED)
def test_trials_give_the_closed_form(name, tmp_path):
    report = SAMPLED[name].analyze(tmp_path, trials=50_000, engine="native", confidence=0.999)
    for found, truth in SAMPLED[name].compared(report):
        assert abs(found.elasticity - truth) <= found.error < 0.12
    sizes = [abs(each.elasticity) for each in report.outcome("hit").sensitivity]
    assert sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize("name", CERTAIN)
def test_partitions_give_the_closed_form(name, tmp_path):
    report = CERTAIN[name].analyze(tmp_path, method="rare")
    assert not report.outcome("hit").partition.trials
    for found, truth in CERTAIN[name].compared(report):
        assert abs(found.elasticity - truth) <= found.error < 0.01 * max(1, abs(truth))


@pytest.mark.parametrize("case", [forms.normal_sum(7), forms.thresholds(1)])
def test_a_sampled_region_gives_the_closed_form(case, tmp_path):
    report = case.analyze(tmp_path, method="rare", budget=400_000)
    assert report.outcome("hit").partition.trials
    for found, truth in case.compared(report):
        assert abs(found.elasticity - truth) <= found.error < 0.3 * max(1, truth)


COVERED = {
    **{name: (case, {"trials": 2000}) for name, case in SAMPLED.items()},
    "few-hits": (forms.vote(0.3), {"trials": 1000}),
    "few-normal-hits": (forms.normal(5.5), {"trials": 1000}),
    "nearly-all-hits": (forms.normal(-1), {"trials": 1000}),
    "region": (forms.normal_sum(7), {"method": "rare", "budget": 400_000}),
}


@pytest.mark.sweep
@pytest.mark.parametrize("name", COVERED)
def test_errors_cover_the_truth_as_often_as_the_confidence_says(name, tmp_path):
    (case, options), seeds, confidence = COVERED[name], 100, 0.9
    misses = [0] * len(case.parameters)
    for seed in range(seeds):
        report = case.analyze(tmp_path, seed=seed, confidence=confidence, **options)
        for place, (found, truth) in enumerate(case.compared(report)):
            misses[place] += abs(found.elasticity - truth) > found.error
    assert max(misses) <= stats.binom.isf(1e-3, seeds, 1 - confidence)
