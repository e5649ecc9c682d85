"""The protocols of samples/ against the values that the Quantitative Verification Benchmark Set publishes."""

import pytest

import amc_ir
from benchmarks.decision_processes import INSTANCES
from samples.catalog import PROTOCOLS, read_sample


def check(file, outcome, published, defines=()):
    report = amc_ir.analyze([str(file)], adversary="past", defines=defines, jobs=1)
    (found,) = (each for each in report.outcomes if each.name == outcome)
    assert found.lower <= published <= found.upper < found.lower * 1.001


@pytest.mark.parametrize("file", sorted(PROTOCOLS.glob("*.c")), ids=lambda file: file.stem)
def test_the_value_in_the_comments(file):
    (claim,) = read_sample(file).claims
    check(file, claim.outcome, claim.probability)


@pytest.mark.sweep
@pytest.mark.parametrize("instance", INSTANCES, ids=lambda instance: instance.name)
def test_the_settings_of_the_benchmark(instance):
    check(instance.file, instance.outcome, instance.published, instance.defines)
