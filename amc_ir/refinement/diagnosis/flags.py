"""Short trial runs with another flag, on some of the trials that were left open."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from amc_ir.counts.tally import Tally
from amc_ir.engines.protocol import Engine
from amc_ir.refinement import order
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.schedule import History, Terms, Turn
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from amc_ir.semantics.verdict import Cause
from amc_ir.tuning import DEFAULT_EFFORT, OPEN_ROUNDS

# How much a flag is raised.
EFFORT_FACTOR = 4
STEPS_FACTOR = 8
UNROLL_FACTOR = 16
# A trial run is of no use unless a pass fits so many times.
MIN_PASSES = 4

_LOOPS = frozenset({Cause.LOOP, Cause.LOOP_DRAWS})
_CYCLES = _LOOPS | {Cause.RECURSION, Cause.RECURSION_DRAWS, Cause.BUDGET}


class FlagRun(NamedTuple):
    """With the `flag` at this `value`, of so many open trials that were `tried` some were settled."""

    flag: str
    value: int
    tried: int = 0
    cleared: int = 0
    confirmed: int = 0

    @property
    def settled(self) -> int:
        return self.cleared + self.confirmed


class Bench(NamedTuple):
    """A finished run. The `settings` are those of its last epoch, and `speed` is how many steps of its
    engine take as long as an interpreted one."""

    engine: Engine
    seed: int
    settings: Settings
    tally: Tally
    speed: int


def try_flags(bench: Bench, outcome: str, causes: set[Cause], steps: int) -> Iterator[FlagRun]:
    """For an outcome whose condition has losses with these causes. All take about so many `steps`."""
    budget, heuristics = bench.settings.budget, bench.settings.heuristics
    assert heuristics
    runs = _Runs(bench, heuristics, outcome, steps // (1 + bool(causes & _CYCLES)))
    if causes & _CYCLES:
        halves = replace(runs, steps=runs.steps // 2)
        if causes & _LOOPS or (Cause.BUDGET in causes and budget.unroll != 0):
            yield halves.unroll(shorter=not causes & _LOOPS)
        if not causes <= _LOOPS or not all(cycle.open for cycle in runs.budget.rounds):
            yield halves.more_steps()
    yield from runs.effort()


@dataclass(frozen=True, slots=True)
class _Runs:
    bench: Bench
    heuristics: Heuristics
    outcome: str
    steps: int

    @property
    def budget(self) -> Budget:
        tally = self.bench.tally
        return self.bench.settings.budget.after(tally.overruns, tally.trials)

    @property
    def _longest_pass(self) -> int:
        return self.steps * self.bench.speed // 2

    def unroll(self, *, shorter: bool) -> FlagRun:
        """The second number of rounds is for a loop that the first is too few for."""
        first = max(2 * OPEN_ROUNDS, EFFORT_FACTOR * (self.budget.unroll or 0))
        for rounds in (0,) if shorter else (first, first * UNROLL_FACTOR):
            budget = Budget(min(self.budget.steps, self._longest_pass), rounds)
            if (run := self._run(FlagRun("--unroll", rounds), budget, self._cheaply())).settled:
                break
        return run

    def more_steps(self) -> FlagRun:
        run = FlagRun("--steps", self.budget.steps)
        while not run.settled and (steps := run.value * STEPS_FACTOR) <= self._longest_pass:
            run = self._run(FlagRun("--steps", steps), Budget(steps, self.budget.unroll), self._cheaply())
        return run

    def effort(self) -> Iterator[FlagRun]:
        """A step that pays may have lacked the allowance for all trials. Or each attempt may need more."""
        heuristics = self.heuristics
        schedule = heuristics.schedule(has_handlers=bool(self.bench.engine.analyzer.program.handlers))
        turns = list(schedule.turns([step.terms for step in order.STEPS], [self.outcome]))
        for turn in (turn for turn in turns if turn.pays and turn.strides[self.outcome] != 1):
            share = self._share_covered(turn)
            run = FlagRun("--effort", _rounded_up(heuristics.effort / share))
            run = self._run(run, self.budget, self._with({turn.terms.name}, heuristics.effort))
            if run.settled:
                yield run
                yield run._replace(flag="--trials", value=_rounded_down(heuristics.trials * share))
                return
        more = EFFORT_FACTOR * heuristics.effort
        # The steps that have been tried, from the cheapest, for as long as their longer attempts fit.
        prices = sorted((self._price(turn), turn.terms.name) for turn in turns if self._price(turn))
        totals = accumulate(EFFORT_FACTOR * price for price, _ in prices)
        names = {name for (_, name), total in zip(prices, totals, strict=True) if total <= self.steps}
        run = FlagRun("--effort", more)
        yield self._run(run, self.budget, self._with(names, more)) if names else run

    def _price(self, turn: Turn) -> float:
        """Of one attempt so far, in interpreted steps."""
        record = self.bench.tally.profile.attempts.get((turn.terms.name, self.outcome))
        return record.steps / record.attempts * _weight(turn.terms, self.bench.speed) if record else 0

    def _share_covered(self, turn: Turn) -> float:
        """How much of what the step would take on all open trials its allowance covers, at most a half."""
        profile = self.bench.tally.profile
        record = profile.attempts[turn.terms.name, self.outcome]
        wanted = record.steps / record.attempts * (record.successes + profile.left[self.outcome])
        return min(0.5, turn.terms.allowance * self.heuristics.effort / DEFAULT_EFFORT / wanted / 2)

    def _cheaply(self) -> Heuristics:
        shared = {step.terms.name for step in order.STEPS if step.terms.shares}
        return self._with(shared, self.heuristics.effort)

    def _with(self, names: set[str], effort: int) -> Heuristics:
        """These steps alone, on every trial, and none for more than half of a trial run's steps."""
        return replace(
            self.heuristics,
            effort=effort,
            without=frozenset(step.terms.name for step in order.STEPS) - names,
            past=History(),
            recent=History(),
            split_budget={},
            max_steps=self._longest_pass,
            max_interpreted_steps=self.steps // 2,
        )

    def _run(self, run: FlagRun, budget: Budget, heuristics: Heuristics) -> FlagRun:
        """One trial after another, until the steps are spent."""
        engine, seed, settings, whole, speed = self.bench
        settings, spent = settings._replace(budget=budget, heuristics=heuristics), 0.0
        if MIN_PASSES * whole.profile.counts["forward steps"] / whole.trials > self.steps * speed:
            return run
        for number in open_trials(self.bench, self.outcome):
            tally, numbers = Tally(), np.array([number], np.uint64)
            marks = engine.run(seed, numbers, np.array([budget.steps], np.uint64), budget, Inputs(), tally)
            order.refine(engine, seed, numbers, marks, settings, tally)
            run = run._replace(
                tried=run.tried + 1,
                cleared=run.cleared + (not tally.may[self.outcome]),
                confirmed=run.confirmed + tally.must[self.outcome],
            )
            spent += int(marks.steps[0]) / speed + work_of(tally, speed)
            if spent * (run.tried + 1) > self.steps * run.tried:
                break
        return run


def work_of(tally: Tally, speed: int) -> float:
    """What its forward passes and their refinement have taken, in interpreted steps."""
    history = History.of(tally.profile, tally.trials)
    return history.forward / speed + sum(
        history.sum(terms.name).steps * _weight(terms, speed) for terms, _ in order.STEPS
    )


def _weight(terms: Terms, speed: int) -> float:
    return terms.cost / (1 if terms.interpreted else speed)


def open_trials(bench: Bench, outcome: str) -> Sequence[int]:
    """Those of the last epoch if it has any, since it had learnt most. The latest come first."""
    numbers = bench.tally.profile.latest_left.get(outcome, ())
    first = bench.settings.heuristics.past.trials if bench.settings.heuristics else 0
    return [number for number in numbers if number >= first] or numbers


def _rounded_up(number: float) -> int:
    """To one significant digit."""
    unit = int(10 ** math.floor(math.log10(number)))
    return math.ceil(number / unit) * unit


def _rounded_down(number: float) -> int:
    unit = int(10 ** math.floor(math.log10(max(number, 1))))
    return max(1, int(number // unit * unit))
