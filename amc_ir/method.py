"""The method of D. Monniaux, "An Abstract Monte-Carlo Method for the Analysis of Probabilistic Programs".

A program has random *draws*, and *inputs* that no distribution describes. We want p, the probability that
the draws are such that some input reaches an outcome.

1. `pre_analyze`: one pass, with each draw as its whole range. What that rules out is proved.
2. `Trials`: a trial samples the draws and leaves the inputs free. Abstract interpretation then says which
   outcomes *may* be reached and which *must*, and refinement narrows the gap.
3. `run_trials`: trials are independent, and are counted.
4. `bounds`: P(must) <= p <= P(may), and the counts bound those two at a given confidence.

A draw is sampled in `Draws.entries` of semantics/context.py, and a loop is widened in `stabilise` of
domains/solver.py. docs/architecture.md follows one trial all the way.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from amc_ir import pace
from amc_ir.counts.marks import Numbers
from amc_ir.counts.scores import ScoreSheet
from amc_ir.counts.tally import Tally
from amc_ir.engines.protocol import Engine
from amc_ir.kinds import Stop
from amc_ir.parallel.dispatch import Dispatcher
from amc_ir.parallel.jobs import Chunk, Runner
from amc_ir.refinement.order import count_measures, refine, run_affine_first
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.analyzer import Analyzer, PreAnalysis
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from amc_ir.statistics.bounds import Statistics
from amc_ir.stop import NEVER, Deadline, TimeIsUp, dismiss, poll
from amc_ir.tuning import QUICK_PRE_ANALYSIS_STEPS

# The most trials whose verdicts are held at once.
GROUP = 1 << 15
# How long the quick pre-analysis may outlast the time limit.
QUICK_PRE_ANALYSIS_SECONDS = 3


def pre_analyze(analyzer: Analyzer, budget: Budget, deadline: Deadline) -> tuple[Analyzer, PreAnalysis]:
    """Also returns the analyzer to use from now on: a fresh one, if the deadline interrupted this one."""
    quick = Budget(min(budget.steps, QUICK_PRE_ANALYSIS_STEPS), unroll=0)
    for each, until in (budget, deadline), (quick, deadline.with_grace(QUICK_PRE_ANALYSIS_SECONDS)):
        with suppress(TimeIsUp), until.enforced():
            return analyzer, analyzer.pre_analyze(each)
        analyzer = Analyzer(analyzer.program)
    return analyzer, analyzer.pre_analyze(Budget(0))  # which rules out nothing


class Trials(NamedTuple):
    """A trial's draws are a function of the seed and its number, so each pass over it sees the same ones."""

    engine: Engine

    def run(self, seed: int, numbers: range, settings: Settings) -> Tally:
        tally = Tally()
        for start in range(numbers.start, numbers.stop, GROUP):
            group = np.arange(start, min(start + GROUP, numbers.stop), dtype=np.uint64)
            if plan := self.engine.analyzer.program.scores:
                tally.sheet = ScoreSheet(group, plan.columns, self.engine.tracked)
            self._run_group(seed, group, settings, tally)
            if tally.sheet:
                tally.add_scores(tally.sheet.sums())
                tally.sheet = None
        return tally

    def _run_group(self, seed: int, group: Numbers, settings: Settings, tally: Tally) -> None:
        budget = settings.budget
        if settings.heuristics and settings.heuristics.affine_first:
            run_affine_first(self.engine, seed, group, settings, tally)
            return
        steps = np.full(len(group), budget.steps, np.uint64)
        marks = self.engine.run(seed, group, steps, budget, Inputs(), tally)
        tally.profile.counts["forward steps"] += int((marks.steps - marks.wasted).sum())
        with pace.doing("refinement"):
            refine(self.engine, seed, group, marks, settings, tally)
            count_measures(self.engine, seed, group, marks, settings, tally)


class Series(NamedTuple):
    """The `tally` of trials 0 to n - 1, its value at the end of each epoch, and why it `stopped` early."""

    tally: Tally
    checkpoints: tuple[Tally, ...] = ()
    stopped: Stop | None = None
    settings: Settings | None = None  # of the last epoch


def epochs(trials: int, start: int = 0) -> Iterator[range]:
    """0; 1; 2-3; 4-7; and so on. An epoch's settings are learnt from the epochs before it.

    Thus only a few trials unroll a loop in vain, and neither the clock nor the workers can change a verdict.
    """
    while start < trials:
        stop = min(trials, max(1, 2 * start))
        yield range(start, stop)
        start = stop


def run_trials(
    runner: Runner,
    *,
    seed: int,
    trials: int,
    settings: Settings,
    jobs: int,
    done: Tally | None = None,
    scheduler: str | None = None,
    deadline: Deadline = NEVER,
    is_settled: Callable[[Tally], bool] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Series:
    """Ctrl-C ends the series, and is not raised. `progress` is called with the trials done and the total.

    `is_settled` is asked between epochs only, so where it stops a run depends on the seed alone.
    A series goes on from an earlier one if it is given that one's tally, as `done`, and its settings.
    """
    total = done or Tally()
    checkpoints: list[Tally] = []
    stopped: Stop = "settled"
    with closing(Dispatcher(runner, jobs, trials - total.trials, scheduler, deadline)) as dispatcher:
        try:
            for numbers in epochs(trials, total.trials):
                settings = settings.after(total) if total.trials else settings
                for tally in dispatcher.run(Chunk(seed, numbers, settings)):
                    total = total + tally
                    if progress:
                        progress(total.trials, trials)
                    poll()
                if total.trials != numbers.stop:
                    raise AssertionError(f"{total.trials} trials were counted, of {numbers.stop}")
                checkpoints.append(total)
                if is_settled and is_settled(total):
                    break
        except TimeIsUp:
            stopped = "time-limit"
        except KeyboardInterrupt:
            dismiss()
            return Series(total, tuple(checkpoints), "interrupt", settings)
    return Series(total, tuple(checkpoints), stopped if total.trials < trials else None, settings)


def bounds(tally: Tally, outcome: str, statistics: Statistics) -> tuple[float, float]:
    """The upper and the lower bound on p. `may` errs only toward yes, and `must` only toward no."""
    may, must = tally.may[outcome], tally.must[outcome]
    return statistics.upper(may, tally.trials), statistics.lower(must, tally.trials)
