"""Growing a decision process, and cutting it finer where its two values differ most."""

import heapq
from collections.abc import Callable, Hashable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.evidence import Decision
from amc_ir.adversaries.past.arrays import GraphArrays, Side, discounted
from amc_ir.adversaries.past.blame import Blame, blame
from amc_ir.adversaries.past.certificate import Certificate
from amc_ir.adversaries.past.graph import Action, ProcessGraph, ProcessState, StateKind
from amc_ir.adversaries.past.machine import DecisionMachine
from amc_ir.adversaries.past.strategy import decision_of, play_of
from amc_ir.adversaries.past.tuning import (
    BLAME_SHARE,
    CLOSE,
    FIRST_ROUND_STEPS,
    HORIZON_PRECISION,
    MAX_POINTED,
    MAX_STATES,
)
from amc_ir.adversaries.process import END, START, DecisionProcess, Values
from amc_ir.adversaries.solver import solve
from amc_ir.cfg import collector
from amc_ir.cfg.points_to import instructions
from amc_ir.rare.cells.partition import Mask, Outcomes
from amc_ir.rare.ticks.counters import Counters
from amc_ir.rare.ticks.dead import DeadVariables
from amc_ir.rare.ticks.flow import IntegerFlow
from amc_ir.rare.ticks.markers import MarkedProgram, is_marker, surveyed, with_rounds
from amc_ir.rare.ticks.reductions import applicable
from amc_ir.rare.ticks.variables import Variables
from amc_ir.rare.tuning import OUTLOOK_DIVISOR, TICK_DISCOUNT
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Observer
from amc_ir.stop import poll

# What each transition costs in a round, to be laid out and solved.
ARROW_STEPS, ROUND_STEPS = 3, 2_000


class _Blamed(NamedTuple):
    """Of a draw, or of one action's part of an input."""

    weight: float
    state: ProcessState
    action: Action | None


class ProcessExplorer:
    """`found` has the best that is known of each outcome. With `pins`, the process is a Markov chain."""

    def __init__(
        self, marked: MarkedProgram, outcomes: Outcomes, budget: Budget, pins: Observer | None
    ) -> None:
        self.found = dict.fromkeys(outcomes.bits, Certificate())
        self._marked = marked._replace(program=with_rounds(marked.program))
        self._outcomes, self._budget, self._pins = outcomes, Budget(budget.steps), pins
        self._has_ticks = any(
            is_marker(i) for f in marked.program.functions.values() for i in instructions(f)
        )
        self._spent = self._in_vain = 0
        self._has_cut_inputs = False  # all that were due, in the last round that made cuts
        self._discounted: dict[str, tuple[float, float]] = {}
        self._misled: set[str] = set()
        self._unreduced: set[Hashable] = set()
        self._graph: ProcessGraph | None = None
        self._blames: dict[str, tuple[GraphArrays, Blame]] = {}

    @property
    def steps(self) -> int:
        return self._spent + (self._graph.machine.steps if self._graph else 0)

    @cached_property
    def _variables(self) -> Variables | None:
        survey = surveyed(self._marked, self._budget)
        self._spent += 2 * survey.steps
        return Variables(survey) if survey.is_complete else None

    def _begin(self) -> ProcessGraph:
        variables, (program, horizon, has_sequel) = self._variables, self._marked
        found = Counters(IntegerFlow(variables)).reductions() if variables and self._has_ticks else ()
        reductions = applicable(found, horizon, self._unreduced)
        dead = DeadVariables(variables.survey) if variables else None
        rooms = [each.room for each in reductions if each.room]
        machine = DecisionMachine(program, self._outcomes, self._budget, dead, rooms, self._pins)
        floor = Decimal("1e-12") / (horizon or 1)
        return ProcessGraph(
            machine, self._outcomes, variables, reductions, floor=floor, has_sequel=has_sequel
        )

    @collector.paused()
    def advance(self, wanted: Mapping[str, float]) -> bool:
        """One round. Each outcome comes with the gap that no cut is made for. Says whether it found work."""
        graph = self._graph = self._graph or self._begin()
        goal, before = self.steps + max(FIRST_ROUND_STEPS, self.steps // 2), graph.machine.steps
        if len(graph.states) > MAX_STATES:
            return False
        frontier, known = self._frontier(graph, wanted), len(graph.states)
        cut: dict[int, tuple[float, ProcessState]] = {}
        for rank, (weight, state, action) in enumerate(self._cuts(graph, wanted)):
            poll()
            # The states that the cuts bring take most of the steps.
            has_new = len(graph.states) > known + rank
            if self.steps > goal or (has_new and 3 * (graph.machine.steps - before) > goal - self.steps):
                self._has_cut_inputs = False
                break
            if action:
                graph.refine_input(state, action, with_point=rank < MAX_POINTED)
            else:
                graph.refine_draw(state)
            cut.setdefault(id(state), (weight, state))
        for weight, state in cut.values():
            for arrow in (arrow for each in state.actions for arrow in each.arrows if arrow.target >= known):
                frontier[arrow.target] = weight * arrow.mass, self._outcomes.mask(wanted) & ~arrow.must
        self._grow(graph, frontier, goal, self._outcomes.mask(n for n, gap in wanted.items() if gap < 1))
        if graph.machine.steps == before and self._blames.keys() >= wanted.keys():
            return False
        if wrapping := _wrapping(graph, self._marked.horizon or 0):
            self._unreduced |= wrapping
            self._spent, self._graph, self._blames = self.steps, None, {}
        else:
            self._solve(graph, wanted)
        return True

    def _frontier(self, graph: ProcessGraph, wanted: Mapping[str, float]) -> dict[int, tuple[float, Mask]]:
        """The unexplored states that matter, each with its weight and the outcomes that it matters to."""
        frontier = {} if graph.states[START].actions else {START: (1.0, self._outcomes.mask(wanted))}
        for name in wanted.keys() & self._blames.keys():
            (arrays, blamed), (lower, upper, *_) = self._blames[name], self.found[name]
            for place in np.flatnonzero(blamed.unexplored).tolist() if upper > CLOSE * lower else ():
                weight, concern = frontier.get(number := arrays.numbers[place], (0.0, 0))
                frontier[number] = max(weight, blamed.unexplored[place]), concern | self._outcomes.bits[name]
        return frontier

    def _cuts(self, graph: ProcessGraph, wanted: Mapping[str, float]) -> list[_Blamed]:
        found: dict[int, _Blamed] = {}
        for name, enough in wanted.items():
            if name not in self._blames:
                continue
            (arrays, blamed), (lower, upper, *_) = self._blames[name], self.found[name]
            if upper - lower > enough and blamed.cut_gap > max(enough, blamed.unexplored_gap) / 2:
                for cut in _worst(graph, arrays, blamed, upper, draws_first=self._has_cut_inputs):
                    found.setdefault(id(cut.action or cut.state), cut)
        if found:
            self._has_cut_inputs = any(cut.action for cut in found.values())
        return sorted(found.values(), key=lambda cut: -cut.weight)

    def _grow(
        self, graph: ProcessGraph, frontier: Mapping[int, tuple[float, Mask]], goal: int, main: Mask
    ) -> None:
        """From the states with the likeliest paths, of those that matter to the `main` outcomes if any do."""
        heap = [
            (not concern & main, -weight, number, concern) for number, (weight, concern) in frontier.items()
        ]
        heapq.heapify(heap)
        while heap and self.steps < goal and len(graph.states) <= MAX_STATES:
            poll()
            _, rank, number, concern = heapq.heappop(heap)
            state = graph.states[number]
            if state.actions or not (concern := self._undecided(graph, state, concern)):
                continue
            graph.expand(state)
            rank *= TICK_DISCOUNT if state.kind is StateKind.END_OF_TICK else 1
            for action in state.actions:
                for mass, _, must, target, _ in action.arrows:
                    if target != END and concern & ~must and not graph.states[target].actions:
                        heapq.heappush(
                            heap, (not concern & main & ~must, rank * mass, target, concern & ~must)
                        )

    def _undecided(self, graph: ProcessGraph, state: ProcessState, concern: Mask) -> Mask:
        """Those of the outcomes that a look ahead leaves open, if one can be afforded."""
        can_look = state.kind is StateKind.DRAW and not (state.has_outlook or self._has_ticks)
        if can_look and state.pause and self._in_vain * OUTLOOK_DIVISOR <= graph.machine.steps:
            before = self.steps
            state.may, state.must, _, _ = graph.machine.outlook(state.pause)
            state.has_outlook, spent = True, self.steps - before
            self._in_vain += spent if concern & state.may & ~state.must == concern else -4 * spent
        return concern & state.may & ~state.must

    def _solve(self, graph: ProcessGraph, wanted: Mapping[str, float]) -> None:
        arrays = GraphArrays(graph, self._marked.horizon, has_sequel=self._marked.has_sequel)
        self._spent += ROUND_STEPS + ARROW_STEPS * len(arrays.masses) * (1 + len(wanted))
        self._blames = {}
        for name in wanted:
            bit = self._outcomes.bits[name]
            low = arrays.process(bit, Side.LOWER)
            high = arrays.process(bit, Side.UPPER)
            below, above = _both(discounted(low), discounted(high))
            if not low.horizon:
                self._certify(name, low, below, above, partial(decision_of, graph, arrays))
            elif self._is_news(name, below, above) or name in self._misled:
                self._certify(
                    name, low, *_both(low, high, HORIZON_PRECISION), partial(decision_of, graph, arrays)
                )
            # The best play within a short horizon may be one that discounting takes for a poor one.
            gap = self.found[name].upper - self.found[name].lower
            if low.horizon and gap > max(wanted[name], (above.upper - below.lower) / BLAME_SHARE):
                self._misled.add(name)
            self._blames[name] = arrays, blame(arrays, bit, below, above, prunes=name not in self._misled)

    def _certify(
        self,
        name: str,
        low: DecisionProcess,
        below: Values,
        above: Values,
        decision: Callable[[int, int], Decision | None],
    ) -> None:
        old, new = self.found[name], Certificate(below.lower, above.upper, low.states)
        self.found[name] = old.with_better(
            new._replace(play=play_of(low, below, decision)) if new.lower > old.lower else new
        )

    def _is_news(self, name: str, below: Values, above: Values) -> bool:
        """Solving for a horizon is slow, so it waits until the discounted values have come closer."""
        lower, upper = self._discounted.get(name, (0.0, 1.0))
        if is_news := below.lower > lower * CLOSE or above.upper * CLOSE < upper:
            self._discounted[name] = max(lower, below.lower), min(upper, above.upper)
        return is_news


def _both(low: DecisionProcess, high: DecisionProcess, precision: float = 1e-6) -> tuple[Values, Values]:
    below = solve(low, precision=precision)
    is_exact = np.array_equal(low.targets, high.targets) and low.horizon == high.horizon
    return below, below if is_exact else solve(high, precision=precision)


def _worst(
    graph: ProcessGraph, arrays: GraphArrays, blamed: Blame, upper: float, *, draws_first: bool
) -> Iterator[_Blamed]:
    """Of draws or of inputs, but not of both: a cut of an input does away with the draws that follow it."""
    states = [graph.states[number] for number in arrays.numbers]
    coarseness = np.array([state.coarseness for state in states])[arrays.state_of]
    of_draws = blamed.actions * np.minimum(blamed.gaps, coarseness)
    of_inputs = blamed.actions * blamed.gaps * np.array([not action.is_final for action in arrays.actions])
    is_due = draws_first and of_draws.sum() * upper > BLAME_SHARE * blamed.cut_gap
    weights: NDArray[np.float64] = of_draws if is_due or not of_inputs.any() else of_inputs
    for place in np.flatnonzero(weights > BLAME_SHARE * weights.max()).tolist():
        state = states[arrays.state_of[place]]
        yield _Blamed(weights[place], state, None if state.is_coarse else arrays.actions[place])


def _wrapping(graph: ProcessGraph, horizon: int) -> set[Hashable]:
    """The reductions whose counters some strategy may take out of their rooms."""
    taken = list(zip(graph.reductions, graph.amounts, strict=True))
    return {
        each.name
        for each, most in taken
        if each.room
        and most * horizon > each.room.left
        and (most or any(amount for other, amount in taken if other.premise is each))
    }
