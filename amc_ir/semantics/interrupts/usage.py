"""The bytes that handlers read and write, noted as they run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Reg
from amc_ir.cfg.points_to import read_through, written_through
from amc_ir.domains import integers, pointer_ops, pointers
from amc_ir.domains.pointers import FAR, BlockId
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import State

Spans: TypeAlias = dict[BlockId, set[tuple[int, int]]]


class Stretch(NamedTuple):
    """The bytes `start <= offset < end` of a block."""

    block: BlockId
    start: int
    end: int


@dataclass(slots=True)
class Usage:
    reads: Spans = field(default_factory=dict)
    writes: Spans = field(default_factory=dict)

    def note(self, i: ir.Instruction, routine: Routine, state: State) -> None:
        """Ahead of the instruction. What an unknown pointer may reach is for the caller to add."""
        for spans, pointer in (self.reads, read_through(i)), (self.writes, written_through(i)):
            if pointer is not None:
                add(spans, stretches(i, pointer, routine, state))

    def update(self, other: "Usage") -> None:
        for mine, theirs in (self.reads, other.reads), (self.writes, other.writes):
            for block, spans in theirs.items():
                mine.setdefault(block, set()).update(spans)


def add(spans: Spans, more: Iterable[Stretch]) -> None:
    for block, start, end in more:
        spans.setdefault(block, set()).add((start, end))


def stretches(i: ir.Instruction, pointer: Reg, routine: Routine, state: State) -> list[Stretch]:
    """All that an access may touch through one of its pointers."""
    size = _size(i, routine, state)
    targets, _ = pointers.parts(state.regs[pointer])
    return [Stretch(name, max(at.low, 0), min(at.high + size, FAR)) for name, at in targets.items() if size]


def _size(i: ir.Instruction, routine: Routine, state: State) -> int:
    match i:
        case ir.Load(value) | ir.Store(_, value):
            return routine.type(value).size
        case ir.Copy(size=size) | ir.Fill(size=size) | ir.Havoc(size=size):
            bits = routine.type(size).bits
            return integers.unsigned_bounds(
                pointer_ops.as_number(state.memory, state.regs[size], bits), bits
            )[1]
    return FAR


def overlaps(accessed: Iterable[Stretch], spans: Spans) -> Iterator[Stretch]:
    for block, start, end in accessed:
        for first, last in sorted(spans.get(block, ())):
            if max(start, first) < min(end, last):
                yield Stretch(block, max(start, first), min(end, last))
