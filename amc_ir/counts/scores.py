"""The scores of many trials, summed by verdict. The sums are integers, so any order gives the same."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.counts.marks import MAY, MUST, Numbers
from amc_ir.semantics.scores import SCORE_BITS

Words: TypeAlias = NDArray[np.int64]
# The trials in which an outcome has a mark. `None` stands for all.
Among: TypeAlias = tuple[str, int] | None

# A trial's score is summed as a multiple of 2^-SUM_BITS.
SUM_BITS = 14
# Products of such parts can be summed over a group of trials within 63 bits.
_PART_BITS = 23


class ScoreExtent(NamedTuple):
    """As in `Scores`."""

    jump: float = 0.0
    spread: float = 0.0
    flaw: float = 0.0


class ScoreMoments(NamedTuple):
    trials: int
    sum: float
    squares: float


@dataclass(slots=True)
class ScoreSums:
    """`powers` has the sums of the first and second powers of each column."""

    trials: Counter[Among] = field(default_factory=Counter)
    powers: Counter[tuple[Among, int, int]] = field(default_factory=Counter)
    extents: dict[int, ScoreExtent] = field(default_factory=dict)

    def merge(self, other: "ScoreSums") -> None:
        self.trials.update(other.trials)
        self.powers.update(other.powers)
        for column, extent in other.extents.items():
            self.extents[column] = ScoreExtent(*map(max, extent, self.extents.get(column, extent)))

    def moments(self, among: Among, column: int) -> ScoreMoments:
        first, second = (self.powers[among, column, power] / (1 << SUM_BITS * power) for power in (1, 2))
        return ScoreMoments(self.trials[among], first, second)


class ScoreSheet:
    """For a group of consecutive trials: the scores of their forward passes, and their latest verdicts."""

    def __init__(self, numbers: Numbers, columns: int, tracked: Sequence[str]) -> None:
        self._first, self._tracked = int(numbers[0]), tracked
        self._scores = np.zeros((columns, len(numbers)), np.int64)
        self._extents = np.zeros((columns, len(ScoreExtent._fields)))
        self._marks = np.zeros((len(numbers), len(tracked)), np.uint8)

    def _rows(self, numbers: Numbers) -> slice | NDArray[np.intp]:
        is_whole = len(numbers) == len(self._marks)
        return slice(None) if is_whole else numbers.astype(np.intp) - self._first

    def enter(self, numbers: Numbers, scores: Words, extents: NDArray[np.float64]) -> None:
        """`scores` has a row for each column of the plan."""
        self._scores[:, self._rows(numbers)] = scores
        np.maximum(self._extents, extents, out=self._extents)

    def enter_one(self, number: int, sums: Sequence[int], extents: Sequence[Sequence[float]]) -> None:
        # They wrap, as the kernel's do.
        self._scores[:, number - self._first] = [(each + 2**63) % 2**64 - 2**63 for each in sums]
        np.maximum(self._extents, extents, out=self._extents)

    def mark(self, numbers: Numbers, marks: NDArray[np.uint8]) -> None:
        self._marks[self._rows(numbers)] = marks

    def settle(self, numbers: Numbers, column: int, mark: int) -> None:
        self._marks[numbers.astype(np.intp) - self._first, column] = mark

    def sums(self) -> ScoreSums:
        """Consumes the sheet."""
        scores, total = self._scores, len(self._marks)
        scores += 1 << SCORE_BITS - SUM_BITS - 1
        scores >>= SCORE_BITS - SUM_BITS
        is_small = max(scores.max(), -scores.min()) < 1 << _PART_BITS
        found = ScoreSums(extents={n: ScoreExtent(*row) for n, row in enumerate(self._extents.tolist())})

        def note(among: Among, trials: int, powers: Sequence[int]) -> None:
            found.trials[among] = trials
            for place, value in enumerate(powers if trials else ()):
                found.powers[among, place % len(scores), 1 + place // len(scores)] = value

        note(None, total, whole := _powers(scores, is_small))
        for name, marks in zip(self._tracked, np.ascontiguousarray(self._marks.T), strict=True):
            latest, powers = 0, whole
            for mark in MAY, MUST:
                hits = marks >= mark
                # Each `must` is a `may`, so equal counts are the same trials. The smaller side is summed.
                if (count := int(np.count_nonzero(hits))) not in (0, latest):
                    is_most = 2 * count > total
                    part = _powers(scores.take(np.flatnonzero(~hits if is_most else hits), 1), is_small)
                    powers = [a - b for a, b in zip(whole, part, strict=True)] if is_most else part
                note((name, mark), latest := count, powers)
        return found


def _powers(scores: Words, is_small: bool) -> list[int]:
    """The sum of each row, and then the sum of its squares."""

    def products(left: Words, right: Words) -> list[int]:
        found: list[int] = np.einsum("ij,ij->i", left, right).tolist()
        return found

    if is_small:
        return [*scores.sum(axis=1).tolist(), *products(scores, scores)]
    scores = np.clip(scores, -(1 << 2 * _PART_BITS), 1 << 2 * _PART_BITS)
    high, low = scores >> _PART_BITS, scores & (1 << _PART_BITS) - 1
    parts = zip(products(high, high), products(high, low), products(low, low), strict=True)
    squares = ((a << 2 * _PART_BITS) + (b << _PART_BITS + 1) + c for a, b, c in parts)
    return [*scores.sum(axis=1).tolist(), *squares]
