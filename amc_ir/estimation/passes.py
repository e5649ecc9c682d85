"""Forward passes over many trials at once. There are two ways to run them, with the same verdicts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from amc_ir.analysis.affine.forward import Affine
from amc_ir.analysis.budget import Budget
from amc_ir.analysis.refine.inputs import Inputs, Narrowing
from amc_ir.analysis.refine.marks import MAY, Hints, Marks, Numbers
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

    def link(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, work: int
    ) -> tuple[Marks, Hints]:
        """The affine pass. `work` is the steps that the forward passes of these trials took."""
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
            marks.enter(row, verdict, run.meter.steps, self.tracked)
            marks.wasted[row] = run.meter.wasted
            if tally is not None:
                tally.add(verdict)
        return marks

    def link(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, work: int
    ) -> tuple[Marks, Hints]:
        marks = Marks.blank(steps, self.tracked)
        hints: Hints = {}
        narrowing = None if inputs == Inputs() else Narrowing(inputs)
        for row, (number, allowed) in enumerate(zip(numbers.tolist(), steps.tolist(), strict=True)):
            run = self.analyzer.start(seed, number, replace(budget, steps=allowed), narrowing)
            affine = Affine(run)
            marks.enter(row, self.analyzer.complete(run), run.meter.steps, self.tracked)
            for column, name in enumerate(self.tracked):
                if marks.outcomes[row, column] == MAY:
                    hints[row, column] = affine.leanings(name)
        return marks, hints
