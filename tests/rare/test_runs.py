"""`--method rare` as users meet it: engines, workers, stops, limits, batches and reports."""

import json
from dataclasses import replace

import pytest

import amc_ir
from amc_ir.api import Interrupted
from amc_ir.cli import main
from amc_ir.errors import UsageError
from amc_ir.parallel import dispatch
from amc_ir.reports import text

COINS = 'int n = 0; for (int i = 0; i < 30; i++) n += coin_flip(); amc_event("e", n == 30);'
# Neither boxes nor chains can tell which draws hit.
SCRAMBLED = 'unsigned h = amc_uniform_int(0, 1 << 30) * 2654435761u; amc_event("e", h % 1000003 == 7);'
# The tail is proved, and the rest must be sampled.
MIXED = """
    double x = amc_normal(amc_any_double(-1, 0), 1);
    unsigned h = amc_uniform_int(0, 1 << 30) * 2654435761u;
    amc_event("e", x > 5 && h % 1009 < 300);"""
QUICK = {"method": "rare", "budget": 400_000, "jobs": 1}


def findings(report):
    return [replace(outcome, sites=()) for outcome in report.outcomes]


def test_engines_and_workers_give_the_same_bounds(c_main, monkeypatch):
    program = c_main(MIXED)
    settings = {**QUICK, "ratio": 1.6}
    first = amc_ir.analyze(program, **settings, engine="python")
    assert 0 < first.outcome("e").must < first.outcome("e").partition.trials
    assert first.outcome("e").lower < 2.8665e-7 * 300 / 1009 < first.outcome("e").upper
    native = amc_ir.analyze(program, **settings, engine="native")
    assert (native.engine, native.handed_back, findings(native)) == ("native", (), findings(first))
    monkeypatch.setattr(dispatch, "FORK_SECONDS", 0)
    monkeypatch.setattr(dispatch, "SPAWN_SECONDS", 0)
    monkeypatch.setattr(dispatch, "can_fork", lambda: False)
    spawned = amc_ir.analyze(program, **{**settings, "jobs": 2}, engine="native")
    assert findings(spawned) == findings(first)


def test_a_cluster_gives_the_same_bounds(c_main):
    distributed = pytest.importorskip("distributed")
    program, settings = c_main(MIXED), {**QUICK, "ratio": 2, "engine": "python"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", dashboard_address=None
    ) as cluster:
        remote = amc_ir.analyze(program, **settings, scheduler=cluster.scheduler_address)
    assert remote.trials and findings(remote) == findings(amc_ir.analyze(program, **settings))


def test_the_report_says_that_the_bounds_are_certain_and_has_a_witness(c_main, tmp_path):
    report = amc_ir.analyze(c_main(COINS), **QUICK, witnesses=tmp_path / "runs")
    assert "The bounds are certain" in text.render(report)
    assert "e: a chain of merged states, certain; within the ratio" in text.render(report)
    assert [step.value for step in report.outcome("e").witness.steps] == ["1"] * 30
    assert (tmp_path / "runs" / "e.c").exists()


def test_when_no_partition_helps_it_is_plain_sampling_until_the_budget_ends(c_main):
    report = amc_ir.analyze(c_main(SCRAMBLED), **QUICK, max={"e": 2e-6})
    outcome = report.outcome("e")
    assert outcome.partition.ending == "budget" and outcome.partition.trials > 10_000
    assert outcome.lower <= 1e-6 <= outcome.upper < 1e-3
    assert not report.passed and "raise --budget" in report.warnings[-1]


def test_an_outcome_that_stays_open_for_want_of_precision_ends_early(c_main):
    body = 'void unseen(int *); int x = 0; if (amc_bernoulli(1e-7)) unseen(&x); amc_event("e", x == 5);'
    steps = []
    report = amc_ir.analyze(c_main(body), method="rare", jobs=1, progress=lambda done, _: steps.append(done))
    assert report.outcome("e").partition.ending == "imprecise"
    assert 1e-7 <= report.outcome("e").upper < 1.01e-7
    assert max(steps) < report.provenance.options["budget"] / 4


def test_a_limit_between_the_bounds_is_pursued_beyond_the_ratio(c_main):
    program = c_main('amc_event("e", uniform() + uniform() > 1.9999);')
    assert amc_ir.analyze(program, method="rare", jobs=1, ratio=100, max={"e": 5.1e-9}).passed


def test_an_interrupt_leaves_valid_bounds(c_main):
    def interrupt(done, _):
        raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        amc_ir.analyze(c_main(MIXED), **QUICK, progress=interrupt)
    outcome = caught.value.report.outcome("e")
    assert outcome.partition.ending == "interrupt" and outcome.lower <= 8.52e-8 <= outcome.upper


def test_a_time_limit_ends_a_run_that_has_no_other_end(c_main):
    report = amc_ir.analyze(c_main(SCRAMBLED), method="rare", jobs=1, budget=10**15, time_limit=0.5)
    assert report.stopped == "time-limit"
    assert report.outcome("e").lower <= 1e-6 <= report.outcome("e").upper


def test_a_program_that_draws_nothing(c_main):
    report = amc_ir.analyze(c_main('amc_event("e", amc_any_int(0, 9) == 9);'), **QUICK)
    assert report.certain and report.outcome("e").lower == 1


def test_a_manifest_can_ask_for_the_method(c_main, tmp_path):
    c_main(COINS)
    manifest = tmp_path / "amc-ir.toml"
    manifest.write_text(
        '[[program]]\nfiles = ["program.c"]\nmethod = "rare"\nratio = 1.1\nmax = { e = 1e-9 }\n'
    )
    assert main(["batch", str(manifest), "--output", str(tmp_path / "out"), "--jobs", "1"]) == 0
    (program,) = json.loads((tmp_path / "out" / "report.json").read_text())["programs"]
    assert program["method"] == "rare"
    assert program["outcomes"][0]["upper"] == pytest.approx(2**-30, rel=1e-5)


def test_plain_sampling_suggests_the_method(c_main):
    assert "--method rare" in text.render(amc_ir.analyze(c_main(COINS), trials=200, jobs=1))
    common = c_main('amc_event("e", coin_flip());')
    assert not amc_ir.analyze(common, trials=200, jobs=1).advice
    assert "--method rare" in amc_ir.analyze(common, trials=200, jobs=1, max={"e": 0.51}).advice[0]


@pytest.mark.parametrize("given", [{"ratio": 1}, {"ratio": float("nan")}, {"budget": 0}, {"method": "best"}])
def test_bad_options(given):
    with pytest.raises(UsageError, match=f"--{next(iter(given))} must be"):
        amc_ir.analyze("program.c", **given)
