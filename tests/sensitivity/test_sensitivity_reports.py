"""What `--sensitivity` leaves alone, what it leaves out, and how it is shown."""

import json
from dataclasses import replace

import numpy as np
import pytest

import amc_ir
from amc_ir.cli import main
from amc_ir.counts.marks import MAY, MUST
from amc_ir.counts.scores import SUM_BITS, ScoreSheet
from amc_ir.reports.formats import render
from amc_ir.semantics.scores import SCORE_BITS
from tests.sensitivity import closed_forms as forms

MIXED = forms.Case(
    """double x = amc_normal(amc_any_double(9.5, 10), 1) + amc_normal(1, 2);
    x += amc_exponential(amc_any_double(1, 2));
    int n = amc_any_int(0, 3), k = rand() % 10 < n;
    for (int i = 0; i < n; i++) k += amc_bernoulli(0.1 * i) + (uniform() < 0.1) + (amc_exponential(3) > 1);
    amc_event("hit", x > 13 && k > n - n);""",
    {},
    float,
)


def hit(c_main, body, **options):
    return amc_ir.analyze(c_main(body), **{"sensitivity": True, "trials": 400, "jobs": 1, **options}).outcome(
        "hit"
    )


@pytest.mark.parametrize("case", [MIXED, forms.thresholds(), forms.arrivals("poisson", 0.5, 2)])
def test_the_engines_agree_and_nothing_else_changes(case, tmp_path):
    python, native = (case.analyze(tmp_path, trials=150, engine=e) for e in ("python", "native"))
    assert python.outcomes == native.outcomes
    assert not native.handed_back
    assert native.outcome("hit").sensitivity
    bare = [replace(o, sensitivity=(), unestimated=(), sensitivity_note="") for o in native.outcomes]
    assert bare == list(case.analyze(tmp_path, trials=150, engine="native", sensitivity=False).outcomes)


@pytest.mark.sweep
def test_partitions_are_the_same_without_it(tmp_path):
    scored, plain = (
        forms.normal_sum(7).analyze(tmp_path, method="rare", budget=200_000, sensitivity=s)
        for s in (True, False)
    )
    assert replace(scored.outcome("hit"), sensitivity=()) == plain.outcome("hit")


@pytest.mark.sweep
def test_workers_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("amc_ir.parallel.dispatch.FORK_SECONDS", 0)
    one, two = (forms.normal().analyze(tmp_path, trials=100_000, jobs=jobs) for jobs in (1, 2))
    assert one.outcomes == two.outcomes


@pytest.mark.parametrize("size", [1, 10**6])
def test_sums_are_exact(size):
    scores = np.random.default_rng(0).integers(-size << SUM_BITS, size << SUM_BITS, (2, 1000))
    marks = np.random.default_rng(1).choice([0, MAY, MAY | MUST], (1000, 1)).astype(np.uint8)
    sheet = ScoreSheet(numbers := np.arange(5, 1005, dtype=np.uint64), 2, ["hit"])
    sheet.enter(numbers, scores << SCORE_BITS - SUM_BITS, np.zeros((2, 3)))
    sheet.mark(numbers, marks)
    sums = sheet.sums()
    for mark in MAY, MUST:
        own = scores[1, marks[:, 0] & mark != 0].tolist()
        assert [sums.powers[("hit", mark), 1, power] for power in (1, 2)] == [
            sum(own),
            sum(x * x for x in own),
        ]


@pytest.mark.parametrize("engine", ["python", "native"])
def test_a_draw_under_a_fixpoint_is_not_estimated(c_main, engine):
    body = """int a = amc_bernoulli(0.5), b = 0;
        while (amc_any_int(0, 1)) b = amc_bernoulli(0.001);
        amc_event("hit", a && b);"""
    outcome = hit(c_main, body, engine=engine, unroll=2, refine=False)
    assert [each.site.line for each in outcome.sensitivity] == [3]
    ((line, reason),) = ((each.site.line, each.reason) for each in outcome.unestimated)
    assert (line, "fixpoint" in reason) == (4, True)
    assert "not ruled out" in outcome.sensitivity_note


@pytest.mark.parametrize("method", ["sample", "rare"])
def test_parameters_with_no_score_are_listed(c_main, method):
    body = """int a = amc_bernoulli(1), b = amc_bernoulli(0.3);
        double x = amc_normal(amc_any_double(-1, 1), 1), y = amc_uniform(0, 2);
        amc_event("hit", a && b && x > 1);"""
    outcome = hit(c_main, body, method=method)
    assert {(each.site.line, each.parameter) for each in outcome.unestimated} >= {(3, "p"), (4, "range")}
    assert {(each.parameter, each.value) for each in outcome.sensitivity} >= {("p", 0.3), ("sd", 1)}


def test_a_draw_that_no_hit_makes_has_no_effect_but_an_error(c_main):
    first, second = hit(
        c_main, 'if (amc_bernoulli(0.5)) amc_event("hit", 1); else amc_bernoulli(0.25);'
    ).sensitivity
    assert (first.value, second.value, second.elasticity) == (0.5, 0.25, 0)
    assert second.error > 0


def test_an_outcome_with_no_hit_has_no_estimate(c_main):
    outcome = hit(c_main, 'amc_event("hit", amc_bernoulli(1e-9));')
    assert not outcome.sensitivity
    assert "No run was seen" in outcome.sensitivity_note


def test_each_case_of_several_comparisons_has_its_chance(c_main):
    body = 'double u = uniform(); amc_event("hit", u < 0.01 || u > 0.97);'
    found = {each.value: each.elasticity for each in hit(c_main, body, method="rare").sensitivity}
    assert found == pytest.approx({0.01: 0.25, 0.03: 0.75})


def test_models_and_devices_are_draws(c_main):
    body = 'int lost(void); amc_event("hit", lost() && *(volatile unsigned *)0x4000 > 4091);'
    options = {"models": "lost=bernoulli(0.1)", "devices": "0x4000=uniform_int(0,4095)", "method": "rare"}
    found = {
        each.draw: (each.value, round(each.elasticity, 3))
        for each in hit(c_main, body, **options).sensitivity
    }
    assert found == {"lost": (0.1, 1), "0x4000": (4 / 4096, 1)}


@pytest.mark.parametrize("adversary", ["past", "fixed"])
def test_a_weaker_adversary_is_told_whose_they_are(c_main, adversary):
    body = (
        'int guess = amc_any_int(0, 1); amc_event("hit", guess == amc_bernoulli(0.3) && amc_bernoulli(0.5));'
    )
    outcome = hit(c_main, body, adversary=adversary)
    assert f"None are given for --adversary {adversary}" in outcome.sensitivity_note
    assert bool(outcome.sensitivity) == ("These are for --adversary all" in outcome.sensitivity_note)


def test_every_format_calls_them_estimates(c_main):
    report = amc_ir.analyze(c_main('amc_event("<b>", amc_bernoulli(0.25));'), sensitivity=True, method="rare")
    for format in "text", "html":
        assert all(
            part in render(report, format) for part in ("estimates, not bounds", "p = 0.25", "+1.0000")
        )
    assert "<b><b>" not in render(report, "html")
    (entry,) = json.loads(render(report, "json"))["outcomes"][0]["sensitivity"]
    assert (entry["site"]["line"], entry["parameter"], entry["elasticity"]) == (3, "p", 1)


@pytest.mark.sweep
def test_a_manifest_asks_for_it_and_a_resumed_batch_keeps_it(c_main, tmp_path):
    program, manifest = c_main('amc_event("hit", amc_bernoulli(0.25));'), tmp_path / "amc.toml"
    manifest.write_text(f"[[program]]\nfiles = [{json.dumps(program)}]\nsensitivity = true\ntrials = 200\n")
    found = []
    for _ in range(2):
        assert main(["batch", str(manifest), "--output", str(tmp_path / "out"), "--jobs", "1"]) == 0
        found += json.loads((tmp_path / "out/report.json").read_text())["programs"]
    assert found[0] == found[1]
    assert found[0]["outcomes"][0]["sensitivity"]
