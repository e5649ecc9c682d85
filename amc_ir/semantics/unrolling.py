"""When to stop following a loop or a recursion round by round.

A round is *open* if the inputs decide whether another follows. Open rounds may never run out, so
they have limits of their own.
"""

from enum import Enum, auto
from math import inf

from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.tuning import (
    AFFORDABLE_OPEN_STEPS,
    AFFORDABLE_STEPS,
    IN_FIXPOINT_OPEN_ROUNDS,
    IN_FIXPOINT_ROUNDS,
    IN_FIXPOINT_STEPS,
    OPEN_ROUNDS,
    OPEN_STEPS,
    PRE_ANALYSIS_OPEN_ROUNDS,
    STRUCTURE_OPEN_ROUNDS,
)

AFFORDABLE_ROUNDS = range(4, 257)


class Exhausted(Exception):
    """The pass has used up its steps."""


class Purpose(Enum):
    """What a pass is for, which decides how far it unrolls."""

    PRE_ANALYSIS = auto()  # Its draws are abstract, so open rounds gain little.
    TRIAL = auto()
    SINGLE_RUN = auto()  # It never gives way to a fixpoint, and ends at the unrolling limit.


class Meter:
    """The steps that a pass has taken, and what it has learnt of its cycles."""

    def __init__(self, budget: Budget, purpose: Purpose) -> None:
        self.budget, self.purpose = budget, purpose
        self.is_single_run = purpose is Purpose.SINGLE_RUN
        self.steps = 0
        self.wasted = 0  # the steps of unrollings that were given up
        self.limit = self.unrolling_limit = budget.steps  # where the pass ends, and where unrolling does
        self.caps = budget.rounds
        self.overruns: dict[Cycle, int] = {}
        self.too_long_to_nest: set[Cycle] = set()
        self.probed: set[Cycle] = set()
        self.has_ended_early = False
        self.has_grown = False  # a loop of open rounds has allocated in each
        self.closure_steps: dict[int, int] = {}  # what it has paid for the handlers' fixpoints

    @property
    def is_exhausted(self) -> bool:
        return self.steps > self.limit

    def check(self) -> None:
        """Only rounds, iterations and calls can make a pass long. Both engines look at the same ones."""
        if self.steps > self.limit:
            raise Exhausted


class Unrolling:
    """Of one execution of a loop, or of one recursion. For a recursion, `enter` keeps `splits`.

    `in_fixpoint` counts the fixpoints that it lies within.
    """

    __slots__ = ("cap", "caps", "cycle", "meter", "open_rounds", "rounds", "splits", "started")

    def __init__(self, meter: Meter, cycle: Cycle, in_fixpoint: int, splits: int = 0) -> None:
        self.meter = meter
        self.cycle = cycle
        self.rounds = self.open_rounds = 0
        self.splits = splits
        self.started = meter.steps - meter.wasted
        self.caps = meter.caps  # as they were at the start
        self.cap: float = meter.caps.get(cycle, inf)
        if self._capped_by_user:
            self.cap = min(self.cap, meter.budget.unroll or 0)
        if in_fixpoint and cycle in meter.too_long_to_nest:
            self.cap = min(self.cap, IN_FIXPOINT_OPEN_ROUNDS)

    @property
    def _capped_by_user(self) -> bool:
        return self.meter.budget.unroll is not None and self.cycle.head is not None

    @property
    def spent(self) -> int:
        """The steps so far, without those that inner cycles wasted: those are charged to them."""
        return self.meter.steps - self.meter.wasted - self.started

    @property
    def rounds_left(self) -> int:
        """How many more rounds a trial could pay for."""
        return self.meter.budget.steps // 2 * self.rounds // max(self.spent, 1)

    def goes_on(self, in_fixpoint: int) -> bool:
        meter = self.meter
        if meter.is_single_run:
            if meter.steps > meter.unrolling_limit:
                raise Exhausted
            return True
        meter.check()
        if self.rounds >= self.cap:
            return False
        spent = meter.steps - meter.wasted - self.started
        # Each cycle leaves as much as it takes, for its own fixpoint and for all that follows.
        if spent > meter.unrolling_limit - meter.steps:
            self.give_up(self.cycle, for_trials=meter.purpose is Purpose.TRIAL and not in_fixpoint)
        elif in_fixpoint:
            if self.rounds >= IN_FIXPOINT_ROUNDS or spent > IN_FIXPOINT_STEPS:
                meter.too_long_to_nest.add(self.cycle)
                self.cap = 0
            elif self.open_rounds >= IN_FIXPOINT_OPEN_ROUNDS:
                self.cap = 0
        elif self.open_rounds and not self._capped_by_user:
            self._limit_open_rounds(spent)
        return self.rounds < self.cap

    def _limit_open_rounds(self, spent: int) -> None:
        meter, cycle = self.meter, self.cycle._replace(open=True)
        if self.cycle in meter.budget.main_loops and meter.purpose is not Purpose.PRE_ANALYSIS:
            return  # The horizon ends it.
        if self.open_rounds >= self.caps.get(cycle, inf):
            self.cap = 0
        elif meter.purpose is Purpose.PRE_ANALYSIS:
            if self.open_rounds >= PRE_ANALYSIS_OPEN_ROUNDS:
                self.cap = 0
        elif self.open_rounds >= OPEN_ROUNDS or spent * self.open_rounds > OPEN_STEPS * self.rounds:
            self.give_up(cycle, for_trials=True)

    def note_structure(self, *, grows: bool, walks: bool) -> None:
        """In a pre-analysis: each round left a block behind, or followed a pointer with several targets."""
        meter = self.meter
        if self.open_rounds and (grows or (walks and meter.has_grown)):
            meter.has_grown = True
            meter.overruns[self.cycle._replace(open=True)] = STRUCTURE_OPEN_ROUNDS

    def give_up(self, cycle: Cycle, *, for_trials: bool) -> None:
        """End this unrolling, and keep the pass, and perhaps later trials, from repeating it."""
        meter, spent = self.meter, self.spent
        # The rounds of nested cycles multiply, and open ones ahead of a fixpoint gain next to nothing.
        fewest, steps = (1, AFFORDABLE_OPEN_STEPS) if cycle.open else (AFFORDABLE_ROUNDS[0], AFFORDABLE_STEPS)
        fitting = steps * self.rounds // max(spent, 1)
        affordable = max(fewest, min(fitting, AFFORDABLE_ROUNDS[-1]))
        meter.caps = {**meter.caps, cycle: affordable}
        if for_trials:
            meter.overruns[cycle] = min(affordable, meter.overruns.get(cycle, affordable))
        # The outer cycles are spared the blame. This one keeps it, for a probe that may follow.
        if self.cap:
            meter.wasted += spent
            self.started -= spent
        self.cap = 0
