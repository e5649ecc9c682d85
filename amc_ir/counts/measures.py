"""The values of measures in many trials, in a size that does not depend on how many."""

from collections import Counter
from dataclasses import dataclass, field
from math import fsum, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from amc_ir.cfg.instructions import Location

# So the integers up to 2,048 are exact, and no value moves by more than a part in a thousand.
SIGNIFICANT_BITS = 11
_DROPPED = np.uint64((1 << (53 - SIGNIFICANT_BITS)) - 1)


class MeasureInfo(NamedTuple):
    """Where a measure is recorded, and a value that no run exceeds. That is infinity if none is proved."""

    sites: tuple[Location, ...]
    greatest: float


def rounded(values: ArrayLike, *, up: bool) -> NDArray[np.float64]:
    """Of values from 0 to infinity. Their patterns are in the same order, and a carry raises the exponent."""
    patterns = np.ascontiguousarray(values, np.float64).view(np.uint64)
    return ((patterns + _DROPPED if up else patterns) & ~_DROPPED).view(np.float64)


@dataclass(slots=True)
class Histogram:
    """The trials that had each value. Merging is commutative, and each power of two has 1,024 values."""

    counts: Counter[float] = field(default_factory=Counter)

    @property
    def trials(self) -> int:
        return self.counts.total()

    def mean(self, cap: float) -> float:
        """Of the sample, with the values above the cap as the cap, and infinite ones as 0."""
        trials, capped = self.trials, ((min(value, cap), count) for value, count in self.counts.items())
        return fsum(value * (count / trials) for value, count in capped if value < inf)

    def add(self, values: ArrayLike, *, up: bool) -> None:
        """One trial for each of the values, which are rounded up or down."""
        distinct, times = np.unique(rounded(values, up=up), return_counts=True)
        self.counts.update(dict(zip(distinct.tolist(), times.tolist(), strict=True)))

    def merge(self, other: "Histogram") -> None:
        self.counts.update(other.counts)

    def repeated(self, times: int) -> "Histogram":
        return Histogram(Counter({value: count * times for value, count in self.counts.items()}))


@dataclass(slots=True)
class MeasureTally:
    """In each trial some run has at least the `lower` value, and none has more than the `upper` one.

    No cap is applied: rounding may take an upper value past a proved one. The two need not be of the same
    trials, so each has its own number of them.
    """

    lower: Histogram = field(default_factory=Histogram)
    upper: Histogram = field(default_factory=Histogram)

    def add(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower.add(lower, up=False)
        self.upper.add(upper, up=True)

    def merge(self, other: "MeasureTally") -> None:
        self.lower.merge(other.lower)
        self.upper.merge(other.upper)

    def repeated(self, times: int) -> "MeasureTally":
        return MeasureTally(self.lower.repeated(times), self.upper.repeated(times))
