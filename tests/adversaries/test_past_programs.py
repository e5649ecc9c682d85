"""`past` against exact values, on random programs. AMC_IR_PROGRAMS=100:600 runs those seeds."""

import os

import pytest

import amc_ir
from tests.adversaries.past_programs import program

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:10").split(":")))
# The exact values of loops come from an iteration.
SLACK = 1e-8


def check(seed, tmp_path, engine):
    source, horizon, value = program(seed)
    (path := tmp_path / "program.c").write_text(source)
    report = amc_ir.analyze(path, adversary="past", horizon=horizon, engine=engine, confidence=0.9999, jobs=1)
    outcome = report.outcome("e")
    assert outcome.lower - SLACK <= value <= outcome.upper + SLACK
    assert outcome.upper - outcome.lower < 0.05


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bounds_hold_the_value(seed, tmp_path):
    check(seed, tmp_path, "python")


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(10, 200))
def test_many_more(seed, tmp_path):
    check(seed, tmp_path, "auto")
