"""Runs the same trials in both engines."""

from collections import Counter

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.trial import Analyzer
from amc_ir.estimation.interpreter import Interpreter
from amc_ir.estimation.native import Native
from amc_ir.frontend import Build, load


def compare_engines(files, trials, budget=None, **build):
    """Asserts that each trial has the same verdict. Returns the causes of those that were handed back."""
    analyzer = Analyzer(load(Build(tuple(map(str, files)), **build)).program)
    budget = analyzer.survey(budget or Budget()).budget
    native, interpreter = Native.piloted(analyzer, 1, trials, budget), Interpreter(analyzer)
    causes = Counter()
    for number in range(trials):
        found = native.run(1, range(number, number + 1), budget)
        causes.update(obstacle.cause for obstacle in found.handed_back)
        if not found.handed_back:
            assert found == interpreter.run(1, range(number, number + 1), budget), f"trial {number}"
        budget = budget.after(found.overruns, number + 1)
    return causes
