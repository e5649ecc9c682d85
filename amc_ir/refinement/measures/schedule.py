"""Which trials get which step. It follows from the earlier epochs, and counts no seconds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from amc_ir.counts.marks import Numbers
from amc_ir.counts.profile import Attempts
from amc_ir.counts.tally import Tally
from amc_ir.refinement.measures.tuning import MAX_VAIN_ATTEMPTS, SPLIT_CHUNK_STEPS, VAIN_SAMPLE_ATTEMPTS
from amc_ir.tuning import (
    MAX_COSTLY_FAILURES_PER_SUCCESS,
    MAX_FAILURES_PER_SUCCESS,
    MIN_ATTEMPTS,
    SAMPLE_ATTEMPTS,
    SAMPLE_EVERY,
)

# Keys of the profile: two totals, and a step.
OPEN_RANGES, RANGE_STEPS = "open ranges", "steps on ranges"
SPLITTING = "splitting"


@dataclass(frozen=True, slots=True)
class MeasureSchedule:
    """Nothing above a measure's cap is worth a pass. Its `scale` says which differences are small."""

    caps: Mapping[str, float] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    attempts: Mapping[str, Attempts] = field(default_factory=dict)  # by the step
    open_share: float = 1.0
    done: int = 0
    trial_steps: int = 1  # on average, with these steps

    def after(self, total: Tally) -> "MeasureSchedule":
        counts = total.profile.counts
        return replace(
            self,
            scales={n: each.lower.mean(self.caps.get(n, inf)) for n, each in total.measures.items()},
            attempts=dict(total.profile.measure_attempts),
            open_share=max(counts[OPEN_RANGES] / total.trials, 1 / 16),
            done=total.trials,
            trial_steps=1 + (counts["forward steps"] + counts[RANGE_STEPS]) // total.trials,
        )

    @property
    def least_chunk(self) -> int:
        """By the clock alone, chunks would shrink until each trial had to set up its boxes for itself."""
        return SPLIT_CHUNK_STEPS // self.trial_steps if self.has_paid(SPLITTING) else 0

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
        attempts, successes, *_ = self.attempts[step]
        is_vain = is_costly and not successes and attempts >= MAX_VAIN_ATTEMPTS
        stride = max(SAMPLE_EVERY, self.done // (VAIN_SAMPLE_ATTEMPTS if is_vain else SAMPLE_ATTEMPTS))
        return np.asarray(numbers % np.uint64(stride) == 0)

    def best_first(self, steps: Iterable[str]) -> list[str]:
        return sorted(steps, key=lambda step: -self.attempts.get(step, Attempts()).successes)
