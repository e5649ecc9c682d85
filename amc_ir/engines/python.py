"""The interpreter as an `Engine`. It defines the verdicts, which the native engine must repeat."""

from collections.abc import Sequence
from dataclasses import replace

from amc_ir.counts.marks import MAY, Hints, Marks, Numbers
from amc_ir.counts.tally import Tally
from amc_ir.semantics.affine.forward import Affine
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.decisions import Decisions
from amc_ir.semantics.findings import Findings
from amc_ir.semantics.inputs import InputRestriction, Inputs
from amc_ir.semantics.scores import Scores


class Interpreter:
    def __init__(self, analyzer: Analyzer, tracked: Sequence[str]) -> None:
        self.analyzer = analyzer
        self.tracked = tracked

    def run(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, tally: Tally | None
    ) -> Marks:
        return self._run(seed, numbers, steps, budget, inputs, tally, affine=False)[0]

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
        return self._run(seed, numbers, steps, budget, inputs, tally, affine=True)

    def after_path(self, steps: int) -> None:
        """Of a pass on intervals that splits cases. That adds to no tally, so it can be begun again."""

    def _run(
        self,
        seed: int,
        numbers: Numbers,
        steps: Numbers,
        budget: Budget,
        inputs: Inputs,
        tally: Tally | None,
        *,
        affine: bool,
    ) -> tuple[Marks, Hints]:
        measures = self.analyzer.measures
        marks = Marks.blank(steps, self.tracked, measures)
        hints: Hints = {}
        analyzer = self.analyzer.for_modes() if budget.cases.modes else self.analyzer
        if analyzer.program.placements:
            budget = replace(budget, cases=budget.cases.with_placements())
        restriction = InputRestriction(inputs) if inputs != Inputs() or budget.cases.enumerates else None
        sheet, plan = tally and tally.sheet, analyzer.program.scores
        for row, (number, allowed) in enumerate(zip(numbers.tolist(), steps.tolist(), strict=True)):
            decisions, found, spent = Decisions(budget.cases.paths), Findings(), 0
            watchers: list[Affine] = []
            overruns: dict[Cycle, int] = {}
            wasted = 0
            scores = Scores(plan) if sheet and plan else None
            while True:
                own = budget if allowed - spent == budget.steps else replace(budget, steps=allowed - spent)
                run = analyzer.start(seed, number, own, restriction)
                run.nesting.decisions, run.found = decisions, found.for_next_path(whole=run.found.whole)
                run.meter.overruns = overruns
                if scores:
                    scores.watch(run)
                watchers += [Affine(run)] if affine else []
                verdict, found = analyzer.complete(run), run.found
                spent, wasted = spent + run.meter.steps, wasted + run.meter.wasted
                if budget.cases.paths and not affine:
                    self.after_path(run.meter.steps)
                if run.meter.has_ended_early or not decisions.next_path():
                    break
                if spent > allowed or decisions.has_too_many or run.has_all_wanted():
                    verdict = analyzer.give_up(run)
                    break
            marks.enter(row, verdict, spent, self.tracked)
            marks.wasted[row] = wasted
            if tally is not None:
                tally.add(verdict)
            if sheet and scores:
                sheet.enter_one(number, scores.sums, scores.extents)
            for column, name in enumerate(self.tracked if affine else ()):
                if marks.outcomes[row, column] == MAY:
                    hints[row, column] = max(watchers, key=lambda each: each.room(name)).corner(name)
            for column, name in enumerate(measures):
                least, greatest = marks.ranges[row, column] = verdict.range_of(name)
                if affine and least < greatest:
                    highest = max(watchers, key=lambda each: each.height(name))
                    marks.corners[row, column] = highest.highest_corner(name)
        return marks, hints
