"""Ordinary trials, drawn from one region, until they have told enough or cost too much."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from amc_ir.analysis.table import GAMMA, NO_OVERRIDES, Overrides, mix
from amc_ir.analysis.trial import Analyzer
from amc_ir.analysis.verdict import Cause
from amc_ir.estimation.choice import Choice, choose
from amc_ir.estimation.deadline import Deadline
from amc_ir.estimation.engine import Policy
from amc_ir.estimation.passes import Interpreter
from amc_ir.estimation.schedule import Course, run_trials
from amc_ir.estimation.tally import Tally
from amc_ir.estimation.trials import Trials
from amc_ir.options import DEFAULT_TRIALS, Options
from amc_ir.rare.box_pass import RECORDING_FACTOR
from amc_ir.rare.region import Block, Region

# A step of a trial counts as this part of a step of exploring, whichever engine runs it. So the
# results do not depend on the engine. Trials that a kernel would hand back count in full.
KERNEL_SPEED = 40
UNFIT = "unfit"


class Conditioned:
    """The schedule's `Engine`. With no `region` these are plain trials."""

    def __init__(self, trials: Trials, region: Region | None) -> None:
        self._trials = trials
        self._region = region
        self._latest: tuple[int, Block] | None = None

    def run(self, seed: int, numbers: range, policy: Policy) -> Tally:
        analyzer = self._trials.passes.analyzer
        if self._region is None:
            analyzer.overrides = NO_OVERRIDES
            return self._trials.run(seed, numbers, policy)
        tally, start = Tally(), numbers.start
        while start < numbers.stop:
            if not (self._latest and self._latest[0] == seed and start in self._latest[1].numbers):
                self._latest = seed, self._region.block(seed, start)
            block = self._latest[1]
            analyzer.overrides, stop = block.overrides, min(numbers.stop, block.numbers.stop)
            unfit = [number for number in block.unfit if start <= number < stop]
            for before, after in pairwise((start - 1, *unfit, stop)):
                if after > before + 1:
                    tally.merge(self._trials.run(seed, range(before + 1, after), policy))
            tally.trials += len(unfit)
            tally.may.update(dict.fromkeys(self._trials.passes.tracked, len(unfit)))
            tally.lessons.counts.update(dict.fromkeys((UNFIT, "forward steps"), len(unfit)))
            start = stop
        return tally


class Sample(NamedTuple):
    """The trials from 0 on, of one seed that serves no other sample."""

    seed: int
    region: Region | None
    course: Course

    @property
    def steps(self) -> int:
        return cost(self.course.tally, self.region)

    def overrides(self, trial: int) -> Overrides:
        return self.region.block(self.seed, trial).overrides if self.region else NO_OVERRIDES


def cost(tally: Tally, region: Region | None) -> int:
    counts = tally.lessons.counts
    slow = max((n for loss, n in tally.losses.items() if loss.cause is not Cause.OUTSIDE_CODE), default=0)
    share = slow / max(tally.trials, 1) + 1 / KERNEL_SPEED
    walks = tally.trials * (region.length + 1) / 2 if region else tally.trials / 8
    passes = counts["forward steps"] + counts["refining steps"]
    return int(passes * share + walks) + RECORDING_FACTOR * counts["backward steps"]


class Sampler:
    """It turns to the kernel at the first sample for which that pays."""

    def __init__(
        self, analyzer: Analyzer, tracked: tuple[str, ...], options: Options, policy: Policy, jobs: int
    ) -> None:
        analyzer.overrides = NO_OVERRIDES
        self.choice = Choice(Trials(Interpreter(analyzer, tracked)), "python")
        self._analyzer, self._tracked, self._options = analyzer, tracked, options
        self._policy, self._jobs = policy, jobs
        self._samples = 0

    def sample(
        self, region: Region | None, trials: int, deadline: Deadline, is_enough: Callable[[Tally], bool]
    ) -> Sample:
        options, (budget, tactics) = self._options, self._policy
        # The first plain sample has the user's own seed, and so the trials that --method sample has.
        seed = mix(mix(options.seed) + GAMMA * self._samples) if self._samples or region else options.seed
        self._samples += 1
        policy = Policy(budget, tactics and replace(tactics, trials=max(trials, DEFAULT_TRIALS)))
        if self.choice.name == "python" and not self.choice.warnings:
            self.choice = choose(
                options.engine, self._analyzer, self._tracked, seed=seed, trials=trials, policy=policy, jobs=1
            )
        course = run_trials(
            Conditioned(self.choice.engine, region),
            seed=seed,
            trials=trials,
            policy=policy,
            jobs=self._jobs,
            scheduler=options.scheduler,
            deadline=deadline,
            is_settled=is_enough,
        )
        return Sample(seed, region, course)

    def demonstrate(self, region: Region, trials: int) -> Sample:
        """A few interpreted trials that count for nothing, and only look for a witness."""
        seed, (budget, tactics) = mix(mix(self._options.seed) - GAMMA), self._policy
        policy = Policy(budget, tactics and replace(tactics, trials=DEFAULT_TRIALS))
        engine = Conditioned(Trials(Interpreter(self._analyzer, self._tracked)), region)
        return Sample(seed, region, Course(engine.run(seed, range(trials), policy)))
