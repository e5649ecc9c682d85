"""A group of trials in which the forward pass left some outcome open: it may be reached, but need not be."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.counts.marks import MAY, MUST, Marks, Numbers
from amc_ir.counts.profile import ConfirmingPass
from amc_ir.counts.tally import Tally
from amc_ir.engines.protocol import Engine
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from amc_ir.semantics.verdict import FAULTS, RUNTIME_ERROR
from amc_ir.tuning import FIXPOINT_STEPS, PASS_STEPS, SAMPLE_EVERY, WITNESS_LENGTH

Rows: TypeAlias = NDArray[np.intp]
Steps: TypeAlias = NDArray[np.int64]


class OpenTrials:
    """A row for each trial, and a column for each outcome. Only `confirm` and `clear` change the counts.

    Both are told `by` what, in the words of the report: "cleared by splitting".

    What happens to one trial must never depend on which others are in its group.
    """

    def __init__(
        self,
        engine: Engine,
        seed: int,
        numbers: Numbers,
        marks: Marks,
        budget: Budget,
        heuristics: Heuristics,
        tally: Tally,
    ) -> None:
        self.engine, self.seed, self.numbers, self.budget = engine, seed, numbers, budget
        self.heuristics, self.profile, self._tally = heuristics, tally.profile, tally
        self.names = engine.tracked
        self.rows: Rows = np.arange(len(numbers))
        # A run-time error is settled by way of its kinds.
        self.columns = [column for column, name in enumerate(self.names) if name != RUNTIME_ERROR]
        self.open = marks.outcomes == MAY
        # Where so many inputs have a say that narrowing or splitting a few gains nothing.
        self.diffuse = np.zeros_like(self.open)
        # These also get the steps that have not helped so far.
        self.is_sample = numbers % np.uint64(SAMPLE_EVERY) == 0
        # An unrolling that came to nothing says nothing of the program's size, and earns no allowance.
        self.forward: Steps = (marks.steps - marks.wasted).astype(np.int64)
        own = heuristics.effort * (self.forward + PASS_STEPS) + heuristics.spare_steps
        self.allowance: Steps = (own / heuristics.open_share).astype(np.int64)
        if heuristics.max_steps is not None:
            self.allowance = np.minimum(self.allowance, heuristics.max_steps)
        self.spent: Steps = np.zeros(len(numbers), np.int64)
        # Where `spent` should end for the step whose turn it is.
        self.limit: Steps = self.allowance
        # How far a pinned run is followed at the first try, and at the most.
        self.short_run: Steps = np.maximum(WITNESS_LENGTH * self.forward, heuristics.spare_steps // 256)
        self.long_run: Steps = np.maximum(WITNESS_LENGTH * self.forward, heuristics.spare_steps // 8)
        # What a pass over a box of inputs may take.
        self.pass_steps: Steps = np.minimum(2 * self.long_run + FIXPOINT_STEPS, budget.steps)

    def every(self, stride: int, rows: Rows) -> Rows:
        """Those whose trial's number is a multiple of `stride`. With 0, none."""
        return rows[self.numbers[rows] % np.uint64(stride) == 0] if stride else rows[:0]

    def run(self, rows: Rows, inputs: Inputs, *, long: bool = False) -> Marks:
        """A forward pass that is held to these inputs."""
        steps = (self.long_run if long else self.short_run) if inputs.pin else self.pass_steps
        allowed = np.minimum(steps[rows], self.budget.steps).astype(np.uint64)
        marks = self.engine.run(self.seed, self.numbers[rows], allowed, self.budget, inputs, None)
        self.charge(rows, marks)
        return marks

    def charge(self, rows: Rows, marks: Marks) -> None:
        self.spent[rows] += marks.steps.astype(np.int64) + PASS_STEPS

    def confirm(self, rows: Rows, inputs: Inputs, marks: Marks, by: str) -> Rows:
        """Count toward `must` what a pass over these inputs was sure of. Returns where that was news."""
        new = self.open[rows] & (marks.outcomes & MUST != 0)
        for column in np.flatnonzero(new.any(axis=0)).tolist():
            name, hits = self.names[column], np.flatnonzero(new[:, column])
            self.open[rows[hits], column] = False
            self._tally.must[name] += len(hits)
            if self._tally.sheet:
                self._tally.sheet.settle(self.numbers[rows[hits]], column, MAY | MUST)
            self.profile.confirmed[name, by] += len(hits)
            number, steps = int(self.numbers[rows[hits[0]]]), int(marks.steps[hits[0]])
            self.profile.note(name, ConfirmingPass(number, inputs, steps))
        return rows[np.flatnonzero(new.any(axis=1))]

    def clear(self, column: int, rows: Rows, by: str) -> None:
        """No input reaches the outcome in these trials, so where it is open it leaves `may`."""
        if not len(rows := rows[self.open[rows, column]]):
            return
        name = self.names[column]
        self.open[rows, column] = False
        self._tally.may[name] -= len(rows)
        if self._tally.sheet:
            self._tally.sheet.settle(self.numbers[rows], column, 0)
        self.profile.cleared[name, by] += len(rows)
        if name in FAULTS and RUNTIME_ERROR in self.names:
            kinds = [n for n, other in enumerate(self.names) if other in FAULTS]
            self.clear(self.names.index(RUNTIME_ERROR), rows[~self.open[rows][:, kinds].any(axis=1)], by)
