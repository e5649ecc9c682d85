"""All that is known of one outcome's probability."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from amc_ir.counts.scores import ScoreSums
from amc_ir.counts.tally import Tally
from amc_ir.kinds import Basis
from amc_ir.rare.cells.masses import above, below
from amc_ir.rare.cells.partition import WHOLE, DrawPartition, Stratum
from amc_ir.rare.cells.scores import Slopes
from amc_ir.rare.sampling.sample import UNFIT, Sample
from amc_ir.statistics.anytime import AnytimeStatistics
from amc_ir.statistics.bounds import Bound

# A region that gives up this part of its trials may be too thin for the ratio, however it is cut.
_THIN = 0.01
# More cells make longer walks and give up more points, so a region must have shrunk to be preferred.
_NARROWER = Decimal("0.95")


class Bounds(NamedTuple):
    """What one sample of a stratum's open part says.

    It is `vague` if the analysis itself leaves so many trials undecided that more would not help.
    """

    upper: float
    lower: float
    vague: bool
    stratum: Stratum
    trials: int
    may: int
    must: int
    scores: ScoreSums | None = None

    def growth(self, ratio: float) -> float:
        """By what factor the sample must grow to come within the ratio. Its gap shrinks with the root."""
        if not (self.must and self.lower):
            return math.inf
        return (math.log(self.upper / self.lower) / math.log(ratio)) ** 2


@dataclass(slots=True, eq=False)
class Estimate:
    """Certain bounds, and the best that samples have given."""

    name: str
    bound: Bound
    confidence: float
    ratio: float
    limit: float | None = None
    most: float = 1.0
    least: float = 0.0
    basis: Basis = "trials"
    narrowest: DrawPartition = WHOLE
    surest: DrawPartition = WHOLE
    above: Bounds | None = None
    below: Bounds | None = None
    # Of the partitions that gave `least` and `most`.
    least_slopes: Callable[[], Slopes] | None = None
    most_slopes: Callable[[], Slopes] | None = None
    vague: bool = False
    is_unseen: bool = False  # by a chain over ticks, whose bound is that of the states which it left out

    @property
    def upper(self) -> float:
        return max(self.least, min(self.most, self.above.upper)) if self.above else self.most

    @property
    def lower(self) -> float:
        """Bounds that cross show that a sample was one of the unlucky ones."""
        return min(self.upper, max(self.least, self.below.lower) if self.below else self.least)

    @property
    def is_certain(self) -> bool:
        return (self.upper, self.lower) == (self.most, self.least)

    def learn(self, split: DrawPartition, *, one_sided: bool) -> None:
        if (least := below(split.failing, split.error)) > self.least:
            self.least, self.surest = least, split if split.paths else self.surest
            self.least_slopes = split.slopes
        if not one_sided:
            if (most := above(split.failing + split.open, split.error)) < self.most or self.basis == "trials":
                self.most, self.basis = min(most, self.most), split.basis
                self.most_slopes = split.slopes
            if split.paths and split.open < _NARROWER * self.narrowest.open:
                self.narrowest = split

    def read(self, sample: Sample, tally: Tally) -> Bounds:
        """It holds after any number of the sample's trials."""
        failing, open, error, *_ = sample.stratum
        statistics = AnytimeStatistics(self.bound, min(1 - (1 - self.confidence) * sample.risk, 1 - 2**-53))
        trials, may, must = tally.trials, tally.may[self.name], tally.must[self.name]
        unfit = tally.profile.counts[UNFIT]

        def at_most(hits: int) -> float:
            return above(failing + open * Decimal(statistics.upper(hits, trials)), error)

        def at_least(hits: int) -> float:
            return below(failing + open * Decimal(statistics.lower(hits, trials)), error)

        upper, possible = at_most(may), at_least(may - unfit)
        vague = upper <= self.ratio * possible and possible > self.ratio * at_most(must + unfit)
        # The points that were given up make the same allowance below as above.
        sure = max(0, must - unfit)
        if unfit > _THIN * trials:
            vague |= upper <= self.ratio * at_least(may) and at_least(may) > self.ratio * at_most(sure)
        # However many trials stay undecided, more of them can bring `upper` under a limit above their rate.
        if self.limit is not None and at_least(may) <= self.limit < min(upper, self.upper):
            vague = False
        return Bounds(upper, at_least(sure), vague, sample.stratum, trials, may, must, tally.scores)

    def count(self, reading: Bounds, *, decisive: bool) -> None:
        """A reading is `decisive` if its sample is the best that the outcome has."""
        self.vague = reading.vague if decisive else self.vague
        if not self.above or reading.upper < self.above.upper:
            self.above = reading
        if not self.below or reading.lower > self.below.lower:
            self.below = reading
