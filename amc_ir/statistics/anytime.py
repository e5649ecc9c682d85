"""Bounds that hold after every number of trials at once, and so wherever a run is stopped.

Mix the likelihood of k hits in n trials over Jeffreys' prior, and divide by the likelihood under the true p.
That ratio is a martingale, so by Ville's inequality it ever reaches 1/risk with probability at most risk.
The mixture is within a factor of 2 sqrt(n) of the best likelihood. So p can be excluded where

    n KL(k/n, p) >= ln(2 sqrt(n) / risk).

Both ends of what remains rise with k, which `may` and `must` rely on.
"""

import math
from dataclasses import dataclass

from amc_ir.statistics.bounds import MAX_TRIALS, Statistics

# Relative, for the cancellation in the divergence: its terms grow with the root of the trials.
_SLACK = 1e-6


@dataclass(frozen=True, slots=True)
class AnytimeStatistics(Statistics):
    def trials_for_margin(self, margin: float) -> int | None:
        trials = 1
        while (ratio := self._margin(trials) / margin) > 1:
            if trials * ratio * ratio > MAX_TRIALS:
                return None
            trials = max(trials + 1, math.ceil(trials * ratio * ratio))
        return trials

    def _margin(self, trials: int) -> float:
        """By Pinsker's inequality, all that is not excluded lies within this."""
        return math.sqrt(self._threshold(trials) / (2 * trials))

    def _too_high(self, hits: int, trials: int, p: float) -> bool:
        return _divergence(hits, trials, p) >= self._threshold(trials)

    _too_low = _too_high

    def _threshold(self, trials: int) -> float:
        return math.log(2 * math.sqrt(trials) / self._risk) * (1 + _SLACK)


def _divergence(hits: int, trials: int, p: float) -> float:
    """trials * KL(hits / trials, p)"""
    rate = hits / trials
    of_hits = hits * math.log1p((rate - p) / p) if hits else 0.0
    of_misses = (trials - hits) * math.log1p((p - rate) / (1 - p)) if hits < trials else 0.0
    return of_hits + of_misses
