"""Which draws and inputs may be given parameters that make no sense.

No domain of the forward pass knows that `t - 1` is below `t + 1`, so it finds that range possibly empty.
The code shows that it is not.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Draw, Input, Instruction, Kind, Location, Reg
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.program import Function, Program
from amc_ir.domains import floats

# How far back from a call its parameters are followed.
MAX_INSTRUCTIONS = 64
_READ_ONLY = ir.Binary | ir.Cast | ir.Offset | ir.Load


class Parameters(NamedTuple):
    """An `ordered` range has constant distances from one number, so only a NaN or an infinity spoils it."""

    at: Location
    ordered: bool


def doubtful_parameters(program: Program) -> Iterator[Parameters]:
    for function in program.functions.values():
        for block in function.blocks:
            for index, i in enumerate(block.instructions):
                if not (isinstance(i, Draw) or (isinstance(i, Input) and i.bounds)) or not i.at:
                    continue
                if isinstance(i, Draw) and i.distribution not in ("uniform", "uniform_int"):
                    yield Parameters(i.at, ordered=False)
                    continue
                terms = _Terms(function, block.instructions[max(0, index - MAX_INSTRUCTIONS) : index])
                (base, low), (other, high) = map(terms.split, read(i))
                ordered = base == other and low <= high
                if not (ordered and base is None):
                    yield Parameters(i.at, ordered)


class _Terms:
    """The expressions at the end of a stretch of code, back to the last instruction that may write."""

    def __init__(self, function: Function, code: Sequence[Instruction]) -> None:
        self._slots = function.slots
        self._definitions: dict[Reg, Instruction] = {}
        # Equal numbers stand for equal expressions.
        self._numbers: dict[Reg, Hashable] = {}
        known: dict[tuple[object, ...], Reg] = {}
        start = max((n + 1 for n, i in enumerate(code) if not _only_reads(i)), default=0)
        for i in code[start:]:
            (dest,) = written(i)
            details = (i.constant, *(scale for _, scale in i.terms)) if isinstance(i, ir.Offset) else ()
            key = type(i), getattr(i, "op", None), details, self._slots[dest].type, *map(self._name, read(i))
            self._definitions[dest], self._numbers[dest] = i, known.setdefault(key, dest)

    def split(self, reg: Reg) -> tuple[Hashable, float]:
        """A base, which is `None` for a constant, and what is added to it."""
        if (constant := self._constant(reg)) is not None:
            return None, constant
        match self._definitions.get(reg):
            case ir.Cast(_, "sext" | "sitofp" | "fpcast" as op, source):  # These keep the order.
                base, offset = self.split(source)
                return (op, base), offset
            case ir.Binary(_, "add" | "sub" | "fadd" | "fsub" as op, left, right, nsw):
                if (nsw or op in ("fadd", "fsub")) and (constant := self._constant(right)) is not None:
                    return self._name(left), constant if op in ("add", "fadd") else -constant
        return self._name(reg), 0

    def _name(self, reg: Reg) -> Hashable:
        slot = self._slots[reg]
        return self._numbers.get(reg, reg) if slot.constant is None else (slot.type, slot.constant)

    def _constant(self, reg: Reg) -> float | None:
        type, value = self._slots[reg].type, self._slots[reg].constant
        if not isinstance(value, int):
            return None
        if type.kind is not Kind.FLOAT:
            return value - (value >> type.bits - 1 << type.bits)
        return real if isinstance(real := floats.from_bits(value, type.bits), float) else None


def _only_reads(i: Instruction) -> bool:
    return isinstance(i, _READ_ONLY) and not (isinstance(i, ir.Load) and i.volatile)
