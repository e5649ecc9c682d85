"""Refinement against the truth, on random programs. AMC_IR_PROGRAMS=100:600 selects other seeds."""

import os
import random
import sys
from dataclasses import replace

import pytest

from amc_ir.domains import integers, values
from amc_ir.refinement.alternation import alternate
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.verdict import RUNTIME_ERROR
from tests.programs.compiled import Compiler
from tests.programs.generator import generate
from tests.programs.pinned import Pinned
from tests.refinement.single import analyzer_of, tallies

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the compiled runs are ELF libraries")

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "4:10").split(":")))
TRIALS = 3
STEPS = 20_000


class Run(Pinned):
    """Also notes each input by its key, with the outcomes that were reached before it."""

    def __init__(self, code, seed):
        super().__init__(code, seed)
        self.inputs = {}

    def pick(self, frame, input, value):
        return super().choose(frame, input, value)

    def choose(self, frame, input, value):
        chosen = self.pick(frame, input, value)
        self.inputs[frame.key(input.site)] = chosen, set(frame.run.found.must)
        return chosen


class Listed(Run):
    """Takes the given values, and then the lowest ones. `others` has the starts of the runs that differ."""

    def __init__(self, code, start):
        super().__init__(code, 0)
        self._start, self._taken, self.others = start, [], []

    def pick(self, frame, input, value):
        if not input.bounds:
            return value
        low, high = integers.signed_bounds(value, 32)
        if len(self._taken) < len(self._start):
            low = high = self._start[len(self._taken)]
        self.others += ([*self._taken, other] for other in range(low + 1, high + 1))
        self._taken.append(low)
        self.tape.append((input.name, low))
        return low % 2**32


def every_run(analyzer, seed, number):
    starts = [[]]
    while starts:
        run = Listed(analyzer.code, starts.pop())
        run.must = analyzer.trial(seed, number, Budget(), run).must
        starts += run.others
        yield run


def budgets(analyzer):
    summaries = {Cycle(name, None): 0 for name in analyzer.program.functions}
    return Budget(STEPS), Budget(STEPS, 0, summaries), Budget(STEPS, 1)


def check_boxes(analyzer, seed, number, budget, runs):
    """What the backward passes leave holds every input that comes before the outcome in some run."""
    for outcome in sorted(set().union(*(reached for _, reached in runs)) - {RUNTIME_ERROR}):
        for turn in alternate(analyzer, seed, number, budget, outcome, {}):
            assert turn.causes is not None, (outcome, number, budget)
            for choice, left in turn.box.items():
                for run in (run for run, reached in runs if outcome in reached and choice.key in run.inputs):
                    chosen, earlier = run.inputs[choice.key]
                    is_held = values.includes(left, chosen, choice.type.bits)
                    assert is_held or outcome in earlier, (outcome, number, budget, run.tape)


@pytest.fixture(scope="module")
def compiler(tmp_path_factory):
    return Compiler(tmp_path_factory.mktemp("harness"))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_trial_encloses_what_all_its_inputs_reach(seed, compiler, tmp_path):
    source = tmp_path / "program.c"
    source.write_text(generate(seed, without=["late-inputs", "real-inputs"]))
    analyzer = analyzer_of(source)
    runs = [list(every_run(analyzer, seed, number)) for number in range(TRIALS)]
    compiled = iter(compiler.run(source, [run.tape for trial in runs for run in trial]))
    trials = [[(run, next(compiled)) for run in trial] for trial in runs]

    heuristics = Heuristics(200, effort=2)
    for budget, guesses in zip(budgets(analyzer), (heuristics.guesses, (), ()), strict=True):
        settings = Settings(budget, replace(heuristics, guesses=guesses))
        for number, tally in enumerate(tallies(analyzer, settings, TRIALS, seed)):
            truth = set().union(*(reached for _, reached in trials[number]))
            assert set(+tally.must) <= truth <= set(+tally.may), (number, budget)
    # One trial for each budget: the boxes take a pass for every outcome.
    for number, budget in enumerate(budgets(analyzer)):
        check_boxes(analyzer, seed, number, budget, trials[number])


@pytest.mark.parametrize("seed", SEEDS)
def test_boxes_hold_sampled_runs_with_late_and_real_inputs(seed, tmp_path):
    source = tmp_path / "program.c"
    source.write_text(generate(seed))
    analyzer = analyzer_of(source)
    runs = [Run(analyzer.code, sample) for sample in range(16)]
    reached = [(run, analyzer.trial(seed, 0, Budget(), run).must) for run in runs]
    check_boxes(analyzer, seed, 0, random.Random(seed).choice(budgets(analyzer)), reached)
