"""The graph of suspended passes. The adversary takes a part of each input, and chance a cell of each draw.

A state stands for many runs. Its upper value holds for each of them, because whatever the abstraction leaves
undecided is taken for a choice of the adversary. Its lower value holds for each too, because it rests only on
edges that all of them take.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeGuard

from amc_ir.adversaries.past.machine import DecisionMachine, InputRange, input_range
from amc_ir.adversaries.past.tuning import MAX_EAGER_PARTS, MAX_FACES, MAX_PARTS, SLIVER_MASS
from amc_ir.adversaries.process import END
from amc_ir.cfg import instructions as ir
from amc_ir.domains import integers, values
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.rare.cells.axes import Axis, Cell, Coin, Die
from amc_ir.rare.cells.masses import CONTEXT
from amc_ir.rare.cells.partition import Mask, Outcomes
from amc_ir.rare.cells.precise import precise_mass
from amc_ir.rare.chains.cutting import Cutter, Way
from amc_ir.rare.chains.machine import Leg, Pause
from amc_ir.rare.chains.signature import Signature, SignatureBuilder
from amc_ir.rare.ticks.ends import END_STEPS, VARIABLE_STEPS
from amc_ir.rare.ticks.inputs import InputParts
from amc_ir.rare.ticks.markers import is_marker
from amc_ir.rare.ticks.modes import SLIVER
from amc_ir.rare.ticks.reductions import Reduction
from amc_ir.rare.ticks.variables import TickState, Variables
from amc_ir.rare.tuning import LEAST_CUTTING_STEPS, MAX_GRID_LEVEL, MAX_THRESHOLDS
from amc_ir.refinement.cuts import two_parts
from amc_ir.semantics.inputs import HIGHEST, LOWEST, MIDDLE, Number

# A mass that is rounded to 0 would hide its edge from the solver.
LEAST_MASS = 1e-305


class StateKind(Enum):
    START = auto()
    DRAW = auto()
    INPUT = auto()
    BRANCH = auto()  # Other states are pending, and a run is in only one of them.
    ROUND = auto()
    END_OF_TICK = auto()
    START_OF_TICK = auto()


class Arrow(NamedTuple):
    """One transition. It `is_sure` if every run of its state that takes it comes to the target."""

    mass: float
    may: Mask
    must: Mask
    target: int
    is_sure: bool


class Action(NamedTuple):
    """The actions that `cover` serve the upper bound, and those that every run `can_take` the lower."""

    arrows: tuple[Arrow, ...]
    part: Number | None = None
    covers: bool = True
    can_take: bool = True
    is_final: bool = True  # no cut of its part would tell more


@dataclass
class ProcessState:
    """`may` and `must` hold for all that follows it. It has no `actions` until it is explored.

    Its draw is cut to its `level`. It is `blurred` if its floats come from cells, or from parts of inputs.
    """

    kind: StateKind
    pause: Pause | None
    may: Mask
    must: Mask = 0
    level: int = 0
    blurred: bool = False
    is_sharp: bool = True
    coarseness: float = 0.0  # about the most that finer cells could change its value by
    has_outlook: bool = False
    actions: list[Action] = field(default_factory=list)

    @property
    def is_coarse(self) -> bool:
        return self.coarseness > 0

    @cached_property
    def offered(self) -> InputRange:
        assert self.pause
        return input_range(self.pause)


class ProcessGraph:
    """`amounts` has the most that each of the `reductions` has taken in one tick."""

    def __init__(
        self,
        machine: DecisionMachine,
        outcomes: Outcomes,
        variables: Variables | None,
        reductions: Sequence[Reduction],
        *,
        floor: Decimal,
        has_sequel: bool,
    ) -> None:
        self.machine, self.reductions = machine, reductions
        self.amounts = [0] * len(reductions)
        self.states = [ProcessState(StateKind.START, None, outcomes.every)]
        self._every, self._variables, self._has_sequel = outcomes.every, variables, has_sequel
        self._describer, self._parts = SignatureBuilder(machine), InputParts(points=False)
        levels = range(MAX_GRID_LEVEL + 1)
        self._cutters = [Cutter(machine, n, floor, self._describer, SLIVER_MASS / 4**n) for n in levels]
        self._numbers: dict[Hashable, int] = {}
        self._usual: dict[tuple[int, Axis], Sequence[Cell]] = {}

    def expand(self, state: ProcessState) -> None:
        machine, pause = self.machine, state.pause
        if pause is None:
            state.actions = [self._step(state, machine.start())]
            return
        match state.kind:
            case StateKind.DRAW:
                self._cut_draw(state, pause)
            case StateKind.INPUT:
                parts = self._parts.of(pause.frame.routine, pause.dest, state.offered.value)
                state.actions = [self._choose(state, part, state.level) for part in filter(_is_number, parts)]
            case StateKind.BRANCH:
                own = Action((self._arrow(state, Leg(0, 0, machine.alone(pause))),), can_take=False)
                state.actions = [own, self._step(state, machine.others(pause))._replace(can_take=False)]
            case StateKind.END_OF_TICK:
                following = self._reduced(pause)
                described = self._describer.describe(following)
                target = self._number(StateKind.START_OF_TICK, following, described, state, state.level)
                state.actions = [Action((Arrow(1.0, 0, 0, target, True),))]
            case _:
                state.actions = [self._step(state, machine.choose(pause, 0))]
                if self._has_sequel and state.kind is StateKind.START_OF_TICK:
                    # Nothing counts the rounds, so for an upper bound the loop may end after any of them.
                    state.actions.append(self._step(state, machine.choose(pause, 1))._replace(can_take=False))
        if not (state.is_coarse or state.kind is StateKind.INPUT):
            state.pause = None

    def _step(self, state: ProcessState, leg: Leg) -> Action:
        return Action((self._arrow(state, leg),))

    def _arrow(
        self, source: ProcessState, leg: Leg, signature: Signature | None = None, level: int | None = None
    ) -> Arrow:
        if (pause := leg.pause) is None:
            return Arrow(1.0, leg.may, leg.must, END, True)
        # What follows is told of the runs that get there.
        whole = pause._replace(whole=True)
        if signature is None or not pause.whole:
            signature = self._describer.describe(whole)
        level = source.level if level is None else level
        target = self._number(_kind(whole, signature), whole, signature, source, level)
        return Arrow(1.0, leg.may, leg.must, target, pause.whole)

    def _number(
        self, kind: StateKind, pause: Pause, signature: Signature, source: ProcessState, level: int
    ) -> int:
        number = self._numbers.setdefault((kind, pause.dest, signature.key), len(self.states))
        if number == len(self.states):
            is_sharp = signature.sharp and not signature.has_ranges
            is_cut = source.blurred or source.is_coarse or source.kind is StateKind.INPUT
            blurred = is_cut and (bool(signature.ends) or not is_sharp)
            self.states.append(ProcessState(kind, pause, self._every, 0, level, blurred, is_sharp))
        return number

    def _is_exact(self, arrow: Arrow) -> bool:
        is_sharp = arrow.target == END or self.states[arrow.target].is_sharp
        return is_sharp and arrow.is_sure and arrow.may == arrow.must

    # Ticks

    def _reduced(self, pause: Pause) -> Pause:
        if not (self._variables and self.reductions):
            return pause
        state = TickState(pause, self._variables)
        taken = [reduction.apply(state) for reduction in self.reductions]
        self.amounts = list(map(max, self.amounts, taken))
        self.machine.steps += END_STEPS + VARIABLE_STEPS * len(self._variables.all)
        return state.pause

    # Draws

    def refine_draw(self, state: ProcessState) -> None:
        assert state.pause
        state.level += 1
        self._cut_draw(state, state.pause)

    def _cut_draw(self, state: ProcessState, pause: Pause) -> None:
        name = id(pause.draw), pause.axis
        cells = _plain_cells(pause.axis)
        if cells or (not state.blurred and (cells := self._usual.get(name, ()))):
            ways = [self._way(pause, cell) for cell in cells]
            if cells is not self._usual.get(name) or all(map(_is_settled, ways)):
                state.actions, state.coarseness = [self._chance(state, ways)], 0.0
                return
        cutter = self._cutters[state.level]
        ways, blurs = cutter.ways(pause, state.blurred, LEAST_CUTTING_STEPS)
        # The cutter would probe again each cell at a threshold, however small.
        self._usual[name] = [way.cell for way in ways] if not blurs and all(map(_is_settled, ways)) else ()
        is_rough = cutter.has_grid(pause) or len(ways) > MAX_THRESHOLDS
        state.coarseness = blurs * (1.0 if is_rough else len(ways) * SLIVER_MASS / 4**state.level)
        state.actions = [self._chance(state, ways)]
        state.coarseness *= state.level < MAX_GRID_LEVEL

    def _way(self, pause: Pause, cell: Cell) -> Way:
        leg = self.machine.resume(pause, cell)
        return Way(cell, leg, leg.pause and self._describer.describe(leg.pause))

    def _chance(self, state: ProcessState, ways: Sequence[Way]) -> Action:
        masses: dict[Arrow, Decimal] = {}
        for cell, leg, signature in ways:
            arrow = self._arrow(state, leg, signature)
            masses[arrow] = CONTEXT.add(masses.get(arrow, 0), precise_mass(cell))
        return Action(tuple(arrow._replace(mass=max(float(m), LEAST_MASS)) for arrow, m in masses.items()))

    # Inputs

    def _choose(self, state: ProcessState, part: Number, level: int) -> Action:
        assert state.pause
        arrow = self._arrow(state, self.machine.choose(state.pause, part), level=level)
        common, bits = state.offered.common, _bits(state)
        is_common = common is not None and values.meet(part, common, bits) is not None
        can_take = is_common or values.same(part, state.offered.value)
        is_final = not isinstance(part, Int | Float) or self._is_exact(arrow)
        return Action((arrow,), part, can_take=can_take, is_final=is_final)

    def refine_input(self, state: ProcessState, action: Action, *, with_point: bool) -> None:
        """Cut the action's part. A point is one value of it, which serves the lower bound alone."""
        level, bits, offered = self._level_after(state, action), _bits(state), state.offered.value
        done: list[Action] = []
        work, made = [action], 0
        while work:
            whole = work.pop(0)
            assert whole.part is not None
            actions = [
                self._choose(state, part, level) for part in _parts(whole.part, bits, whole.part is offered)
            ]
            is_idle = all(a.arrows == whole.arrows and a.can_take == whole.can_take for a in actions)
            if not actions or (is_idle and _is_decided(whole.arrows[0]) and whole.can_take):
                done.append(whole._replace(is_final=True))
                continue
            # Beside a part that is exact, the others hold a threshold.
            has_threshold, made = any(each.is_final for each in actions), made + len(actions)
            for each in actions:
                is_due = not each.is_final and (has_threshold or not _is_decided(each.arrows[0]))
                (work if is_due and made < MAX_EAGER_PARTS else done).append(each)
        alike = {each._replace(part=None) for each in state.actions if each.is_final}
        state.actions = [each for each in state.actions if each is not action]
        for each in done:
            if (key := each._replace(part=None)) not in alike:
                state.actions.append(each)
                alike.update([key] * each.is_final)
        self.machine.steps += len(state.actions)
        if (with_point and not all(each.is_final for each in done)) or not any(
            a.can_take for a in state.actions
        ):
            self._add_points(state, action, level)

    def _add_points(self, state: ProcessState, action: Action, level: int) -> None:
        common, bits = state.offered.common, _bits(state)
        assert action.part is not None
        # Where the ends vary, only the whole range is sure to hold a value for every run.
        if (part := None if common is None else values.meet(action.part, common, bits)) is None:
            points: list[Number] = [state.offered.value]
        else:
            is_first = all(each.covers for each in state.actions)
            points = [
                pin.point(part, bits, 0, 0) for pin in (MIDDLE, LOWEST, HIGHEST)[: 3 if is_first else 1]
            ]
        for point in points:
            if not any(values.same(point, each.part) for each in state.actions):
                found = self._choose(state, point, level)
                state.actions.append(found._replace(covers=False, can_take=True, is_final=True))

    def _level_after(self, state: ProcessState, action: Action) -> int:
        """That of the next draw, which the parts' own draws can start from."""
        for _ in range(MAX_PARTS):
            if (target := action.arrows[0].target) == END:
                break
            state = self.states[target]
            if state.kind is StateKind.DRAW or not state.actions:
                break
            action = state.actions[0]
        return state.level


def _kind(pause: Pause, signature: Signature) -> StateKind:
    if signature.pending:
        return StateKind.BRANCH
    if isinstance(pause.draw, ir.Draw):
        return StateKind.DRAW
    if not pause.draw.vague:
        return StateKind.INPUT
    return StateKind.END_OF_TICK if is_marker(pause.draw) else StateKind.ROUND


def _plain_cells(axis: Axis) -> Sequence[Cell]:
    """Those of a draw that has few values."""
    if isinstance(axis, Die) and axis.period <= MAX_FACES:
        return [Cell(axis, face, face + 1) for face in range(axis.period)]
    if isinstance(axis, Coin) and axis.least == axis.most:
        return [Cell(axis, *ends) for ends in pairwise((0.0, *axis.cuts, 1.0))]
    return ()


def _is_settled(way: Way) -> bool:
    """Whether no cut of the cell could tell more that matters."""
    cell, leg, signature = way
    is_sharp = not (signature and leg.pause) or (
        signature.sharp and leg.pause.whole and not signature.has_ranges
    )
    return (is_sharp and leg.may == leg.must) or cell.mass < SLIVER


def _is_decided(arrow: Arrow) -> bool:
    return arrow.may == arrow.must and arrow.is_sure


def _is_number(value: object) -> TypeGuard[Number]:
    return isinstance(value, int | Int | float | Float)


def _bits(state: ProcessState) -> int:
    assert state.pause
    return state.pause.frame.routine.type(state.pause.dest).bits


def _parts(part: Number, bits: int, is_whole: bool) -> Sequence[Number]:
    if isinstance(part, Int) and is_whole:
        lo, hi = integers.signed_bounds(part, bits)
        if hi - lo < MAX_PARTS:
            return [n % (1 << bits) for n in range(lo, hi + 1) if integers.contains(part, n, bits)]
    halves = two_parts(part, part, bits)[::-1]
    return [each for half in halves for each in two_parts(half, half, bits)[::-1] or [half]]
