"""Accesses that take the machine several steps, between which a handler may run.

The parts may come in any order. So a torn value is any mixture, part by part, of the values that the
bytes hold at some time.
"""

from collections.abc import Callable, Iterable
from itertools import count

from amc_ir.cfg.program import Target
from amc_ir.domains import pointers
from amc_ir.domains.blocks import Life
from amc_ir.domains.contents import Contents, Reading, Run
from amc_ir.domains.floats import Float
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, Word
from amc_ir.domains.values import Thresholds, Value
from amc_ir.semantics.context import Frame
from amc_ir.semantics.interrupts.runner import run_handlers
from amc_ir.semantics.interrupts.usage import Stretch, Usage
from amc_ir.semantics.state import State
from amc_ir.tuning import WIDENING_DELAY


def part_size(target: Target, memory: Memory, pointer: Word, size: int, *, packed: bool) -> int:
    """The bytes that one step of a load or store moves. What is not aligned may go byte by byte."""
    part = min(size, 1 if packed or target.triple.startswith("avr") else target.pointer.size)
    for name, offsets in pointers.parts(pointer)[0].items():
        if (block := memory.blocks.get(name)) and any(
            n % part for n in (block.align, offsets.low, offsets.stride)
        ):
            return 1
    return part if size % part == 0 else 1


def torn(value: Value, size: int, part: int, reading: Reading) -> Value | None:
    """All mixtures of the members of `value`, or None if those are its members."""
    if isinstance(value, int | float | Address) or size <= part:
        return None
    whole, mixed = Contents.repeating(value, size), Contents.repeating(0)
    parts = [whole.read(offset, min(part, size - offset), False, reading) for offset in range(0, size, part)]
    if sum(not isinstance(each, int) for each in parts) < 2:
        return None
    for index, each in enumerate(parts):
        mixed.write(index * part, min(part, size - index * part), each)
    return mixed.read(0, size, isinstance(value, Float), reading)


def tear(memory: Memory, stretches: Iterable[Stretch], part: int) -> None:
    """Let the bytes hold all mixtures of what they may hold."""
    for name, start, end in stretches:
        if (block := memory.blocks.get(name)) is None or block.life is Life.DEAD:
            continue
        for first, last, (origin, size, value) in list(block.contents.pieces(start, min(end, block.most))):
            mixed = None if isinstance(value, bytes) else torn(value, size, part, memory.reading)
            if mixed is not None:
                elements = Contents([0], [Run(origin - first, size, mixed)], False)
                memory.writable(name).paste(first, last - first, elements)


def interleave(frame: Frame, state: State, advance: Callable[[State], None]) -> Usage:
    """Let `state` cover all that comes of handlers and of steps that `advance` an access, in any order."""
    for times in count(-WIDENING_DELAY):
        before = state.memory.fork()
        advance(state)
        usage = run_handlers(frame, state.memory)
        if before.includes(state.memory):
            return usage
        if times >= 0:
            state.memory = before.join(state.memory, Thresholds())
    raise AssertionError("a count has no end")
