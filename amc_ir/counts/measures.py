"""The values of measures in many trials, in a size that does not depend on how many."""

from dataclasses import dataclass, field
from math import fsum, inf
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from amc_ir.cfg.instructions import Location

# So the integers up to 2,048 are exact, and no value moves by more than a part in a thousand.
SIGNIFICANT_BITS = 11
_DROPPED_BITS = 53 - SIGNIFICANT_BITS
# With so many bins for each value, most are empty.
_SPARSE = 8

Integers: TypeAlias = NDArray[np.int64]


class MeasureInfo(NamedTuple):
    """Where a measure is recorded, and a value that no run exceeds. That is infinity if none is proved."""

    sites: tuple[Location, ...]
    greatest: float


class Histogram:
    """The trials that had each value. Merging is commutative, and each power of two has 1,024 values.

    A value's bin is the leading bits of its pattern. Those rise with it, and a carry raises the exponent.
    """

    __slots__ = ("_bins", "_trials")

    def __init__(self) -> None:
        self._bins: Integers = np.zeros(0, np.int64)  # ascending
        self._trials: Integers = np.zeros(0, np.int64)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Histogram) and self.counts == other.counts

    def __repr__(self) -> str:
        return f"Histogram({self.counts})"

    @property
    def counts(self) -> dict[float, int]:
        """By rising value."""
        values = (self._bins << _DROPPED_BITS).view(np.float64)
        return dict(zip(values.tolist(), self._trials.tolist(), strict=True))

    @property
    def trials(self) -> int:
        return int(self._trials.sum())

    def mean(self, cap: float) -> float:
        """Of the sample, with the values above the cap as the cap, and infinite ones as 0."""
        trials, capped = self.trials, ((min(value, cap), count) for value, count in self.counts.items())
        return fsum(value * (count / trials) for value, count in capped if value < inf)

    def add(self, values: ArrayLike, *, up: bool) -> None:
        """One trial for each of the values, which are from 0 to infinity, and are rounded up or down."""
        bins = np.atleast_1d(np.asarray(values, np.float64)).view(np.int64) + up * ((1 << _DROPPED_BITS) - 1)
        bins >>= _DROPPED_BITS
        if len(bins):
            self._enter(*_counted(bins))

    def merge(self, other: "Histogram") -> None:
        self._enter(other._bins, other._trials)

    def repeated(self, times: int) -> "Histogram":
        copy = Histogram()
        copy._bins, copy._trials = self._bins, self._trials * times
        return copy

    def _enter(self, bins: Integers, trials: Integers) -> None:
        """It makes new arrays, as other histograms may share the old."""
        if not len(self._bins):
            self._bins, self._trials = bins, trials
        elif len(bins):
            both = np.concatenate([self._bins, bins])
            order = np.argsort(both, kind="stable")  # which merges two runs in linear time
            starts = np.flatnonzero(np.diff(both := both[order], prepend=-1))
            sums = np.add.reduceat(np.concatenate([self._trials, trials])[order], starts)
            self._bins, self._trials = both[starts], sums


def _counted(bins: Integers) -> tuple[Integers, Integers]:
    """Sorting is the slower way, unless they are spread over many powers of two. It uses up `bins`."""
    # Zero is common, and far below the others.
    bins -= 1
    below = int(bins.view(np.uint64).min()) if (highest := int(bins.max())) >= 0 else 0
    if highest - below > _SPARSE * len(bins):
        return np.unique(bins + 1, return_counts=True)
    bins -= below - 1
    trials = np.bincount(np.maximum(bins, 0, out=bins))
    places = np.flatnonzero(trials != 0)
    return np.where(places, places + below, 0), trials[places]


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
