"""Exploring one slice by chains over ticks: an exact one, and others where that does not do."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property

from amc_ir.cfg import collector
from amc_ir.cfg.instructions import Fault
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.chains.absorption import TooDense
from amc_ir.rare.slices.survey import CodePlace
from amc_ir.rare.ticks.chain import TickChain
from amc_ir.rare.ticks.counters import Counters
from amc_ir.rare.ticks.dead import DeadVariables
from amc_ir.rare.ticks.ends import TickEnds
from amc_ir.rare.ticks.flow import IntegerFlow
from amc_ir.rare.ticks.machine import TickMachine
from amc_ir.rare.ticks.markers import MarkedProgram, surveyed, with_rounds
from amc_ir.rare.ticks.modes import ModeGraph, TooManySplits
from amc_ir.rare.ticks.reductions import applicable
from amc_ir.rare.ticks.slopes import SolvedChain
from amc_ir.rare.ticks.solution import TickBounds, TickMatrix
from amc_ir.rare.ticks.variables import StateVariable, Variables
from amc_ir.rare.ticks.widening import WidenedVariables
from amc_ir.rare.tuning import (
    FIRST_CHAIN_STEPS,
    MAX_GRID_LEVEL,
    MAX_VALUES_AT_TICKS,
    SPARE_WORK,
    UNSEEN_STEPS,
    WIDENING_STATES,
    WIDENING_STEPS,
)
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.verdict import RUNTIME_ERROR

# A chain has no more to give when no more than this part of an outcome's bound is unexplored.
SPENT = 1e-3
# Nor has a slice whose bounds are within this ratio.
CLOSE = 1 + 3 * SPENT
# Nor a chain that has not seen the outcome, once its bound is below this, or this part of its limit.
UNSEEN, UNSEEN_SHARE = 1e-12, 0.5
_OVERFLOWS = Fault.SIGNED_OVERFLOW.value, RUNTIME_ERROR


@dataclass(frozen=True, slots=True)
class ChainPlan:
    """The counters that are left `unreduced` would wrap too soon. Each `level` halves the grids of draws."""

    one_sided: bool = False
    widened: tuple[StateVariable, ...] = ()
    unreduced: frozenset[Hashable] = frozenset()
    unsplit: frozenset[CodePlace] = frozenset()
    hasty: frozenset[str] = frozenset()
    level: int = 0


@dataclass(slots=True)
class _Attempt:
    plan: ChainPlan
    chain: TickChain
    spent: set[str] = field(default_factory=set)
    is_stuck: bool = False

    @property
    def steps(self) -> int:
        return self.chain.graph.machine.steps

    @property
    def is_overgrown(self) -> bool:
        """Widening is no help where the steps go to the states within a tick."""
        return self.is_stuck or (self.steps > WIDENING_STEPS and len(self.chain.ticks) > WIDENING_STATES)

    def is_over(self, wanted: Mapping[str, Decimal]) -> bool:
        return self.is_stuck or self.spent.issuperset(wanted)


class SliceChains:
    """`bounds` has the best that is known of each outcome. `obstacles` says what stood in the way.

    An outcome is `seen` once more than the unexplored states may reach it. If the slice
    `is_for_lower` bounds alone, nothing is widened.
    """

    def __init__(
        self, ticking: MarkedProgram, outcomes: Outcomes, budget: Budget, limits: Mapping[str, float]
    ) -> None:
        self.seen: set[str] = set()
        self.is_for_lower = False
        self._limits = limits
        self.bounds: dict[str, tuple[float, float]] = {}
        # Under --sensitivity, the chain behind each outcome's lower (0) and upper (1) bound.
        self.solved: dict[tuple[str, int], SolvedChain] = {}
        self.obstacles: dict[str, None] = {}
        self.overflows: dict[str, None] = {}
        self.steps = 0
        self._ticking = ticking._replace(program=with_rounds(ticking.program))
        self._outcomes, self._budget = outcomes, Budget(budget.steps)
        self._exact: _Attempt | None = None
        self._other: _Attempt | None = None
        self._tried: set[ChainPlan] = set()

    @cached_property
    def _variables(self) -> Variables | None:
        survey = surveyed(self._ticking, self._budget)
        self.steps += 2 * survey.steps
        return Variables(survey) if survey.is_complete else None

    @cached_property
    def _dead(self) -> DeadVariables:
        assert self._variables
        return DeadVariables(self._variables.survey)

    @cached_property
    def _counters(self) -> Counters:
        assert self._variables
        return Counters(IntegerFlow(self._variables))

    def can_help(self, wanted: Mapping[str, Decimal]) -> bool:
        if not (wanted := self._open(wanted)) or not self._variables:
            return False
        return not self._exact or any(self._going(wanted)) or bool(self._next_plan(wanted))

    def has_upper(self, name: str) -> bool:
        """Whether more steps would hardly lower its bound."""
        exact = self._exact
        return bool(
            exact and name in exact.spent and not (name in self.seen and exact.chain.graph.cutter.coarse)
        )

    def _open(self, wanted: Mapping[str, Decimal]) -> Mapping[str, Decimal]:
        """The outcome may be wanted for the sake of other slices."""
        known = {name for name, (lower, upper) in self.bounds.items() if upper <= CLOSE * lower}
        return {name: upper for name, upper in wanted.items() if name not in known}

    def _going(self, wanted: Mapping[str, Decimal]) -> Iterator[_Attempt]:
        return (each for each in (self._exact, self._other) if each and not each.is_over(wanted))

    def advance(self, wanted: Mapping[str, Decimal], steps: int) -> None:
        wanted = self._open(wanted)
        self._exact = self._exact or self._begin(ChainPlan())
        if plan := self._next_plan(wanted):
            if plan.widened or plan.one_sided:
                self._other = self._begin(plan)
            else:
                self._exact = self._begin(plan)
        # Beside another, an overgrown chain gets a small part of the steps.
        going = list(self._going(wanted))
        if len(going) > 1 and going[0].is_overgrown and going[0].steps > WIDENING_STEPS + going[1].steps // 2:
            del going[0]
        for attempt in going:
            before = attempt.steps
            try:
                self._extend(attempt, wanted, steps // len(going))
            except TooManySplits as error:
                self._again(attempt, replace(attempt.plan, unsplit=attempt.plan.unsplit | {error.place}))
            except TooDense:
                attempt.is_stuck, self.steps = True, self.steps + SPARE_WORK
            self.steps += attempt.steps - before + 1

    def _again(self, attempt: _Attempt, plan: ChainPlan) -> None:
        if attempt is self._exact:
            self._exact = self._begin(plan)
        else:
            self._other = self._begin(plan)

    def _begin(self, plan: ChainPlan) -> _Attempt:
        variables, (program, horizon, has_sequel) = self._variables, self._ticking
        assert variables
        self._tried.add(plan)
        reductions = applicable(self._counters.reductions(), horizon, plan.unreduced, plan.widened)
        rooms = [each.room for each in reductions if each.room]
        machine = TickMachine(
            program,
            self._outcomes,
            self._budget,
            self._dead,
            rooms,
            plan.unsplit,
            one_sided=plan.one_sided,
            hasty=plan.hasty,
        )
        floor = Decimal("1e-12") / (horizon or 1)
        graph = ModeGraph(machine, self._outcomes, plan.level, floor, one_sided=plan.one_sided)
        ends = TickEnds(graph, variables, reductions, WidenedVariables(variables, plan.widened))
        return _Attempt(plan, TickChain(graph, ends, self._outcomes.every, horizon, has_sequel=has_sequel))

    def _next_plan(self, wanted: Mapping[str, Decimal]) -> ChainPlan | None:
        exact, other = self._exact, self._other
        if not exact:
            return None
        plans: list[ChainPlan] = []
        if exact.spent.issuperset(wanted):
            # What a finished chain leaves open is up to the inputs, or to the grids.
            plans.append(replace(exact.plan, one_sided=True, unsplit=frozenset()))
            if exact.chain.graph.cutter.coarse and exact.plan.level < MAX_GRID_LEVEL:
                plans.append(replace(exact.plan, level=exact.plan.level + 1))
            if other and other.plan.one_sided and not other.is_over(wanted) and other.steps < 2 * exact.steps:
                return None
        elif exact.is_overgrown and not self.is_for_lower:
            latest = other or exact
            if not (latest.spent.issuperset(wanted) or latest.plan.one_sided) and latest.is_overgrown:
                plans += self._wider(latest)
            elif latest.is_over(wanted) and ((timers := self._timers) or exact.chain.is_full):
                plans.append(replace(exact.plan, one_sided=True, unsplit=frozenset(), hasty=timers))
        return next((plan for plan in plans if plan not in self._tried), None)

    @property
    def _timers(self) -> frozenset[str]:
        """Where their moments are free, a period may drift to every phase."""
        rates = self._ticking.program.rates
        return frozenset(name for name, rate in rates.items() if rate.distribution == "any_int")

    def _wider(self, attempt: _Attempt) -> Iterator[ChainPlan]:
        """Each widens more variables than the last. In the end, one invariant holds for every tick."""
        census, widened = attempt.chain.ends.census, attempt.plan.widened
        if ranking := [variable for variable in census.ranking() if variable not in widened]:
            most = len(census.seen[ranking[0]])
            more = [v for n, v in enumerate(ranking) if n < len(widened) or 2 * len(census.seen[v]) > most]
            yield replace(attempt.plan, widened=(*widened, *more), level=0)

    @collector.paused()
    def _extend(self, attempt: _Attempt, wanted: Mapping[str, Decimal], steps: int) -> None:
        chain, census = attempt.chain, attempt.chain.ends.census
        names = [name for name in wanted if name not in attempt.spent]
        # Solving takes time in proportion to the whole chain, so the chain must grow by a good part.
        goal = attempt.steps + max(min(steps, attempt.steps), attempt.steps // 3, FIRST_CHAIN_STEPS)
        chain.grow(
            self._outcomes.mask(wanted), lambda: attempt.steps < goal and census.most < MAX_VALUES_AT_TICKS
        )
        attempt.is_stuck = chain.is_full or census.most >= MAX_VALUES_AT_TICKS
        for name in names:
            bit, horizon = self._outcomes.bits[name], self._ticking.horizon
            is_overflow, is_last = name in _OVERFLOWS, chain.is_finished or attempt.is_stuck
            matrix = TickMatrix(chain, bit, horizon)
            found = matrix.bounds(is_overflow=is_overflow, is_last=is_last)
            chain.graph.machine.steps += matrix.steps
            lower, upper = self.bounds.get(name, (0.0, 1.0))
            self.bounds[name] = (
                max(lower, found.lower),
                upper if attempt.plan.one_sided else min(upper, found.upper),
            )
            if chain.cell_scores.plan:
                expanded = len(chain.edges) + len(chain.ticks)
                solved = SolvedChain(chain, bit, horizon, is_overflow, is_last, found, expanded)
                sides = (side for side, old in enumerate((lower, upper)) if self.bounds[name][side] != old)
                self.solved |= {(name, side): solved for side in sides}
            if found.is_seen and not attempt.plan.widened:
                self.seen.add(name)
            enough = UNSEEN_SHARE * self._limits.get(name, 0) or UNSEEN
            is_unseen = not found.is_seen and found.upper < enough and attempt.steps > UNSEEN_STEPS
            is_explored = found.unexplored <= SPENT * (found.upper - sum(found.risks.values()))
            if chain.is_finished or is_unseen or is_explored:
                attempt.spent.add(name)
            self._explain(attempt, found)
            if unfit := self._wrapping(found):
                self._again(attempt, replace(attempt.plan, unreduced=attempt.plan.unreduced | unfit))
                return

    def _wrapping(self, found: TickBounds) -> set[Hashable]:
        """The counters whose wrapping makes up much of the bound, though it need not be the outcome."""
        return {
            each.name
            for each, risk in found.risks.items()
            if each.room and not (each.room.overflows and each.room.left > 0) and risk > 0.1 * found.upper
        }

    def _explain(self, attempt: _Attempt, found: TickBounds) -> None:
        variables, chain, graph = self._variables, attempt.chain, attempt.chain.graph
        assert variables
        for each, ticks in found.wrapping:
            subject = variables.describe(each.variables[0])
            if each.room and each.room.overflows and ticks:
                self.overflows[subject] = None
            elif each.room and each.room.capacity > 1 << 16:
                self.obstacles[f"{subject} may wrap within the horizon"] = None
        for variable in attempt.plan.widened:
            self.obstacles[f"{variables.describe(variable)} takes too many values, and was widened"] = None
        causes = {
            "the inputs or the moments of interrupts can shift a period to many phases": (
                attempt.is_overgrown and len(chain.ticks) > len(graph.modes)
            ),
            "the inputs decide in which tick a draw is made, so it was taken as an input": chain.has_strayed,
            "a tick ends in a callback, a recursion or a call with several targets": graph.machine.missed,
            "the inputs and the interrupts make too many cases within one tick (a shorter tick has fewer, "
            "and so has shared code that runs with interrupts disabled)": graph.is_crowded,
        }
        self.obstacles.update((cause, None) for cause, holds in causes.items() if holds)

    def crowding(self, name: str) -> Sequence[str]:
        """If the exact chain is not finished: the variables that have had the most values."""
        if not (self._exact and self._variables) or name in self._exact.spent or self._other:
            return []
        census = self._exact.chain.ends.census
        return [
            f"{self._variables.describe(v)} takes {len(census.seen[v]):,} values or more"
            for v in census.ranking()[:2]
        ]
