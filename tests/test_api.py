import math
import pickle
from dataclasses import replace
from pathlib import Path

import pytest

import amc_ir
from amc_ir.parallel import dispatch

WALK = """
int gain = amc_any_int(0, 1);
while (gain > -3 && gain < 4) gain += coin_flip() ? 1 : -1;
amc_event("rich", gain == 4);
"""


def test_a_report_is_plain_data(c_main):
    path = c_main('amc_event("heads", coin_flip());')
    report = amc_ir.analyze(Path(path), trials=400, max={"heads": 0.7})
    heads = report.outcome("heads")
    assert (report.files, report.trials, report.passed) == ((path,), 400, True)
    assert heads.lower < 0.5 < heads.upper
    assert [site.line for site in heads.sites] == [3]
    assert report.outcome("runtime-error").proved
    assert pickle.loads(pickle.dumps(report)) == report


@pytest.mark.parametrize("fork", [True, False], ids=["fork", "spawn"])
def test_workers_change_nothing(c_main, monkeypatch, fork):
    monkeypatch.setattr(dispatch, "can_fork", lambda: fork)
    monkeypatch.setattr(dispatch, "FORK_SECONDS", 0)
    monkeypatch.setattr(dispatch, "SPAWN_SECONDS", 0)
    one, three = (amc_ir.analyze([c_main(WALK)], trials=200, engine="python", jobs=jobs) for jobs in (1, 3))
    assert replace(one, seconds=0) == replace(three, seconds=0)


def test_the_seed_changes_the_counts(c_main):
    path = c_main('amc_event("heads", coin_flip());')
    assert len({amc_ir.analyze(path, trials=300, seed=seed).outcome("heads").may for seed in range(4)}) > 1


def test_a_margin_sets_the_trials(c_main):
    seen = []
    report = amc_ir.analyze(c_main(WALK), margin=0.1, progress=lambda *counts: seen.append(counts))
    assert report.trials == 231
    assert seen[-1] == (231, 231)


def test_a_program_without_draws_runs_no_trials(c_main):
    report = amc_ir.analyze(c_main('amc_event("always", 1);'), trials=10**12)
    assert (report.certain, report.outcome("always").lower) == (True, 1)


def test_a_misspelt_limit_gets_a_suggestion(c_main):
    with pytest.raises(amc_ir.UsageError, match="did you mean 'rich'"):
        amc_ir.analyze(c_main(WALK), max={"Ritch": 0.5})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trails": 5}, "did you mean 'trials'"),
        ({"trials": 0}, "--trials"),
        ({"trials": 1.5}, "--trials"),
        ({"trials": True}, "--trials"),
        ({"trials": 5, "margin": 0.1}, "one of them"),
        ({"margin": math.nan}, "--margin"),
        ({"margin": 1e-300}, "widen"),
        ({"confidence": 99}, "--confidence"),
        ({"confidence": 1}, "--confidence"),
        ({"confidence": "high"}, "--confidence"),
        ({"bound": "normal"}, "hoeffding"),
        ({"seed": -1}, "--seed"),
        ({"seed": 2**64}, "--seed"),
        ({"jobs": 0}, "--jobs"),
        ({"unroll": -1}, "--unroll"),
        ({"steps": 0}, "--steps"),
        ({"entry": ""}, "--entry"),
        ({"defines": [1]}, "defines"),
        ({"malloc_may_fail": "no"}, "True or False"),
        ({"max": {"exit": math.nan}}, "probability"),
        ({"max": "exit=2"}, "probability"),
        ({"max": "exit"}, "NAME=P"),
        ({"max": ["exit=0.1", "exit=0.2"]}, "twice"),
    ],
)
def test_bad_options_are_refused_before_any_file_is_read(options, message):
    with pytest.raises(amc_ir.UsageError, match=message):
        amc_ir.analyze("missing.c", **options)
