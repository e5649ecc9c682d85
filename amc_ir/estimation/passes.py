"""Forward passes over many trials at once. There are two ways to run them, with the same verdicts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.refine.inputs import Inputs, Narrowing
from amc_ir.analysis.refine.marks import Marks, Numbers
from amc_ir.analysis.trial import Analyzer
from amc_ir.estimation.tally import Tally


class Passes(Protocol):
    """It must pickle, to reach workers that are not forked. Marks are kept of the `tracked` outcomes."""

    analyzer: Analyzer
    tracked: Sequence[str]

    def run(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, tally: Tally | None
    ) -> Marks:
        """Each trial has its own `steps`. Add the verdicts to `tally`, if there is one."""
        ...


class Interpreter:
    def __init__(self, analyzer: Analyzer, tracked: Sequence[str]) -> None:
        self.analyzer = analyzer
        self.tracked = tracked

    def run(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, tally: Tally | None
    ) -> Marks:
        marks = Marks.blank(steps, self.tracked)
        narrowing = None if inputs == Inputs() else Narrowing(inputs)
        for row, (number, allowed) in enumerate(zip(numbers.tolist(), steps.tolist(), strict=True)):
            own = budget if allowed == budget.steps else replace(budget, steps=allowed)
            run = self.analyzer.start(seed, number, own, narrowing)
            verdict = self.analyzer.complete(run)
            marks.enter(row, verdict, run.steps, self.tracked)
            if tally is not None:
                tally.add(verdict)
        return marks
