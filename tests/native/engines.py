"""Runs the same trials in both engines."""

import random
from collections import Counter

import numpy as np

from amc_ir.cfg.instructions import Input, integer
from amc_ir.counts.tally import Tally
from amc_ir.domains import integers
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.engines.native.engine import Native
from amc_ir.engines.python import Interpreter
from amc_ir.frontend import Build, load
from amc_ir.refinement.heuristics import GENERAL_PINS
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Observer
from amc_ir.semantics.inputs import SCALAR, InputInstance, Inputs

SEED = 1
RUN_LENGTH = 3000


class Boxes(Observer):
    """Picks a part of some of the inputs that a pass meets."""

    def __init__(self, rng):
        self.rng, self.box = rng, {}

    def choose(self, frame, input, value):
        if isinstance(input, Input) and self.rng.random() < 0.5:
            type = frame.routine.type(input.dest)
            choice = InputInstance(frame.key(input.site), SCALAR, type)
            if isinstance(value, Int) and type.bits <= 64:
                self.box[choice] = self._part(*integers.signed_bounds(value, type.bits), type.bits)
            elif isinstance(value, Float) and value.lo < 0.5 < value.hi:
                self.box[choice] = Float(0.5, value.hi, False)
        return value

    def fill(self, frame, havoc, memory, start, size):
        if size >= 4 and not havoc.unassigned:
            self.box[InputInstance(frame.key(havoc.site), 2, integer(16))] = self._part(-9, 300, 16)

    def _part(self, lo, hi, bits):
        return integers.wrapped(*sorted(self.rng.randint(lo, hi) for _ in range(2)), bits)


def analyzer_of(files, **build):
    return Analyzer(load(Build(tuple(map(str, files)), **build)).program)


def compare_engines(files, trials, budget=None, *, optimised=False, **build):
    """Asserts that each trial has the same verdict and steps, with its inputs free, boxed and pinned.

    Returns the causes of the free passes that fell back.
    """
    analyzer = analyzer_of(files, **build)
    budget = budget or Budget()
    native = Native.piloted(analyzer, analyzer.outcomes, SEED, trials, budget)
    assert not optimised or native.optimise()
    engines = native, Interpreter(analyzer, analyzer.outcomes)
    causes = Counter()
    for number in range(trials):
        found, boxes = _compare_passes(engines, number, budget, Inputs()), Boxes(random.Random(number))
        causes.update(obstacle.cause for obstacle in found.fallbacks)
        if not found.fallbacks and number % 2:
            analyzer.trial(SEED, number, budget, boxes)
        if boxes.box:
            _compare_passes(engines, number, budget, Inputs.of(boxes.box))
        _compare_runs(engines, number, budget, Inputs.of(boxes.box, GENERAL_PINS[number % len(GENERAL_PINS)]))
        budget = budget.after(found.overruns, number + 1)
    return causes


def _run(passes, number, steps, budget, inputs, tally):
    numbers, allowed = np.array([number], np.uint64), np.array([steps], np.uint64)
    return passes.run(SEED, numbers, allowed, budget, inputs, tally)


def _compare_passes(engines, number, budget, inputs):
    (native, interpreter), found, expected = engines, Tally(), Tally()
    marks = _run(native, number, budget.steps, budget, inputs, found)
    if not found.fallbacks:
        theirs = _run(interpreter, number, budget.steps, budget, inputs, expected)
        assert found == expected, f"trial {number}, {inputs}"
        assert (marks.steps, marks.wasted) == (theirs.steps, theirs.wasted), f"trial {number}, {inputs}"
        assert (marks.outcomes == theirs.outcomes).all(), f"trial {number}, {inputs}"
        assert (marks.ranges == theirs.ranges).all(), f"trial {number}, {inputs}"
    return found


def _compare_runs(engines, number, budget, inputs):
    length = min(budget.steps, RUN_LENGTH)
    marks, theirs = (_run(passes, number, length, budget, inputs, None) for passes in engines)
    assert marks.steps == theirs.steps, f"trial {number}, {inputs}"
    assert (marks.outcomes == theirs.outcomes).all(), f"trial {number}, {inputs}"
    assert (marks.ranges == theirs.ranges).all(), f"trial {number}, {inputs}"
