"""Random programs: no pass rules out what a run reaches, and the engines agree.

AMC_IR_PROGRAMS=100:600 selects other seeds.
"""

import os

import pytest

from amc_ir.counts.marks import MAY, MUST
from amc_ir.semantics.budget import Budget, Cases
from amc_ir.semantics.inputs import WHOLE, Aim, Inputs, Pin
from tests.modes.controllers import controller
from tests.modes.passes import KINDS, SEED, Compiled, assert_alike, interpreted, reached
from tests.native.engines import analyzer_of
from tests.programs.generator import generate
from tests.refinement.test_brute_force import every_run

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:3").split(":")))
TRIALS = 2
STEPS = 30_000


@pytest.fixture
def load(tmp_path):
    def load(text):
        (path := tmp_path / "program.c").write_text(text)
        return analyzer_of([path])

    return load


def check_modes(analyzer, truths, kinds):
    kernels = {}
    for kind, unroll in kinds:
        cases, affine = KINDS[kind]
        budget = Budget(STEPS, unroll, cases=cases)
        marks = interpreted(analyzer, TRIALS, budget, affine)
        for row, truth in enumerate(truths):
            assert truth <= reached(analyzer, marks, row, MAY), (kind, unroll, row)
        kernels[affine] = kernels.get(affine) or Compiled(analyzer, affine=affine)
        assert_alike(*kernels[affine].run(TRIALS, budget), marks)


@pytest.mark.parametrize("seed", SEEDS)
def test_against_every_run(load, seed):
    analyzer = load(generate(seed, without=["late-inputs", "real-inputs"]))
    truths = [set().union(*(run.must for run in every_run(analyzer, SEED, row))) for row in range(TRIALS)]
    check_modes(analyzer, truths, [("intervals", None), ("intervals", 0), ("crowded", 1)])

    budget = Budget(20 * STEPS, cases=Cases(paths=256))
    marks = interpreted(analyzer, TRIALS, budget)
    for row, truth in enumerate(truths):
        assert reached(analyzer, marks, row, MUST) <= truth <= reached(analyzer, marks, row, MAY)
    assert_alike(*Compiled(analyzer, modes=False).run(TRIALS, budget), marks)


@pytest.mark.parametrize("seed", SEEDS)
def test_controllers_against_sampled_runs(load, seed):
    analyzer = load(controller(seed))
    kernel, truths = Compiled(analyzer, modes=False), [set() for _ in range(TRIALS)]
    for number in range(300):
        first = number * 211 % WHOLE * 37 % WHOLE
        inputs = Inputs(
            pin=Pin((Aim.END, Aim.END_BY_SITE, Aim.ANYWHERE)[number % 3], number), script=((first, first),)
        )
        marks, _ = kernel.run(TRIALS, Budget(STEPS), inputs)
        for row, truth in enumerate(truths):
            truth |= reached(analyzer, marks, row, MUST)
    assert all(truths)
    check_modes(analyzer, truths, [*((kind, None) for kind in KINDS), ("intervals", 1), ("forms", 2)])
