"""One-sided confidence bounds on a probability, from the hits in independent trials."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias, get_args

Bound: TypeAlias = Literal["clopper-pearson", "hoeffding"]
BOUNDS: tuple[Bound, ...] = get_args(Bound)

MAX_TRIALS = 10**15  # counts must stay exact as floats
# Relative slack, always outward, for the rounding error of our arithmetic and of SciPy's.
SLACK = 1e-9


@dataclass(frozen=True, slots=True)
class Statistics:
    """Each bound is wrong with probability at most 1 - `confidence`, and rises with the hits."""

    bound: Bound
    confidence: float

    def upper(self, hits: int, trials: int) -> float:
        if hits == trials:
            return 1.0
        rate = hits / trials
        limit = min(1.0, rate + self._margin(trials))
        if self.bound == "clopper-pearson":
            limit = _bisect(lambda p: self._too_high(hits, trials, p), rate, limit)
        return min(1.0, math.nextafter(limit, math.inf))

    def lower(self, hits: int, trials: int) -> float:
        if hits == 0:
            return 0.0
        rate = hits / trials
        limit = max(0.0, rate - self._margin(trials))
        if self.bound == "clopper-pearson":
            limit = _bisect(lambda p: self._too_low(hits, trials, p), rate, limit)
        return max(0.0, math.nextafter(limit, -math.inf))

    def shows_above(self, hits: int, trials: int, p: float) -> bool:
        """Whether `lower` would exclude p, which is far cheaper to tell. It lies strictly within 0 and 1."""
        if (gap := hits / trials - p) <= 0:
            return False
        return gap > self._margin(trials) or (
            self.bound == "clopper-pearson" and self._too_low(hits, trials, p)
        )

    def shows_below(self, hits: int, trials: int, p: float) -> bool:
        """Whether `upper` would exclude p."""
        if (gap := p - hits / trials) <= 0:
            return False
        return gap > self._margin(trials) or (
            self.bound == "clopper-pearson" and self._too_high(hits, trials, p)
        )

    def trials_for_margin(self, margin: float) -> int | None:
        """How many trials keep each bound within `margin` of the rate of hits, whatever that is."""
        ratio = self._margin(1) / margin
        return max(1, math.ceil(ratio * ratio)) if ratio * ratio <= MAX_TRIALS else None

    def trials_to_show(self, limit: float, rate: Fraction) -> int | None:
        """About how many trials bring `upper` down to `limit`, if hits keep coming at `rate`."""
        trials = 1
        while trials <= MAX_TRIALS:
            if self.upper(math.ceil(rate * trials), trials) <= limit:
                return trials
            trials += 10 ** max(0, len(str(trials)) - 2)  # the next number of two significant digits
        return None

    def _too_high(self, hits: int, trials: int, p: float) -> bool:
        return _at_most(hits, trials, p) <= self._risk

    def _too_low(self, hits: int, trials: int, p: float) -> bool:
        return _at_least(hits, trials, p) <= self._risk

    @property
    def _risk(self) -> float:
        return (1 - self.confidence) * (1 - SLACK)

    def _margin(self, trials: int) -> float:
        """Hoeffding's. It bounds the binomial tails, so Clopper-Pearson's limit lies within it."""
        return math.sqrt(-math.log(self._risk) / (2 * trials)) * (1 + SLACK)


def _bisect(excluded: Callable[[float], bool], inside: float, outside: float) -> float:
    """The excluded probability that is nearest to `inside`.

    A library's quantile may err to either side. This answer has itself been checked.
    """
    while (middle := (inside + outside) / 2) not in (inside, outside):
        if excluded(middle):
            outside = middle
        else:
            inside = middle
    return outside


# Many analyses count only all or nothing. The closed forms spare them SciPy's import.


def _at_most(hits: int, trials: int, p: float) -> float:
    """P(Binomial(trials, p) <= hits)"""
    if hits == 0:
        return math.exp(trials * math.log1p(-p))
    from scipy.special import betaincc

    return float(betaincc(float(hits + 1), float(trials - hits), p))


def _at_least(hits: int, trials: int, p: float) -> float:
    """P(Binomial(trials, p) >= hits)"""
    if hits == trials:
        return math.pow(p, trials)
    from scipy.special import betainc

    return float(betainc(float(hits), float(trials - hits + 1), p))
