"""`past` against exact values, on random programs. AMC_IR_PROGRAMS=100:600 runs those seeds."""

import os

import pytest

import amc_ir
from amc_ir.adversaries.past.search import ProcessSearch
from amc_ir.options import Options
from amc_ir.study import load_program
from tests.adversaries.past_programs import program

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:10").split(":")))
# The exact values of loops come from an iteration.
SLACK = 1e-8


def written(seed, tmp_path):
    source, horizon, value = program(seed)
    (path := tmp_path / "program.c").write_text(source)
    return {"files": path, "horizon": horizon, "adversary": "past"}, value


@pytest.mark.parametrize("seed", SEEDS)
def test_the_interpreted_process_holds_the_value(seed, tmp_path):
    given, value = written(seed, tmp_path)
    options = Options.checked(**given, engine="python")
    search = ProcessSearch(load_program(options).program, ("e",), options)
    search.run(lambda: {"e": 0.01}, 2_500_000)
    lower, upper, *_ = search.found["e"]
    assert lower - SLACK <= value <= upper + SLACK
    assert upper - lower < 0.05


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(10, 100))
def test_a_whole_run_holds_the_value(seed, tmp_path):
    given, value = written(seed, tmp_path)
    outcome = amc_ir.analyze(**given, trials=1000, confidence=0.9999, refine=False, jobs=1).outcome("e")
    assert outcome.lower - SLACK <= value <= outcome.upper + SLACK
