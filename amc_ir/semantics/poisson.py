"""The quantiles of the Poisson distribution. The kernel repeats these operations in the same order."""

from bisect import bisect_right
from functools import lru_cache
from itertools import accumulate

MAX_MEAN = 1000
# Stands for infinity, as the largest double does in a normal draw. The chance of more is below 10^-2,000,000.
MAX_COUNT = 1 << 20
# Counts are tabled while their chances are at least this part of the likeliest one's.
LEAST_WEIGHT = 2.0**-100
# The most that a table then holds.
MAX_TABLED = 1400


def count(mean: float, beyond: float) -> int:
    """The least number that is exceeded with a chance of less than `beyond`."""
    return bisect_right(_tails(mean), -beyond, key=lambda tail: -tail)


@lru_cache(maxsize=64)
def _tails(mean: float) -> list[float]:
    """The chance of more than 0, 1, 2 and so on. Summed from the far end, small ones keep their digits."""
    mode = int(mean)
    weights = [0.0] * mode + [1.0]  # exp(-mean) would underflow
    for k in range(mode, 0, -1):
        weights[k - 1] = weights[k] * k / mean
    while weights[-1] >= LEAST_WEIGHT:
        weights.append(weights[-1] * mean / len(weights))
    *sums, total = accumulate(reversed(weights))
    return [part / total for part in reversed(sums)]
