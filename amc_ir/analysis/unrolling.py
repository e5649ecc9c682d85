"""When to stop following a loop or a recursion round by round.

A round is *open* if the inputs decide whether another follows. Open rounds may never run out, so
they have limits of their own.
"""

from math import inf

from amc_ir.analysis.budget import Cycle
from amc_ir.analysis.context import Exhausted, Pass

OPEN_ROUNDS = 1024
OPEN_STEPS = 600_000
# The exits of a loop that allocates are joined into pointers with a target for each round. What those
# cost grows with the square of their number, and no count of steps shows it.
STRUCTURE_OPEN_ROUNDS = 32
# Draws are abstract in a survey and under a fixpoint, so there open rounds gain little.
SURVEY_OPEN_ROUNDS = 8
NESTED_OPEN_ROUNDS = 2
# Under a fixpoint, each iteration pays again for the rounds of an inner cycle.
NESTED_ROUNDS = 256
NESTED_STEPS = 30_000
# What every trial can afford to spend on a cycle that will need a fixpoint after all.
AFFORDABLE_STEPS = 2_000
AFFORDABLE_OPEN_STEPS = 250
AFFORDABLE_ROUNDS = range(4, 257)


class Unrolling:
    """One execution of a loop, or one outermost call. `splits` is for the latter's caller to keep."""

    __slots__ = ("cap", "caps", "cycle", "open_rounds", "rounds", "run", "splits", "started")

    def __init__(self, run: Pass, cycle: Cycle) -> None:
        self.run = run
        self.cycle = cycle
        self.rounds = self.open_rounds = 0
        self.splits = run.splits
        self.started = run.steps - run.wasted
        self.caps = run.caps  # as they were at the start
        self.cap: float = run.caps.get(cycle, inf)
        if self._capped_by_user:
            self.cap = min(self.cap, run.budget.unroll or 0)
        if run.fixpoints and cycle in run.too_long_to_nest:
            self.cap = min(self.cap, NESTED_OPEN_ROUNDS)

    @property
    def _capped_by_user(self) -> bool:
        return self.run.budget.unroll is not None and self.cycle.head is not None

    @property
    def spent(self) -> int:
        """The steps so far, without those that inner cycles wasted: they have taken the blame."""
        return self.run.steps - self.run.wasted - self.started

    @property
    def rounds_left(self) -> int:
        """How many more rounds a trial could pay for."""
        return self.run.budget.steps // 2 * self.rounds // max(self.spent, 1)

    def goes_on(self) -> bool:
        run = self.run
        if run.concrete:
            if run.steps > run.horizon:
                raise Exhausted
            return True
        if self.rounds >= self.cap:
            return False
        spent = run.steps - run.wasted - self.started
        # Each cycle leaves as much as it takes, for its own fixpoint and for all that follows.
        if spent > run.horizon - run.steps:
            self.give_up(self.cycle, for_trials=run.table is not None and not run.fixpoints)
        elif run.fixpoints:
            if self.rounds >= NESTED_ROUNDS or spent > NESTED_STEPS:
                run.too_long_to_nest.add(self.cycle)
                self.cap = 0
            elif self.open_rounds >= NESTED_OPEN_ROUNDS:
                self.cap = 0
        elif self.open_rounds and not self._capped_by_user:
            self._limit_open_rounds(spent)
        return self.rounds < self.cap

    def _limit_open_rounds(self, spent: int) -> None:
        run, cycle = self.run, self.cycle._replace(open=True)
        if self.open_rounds >= run.caps.get(cycle, inf):
            self.cap = 0
        elif run.table is None:
            if self.open_rounds >= SURVEY_OPEN_ROUNDS:
                self.cap = 0
        elif self.open_rounds >= OPEN_ROUNDS or spent * self.open_rounds > OPEN_STEPS * self.rounds:
            self.give_up(cycle, for_trials=True)

    def note_structure(self, *, grows: bool, walks: bool) -> None:
        """In a survey: each round left a block behind, or followed a pointer with several targets."""
        run = self.run
        # What draws have built has one shape in each trial, and is cheap to walk.
        if self.open_rounds and (grows or (walks and run.has_grown and not run.draws)):
            run.has_grown = True
            run.overruns[self.cycle._replace(open=True)] = STRUCTURE_OPEN_ROUNDS

    def give_up(self, cycle: Cycle, *, for_trials: bool) -> None:
        """End this unrolling, and keep the pass, and perhaps later trials, from repeating it."""
        run, spent = self.run, self.spent
        # The rounds of nested cycles multiply, and open ones ahead of a fixpoint gain next to nothing.
        fewest, steps = (1, AFFORDABLE_OPEN_STEPS) if cycle.open else (AFFORDABLE_ROUNDS[0], AFFORDABLE_STEPS)
        fitting = steps * self.rounds // max(spent, 1)
        affordable = max(fewest, min(fitting, AFFORDABLE_ROUNDS[-1]))
        run.caps = {**run.caps, cycle: affordable}
        if for_trials:
            run.overruns[cycle] = affordable
        # The outer cycles are spared the blame. This one keeps it, for a probe that may follow.
        if self.cap:
            run.wasted += spent
            self.started -= spent
        self.cap = 0
