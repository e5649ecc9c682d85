"""Runs the same trials in both engines."""

from collections import Counter

import numpy as np

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.refine.inputs import Inputs
from amc_ir.analysis.refine.marks import MUST
from amc_ir.analysis.trial import Analyzer
from amc_ir.estimation.native import Native
from amc_ir.estimation.passes import Interpreter
from amc_ir.estimation.tactics import GENERAL_PINS
from amc_ir.estimation.tally import Tally
from amc_ir.frontend import Build, load

RUN_LENGTH = 3000


def compare_engines(files, trials, budget=None, **build):
    """Asserts that each trial has the same verdict and steps, with its inputs free and with them pinned.

    Returns the causes of the forward passes that were handed back.
    """
    analyzer = Analyzer(load(Build(tuple(map(str, files)), **build)).program)
    budget = analyzer.survey(budget or Budget()).budget
    native = Native.piloted(analyzer, analyzer.outcomes, 1, trials, budget)
    interpreter = Interpreter(analyzer, analyzer.outcomes)
    causes = Counter()
    for number in range(trials):
        numbers, steps = np.array([number], np.uint64), np.array([budget.steps], np.uint64)
        found, expected = Tally(), Tally()
        marks = native.run(1, numbers, steps, budget, Inputs(), found)
        causes.update(obstacle.cause for obstacle in found.handed_back)
        if not found.handed_back:
            theirs = interpreter.run(1, numbers, steps, budget, Inputs(), expected)
            assert found == expected, f"trial {number}"
            assert (marks.steps, marks.outcomes.tolist()) == (theirs.steps, theirs.outcomes.tolist())
        pinned, steps = Inputs(pin=GENERAL_PINS[number % len(GENERAL_PINS)]), np.minimum(steps, RUN_LENGTH)
        marks, theirs = (
            passes.run(1, numbers, steps, budget, pinned, None) for passes in (native, interpreter)
        )
        assert marks.steps == theirs.steps, f"trial {number}, {pinned}"
        assert (marks.outcomes & MUST == theirs.outcomes & MUST).all(), f"trial {number}, {pinned}"
        budget = budget.after(found.overruns, number + 1)
    return causes
