"""A pausing pass that also stops at the end of each tick, and at each input that is worth splitting."""

import math
from collections import defaultdict
from collections.abc import Iterable, Set

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.iterator import Continuation, Iterator
from amc_ir.cfg.program import Program
from amc_ir.domains.values import Value
from amc_ir.rare.cells.axes import Die
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.chains.machine import PAUSE_STEPS, Leg, Machine, Pause, count_pending, levels_of
from amc_ir.rare.slices.survey import CodePlace
from amc_ir.rare.ticks.dead import DeadVariables
from amc_ir.rare.ticks.inputs import InputParts
from amc_ir.rare.ticks.markers import ROUND, is_marker
from amc_ir.rare.ticks.reductions import Room
from amc_ir.semantics import steps
from amc_ir.semantics.activation import FrameSweep
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame
from amc_ir.semantics.findings import Findings
from amc_ir.semantics.routine import Code, Leave, Routine, Step
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.unrolling import Purpose

# The axis of a pause that is at no draw. Its `parameters` are the parts of the input.
NO_AXIS = Die(1, 0, 1, 1)


class TickMachine(Machine):
    """The inputs at the `unsplit` places stay whole. If it is `one_sided`, it takes only some values of each.

    The handlers that are `hasty` then strike at their first moments.

    A leg in which a tick has ended with no pause, as in a callback, rules nothing out, and is `missed`.
    """

    suspends_at = ir.Draw, ir.Input

    def __init__(
        self,
        program: Program,
        outcomes: Outcomes,
        budget: Budget,
        dead: DeadVariables | None,
        rooms: Iterable[Room],
        unsplit: Set[CodePlace],
        *,
        one_sided: bool,
        hasty: Set[str],
    ) -> None:
        self._rooms: defaultdict[CodePlace, list[Room]] = defaultdict(list)
        for room in rooms:
            for place in *room.additions, *room.forbidden:
                self._rooms[place].append(room)
        super().__init__(Code(program, self._translate), outcomes, budget)
        self.code.stateless.heads -= {
            (name, node)
            for name, function in program.functions.items()
            for node, block in enumerate(function.blocks)
            if any(is_marker(i, ROUND) for i in block.instructions[:1])
        }
        self.missed, self._hasty = False, hasty
        self._dead, self._unsplit, self._parts = dead, unsplit, InputParts(points=one_sided)
        self._ended = 0
        self._passed: set[int] = set()

    def _translate(self, routine: Routine, node: ir.Node) -> tuple[tuple[Step, ...], Leave]:
        plain, leave = steps.translate(routine, node)
        body = routine.function.blocks[node].instructions
        return tuple(self._watched(i, plain[n], (routine.name, node, n)) for n, i in enumerate(body)), leave

    def _watched(self, i: ir.Instruction, plain: Step, place: CodePlace) -> Step:
        rooms = self._rooms.get(place, ())

        def end_tick(regs: Registers, state: State, frame: Frame) -> None:
            self._ended += 1
            plain(regs, state, frame)

        def add(regs: Registers, state: State, frame: Frame) -> None:
            assert isinstance(i, ir.Binary)
            bits = frame.routine.type(i.dest).bits
            for room in rooms:
                room.note(regs[i.left], bits, is_carried=False)
                room.note(regs[i.right], bits, is_carried=False)
            plain(regs, state, frame)
            for room in rooms:
                room.note(regs[i.dest], bits)

        def reset(regs: Registers, state: State, frame: Frame) -> None:
            for room in rooms:
                room.peak = math.inf
            plain(regs, state, frame)

        if rooms:
            return add if isinstance(i, ir.Binary) else reset
        return end_tick if is_marker(i) else plain

    def choose(self, pause: Pause, value: Value) -> Leg:
        return self._from(pause, value, Purpose.TRIAL)

    def others(self, pause: Pause) -> Leg:
        """Go on with the states that wait behind this one."""
        self.steps += PAUSE_STEPS
        self._prepare(Purpose.TRIAL, Findings(whole=False), pause.levels)
        return self._leg(Iterator[State](list(pause.levels)).fork(State.fork), None)

    def alone(self, pause: Pause) -> Pause:
        """Without those states."""
        levels = levels_of(Iterator[State](list(pause.levels)).fork(lambda state: state))
        for level in levels:
            for states in level.pending():
                states.clear()
        return pause._replace(levels=levels, whole=False)

    def _leg(self, iterator: Iterator[State], place: Continuation[State] | None) -> Leg:
        self._ended, self._passed = 0, set()
        leg = super()._leg(iterator, place)
        if self._ended > bool(leg.pause and is_marker(leg.pause.draw)):
            self.missed = True
            return Leg(self._outcomes.every, leg.must, None)
        if leg.pause and self._dead:
            self._dead.clear(leg.pause)
        return leg

    def _pause(self, levels: list[FrameSweep], place: Continuation[State]) -> Pause | None:
        routine, (node, position, _, state) = levels[-1].flow.routine, place
        i, pending = routine.function.blocks[node].instructions[position - 1], count_pending(levels)
        if not isinstance(i, ir.Input):
            return super()._pause(levels, place)
        parts: list[Value] = [0]
        if is_marker(i, ROUND):
            if not pending and id(i) not in self._passed:
                self._passed.add(id(i))
                return None
        elif i.moment and i.name in self._hasty:
            parts = [1]
        elif not is_marker(i):
            # Where the ends are not known exactly, no run need have a given part.
            has_ends = all(isinstance(state.regs[end], int | float) for end in i.bounds or ())
            is_free = (
                has_ends
                and not (i.vague or i.unassigned)
                and routine.type(i.dest).kind is not ir.Kind.POINTER
            )
            if not is_free or (routine.name, node, position - 1) in self._unsplit:
                return None
            if len(parts := self._parts.of(routine, i.dest, state.regs[i.dest])) == 1:
                return None
        found = self._run.found
        return Pause(levels, place, i.dest, i, NO_AXIS, parts, found.whole and found.splits == pending)
