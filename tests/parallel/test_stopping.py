"""Runs that end before their last trial."""

import json

import pytest

import amc_ir
from amc_ir import api, stop
from amc_ir.cli import main
from amc_ir.parallel import dispatch
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.statistics.anytime import AnytimeStatistics

TENTH = 'amc_event("hit", amc_bernoulli(0.1));'
ANYTIME = AnytimeStatistics("clopper-pearson", 0.99)


def counts(report):
    return [(outcome.name, outcome.may, outcome.must) for outcome in report.outcomes]


def test_a_time_limit_leaves_an_unbroken_run_of_trials(c_main):
    path = c_main(TENTH)
    report = amc_ir.analyze(path, trials=10**12, time_limit=1, jobs=2, engine="python")
    hit = report.outcome("hit")
    assert (report.stopped, report.anytime) == ("time-limit", True)
    assert hit.upper == ANYTIME.upper(hit.may, report.trials)
    if report.trials:  # A busy machine may have had no time for any.
        assert counts(report) == counts(amc_ir.analyze(path, trials=report.trials, jobs=1))


@pytest.mark.parametrize(
    "body", [TENTH, 'int x = 0; for (int i = 0; i < 50000; i++) x ^= i; amc_event("hit", x);']
)
def test_no_trials_show_nothing_but_the_proofs(c_main, body):
    report = amc_ir.analyze(c_main(body), time_limit=1e-9, max={"hit": 0.5})
    assert (report.outcome("hit").upper, report.outcome("hit").lower, report.passed) == (1, 0, False)
    assert report.outcome("abort").proved


def test_a_time_limit_cuts_the_pre_analysis_short(c_main, monkeypatch):
    pre_analysis = Analyzer.pre_analyze

    def endless(analyzer, budget):
        while budget.unroll is None:
            stop.poll()
        return pre_analysis(analyzer, budget)

    monkeypatch.setattr(Analyzer, "pre_analyze", endless)
    report = amc_ir.analyze(c_main('amc_event("hit", coin_flip());'), time_limit=0.5, max={"assert": 0})
    assert (report.stopped, report.outcome("hit").upper, report.passed) == ("time-limit", 1, True)
    assert "the program has no assertion" in report.warnings[0]


@pytest.mark.parametrize(("limit", "passed"), [(0.2, True), (0.05, False), (0, False)])
def test_stopping_once_the_limits_are_settled(c_main, monkeypatch, limit, passed):
    options = {"trials": 10**12, "stop_early": True, "max": {"hit": limit, "abort": 0}, "engine": "python"}
    report = amc_ir.analyze(c_main(TENTH), jobs=1, **options)
    assert (report.stopped, report.passed, report.anytime) == ("settled", passed, True)
    assert report.trials <= 2048
    monkeypatch.setattr(dispatch, "FORK_SECONDS", 0)
    assert counts(amc_ir.analyze(c_main(TENTH), jobs=2, **options)) == counts(report)


def interrupt(done, total):
    if done >= 100:
        raise KeyboardInterrupt


def test_ctrl_c_still_stops_a_script_and_carries_the_bounds(c_main):
    with pytest.raises(KeyboardInterrupt) as caught:
        amc_ir.analyze(c_main(TENTH), jobs=1, engine="python", progress=interrupt)
    report = caught.value.report
    assert report.stopped == "interrupt"
    assert 100 <= report.trials < 10_000
    assert report.outcome("hit").upper == ANYTIME.upper(report.outcome("hit").may, report.trials)


def test_ctrl_c_prints_the_report(c_main, monkeypatch, capsys):
    run = api.run
    monkeypatch.setattr(api, "run", lambda options, *_: run(options, interrupt))
    assert main(["analyze", c_main(TENTH), "--jobs", "1", "--format", "json"]) == 130
    assert json.loads(capsys.readouterr().out)["stopped"] == "interrupt"


@pytest.mark.parametrize(("defines", "warned"), [("", False), ("#define NDEBUG", True)])
def test_a_limit_on_assertions_warns_if_there_are_none(tmp_path, defines, warned):
    path = tmp_path / "program.c"
    path.write_text(
        f"{defines}\n#include <amc.h>\n#include <assert.h>\nint main(void) {{ assert(coin_flip()); }}"
    )
    report = amc_ir.analyze(str(path), trials=100, max={"assert": 0.9})
    assert any("the program has no assertion" in warning for warning in report.warnings) == warned
