"""The relational pass against runs of random programs. AMC_IR_PROGRAMS=100:600 gives other seeds."""

import os
import sys

import pytest

from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.context import Draws
from amc_ir.semantics.table import Table
from tests.programs.generator import generate
from tests.programs.pinned import Pinned
from tests.refinement.single import analyzer_of
from tests.relations.counters import Counters
from tests.relations.passes import outcomes, possible

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:8").split(":")))
ALLOWANCE = 50_000


@pytest.mark.skipif(sys.platform != "linux", reason="the compiled runs are ELF libraries")
def test_what_runs_of_wrapping_counters_reach_stays_possible(tmp_path_factory):
    ended = gained = 0
    for seed in SEEDS:
        source = (folder := tmp_path_factory.mktemp("counters")) / "program.c"
        text, reached = Counters(seed).observe(folder)
        source.write_text(text)
        analyzer, budget = analyzer_of(source), Budget(unroll=None if seed % 3 else 0)
        if (found := possible(analyzer, budget, allowance=ALLOWANCE)) is not None:
            assert reached <= found, seed
            ended += 1
            gained += bool(outcomes(analyzer.pre_analyze(Budget(unroll=2)).verdict) - found)
    assert 2 * ended >= len(SEEDS) and 6 * gained >= len(SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_pinned_runs_of_any_program_reach_stays_possible(seed, tmp_path):
    source = tmp_path / "program.c"
    source.write_text(generate(seed))
    analyzer = analyzer_of(source)
    runs = (analyzer.trial(seed, 0, Budget(), Pinned(analyzer.code, sample)) for sample in range(8))
    reached = set().union(*(verdict.must for verdict in runs))
    summaries = {Cycle(name, None): 0 for name in analyzer.program.functions}
    for budget, draws in (Budget(unroll=0, rounds=summaries), None), (Budget(), Draws(Table(seed, 0))):
        found = possible(analyzer, budget, draws, ALLOWANCE)
        assert found is None or reached <= found, budget
