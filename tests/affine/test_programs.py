"""Random programs: the affine pass covers every pinned run, and both engines give the same marks.

AMC_IR_PROGRAMS=100:600 in the environment runs those seeds in place of the usual ones.
"""

import os
from dataclasses import replace

import pytest

from amc_ir.domains import pointers, values
from amc_ir.domains.affine.values import without_form
from amc_ir.semantics.affine.forward import Affine
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.invariants import Invariants
from tests.affine.passes import SEED, compiled, interpreted
from tests.native.engines import analyzer_of
from tests.programs.generator import FEATURES, generate
from tests.programs.pinned import Pinned

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:12").split(":")))
NUMERIC = {"widths", "floats", "loops", "calls", "arrays", "structs", "draws", "late-inputs", "real-inputs"}
TRIALS = 3
RUNS_PER_TRIAL = 4
STEPS = 30_000


@pytest.fixture(scope="module", params=SEEDS)
def analyzer(request, tmp_path_factory):
    source = tmp_path_factory.mktemp("affine") / "program.c"
    source.write_text(generate(request.param, NUMERIC if request.param % 2 else FEATURES))
    return analyzer_of([source])


def test_the_affine_pass_covers_pinned_runs(analyzer):
    for number in range(TRIALS):
        invariants = Invariants(analyzer.code)
        run = analyzer.start(SEED, number, Budget(STEPS, 1 if number == 2 else None))
        run.policy = replace(run.policy, observer=invariants)
        Affine(run)
        verdict = analyzer.complete(run)
        for attempt in range(RUNS_PER_TRIAL):
            pinned = Pinned(analyzer.code, f"{number} {attempt}")
            reached = analyzer.trial(SEED, number, Budget(), pinned).must
            assert verdict.must <= reached <= {site.outcome for site in verdict.may}, pinned.tape
            if run.meter.is_exhausted:
                continue  # the invariants are unfinished
            covered = invariants.values()
            for (function, node), seen in pinned.values().items():
                shape = analyzer.code[function].shape(node)
                for (reg, bits), big, small in zip(shape, covered[function, node], seen, strict=True):
                    if not set(pointers.blocks(small)):  # blocks have other names under a fixpoint
                        assert values.includes(without_form(big), small, bits), (
                            function,
                            node,
                            reg,
                            pinned.tape,
                        )


def test_the_engines_agree(analyzer):
    marks, _, fallbacks = compiled(analyzer, TRIALS, Budget(STEPS))
    expected, _ = interpreted(analyzer, TRIALS, Budget(STEPS))
    finished = [row for row in range(TRIALS) if row not in fallbacks]
    assert marks.outcomes[finished].tolist() == expected.outcomes[finished].tolist()
    assert marks.steps[finished].tolist() == expected.steps[finished].tolist()
