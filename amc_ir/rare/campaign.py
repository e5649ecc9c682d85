"""The course of a run: explore, then sample what is left, with twice the steps in each round."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal, localcontext

from amc_ir.analysis.refine.inputs import HIGHEST, LOWEST
from amc_ir.analysis.trial import Analyzer
from amc_ir.analysis.verdict import FAULTS, RUNTIME_ERROR
from amc_ir.estimation.bounds import MOST_TRIALS
from amc_ir.estimation.deadline import Deadline, TimeIsUp
from amc_ir.estimation.engine import Policy
from amc_ir.estimation.lessons import Evidence
from amc_ir.estimation.tally import Tally
from amc_ir.estimation.wishes import Ending, Stop
from amc_ir.options import Options
from amc_ir.rare.box_pass import BoxPasses
from amc_ir.rare.boxes import Boxes
from amc_ir.rare.estimate import WHOLE, Estimate, Reading
from amc_ir.rare.masses import CONTEXT
from amc_ir.rare.merging import Merging
from amc_ir.rare.partition import Explorer, Outcomes, Split
from amc_ir.rare.region import MOST_LENGTH, Region
from amc_ir.rare.sampling import Sample, Sampler, cost

FIRST_STEPS = 100_000
# Proofs come first. Sampling begins in the round that has this many steps.
SAMPLING_STEPS = 800_000
# A way of exploring whose open mass is this far above the best, or above SLOW, gets a smaller share.
FAR_BEHIND, SLOW, LAGGARD_DIVISOR = 10, Decimal("0.01"), 6
# A sample may overrun its steps by this factor, if that is likely to bring it within the ratio.
OVERRUN = 4
# A region of more than this is no gain on plain trials, which serve all outcomes at once.
LARGE = Decimal("0.25")
# Bounds further apart than this are worse than a plain run's, whatever their ratio.
WIDE = 0.02
# Outcomes that are not the point of the run are pursued for this part of the budget.
SIDE_DIVISOR = 8
# A fault that has not been seen is negligible at this part of the least bound that is the point.
NEGLIGIBLE = 1e-3
# A longer walk to a witness is only taken for --witnesses.
WITNESS_TRIALS, WITNESS_LENGTH = 2, 2000
_ENDINGS = ("exit", "nonzero-exit")


class Campaign:
    """`tally` gathers all the trials, whatever their regions, for their sites, losses and assumptions."""

    def __init__(
        self, analyzer: Analyzer, tracked: tuple[str, ...], options: Options, policy: Policy, jobs: int
    ) -> None:
        self.estimates = {n: Estimate(n, options.bound, options.confidence, options.ratio) for n in tracked}
        self.sampler = Sampler(analyzer, tracked, options, policy, jobs)
        self.tally = Tally()
        self.evidence: dict[str, Evidence] = {}
        self.stopped: Stop | None = None
        self._options = options
        outcomes, passes = Outcomes(tracked), BoxPasses(analyzer, policy.budget)
        self._chains = Merging(analyzer, outcomes, policy.budget)
        self._pinned = [Merging(analyzer, outcomes, policy.budget, pin) for pin in (HIGHEST, LOWEST)]
        self._boxes = [Boxes(passes, name) for name in tracked]
        self._gaps: dict[tuple[Explorer, str], Decimal] = {}
        self._shares: dict[Explorer, int] = {}
        self._sampling_steps = 0
        self._has_plain_sample = False
        self._deadline = Deadline()
        self._progress: Callable[[int, int], None] | None = None

    @property
    def steps(self) -> int:
        explorers: list[Explorer] = [self._chains, *self._pinned, *self._boxes]
        return self._sampling_steps + sum(explorer.steps for explorer in explorers)

    @property
    def _left(self) -> int:
        return self._options.budget - self.steps

    def run(self, deadline: Deadline, progress: Callable[[int, int], None] | None = None) -> None:
        """Ctrl-C ends it, and is not raised. `progress` hears of the steps taken and of the budget."""
        self._deadline, self._progress = deadline, progress
        try:
            with localcontext(CONTEXT):
                self._rounds()
                with suppress(TimeIsUp), deadline.enforced():
                    self._demonstrate()
        except TimeIsUp:
            self.stopped = "time-limit"
        except KeyboardInterrupt:
            self.stopped = "interrupt"

    def _rounds(self) -> None:
        steps = FIRST_STEPS
        while self._wanted() and self._left > 0:
            # The last round takes what is left, and leaves half of it to the trials.
            is_last = self._left < 4 * steps
            with self._deadline.enforced():
                explored = self._explore(self._left // 2 if is_last else steps)
            if steps >= SAMPLING_STEPS or is_last or not explored:
                sampled = self._sample(max(self._left, 0) if is_last else max(steps, SAMPLING_STEPS) // 2)
                if is_last or not (explored or sampled):
                    break
            steps *= 2
        is_wide = any(e.upper - e.lower > WIDE for e in self.estimates.values())
        if is_wide and not self._has_plain_sample and not self._are_limits_settled():
            self._sample_plainly(max(self._left, 0))

    # What is still worth working on

    def ending(self, name: str) -> Ending:
        estimate = self.estimates[name]
        if estimate.upper <= self._options.ratio * estimate.lower:
            return "ratio"
        if estimate.vague:
            return "imprecise"
        if self._is_negligible(estimate):
            return "negligible"
        return self.stopped or ("settled" if self._are_limits_settled() else "budget")

    def _wanted(self) -> dict[str, Decimal]:
        """With their upper bounds."""
        if self._are_limits_settled():
            return {}
        has_spare = self.steps * SIDE_DIVISOR < self._options.budget
        return {
            name: Decimal(e.upper)
            for name, e in self.estimates.items()
            if not self._is_known(name, e.lower, e.upper)
            and not self._is_negligible(e)
            and (has_spare or (self._is_main(e) and not e.vague))
        }

    def _is_known(self, name: str, lower: float, upper: float) -> bool:
        most = self._options.max.get(name)
        # No float lies between the least one and 0.
        is_close = upper <= max(self._options.ratio * lower, 2 * math.ulp(0.0))
        return is_close and not (most and lower <= most < upper)

    def _are_limits_settled(self) -> bool:
        limits = self._options.max
        return bool(self._options.stop_early and limits) and not any(
            name in self.estimates and self.estimates[name].lower <= most < self.estimates[name].upper
            for name, most in limits.items()
        )

    def _is_asked_for(self, name: str) -> bool:
        return name in self._options.max or name not in (*_ENDINGS, *FAULTS, RUNTIME_ERROR)

    def _is_main(self, estimate: Estimate) -> bool:
        """A fault is the point of the run once it is known to happen, or if nothing else is."""
        if self._is_asked_for(estimate.name):
            return True
        others = [name for name in self.estimates if name not in _ENDINGS]
        if estimate.name in _ENDINGS:
            return not others
        return estimate.lower > 0 or not any(map(self._is_asked_for, others))

    def _is_negligible(self, estimate: Estimate) -> bool:
        if estimate.lower or self._is_main(estimate):
            return False
        uppers = (e.upper for e in self.estimates.values() if e.upper and self._is_main(e))
        return estimate.upper <= NEGLIGIBLE * min(uppers, default=0.0)

    # Exploring

    def _explore(self, steps: int) -> bool:
        """Says whether anything could be done."""
        before = self.steps
        self._advance(self._chains, steps * 2 // 3)
        for explorers in self._followers():
            active = [explorer for explorer in explorers if explorer.can_help(self._wanted())]
            for explorer in active:
                self._advance(explorer, steps // 3 // len(active))
        return self.steps > before

    def _followers(self) -> Iterator[list[Explorer]]:
        # What a finished chain leaves open is up to the inputs.
        if not self._chains.is_full and not self._chains.can_help(self._wanted()):
            yield [*self._pinned]
        yield [*self._boxes]

    def _advance(self, explorer: Explorer, steps: int) -> None:
        """Steps that it takes beyond its share are taken from its later shares."""
        steps //= LAGGARD_DIVISOR if self._lags(explorer) else 1
        goal = self._shares[explorer] = min(self._shares.get(explorer, 0), explorer.steps) + steps
        while explorer.steps < goal and explorer.can_help(wanted := self._wanted()):
            for name, split in explorer.advance(wanted, goal - explorer.steps):
                self.estimates[name].learn(split, one_sided=explorer.one_sided)
                if not explorer.one_sided:
                    self._gaps[explorer, name] = split.open
            self._report(0)

    def _lags(self, explorer: Explorer) -> bool:
        """A chain shows little until it is nearly whole, so only its rivals can tell against it."""
        gaps = [(self._gaps.get((explorer, name)), self.estimates[name]) for name in self._wanted()]
        behind = [
            gap > FAR_BEHIND * estimate.narrowest.open or (gap > SLOW and explorer is not self._chains)
            for gap, estimate in gaps
            if gap is not None
        ]
        return bool(behind) and all(behind)

    def _report(self, more: int) -> None:
        if self._progress:
            self._progress(min(self.steps + more, self._options.budget), self._options.budget)

    # Sampling

    def _sample(self, steps: int) -> bool:
        """Says whether anything could be done."""
        before = self._sampling_steps
        if not self._has_plain_sample and any(e.narrowest.open > LARGE for e in self._open()):
            self._sample_plainly(steps)
        common = [e for e in self._open() if e.narrowest.open > LARGE]
        rare = [e for e in self._open() if e.narrowest.open <= LARGE]
        share = steps // max(1, len(rare) + bool(common))
        for estimate in rare:
            split = estimate.narrowest
            with self._deadline.enforced():
                paths = split.paths(False)
                region = Region(paths) if paths.length <= MOST_LENGTH else None
            self._sampling_steps += 2 * sum(len(fork.turns) for fork in paths.forks)
            del paths
            if region:
                self._draw([estimate], split, region, share)
            else:
                common.append(estimate)
        if common:
            self._draw(common, WHOLE, None, share)
        return self._sampling_steps > before

    def _open(self) -> list[Estimate]:
        wanted = (self.estimates[name] for name in self._wanted())
        return [estimate for estimate in wanted if estimate.narrowest.open and not estimate.vague]

    def _sample_plainly(self, steps: int) -> None:
        """The trials that --method sample would run, if they can be afforded."""
        self._has_plain_sample = True
        most = max(steps, self._options.budget // SIDE_DIVISOR)
        trials = self._options.trial_count
        sample = self.sampler.sample(
            None, trials, self._deadline, lambda tally: cost(tally, None) > most // 2
        )
        self._count([e for e in self.estimates.values() if e.narrowest.open > WIDE], WHOLE, sample)

    def _draw(self, estimates: list[Estimate], split: Split, region: Region | None, steps: int) -> None:
        most = max(min(OVERRUN * steps, self._left), steps)

        def is_enough(tally: Tally) -> bool:
            """It is asked each time that the trials have doubled."""
            self._report(spent := cost(tally, region))
            readings = [(e, e.read(split, tally)) for e in estimates]
            going = [
                reading
                for e, reading in readings
                if not reading.vague
                and not self._is_known(e.name, max(e.lower, reading.lower), min(e.upper, reading.upper))
            ]
            is_promising = any(spent * _growth(reading, self._options.ratio) <= most for reading in going)
            return not going or 1.5 * spent > (most if is_promising else steps)

        # Only the cost of its walk is known of a trial beforehand.
        trials = min(MOST_TRIALS, 1 + int(most / (region.length / 2 + 1 if region else 1 / 4)))
        self._count(estimates, split, self.sampler.sample(region, trials, self._deadline, is_enough))

    def _count(self, estimates: list[Estimate], split: Split, sample: Sample) -> None:
        tally = sample.course.tally
        self._sampling_steps += sample.steps + 1
        for estimate in estimates:
            estimate.count(split, tally)
        self.tally.merge(tally)
        self._note_evidence(sample)
        if sample.course.stopped == "interrupt":
            raise KeyboardInterrupt
        if sample.course.stopped == "time-limit":
            raise TimeIsUp

    def _note_evidence(self, sample: Sample) -> None:
        for name, found in sample.course.tally.lessons.found.items():
            if name not in self.evidence:
                self.evidence[name] = Evidence(sample.seed, sample.overrides(found.trial), found)

    def _demonstrate(self) -> None:
        """Find a run for each outcome that was only proved to happen."""
        for name, estimate in self.estimates.items():
            if self._options.refine and estimate.least and name not in self.evidence and name != "exit":
                paths = estimate.surest.paths(True)
                if paths.length <= (MOST_LENGTH if self._options.witnesses else WITNESS_LENGTH):
                    self._note_evidence(self.sampler.demonstrate(Region(paths), WITNESS_TRIALS))


def _growth(reading: Reading, ratio: float) -> float:
    """By how much a sample must grow to come within the ratio. Its gap shrinks with the root of that."""
    return (
        (math.log(reading.upper / reading.lower) / math.log(ratio)) ** 2
        if reading.must and reading.lower
        else math.inf
    )
