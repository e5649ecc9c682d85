"""One-sided bounds on the mean of values from 0 up, by betting against it (Waudby-Smith and Ramdas).

To exclude a mean of m or less, stake a share b of one's wealth on each value x, which multiplies it by

    1 + b (x - m) / m.

That is never negative, and if the mean is at most m, it is at most 1 on average. So by Ville's inequality,
the wealth ever reaches 1/risk with probability at most risk. The upper bound is the same game on cap - x.

The first wealth is split over a fixed grid of shares. It then depends on the histogram alone, not on the
order of the trials, and rises with each value. The bounds hold wherever a run is stopped.
"""

import math
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.statistics.bounds import SLACK

Floats: TypeAlias = NDArray[np.float64]

# Of each of the two kinds in `_condensed`.
MAX_KNOTS = 256
# A gain that would overflow is given up in part.
_MAX_GAIN = 1e300

# The best share is about (mean / deviation) sqrt(2 ln(1/risk) / trials). Shares near 1 serve where the
# values hardly vary beside their mean, as cap - x does under a far cap.
_STEPS = np.arange(1, 101)
_LARGE = 1 - 2.0 ** -np.array([2, 3, 5, 10])
_SHARES = np.concatenate([_LARGE, 2 ** (-_STEPS / 2)])
_DECAY = 1 / (1 + (_STEPS / 16) ** 4)
_LOG_WEIGHTS = np.log(np.concatenate([np.full(len(_LARGE), 0.2 / len(_LARGE)), 0.8 * _DECAY / _DECAY.sum()]))


def lower_mean(counts: Mapping[float, int], confidence: float) -> float:
    """`counts` has the trials of each value. It needs no cap: values that were not seen only add."""
    greatest = max(counts, default=0.0)
    if greatest in (0, math.inf):
        return greatest
    values, trials = _condensed(counts)
    return _nearest(lambda mean: _wins(values - mean, mean, trials, confidence), greatest, 0.0)


def upper_mean(counts: Mapping[float, int], cap: float, confidence: float) -> float:
    """No value is above the `cap`, which is known beforehand. It may be infinite, as the bound then is."""
    if not counts or cap == math.inf:
        return cap
    values, trials = _condensed(counts)
    return _nearest(lambda mean: _wins(mean - values, cap - mean, trials, confidence), min(counts), cap)


def _wins(excess: Floats, scale: float, trials: Floats, confidence: float) -> bool:
    """The differences are taken before they are scaled, so a far cap costs no digits."""
    with np.errstate(over="ignore"):
        gains = np.minimum(excess / scale, _MAX_GAIN)
    terms = np.log1p(np.outer(_SHARES, gains)) * trials
    wealth = terms.sum(axis=1) - SLACK * np.abs(terms).sum(axis=1)
    return bool(np.logaddexp.reduce(wealth + _LOG_WEIGHTS) >= SLACK - math.log1p(-confidence))


def _condensed(counts: Mapping[float, int]) -> tuple[Floats, Floats]:
    """Some of the values, among which the trials of those between are shared so that the mean stays.

    The logarithm of the wealth is concave in each value, so this can only lower it, and does so very little.
    """
    values, trials = np.array(sorted(counts.items()), np.float64).T
    if len(values) <= 2 * MAX_KNOTS:
        return values, trials
    by_rank = np.linspace(0, len(values) - 1, MAX_KNOTS).round().astype(np.intp)
    sizes = np.log(values[1:])  # The first may be 0.
    by_size = np.searchsorted(sizes, np.linspace(sizes[0], sizes[-1], MAX_KNOTS)[:-1])
    knots = values[np.unique(np.concatenate([by_rank, by_size, by_size + 1]))]
    right = np.maximum(np.searchsorted(knots, values), 1)
    low, high = knots[right - 1], knots[right]
    to_low = np.bincount(right - 1, trials * ((high - values) / (high - low)), len(knots))
    to_high = np.bincount(right, trials * ((values - low) / (high - low)), len(knots))
    return knots, (to_low + to_high).astype(np.float64)


def _nearest(excluded: Callable[[float], bool], inside: float, outside: float) -> float:
    """The excluded mean that is nearest to `inside`. Halving bit patterns takes 63 steps at any scale."""
    near, far = (int(np.float64(end).view(np.int64)) for end in (inside, outside))
    while abs(near - far) > 1:
        middle = (near + far) // 2
        if excluded(mean := float(np.int64(middle).view(np.float64))):
            far, outside = middle, mean
        else:
            near = middle
    return outside
