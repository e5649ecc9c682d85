"""A group of trials in which the forward pass left some measure a range."""

from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from amc_ir.counts.marks import LOWER, UPPER, Marks, Numbers, Ranges
from amc_ir.counts.profile import Attempts, Profile, add_attempts
from amc_ir.engines.protocol import Engine
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.measures.schedule import RANGE_STEPS, MeasureSchedule
from amc_ir.refinement.measures.tuning import NOTABLE, TOLERANCE
from amc_ir.refinement.open_trials import Rows, Steps
from amc_ir.semantics.budget import Budget, Cases
from amc_ir.semantics.inputs import Inputs
from amc_ir.tuning import AFFINE_COST, FIXPOINT_STEPS, PASS_STEPS, WITNESS_LENGTH


class OpenRanges:
    """A row for each trial, and a column for each measure. No row may depend on the others in its group.

    Of the steps that move an end, the last has the credit: those before it could have been spared.
    """

    def __init__(
        self,
        engine: Engine,
        seed: int,
        numbers: Numbers,
        marks: Marks,
        budget: Budget,
        heuristics: Heuristics,
        schedule: MeasureSchedule,
        profile: Profile,
    ) -> None:
        self.engine, self.seed, self.numbers, self.budget = engine, seed, numbers, budget
        self.heuristics, self.schedule, self.profile = heuristics, schedule, profile
        names = engine.analyzer.measures
        self._caps = np.array([schedule.caps.get(name, inf) for name in names])
        self._scales = np.array([schedule.scales.get(name, 0.0) for name in names])
        self.lower, self.upper = marks.ranges[..., LOWER], marks.ranges[..., UPPER]
        self.forward: Steps = (marks.steps - marks.wasted).astype(np.int64)
        own = heuristics.effort * (self.forward + PASS_STEPS) + heuristics.spare_steps
        self.left: Steps = (own / schedule.open_share).astype(np.int64)
        self._attempts: dict[str, int] = {}
        self._credits = np.full(marks.ranges.shape, -1, np.int8)  # places in `_attempts`

    def exceeds(self, high: Ranges, low: Ranges, part: float = TOLERANCE) -> NDArray[np.bool_]:
        """Whether the difference matters."""
        high = np.minimum(high, self._caps)
        return np.asarray((high * (1 - part) > low) & (high - part * self._scales > low))

    def open_among(self, rows: Rows) -> Rows:
        return rows[self.exceeds(self.upper[rows], self.lower[rows]).any(axis=1)]

    def begin(self, step: str, rows: Rows) -> None:
        """What is found from now on counts for this step."""
        self._attempts[step] = len(rows)

    def run_pinned(self, rows: Rows, inputs: Inputs, length: Steps | None = None) -> None:
        """One run. It shows nothing of the others, and what it has recorded holds if it is cut short."""
        least = np.maximum(WITNESS_LENGTH * self.forward[rows], self.heuristics.spare_steps // 256)
        self.run(rows, inputs, least if length is None else np.maximum(least, length))

    def run(
        self,
        rows: Rows,
        inputs: Inputs,
        steps: Steps | None = None,
        *,
        cases: Cases | None = None,
        affine: bool = False,
    ) -> Marks:
        """A pass over some inputs raises the lower ends. Its upper ends are for those inputs alone."""
        if steps is None:
            steps = 2 * WITNESS_LENGTH * self.forward[rows] + FIXPOINT_STEPS
        budget = replace(self.budget, cases=cases) if cases else self.budget
        given = (
            self.seed,
            self.numbers[rows],
            np.clip(steps, 0, budget.steps).astype(np.uint64),
            budget,
            inputs,
        )
        if affine:
            marks, _ = self.engine.run_affine(*given, int(self.forward[rows].sum()))
        else:
            marks = self.engine.run(*given, None)
        spent = (marks.steps.astype(np.int64) + PASS_STEPS) * (AFFINE_COST if affine else 1)
        self.left[rows] -= spent
        self.profile.counts[RANGE_STEPS] += int(spent.sum())
        found, known = marks.ranges[..., LOWER], self.lower[rows]
        self._credit(rows, LOWER, self.exceeds(found, known, NOTABLE))
        self.lower[rows] = np.maximum(found, known)
        return marks

    def limit(self, rows: Rows, greatest: Ranges) -> None:
        """No input records more in these trials."""
        known = self.upper[rows]
        self._credit(rows, UPPER, self.exceeds(known, greatest, NOTABLE))
        self.upper[rows] = np.minimum(greatest, known)

    def _credit(self, rows: Rows, end: int, is_moved: NDArray[np.bool_]) -> None:
        self._credits[rows, :, end] = np.where(is_moved, len(self._attempts) - 1, self._credits[rows, :, end])

    def note_attempts(self) -> None:
        for place, (step, attempts) in enumerate(self._attempts.items()):
            successes = int(np.count_nonzero((self._credits == place).any(axis=(1, 2))))
            add_attempts(self.profile.measure_attempts, step, Attempts(attempts, successes))
