"""Which samples are drawn, and how far.

The plain sample serves all outcomes at once. An outcome gets one of its own where trials within its open
region tell more for their price. So the method falls back on plain sampling, and loses only the steps that
it gave to exploring.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal

from amc_ir.counts.profile import Evidence
from amc_ir.counts.tally import Tally
from amc_ir.engines.choice import ChosenEngine, choose
from amc_ir.engines.python import Interpreter
from amc_ir.kinds import DEFAULT_BUDGET
from amc_ir.method import Trials, run_trials
from amc_ir.options import DEFAULT_TRIALS, Options
from amc_ir.rare.cells.partition import WHOLE, DrawPartition
from amc_ir.rare.estimate import Estimate
from amc_ir.rare.outcomes import OpenOutcomes
from amc_ir.rare.sampling.region import DrawRegion
from amc_ir.rare.sampling.sample import FORWARD_STEP, TRIAL, Conditioned, Sample, passes_of, price, walk_price
from amc_ir.rare.tuning import MAX_LENGTH, OVERRUN, PLAIN_DIVISOR
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.table import GAMMA, NO_OVERRIDES, mix
from amc_ir.statistics.bounds import MAX_TRIALS
from amc_ir.stop import NEVER, TimeIsUp

# A region is sampled if it gives a hit for this part of what the plain sample, or the last region, takes.
GAIN = Decimal("0.7")
# The fewest steps that a trial takes for each draw.
DRAW_STEPS = 10
# At the kernel's prices the interpreter could take hours over a budget. Beyond this, its steps count in full.
FREE_STEPS = DEFAULT_BUDGET
# A longer walk to a witness is only taken for --witnesses.
WITNESS_TRIALS, WITNESS_LENGTH = 2, 2000


class Sampling:
    """Raises what stops its trials, once they are counted. `report` hears of steps not yet in `steps`.

    The plain sample has half of the risk, and an outcome's nth own sample 1 / ((n + 1) (n + 2)). These parts
    add up to less than 1, so all bounds hold together, whichever are picked and wherever the run stops.
    """

    def __init__(
        self, analyzer: Analyzer, open_outcomes: OpenOutcomes, options: Options, settings: Settings, jobs: int
    ) -> None:
        analyzer.overrides = NO_OVERRIDES
        self._tracked = tuple(open_outcomes.estimates)
        self.choice = ChosenEngine(Interpreter(analyzer, self._tracked), "python")
        self.steps = 0
        self.evidence: dict[str, Evidence] = {}
        self.was_slowed = False
        self.deadline = NEVER
        self.report: Callable[[int], None] = lambda _: None
        self._analyzer, self._open_outcomes, self._options = analyzer, open_outcomes, options
        self._settings, self._jobs = settings, jobs
        # It has the user's own seed, and so the trials of --method sample.
        self._plain = Sample(options.seed, WHOLE.stratum, None, 1 / 2, settings)
        self._own: dict[str, Sample] = {}
        self._started: Counter[str] = Counter()
        self._weighed: dict[str, Decimal] = {}
        self._retired = Tally()

    @property
    def tally(self) -> Tally:
        """All the trials, whatever their regions, for their sites, losses and assumptions."""
        total = Tally()
        for tally in self._retired, self._plain.tally, *(sample.tally for sample in self._own.values()):
            total.merge(tally)
        return total

    def advance(self, estimates: Sequence[Estimate], steps: int, left: int) -> None:
        """Share the steps among these outcomes. Of the whole budget, so many are `left`."""
        for estimate in estimates:
            self._consider(estimate)
        own = [(self._own[e.name], [e]) for e in estimates if e.name in self._own]
        common = [e for e in estimates if e.name not in self._own]
        samples = [(self._plain, common), *own] if common else own
        end = self.steps + left
        for sample, served in samples:
            share = steps // len(samples)
            self._extend(sample, served, share, min(OVERRUN * share, max(0, end - self.steps)))

    def is_plain_ahead(self, estimates: Sequence[Estimate]) -> bool:
        """Has the plain sample found each of these outcomes, and none a region that tells more?"""
        found = self._plain.tally.must
        return all(found[e.name] and e.narrowest.open > GAIN for e in estimates)

    def ensure_plain(self) -> None:
        """Run the trials that --method sample would, as far as they can be afforded."""
        if not self._plain.tally.trials:
            self._extend(self._plain, [], 0, 0)

    def demonstrate(self, estimate: Estimate) -> None:
        """A few interpreted trials in the failing part, which count for nothing and look for a witness."""
        if estimate.surest is WHOLE or not estimate.surest.paths:
            return
        paths = estimate.surest.paths(True)
        if paths.length <= (MAX_LENGTH if self._options.witnesses else WITNESS_LENGTH):
            seed, settings = mix(mix(self._options.seed) - GAMMA), _for(self._settings, WITNESS_TRIALS)
            sample = Sample(seed, estimate.surest.stratum, DrawRegion(paths), 0.0, settings)
            engine = Conditioned(Trials(Interpreter(self._analyzer, self._tracked)), sample.region)
            sample.tally = engine.run(seed, range(WITNESS_TRIALS), settings)
            self._note_evidence(sample)

    def _consider(self, estimate: Estimate) -> None:
        """Give the outcome a new sample, if its region has shrunk enough to repay a fresh start."""
        name, split = estimate.name, estimate.narrowest
        if split.open > GAIN * self._weighed.get(name, WHOLE.open):
            return
        self._weighed[name] = split.open
        if region := self._region(split):
            if name in self._own:
                self._retired.merge(self._own[name].tally)
            self._started[name] += 1
            seed, n = mix(mix(self._options.seed) + GAMMA * self._started.total()), self._started[name]
            self._own[name] = Sample(seed, split.stratum, region, 1 / ((n + 1) * (n + 2)), self._settings)
        elif not self._plain.tally.trials:
            del self._weighed[name]  # The plain sample is about to tell the true price of a trial.

    def _region(self, split: DrawPartition) -> DrawRegion | None:
        with self.deadline.enforced():
            assert split.paths
            paths = split.paths(False)
            self.steps += 2 * sum(len(fork.turns) for fork in paths.forks)
            if paths.length > MAX_LENGTH:
                return None
            plain = self._plain.tally
            least = TRIAL + FORWARD_STEP * DRAW_STEPS * paths.length
            each = price(plain, None) / plain.trials if plain.trials else least
            pays = split.open * Decimal(1 + walk_price(paths.length) / each) <= GAIN
            return DrawRegion(paths) if pays else None

    def _cost(self, sample: Sample, tally: Tally) -> int:
        fallbacks = tally.fallbacks.total() / max(tally.trials, 1)
        interpreted = passes_of(tally) * (1 if self.choice.name == "python" else fallbacks)
        usual = price(tally, sample.region)
        self.was_slowed |= interpreted - FREE_STEPS > usual
        return int(max(usual, interpreted - FREE_STEPS))

    def _extend(self, sample: Sample, served: Sequence[Estimate], steps: int, max_steps: int) -> None:
        """By about so many steps, or by up to `max_steps` if that is likely to settle an outcome."""
        options, start = self._options, self._cost(sample, sample.tally)
        least = 0 if sample.region else options.trial_count

        def room(tally: Tally) -> int:
            """How many more trials are wanted and can be afforded."""
            spent = self._cost(sample, tally)
            self.report(max(0, spent - self._cost(sample, sample.tally)))
            readings = [(e, e.read(sample, tally)) for e in served]
            going = [reading for e, reading in readings if not self._open_outcomes.is_done(e, reading)]
            is_promising = any(spent * r.growth(options.ratio) <= start + max_steps for r in going)
            goal = start + (max(steps, max_steps) if is_promising else steps) if going else 0
            each = max(spent, 1) / tally.trials
            due = min(least, (options.budget // PLAIN_DIVISOR) / each)
            return min(MAX_TRIALS, math.ceil(max(goal / each, due))) - tally.trials

        if not sample.tally.trials:
            # Only the price of its walk is known of a trial beforehand.
            walks = 1 + int(max_steps / walk_price(sample.region.length)) if sample.region else 0
            self._run(sample, served, least or min(walks, DEFAULT_TRIALS), room)
        while 8 * (more := room(sample.tally)) > sample.tally.trials:
            self._run(sample, served, sample.tally.trials + more, room)

    def _run(
        self, sample: Sample, served: Sequence[Estimate], trials: int, room: Callable[[Tally], int]
    ) -> None:
        """Until the sample has so many trials, or there is no room for half of its next epoch."""
        settings, before = _for(sample.settings, trials), self._cost(sample, sample.tally)
        if self.choice.name == "python" and not self.choice.warnings:
            requested, more = self._options.engine, trials - sample.tally.trials
            self._analyzer.overrides = NO_OVERRIDES
            self.choice = choose(
                requested,
                self._analyzer,
                self._tracked,
                seed=sample.seed,
                trials=more,
                settings=settings,
                jobs=1,
                deadline=self.deadline,
            )
        series = run_trials(
            Conditioned(Trials(self.choice.engine), sample.region),
            seed=sample.seed,
            trials=trials,
            settings=settings,
            jobs=self._jobs,
            done=sample.tally,
            scheduler=self._options.scheduler,
            deadline=self.deadline,
            is_settled=lambda tally: 2 * room(tally) < min(tally.trials, trials - tally.trials),
        )
        sample.tally, sample.settings = series.tally, series.settings or settings
        self.steps += max(self._cost(sample, sample.tally) - before, 1)
        if sample.tally.trials:
            for estimate in served if sample.region else self._open_outcomes.estimates.values():
                estimate.count(estimate.read(sample, sample.tally), decisive=estimate in served)
        self._note_evidence(sample)
        if series.stopped == "interrupt":
            raise KeyboardInterrupt
        if series.stopped == "time-limit":
            raise TimeIsUp

    def _note_evidence(self, sample: Sample) -> None:
        for name, found in sample.tally.profile.found.items():
            if name not in self.evidence:
                self.evidence[name] = Evidence(sample.seed, sample.overrides(found.trial), found)


def _for(settings: Settings, trials: int) -> Settings:
    heuristics = settings.heuristics and replace(settings.heuristics, trials=max(trials, DEFAULT_TRIALS))
    return settings._replace(heuristics=heuristics)
