"""Ordinary trials, drawn from one region, and what they cost."""

from dataclasses import dataclass, field
from itertools import pairwise

from amc_ir.counts.tally import Tally
from amc_ir.engines.protocol import COMPILED_LOSSES
from amc_ir.method import Trials
from amc_ir.rare.cells.partition import Stratum
from amc_ir.rare.sampling.region import DrawRegion, TrialGroup
from amc_ir.rare.tuning import BOX_RECORDING_COST
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.table import NO_OVERRIDES, Overrides

# What the kernel takes, in steps of exploring. These prices hold whichever engine runs the trials, so
# that the results do not depend on it.
FORWARD_STEP, REFINING_STEP, TRIAL, OPEN_TRIAL = 1 / 1000, 1 / 100, 1 / 16, 1 / 2
# For each draw that a region holds to a cell.
WALKED_DRAW = 1 / 4
UNFIT = "unfit"


class Conditioned:
    """A `Runner`. With no `region` these are plain trials."""

    def __init__(self, trials: Trials, region: DrawRegion | None) -> None:
        self._trials = trials
        self._region = region
        self._latest: tuple[int, TrialGroup] | None = None

    def run(self, seed: int, numbers: range, settings: Settings) -> Tally:
        analyzer = self._trials.engine.analyzer
        if self._region is None:
            analyzer.overrides = NO_OVERRIDES
            return self._trials.run(seed, numbers, settings)
        tally, start = Tally(), numbers.start
        while start < numbers.stop:
            if not (self._latest and self._latest[0] == seed and start in self._latest[1].numbers):
                self._latest = seed, self._region.group(seed, start)
            group = self._latest[1]
            analyzer.overrides, stop = group.overrides, min(numbers.stop, group.numbers.stop)
            unfit = [number for number in group.unfit if start <= number < stop]
            for before, after in pairwise((start - 1, *unfit, stop)):
                if after > before + 1:
                    tally.merge(self._trials.run(seed, range(before + 1, after), settings))
            tally.trials += len(unfit)
            tally.may.update(dict.fromkeys(self._trials.engine.tracked, len(unfit)))
            tally.profile.counts.update(dict.fromkeys((UNFIT, "forward steps"), len(unfit)))
            start = stop
        return tally


@dataclass(slots=True)
class Sample:
    """The trials from 0 on, of a seed that serves no other sample. It may grow in any round.

    The `region` is the open part of the `stratum`, and `risk` is the sample's part of the whole risk.
    Both are fixed before its first trial.
    """

    seed: int
    stratum: Stratum
    region: DrawRegion | None
    risk: float
    settings: Settings
    tally: Tally = field(default_factory=Tally)

    def overrides(self, trial: int) -> Overrides:
        return self.region.group(self.seed, trial).overrides if self.region else NO_OVERRIDES


def passes_of(tally: Tally) -> int:
    return tally.profile.counts["forward steps"] + tally.profile.counts["refining steps"]


def price(tally: Tally, region: DrawRegion | None) -> float:
    """Trials with some losses, and backward passes, are interpreted by either engine."""
    counts = tally.profile.counts
    slow = max((n for loss, n in tally.losses.items() if loss.cause not in COMPILED_LOSSES), default=0)
    return (
        tally.trials * (TRIAL + (walk_price(region.length) if region else 0))
        + FORWARD_STEP * counts["forward steps"]
        + REFINING_STEP * counts["refining steps"]
        + OPEN_TRIAL * counts["open"]
        + passes_of(tally) * slow / max(tally.trials, 1)
        + BOX_RECORDING_COST * counts["interpreted steps"]
    )


def walk_price(length: float) -> float:
    return WALKED_DRAW * (length + 1)
