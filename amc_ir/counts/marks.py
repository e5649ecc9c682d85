"""The verdicts of many passes, as arrays."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.semantics.inputs import Corner
from amc_ir.semantics.verdict import Verdict

Numbers: TypeAlias = NDArray[np.uint64]
# For each row and column that an affine pass left open, the corner of the inputs' box to try as a witness.
Hints: TypeAlias = dict[tuple[int, int], Corner]

MAY, MUST = 1, 2


class Marks(NamedTuple):
    """A row for each trial. `steps` holds its budget before the pass, and what it took afterwards.

    `outcomes` has a column for each tracked outcome: 0, MAY, or MAY | MUST. `wasted` is the part of the
    steps that went into unrollings that were given up.
    """

    steps: Numbers
    outcomes: NDArray[np.uint8]
    wasted: Numbers

    @staticmethod
    def blank(steps: Numbers, tracked: Sequence[str]) -> "Marks":
        outcomes = np.zeros((len(steps), len(tracked)), np.uint8)
        return Marks(steps.astype(np.uint64), outcomes, np.zeros(len(steps), np.uint64))

    def enter(self, row: int, verdict: Verdict, steps: int, tracked: Sequence[str]) -> None:
        may = {site.outcome for site in verdict.may}
        self.steps[row] = steps
        self.outcomes[row] = [MAY * (name in may) | MUST * (name in verdict.must) for name in tracked]
