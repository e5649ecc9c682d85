"""One-sided bounds on the least v with P(value <= v) >= level, by order statistics.

A bound errs only if the count of trials on one side of the true quantile is unlikely at that level. That is
one binomial test, however many values are tried, and it holds for distributions with atoms too.
"""

from bisect import bisect_left
from collections.abc import Mapping
from itertools import accumulate

from amc_ir.statistics.bounds import Statistics


class OrderStatistics:
    def __init__(self, counts: Mapping[float, int]) -> None:
        """`counts` has the trials of each value. Values are from 0 up."""
        self._values = sorted(counts)
        *self._below, self._trials = accumulate((counts[value] for value in self._values), initial=0)
        self._up_to = [*self._below[1:], self._trials] if counts else []

    def upper(self, level: float, cap: float, statistics: Statistics) -> float:
        """The `cap` if the trials are too few."""
        first = bisect_left(
            self._up_to, True, key=lambda hits: statistics.shows_above(hits, self._trials, level)
        )
        return self._values[first] if first < len(self._values) else cap

    def lower(self, level: float, statistics: Statistics) -> float:
        end = bisect_left(
            self._below, True, key=lambda hits: not statistics.shows_below(hits, self._trials, level)
        )
        return self._values[end - 1] if end else 0.0
