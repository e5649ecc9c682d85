"""Dice of which only a remainder matters, as in `rand() % 6`. Their cells are classes of remainders."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple, TypeAlias

from amc_ir.cfg.instructions import Binary, Call, Cast, Draw, Instruction, Node, Reg, Terminator
from amc_ir.cfg.operands import read, written
from amc_ir.rare.cells.axes import Axis, Die
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import Registers

Uses: TypeAlias = Mapping[Reg, Sequence[Instruction | Terminator]]

_REMAINDERS = ("srem", "urem", "and")
_RESIZINGS = ("zext", "sext", "trunc")
_UNSIGNED = ("urem", "and", "lshr", "udiv", "zext", "trunc")


class Delay(NamedTuple):
    """The one use of a draw is this operation, at `index` in its block, whose other operand may come later.

    A draw of no more than `max_faces`, counted from 0, arrives there as the same number.
    """

    operation: Binary
    index: int  # type: ignore[assignment]
    max_faces: int


class Remainders:
    def __init__(self) -> None:
        self._uses = cache(_uses)
        self.delay = cache(self._delay)

    def folded(
        self, axis: Axis, routine: Routine, reg: Reg, regs: Registers, ready: Binary | None = None
    ) -> Axis:
        """The axis of the draw in `reg`. Of the operands to come, constants are known, and `ready`'s."""
        bits = routine.type(reg).bits
        if not isinstance(axis, Die) or axis.first or axis.faces > 1 << bits - 1:
            return axis
        return replace(axis, bits=bits, period=self.period(routine, reg, axis.faces, regs, ready))

    def period(
        self, routine: Routine, reg: Reg, count: int, regs: Registers, ready: Binary | None = None
    ) -> int:
        """The uses of `reg` cannot tell two unsigned numbers below `count` apart that differ by so much."""
        uses = self._uses(routine)

        def period(reg: Reg, count: int) -> int:
            return min(count, math.lcm(*(of_use(use, reg, count) for use in uses.get(reg, ()))))

        def of_use(i: Instruction | Terminator, reg: Reg, count: int) -> int:
            bits = routine.type(reg).bits
            if not isinstance(i, Binary | Cast) or (count > 1 << bits - 1 and i.op not in _UNSIGNED):
                return count
            if isinstance(i, Cast):
                if i.op not in _RESIZINGS:
                    return count
                full = 1 << routine.type(i.dest).bits
                found = period(i.dest, min(count, full))
                return found if count <= full or full % found == 0 else full
            operand = regs[i.right] if i is ready or routine.is_constant(i.right) else None
            if i.right == reg or type(operand) is not int or not 0 < operand < 1 << bits - 1:
                return count
            if i.op in _REMAINDERS:
                return 1 << operand.bit_length() if i.op == "and" else operand
            if i.op in ("lshr", "ashr") and operand < bits:
                operand = 1 << operand
            elif i.op not in ("udiv", "sdiv"):
                return count
            return operand * period(i.dest, (count - 1) // operand + 1)

        return period(reg, count)

    def _delay(self, routine: Routine, node: Node, index: int) -> Delay | None:
        body, uses = routine.function.blocks[node].instructions, self._uses(routine)
        (value,) = written(body[index])
        most = 1 << routine.type(value).bits - 1
        for at, i in enumerate(body[index + 1 :], index + 1):
            if isinstance(i, Draw | Call) or len(uses.get(value, ())) != 1:
                break
            if isinstance(i, Binary) and i.op in _REMAINDERS and i.left == value:
                return None if routine.is_constant(i.right) else Delay(i, at, most)
            if isinstance(i, Cast) and i.op in _RESIZINGS and i.source == value:
                value, most = i.dest, min(most, 1 << routine.type(i.dest).bits - 1)
        return None


def _uses(routine: Routine) -> Uses:
    uses = defaultdict(list)
    for block in routine.function.blocks:
        for i in (*block.instructions, block.terminator):
            for reg in read(i):
                uses[reg].append(i)
    return uses
