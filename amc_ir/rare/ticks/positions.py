"""Where a paused pass stands: which of two is further on, and whether both are at one draw."""

from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.program import Program
from amc_ir.rare.cells.partition import Shift
from amc_ir.rare.chains.machine import Pause
from amc_ir.rare.slices.survey import CodePlace
from amc_ir.rare.ticks.markers import Leading
from amc_ir.semantics.activation import Body, FrameSweep
from amc_ir.semantics.table import GAMMA, MASK

# For each call and loop in progress. It is 0 for a call, and for a loop whose rounds are in no draw's key.
RoundCounts: TypeAlias = tuple[int, ...]

_BY_GAMMA = pow(GAMMA, -1, MASK + 1)


class CallScope(NamedTuple):
    """The call that begins this `level` has a scope. Its keys start from its `callee` and `value`."""

    level: int
    callee: str
    value: int | None


class DrawName(NamedTuple):
    """Two draws of one tick have the same key just if they have the same name."""

    callee: str
    value: int | None
    path: Hashable


class Position(NamedTuple):
    """For each level: where it was entered, what it adds to keys, and what each of its rounds adds, or 0."""

    starts: tuple[tuple[int, int, int], ...]
    entries: tuple[int, ...]
    strides: tuple[int, ...]
    scopes: tuple[CallScope, ...]
    place: CodePlace
    site: int

    def gains(self, shift: Shift) -> RoundCounts:
        offsets = shift.advance, *(offset for _, offset in shift.entered)
        pairs = zip(offsets, self.strides[shift.kept - 1 :], strict=True)
        return tuple(stride and (offset * _BY_GAMMA & MASK) // stride for offset, stride in pairs)

    def only_scoped(self, rounds: RoundCounts) -> RoundCounts:
        return (0,) * self.unscoped + rounds[self.unscoped :]

    @property
    def unscoped(self) -> int:
        """The number of levels outside all calls that have a scope."""
        return self.scopes[0].level if self.scopes else len(self.starts)

    def progress(self, rounds: RoundCounts) -> tuple[tuple[int, ...], ...]:
        """It only grows along a run, but for the rounds that are not counted."""
        return *((*start, count) for start, count in zip(self.starts, rounds, strict=True)), self.place[1:]

    def name(self, rounds: RoundCounts) -> DrawName:
        level, callee, value = self.scopes[-1] if self.scopes else (0, "", None)
        return DrawName(callee, value, (self.entries[level + 1 :], rounds[level + 1 :], self.site))


class Positions:
    def __init__(self, program: Program) -> None:
        draws = Leading(program, lambda i: isinstance(i, ir.Draw), lambda call: call.scope is None)
        self._counted = {loop for function in program.functions.values() for loop in draws.loops(function)}
        self._shared: dict[Position, Position] = {}

    def of(self, pause: Pause) -> Position:
        levels, place = pause.levels, pause.place
        scopes = (self._scope(levels, n) for n in range(1, len(levels)))
        position = Position(
            tuple(map(_start, levels)),
            tuple(level.entry for level in levels),
            tuple(level.flow.routine.function.sites * (level.region in self._counted) for level in levels),
            tuple(filter(None, scopes)),
            (pause.frame.routine.name, place.node, place.position - 1),
            pause.draw.site,
        )
        return self._shared.setdefault(position, position)

    def _scope(self, levels: list[FrameSweep], number: int) -> CallScope | None:
        if not (isinstance(level := levels[number], Body) and level.caller):
            return None
        outer, (node, index, _, state) = levels[number - 1].flow.routine, level.caller
        call = outer.function.blocks[node].instructions[index]
        assert isinstance(call, ir.Call)
        if (reg := call.scope) is None:
            return None
        return CallScope(
            number, level.flow.routine.name, value if isinstance(value := state.regs[reg], int) else None
        )


def _start(level: FrameSweep) -> tuple[int, int, int]:
    if isinstance(level, Body):
        return (*level.caller[:2], level.entry) if level.caller else (0, 0, 0)
    return level.region.start, -1, 0
