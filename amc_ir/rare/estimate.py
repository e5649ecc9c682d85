"""All that is known of one outcome's probability."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from amc_ir.estimation.anytime import AnytimeStatistics
from amc_ir.estimation.bounds import Bound
from amc_ir.estimation.tally import Tally
from amc_ir.estimation.wishes import Basis
from amc_ir.rare.masses import ALL, NOTHING, above, below
from amc_ir.rare.partition import END, Fork, Paths, Split, Turn
from amc_ir.rare.sampling import UNFIT

# Before any partition, all the draws are open.
WHOLE = Split(NOTHING, ALL, 0.0, "trials", lambda _: Paths([Fork(0, [Turn(ALL, None, END, None)])], 0.0))


class Reading(NamedTuple):
    """What one sample of a split's open part says.

    It is `vague` if the analysis itself leaves so many trials undecided that more would not help.
    """

    upper: float
    lower: float
    vague: bool
    split: Split
    trials: int
    may: int
    must: int


@dataclass(slots=True)
class Estimate:
    """Certain bounds, and the best that samples have given.

    The nth sample gets 1 / (n (n + 1)) of the risk. These shares add up to less than 1, so the bounds
    of all samples hold together, and it does not matter which are picked or when the run stops.
    """

    name: str
    bound: Bound
    confidence: float
    ratio: float
    most: float = 1.0
    least: float = 0.0
    basis: Basis = "trials"
    narrowest: Split = WHOLE
    surest: Split = WHOLE
    samples: int = 0
    above: Reading | None = None
    below: Reading | None = None
    vague: bool = False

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

    def learn(self, split: Split, *, one_sided: bool) -> None:
        if (least := below(split.failing, split.error)) > self.least:
            self.least, self.surest = least, split
        if not one_sided:
            if (most := above(split.failing + split.open, split.error)) < self.most or self.basis == "trials":
                self.most, self.basis = min(most, self.most), split.basis
            if split.open < self.narrowest.open:
                self.narrowest = split

    def read(self, split: Split, tally: Tally) -> Reading:
        """As the next sample. It holds after any number of trials."""
        share = 1 / ((self.samples + 1) * (self.samples + 2))
        statistics = AnytimeStatistics(self.bound, min(1 - (1 - self.confidence) * share, 1 - 2**-53))
        trials, may, must = tally.trials, tally.may[self.name], tally.must[self.name]
        unfit = tally.lessons.counts[UNFIT]

        def at_most(hits: int) -> float:
            return above(split.failing + split.open * Decimal(statistics.upper(hits, trials)), split.error)

        def at_least(hits: int) -> float:
            return below(split.failing + split.open * Decimal(statistics.lower(hits, trials)), split.error)

        upper, possible = at_most(may), at_least(may - unfit)
        vague = upper <= self.ratio * possible and possible > self.ratio * at_most(must + unfit)
        return Reading(upper, at_least(must), vague, split, trials, may, must)

    def count(self, split: Split, tally: Tally) -> None:
        if tally.trials:
            reading = self.read(split, tally)
            self.samples += 1
            self.vague = reading.vague
            if not self.above or reading.upper < self.above.upper:
                self.above = reading
            if not self.below or reading.lower > self.below.lower:
                self.below = reading
