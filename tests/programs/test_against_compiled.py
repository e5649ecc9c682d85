"""No compiled run reaches an outcome that was ruled out for its draws, or misses one that was certain.

AMC_IR_PROGRAMS=100:600 in the environment runs those seeds in place of the usual ones.
"""

import os
import sys

import pytest

from amc_ir.domains import pointers, values
from amc_ir.frontend import Build, load
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.invariants import Invariants
from amc_ir.semantics.verdict import FAULTS, Cause
from tests.programs.compiled import Compiler
from tests.programs.generator import FEATURES, generate
from tests.programs.pinned import Pinned

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the compiled runs are ELF libraries")

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:16").split(":")))
# Every fourth program has only these, or few would allocate within fixpoints.
MEMORY = {"heap", "pointers", "loops", "calls", "recursion", "draws", "inputs", "late-inputs", "faults"}
TRIALS = 3
RUNS_PER_TRIAL = 6
# Nested fixpoints can use up any budget. The verdict must be sound then too, and this keeps it quick.
STEPS = 30_000


@pytest.fixture(scope="module")
def compiler(tmp_path_factory):
    return Compiler(tmp_path_factory.mktemp("harness"))


def analyzer_of(source):
    return Analyzer(load(Build((str(source),))).program)


def budgets(analyzer):
    def summaries(calls):
        return {Cycle(name, None): calls for name in analyzer.code.program.functions}

    return [
        Budget(STEPS),
        Budget(STEPS, 0, summaries(0)),
        Budget(STEPS, 1, summaries(1)),
        Budget(STEPS, 3),
        Budget(600),
    ]


def outcomes(verdict):
    return {site.outcome for site in verdict.may}


def check(verdict, invariants, run, reached, where):
    assert verdict.must <= reached <= outcomes(verdict), where
    assert not (verdict.vacuous and reached & {"exit", "assert", "abort", "runtime-error"}), where
    if any(loss.cause is Cause.BUDGET for loss in verdict.losses):
        return  # out of steps, so the invariants are unfinished
    # Outcomes show few of the mistakes that a pass could make, so every number on the way is checked too.
    covered = invariants.values()
    for (function, node), seen in run.values().items():
        assert (function, node) in covered, where
        routine = run.code[function]
        for (reg, bits), big, small in zip(routine.shape(node), covered[function, node], seen, strict=True):
            if not set(pointers.blocks(small)):  # blocks have other names under a fixpoint
                assert values.includes(big, small, bits), (where, function, routine.location(node), reg)


@pytest.mark.parametrize("seed", SEEDS)
def test_verdicts_cover_the_compiled_runs(seed, compiler, tmp_path):
    source = tmp_path / "program.c"
    source.write_text(generate(seed, FEATURES if seed % 4 else MEMORY))
    analyzer = analyzer_of(source)

    runs = [(n, Pinned(analyzer.code, f"{n} {k}")) for n in range(TRIALS) for k in range(RUNS_PER_TRIAL)]
    exact = [analyzer.trial(seed, number, Budget(), run) for number, run in runs]
    compiled = compiler.run(source, [run.tape for _, run in runs])
    for verdict, (_, run), reached in zip(exact, runs, compiled, strict=True):
        assert verdict.must == reached == outcomes(verdict), run.tape

    for budget in budgets(analyzer):
        pre_analyzed = Invariants(analyzer.code)
        pre_analysis = analyzer.pre_analyze(budget, pre_analyzed)
        for number in range(TRIALS):
            invariants = Invariants(analyzer.code)
            verdict = analyzer.trial(seed, number, budget, invariants)
            for (n, run), reached in zip(runs, compiled, strict=True):
                if n == number:
                    check(verdict, invariants, run, reached, (budget, number, run.tape))
                    check(
                        pre_analysis.verdict, pre_analyzed, run, reached, (budget, "pre_analysis", run.tape)
                    )
                    assert pre_analysis.random or all(name.startswith("amc_any") for name, _ in run.tape)


@pytest.mark.parametrize("seed", range(4))
def test_without_the_feature_no_run_has_a_fault(seed, compiler, tmp_path):
    source = tmp_path / "program.c"
    source.write_text(generate(seed, without=["faults"]))
    analyzer = analyzer_of(source)
    runs = [Pinned(analyzer.code, number) for number in range(8)]
    for number, run in enumerate(runs):
        analyzer.trial(seed, number, Budget(), run)
    assert not any(reached & FAULTS for reached in compiler.run(source, [run.tape for run in runs]))


def test_a_seed_gives_one_program_and_features_can_be_left_out():
    assert generate(7) == generate(7, sorted(FEATURES, reverse=True)) != generate(8)
    words = {
        "gotos": "goto ",
        "heap": "malloc(",
        "floats": "double ",
        "draws": "coin_flip",
        "switch": "case ",
    }
    for feature, word in words.items():
        assert any(word in generate(seed) for seed in range(20))
        assert not any(word in generate(seed, without=[feature]) for seed in range(20))
    with pytest.raises(ValueError, match="pointer"):
        generate(0, ["pointer"])
