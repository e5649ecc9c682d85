"""Means and quantiles against `past`, on random programs with exact values."""

import math
import re

import pytest

import amc_ir
from tests.adversaries import past_programs
from tests.measures.recorders import recorder

LEVELS = 0.3, 0.7
OPTIONS = {"adversary": "past", "confidence": 0.9999, "trials": 300, "quantiles": LEVELS, "jobs": 1}


def seeds(quick):
    return [quick, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(20, 70))]


@pytest.mark.parametrize("seed", seeds(1))
def test_inputs_that_follow_all_draws_do_as_well_as_any(seed, tmp_path):
    source, worst = recorder(seed)
    (path := tmp_path / "program.c").write_text(re.sub(r'amc_measure\("draws".*', "", source))
    found, values = amc_ir.analyze(path, **OPTIONS).measure("m"), sorted(worst.values())
    assert found.mean.lower <= sum(values) / len(values) <= found.mean.upper
    for level in LEVELS:
        bounds = found.quantile(level)
        assert bounds.lower <= values[math.ceil(level * len(values)) - 1] <= bounds.upper


@pytest.mark.parametrize("seed", seeds(12))
def test_a_measure_of_two_values_has_the_probability_of_its_event(seed, tmp_path):
    source, horizon, chance = past_programs.program(seed)
    (path := tmp_path / "program.c").write_text(
        re.sub(r'amc_event\("e", (.*)\);', r'amc_measure("m", 5 * (\1));', source)
    )
    found = amc_ir.analyze(path, horizon=horizon, **OPTIONS).measure("m")
    assert found.mean.lower - 1e-7 <= 5 * chance <= found.mean.upper + 1e-7
    for level in (level for level in LEVELS if abs(1 - chance - level) > 1e-6):
        assert found.quantile(level).lower <= 5 * (1 - chance < level) <= found.quantile(level).upper
