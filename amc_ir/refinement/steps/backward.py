"""Backward passes, a trial at a time. They narrow the inputs; the rest gets guesses and splitting."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from amc_ir.counts.marks import Marks
from amc_ir.counts.profile import (
    BACKWARD_PASSES,
    SPLITTING,
    WITNESSES,
    ObservedRange,
)
from amc_ir.refinement.alternation import Alternation, alternate
from amc_ir.refinement.backward import explain
from amc_ir.refinement.heuristics import GENERAL_PINS
from amc_ir.refinement.open_trials import OpenTrials, Rows, Steps
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.refinement.steps.guesses import try_all
from amc_ir.refinement.steps.splitting import Examined, split
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.inputs import HIGHEST, LOWEST, MIDDLE, Box, Inputs, Pin
from amc_ir.tuning import BACKWARD_STEPS, DEFAULT_EFFORT, MAX_SPLIT_INPUTS, PASS_STEPS, RECORDING_COST


def run(trials: OpenTrials, rows: Rows, columns: Sequence[int]) -> None:
    workable = trials.open & ~trials.diffuse
    for row in rows[workable[rows][:, columns].any(axis=1)].tolist():
        OneTrial(trials, row).settle([column for column in columns if workable[row, column]])


class OneTrial:
    def __init__(self, trials: OpenTrials, row: int) -> None:
        self._trials, self._row, self._rows = trials, row, np.array([row])
        self._overruns: dict[Cycle, int] = {}

    def settle(self, columns: Sequence[int]) -> None:
        trials, row = self._trials, self._row
        if trials.limit[row] - trials.spent[row] < (RECORDING_COST + 1) * trials.forward[row]:
            return
        for place, column in enumerate(columns):
            if trials.open[row, column] and (left := trials.limit[row] - trials.spent[row]) > 0:
                self._settle_outcome(column, trials.spent + left // (len(columns) - place))

    def _settle_outcome(self, column: int, limit: Steps) -> None:
        def examine(_: object, box: Box) -> Examined:
            return self._examine(column, box, limit, (LOWEST, HIGHEST, MIDDLE), SPLITTING)

        first = self._examine(column, {}, limit, GENERAL_PINS, WITNESSES)
        if not len(first.rows):
            self._trials.clear(column, self._rows, BACKWARD_PASSES)
        elif self._trials.heuristics.splitting:
            split(self._trials, column, first, limit, examine)

    def _examine(self, column: int, box: Box, limit: Steps, pins: Iterable[Pin], by: str) -> Examined:
        """Narrow the box, and look for a witness in what is left."""
        trials, row, rows, name = self._trials, self._row, self._rows, self._trials.names[column]
        budget = replace(trials.budget, steps=int(trials.pass_steps[row])).after(self._overruns, 1)
        candidates = []
        for turn in alternate(
            trials.engine.analyzer, trials.seed, int(trials.numbers[row]), budget, name, box
        ):
            trials.spent[row] += turn.steps + PASS_STEPS
            self._overruns |= {cycle: rounds for cycle, rounds in turn.verdict.overruns.items() if cycle.open}
            marks = Marks.blank(np.zeros(1, np.uint64), trials.names)
            marks.enter(0, turn.verdict, turn.steps, trials.names)
            trials.confirm(rows, Inputs.of(box), marks, by)
            if not box:
                self._note_inputs(name, turn)
            if turn.causes is None or not trials.open[row, column]:
                return Examined(rows[:0], box, ())
            causes = islice(turn.causes.items(), MAX_SPLIT_INPUTS)
            box, candidates = turn.box, [(choice, cause.left) for choice, cause in causes]
            if trials.spent[row] >= limit[row]:
                break
        # Half of what is left goes to witnesses, and the rest to splitting.
        points = (Inputs.of(box, pin._replace(everything=more)) for pin in pins for more in (False, True))
        try_all(trials, rows, points, (trials.spent + limit) // 2, by, column)
        return Examined(rows[trials.open[rows, column]], box, candidates)

    def _note_inputs(self, outcome: str, turn: Alternation) -> None:
        """Where a backward pass clears a trial, splitting may do the same for far less."""
        trials, causes = self._trials, turn.causes
        if causes is None and outcome not in trials.heuristics.inputs:
            causes, steps = explain(turn.trace, outcome, 2 * int(trials.long_run[self._row]), lenient=True)
            trials.spent[self._row] += steps
        for order, (choice, cause) in enumerate(islice((causes or {}).items(), MAX_SPLIT_INPUTS)):
            trials.profile.relevant[outcome, choice] += 1
            trials.profile.see(choice, ObservedRange(order, cause.before))


STEP = Step(
    Terms("backward passes", interpreted=True, passes=64, allowance=DEFAULT_EFFORT * BACKWARD_STEPS), run
)
