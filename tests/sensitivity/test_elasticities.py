"""Elasticities against closed forms."""

import pytest
from scipy import stats

import amc_ir
from amc_ir.method import Trials
from amc_ir.options import Options
from amc_ir.sensitivity.complete import with_elasticities
from amc_ir.stop import NEVER
from amc_ir.study import Study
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


def slow(names, *others):
    return [pytest.param(name, marks=[pytest.mark.sweep] * (name in others)) for name in names]


@pytest.mark.parametrize("name", slow(SAMPLED, "bernoulli-arrivals", "dependent", "thresholds", "inlined"))
def test_trials_give_the_closed_form(name, tmp_path):
    report = SAMPLED[name].analyze(tmp_path, trials=50_000, engine="native", confidence=0.999)
    for found, truth in SAMPLED[name].compared(report):
        assert abs(found.elasticity - truth) <= found.error < 0.12
    sizes = [abs(each.elasticity) for each in report.outcome("hit").sensitivity]
    assert sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize(
    "name", slow(CERTAIN, "bernoulli-arrivals", "inlined", "two-tasks", "thresholds-over-ticks")
)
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
    **SAMPLED,
    "few-hits": forms.vote(0.3),
    "few-normal-hits": forms.normal(5.5),
    "nearly-all-hits": forms.normal(-1),
    "nearly-sure-coin": forms.coins([0.9995, 0.5, 0.2], "!a || (b && c)", lambda a, b, c: 1 - a + a * b * c),
}
CONFIDENCE = 0.95


def assert_covered(case, reports):
    misses = [[abs(f.elasticity - truth) > f.error for f, truth in case.compared(each)] for each in reports]
    counts = list(map(sum, zip(*misses, strict=True)))
    assert max(counts) <= stats.binom.isf(1e-3, len(reports), 1 - CONFIDENCE)


@pytest.mark.sweep
@pytest.mark.parametrize("name", COVERED)
def test_errors_cover_the_truth_as_often_as_the_confidence_says(name, tmp_path):
    """One kernel serves all the seeds."""
    arguments = COVERED[name].arguments(tmp_path, trials=1000, engine="native", confidence=CONFIDENCE)
    report, study = amc_ir.analyze(**arguments), Study(Options.checked(**arguments))
    trials = Trials(study.choose_engine(study.trials).engine)
    tallies = (trials.run(seed, range(1000), study.settings) for seed in range(400))
    reports = [with_elasticities(report, study.scored, each.scores, None, NEVER) for each in tallies]
    assert_covered(COVERED[name], [each for each in reports if each.outcome("hit").sensitivity])


@pytest.mark.sweep
def test_errors_of_sampled_regions_cover_the_truth(tmp_path):
    case, options = forms.normal_sum(7), {"method": "rare", "budget": 200_000, "confidence": CONFIDENCE}
    assert_covered(case, [case.analyze(tmp_path, seed=seed, **options) for seed in range(20)])


IDIOMS = {
    "rand() % 100 == 0": 0.01,
    "!(rand() % 50)": 0.02,
    "(rand() & 255) < 3": 3 / 256,
    "(rand() >> 8) % 10 >= 9": 0.1,
    "rand() < RAND_MAX / 20": 0.05,
    "unit() < 0.03": 0.03,
    "(float)rand() / RAND_MAX < rate": 0.04,
    "rand() < rate * RAND_MAX": 0.04,
    "percent > rand() % 100": 0.07,
    "rand() % 100 + 1 <= percent": 0.07,
    "(rand() % 100) / 100.0 < rate": 0.04,
    "amc_uniform(5, 15) >= 15 - 10 * rate": 0.04,
    "coin_flip() * 3": 0.5,
}


def test_the_usual_ways_to_state_a_chance_are_ranked(tmp_path):
    lines = [f"failed |= {idiom};" for idiom in IDIOMS]
    others = """double rate = 0.04; int percent = 7, failed;
        static double unit(void) { return rand() / (RAND_MAX + 1.0); }"""
    case = forms.Case(
        "\n".join([*lines, 'amc_event("hit", failed), rate = percent = 0;']), {}, float, (), others
    )
    outcome = case.analyze(tmp_path, trials=400_000, engine="native", confidence=0.9999).outcome("hit")
    # The draw of `unit` lies before the line directive, in a file of another name.
    found = {each.site.line if each.site.file == "case.c" else 6: each for each in outcome.sensitivity}
    p = forms.any_of(*IDIOMS.values())
    for line, chance in enumerate(IDIOMS.values(), 1):
        assert abs(found[line].elasticity - chance / (1 - chance) * (1 - p) / p) <= found[line].error < 0.01


@pytest.mark.parametrize("method", ["sample", "rare"])
def test_a_normal_mean_is_not_estimated_where_an_input_sets_the_deviation(c_main, method):
    body = 'double x = amc_normal(10, amc_any_double(1, 2)); amc_event("e", x > 12 || (x > 8 && x < 9));'
    report = amc_ir.analyze(c_main(body), sensitivity=True, method=method, trials=300, budget=10**6, jobs=1)
    assert "mean" not in [each.parameter for each in report.outcome("e").sensitivity]
    assert "mean" in [each.parameter for each in report.outcome("e").unestimated]


def test_of_two_draws_that_are_compared_only_the_later_has_a_chance(c_main):
    body = 'int a = amc_uniform_int(0, 5);\nint b = amc_uniform_int(0, 5);\namc_event("e", a > b);'
    outcome = amc_ir.analyze(c_main(body), sensitivity=True, trials=2000, jobs=1).outcome("e")
    ((line, found),) = [(each.site.line, each) for each in outcome.sensitivity]
    assert line == 4 and abs(found.elasticity - 1) <= found.error
    assert [each.site.line for each in outcome.unestimated] == [3]
