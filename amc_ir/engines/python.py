"""The interpreter as an `Engine`. It defines the verdicts, which the native engine must repeat."""

from collections.abc import Sequence
from dataclasses import replace

from amc_ir.counts.marks import MAY, Hints, Marks, Numbers
from amc_ir.counts.tally import Tally
from amc_ir.semantics.affine.forward import Affine
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import InputRestriction, Inputs


class Interpreter:
    def __init__(self, analyzer: Analyzer, tracked: Sequence[str]) -> None:
        self.analyzer = analyzer
        self.tracked = tracked

    def run(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, tally: Tally | None
    ) -> Marks:
        marks = Marks.blank(steps, self.tracked)
        restriction = None if inputs == Inputs() else InputRestriction(inputs)
        for row, (number, allowed) in enumerate(zip(numbers.tolist(), steps.tolist(), strict=True)):
            own = budget if allowed == budget.steps else replace(budget, steps=allowed)
            run = self.analyzer.start(seed, number, own, restriction)
            verdict = self.analyzer.complete(run)
            marks.enter(row, verdict, run.meter.steps, self.tracked)
            marks.wasted[row] = run.meter.wasted
            if tally is not None:
                tally.add(verdict)
        return marks

    def run_affine(
        self,
        seed: int,
        numbers: Numbers,
        steps: Numbers,
        budget: Budget,
        inputs: Inputs,
        work: int,
        tally: Tally | None = None,
    ) -> tuple[Marks, Hints]:
        marks = Marks.blank(steps, self.tracked)
        hints: Hints = {}
        restriction = None if inputs == Inputs() else InputRestriction(inputs)
        for row, (number, allowed) in enumerate(zip(numbers.tolist(), steps.tolist(), strict=True)):
            run = self.analyzer.start(seed, number, replace(budget, steps=allowed), restriction)
            affine = Affine(run)
            verdict = self.analyzer.complete(run)
            marks.enter(row, verdict, run.meter.steps, self.tracked)
            marks.wasted[row] = run.meter.wasted
            if tally is not None:
                tally.add(verdict)
            for column, name in enumerate(self.tracked):
                if marks.outcomes[row, column] == MAY:
                    hints[row, column] = affine.corner(name)
        return marks, hints
