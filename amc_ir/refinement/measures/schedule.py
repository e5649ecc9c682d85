"""Which trials get which step. It follows from the earlier epochs, and counts no seconds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from amc_ir.counts.marks import Numbers
from amc_ir.counts.profile import Attempts
from amc_ir.counts.tally import Tally
from amc_ir.tuning import (
    MAX_COSTLY_FAILURES_PER_SUCCESS,
    MAX_FAILURES_PER_SUCCESS,
    MIN_ATTEMPTS,
    SAMPLE_ATTEMPTS,
    SAMPLE_EVERY,
)

OPEN_RANGES = "open ranges"


@dataclass(frozen=True, slots=True)
class MeasureSchedule:
    """Nothing above a measure's cap is worth a pass. Its `scale` says which differences are small."""

    caps: Mapping[str, float] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    attempts: Mapping[str, Attempts] = field(default_factory=dict)  # by the step
    open_share: float = 1.0
    done: int = 0

    def after(self, total: Tally) -> "MeasureSchedule":
        return replace(
            self,
            scales={n: each.lower.mean(self.caps.get(n, inf)) for n, each in total.measures.items()},
            attempts=dict(total.profile.measure_attempts),
            open_share=max(total.profile.counts[OPEN_RANGES] / total.trials, 1 / 16),
            done=total.trials,
        )

    def pays(self, step: str, *, is_costly: bool = False) -> bool:
        """One that has hardly been tried gets the benefit of the doubt."""
        attempts, successes, *_ = self.attempts.get(step, Attempts())
        failures = MAX_COSTLY_FAILURES_PER_SUCCESS if is_costly else MAX_FAILURES_PER_SUCCESS
        return attempts < MIN_ATTEMPTS or successes * failures >= attempts

    def has_paid(self, step: str) -> bool:
        return self.pays(step, is_costly=True) and self.attempts.get(step, Attempts()).successes > 0

    def chooses(self, step: str, numbers: Numbers, *, is_costly: bool = False) -> NDArray[np.bool_]:
        """A step that does not pay is kept for a few trials of each epoch."""
        if self.pays(step, is_costly=is_costly):
            return np.ones(len(numbers), bool)
        return np.asarray(numbers % np.uint64(max(SAMPLE_EVERY, self.done // SAMPLE_ATTEMPTS)) == 0)

    def best_first(self, steps: Iterable[str]) -> list[str]:
        return sorted(steps, key=lambda step: -self.attempts.get(step, Attempts()).successes)
