"""A pass that is suspended at each draw, at the end of each tick, and at each input that has a choice."""

from collections.abc import Iterable
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.iterator import Continuation
from amc_ir.cfg.program import Program
from amc_ir.domains import floats, integers
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.chains.machine import Pause, count_pending
from amc_ir.rare.ticks.dead import DeadVariables
from amc_ir.rare.ticks.machine import NO_AXIS, TickMachine
from amc_ir.rare.ticks.reductions import Room
from amc_ir.semantics.activation import FrameSweep
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Observer
from amc_ir.semantics.distributions import closed_range
from amc_ir.semantics.inputs import Number
from amc_ir.semantics.outside import anything
from amc_ir.semantics.state import Registers, State


class InputRange(NamedTuple):
    """Some run of the state may take any `value`, and every run can take those that are `common`."""

    value: Int | Float
    common: Number | None


class DecisionMachine(TickMachine):
    """The parameters of a pause at an input are the ends of its range. With `pins`, there is none."""

    def __init__(
        self,
        program: Program,
        outcomes: Outcomes,
        budget: Budget,
        dead: DeadVariables | None,
        rooms: Iterable[Room],
        pins: Observer | None,
    ) -> None:
        super().__init__(program, outcomes, budget, dead, rooms, set(), one_sided=False, hasty=set())
        self.observer = pins

    def _pause(self, levels: list[FrameSweep], place: Continuation[State]) -> Pause | None:
        routine, (node, position, _, state) = levels[-1].flow.routine, place
        i = routine.function.blocks[node].instructions[position - 1]
        if not isinstance(i, ir.Input) or i.vague:
            return super()._pause(levels, place)
        type, value = routine.type(i.dest), state.regs[i.dest]
        if (
            self.observer
            or type.kind is ir.Kind.POINTER
            or type.bits > 64
            or not isinstance(value, Int | Float)
        ):
            return None
        ends = [state.regs[end] for end in i.bounds or ()]
        if not all(isinstance(end, int | Int | float | Float) for end in ends):
            return None
        found = self._run.found
        whole = found.whole and found.splits == count_pending(levels)
        return Pause(levels, place, i.dest, i, NO_AXIS, ends, whole)


def input_range(pause: Pause) -> InputRange:
    """Its ends may have been widened since the input was made."""
    type = pause.frame.routine.type(pause.dest)
    ends, real = pause.parameters, type.kind is ir.Kind.FLOAT
    value = closed_range(ends[0], ends[1], type.bits, real)[0] if ends else anything(type)
    assert isinstance(value, Int | Float)
    return InputRange(value, _between(ends, value, type.bits) if ends else value)


def _between(ends: Registers, value: Int | Float, bits: int) -> Number | None:
    """What lies between the ends in every run."""
    low, high = ends
    if all(isinstance(end, int | float) for end in ends):
        return value
    if isinstance(low, int | Int) and isinstance(high, int | Int):
        first, last = integers.signed_bounds(low, bits)[1], integers.signed_bounds(high, bits)[0]
        return integers.signed_range(first, last, bits) if first <= last else None
    if isinstance(low, float | Float) and isinstance(high, float | Float):
        least, most = floats.parts(low)[1], floats.parts(high)[0]
        return floats.between(least, most) if least < most else None
    return None
