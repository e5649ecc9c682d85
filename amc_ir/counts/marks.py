"""The verdicts of many passes, as arrays."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.semantics.inputs import Corner
from amc_ir.semantics.verdict import Verdict

Numbers: TypeAlias = NDArray[np.uint64]
# For each row and column that an affine pass left open, the corner of the inputs' box to try as a witness.
Hints: TypeAlias = dict[tuple[int, int], Corner]

Ranges: TypeAlias = NDArray[np.float64]

MAY, MUST = 1, 2
LOWER, UPPER = 0, 1


class Marks(NamedTuple):
    """A row for each trial. `steps` holds its budget before the pass, and what it took afterwards.

    `outcomes` has a column for each tracked outcome: 0, MAY, or MAY | MUST. `wasted` is the part of the
    steps that went into unrollings that were given up.

    `ranges` has the LOWER and the UPPER end of each measure in each trial. Where those differ, an affine pass
    gives the `corners` at which the measure should be greatest, by row and measure.
    """

    steps: Numbers
    outcomes: NDArray[np.uint8]
    wasted: Numbers
    ranges: Ranges
    corners: Hints

    @staticmethod
    def blank(steps: Numbers, tracked: Sequence[str], measures: Sequence[str] = ()) -> "Marks":
        outcomes = np.zeros((len(steps), len(tracked)), np.uint8)
        ranges = np.zeros((len(steps), len(measures), 2))
        return Marks(steps.astype(np.uint64), outcomes, np.zeros(len(steps), np.uint64), ranges, {})

    def of_rows(self, rows: NDArray[np.intp]) -> "Marks":
        """Without the corners."""
        return Marks(self.steps[rows], self.outcomes[rows], self.wasted[rows], self.ranges[rows], {})

    def replace_rows(self, rows: Sequence[int], others: "Marks") -> None:
        self.steps[rows], self.outcomes[rows], self.wasted[rows], self.ranges[rows], corners = others
        for cell in self.corners.keys() & product(rows, range(self.ranges.shape[1])) if self.corners else ():
            del self.corners[cell]
        self.corners.update({(rows[row], column): corner for (row, column), corner in corners.items()})

    def enter(self, row: int, verdict: Verdict, steps: int, tracked: Sequence[str]) -> None:
        may = {site.outcome for site in verdict.may}
        self.steps[row] = steps
        self.outcomes[row] = [MAY * (name in may) | MUST * (name in verdict.must) for name in tracked]
