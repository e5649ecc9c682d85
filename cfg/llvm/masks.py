"""The intrinsics that the vectoriser uses for loops with conditions: a mask says which lanes take part."""

from collections.abc import Sequence

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Move, Reg, Type
from amc_ir.cfg.llvm.memory import MemoryReader
from amc_ir.cfg.llvm.refusal import Unsupported

ACCESSES = frozenset({"masked.load", "masked.store", "masked.gather", "masked.scatter"})


def access(draft: Draft, memory: MemoryReader, name: str, operands: Sequence[Sequence[Reg]]) -> list[Reg]:
    """Lanes that are off touch no memory, so they cannot fault. In a load they keep a given value."""
    loads = name in ("masked.load", "masked.gather")
    pointers, mask, values = operands if loads else (*operands[1:], operands[0])
    type = draft.type_of(values[0])
    if type.bits % 8:
        raise Unsupported("a masked access to a vector of bits", "compile with -O0")
    results = []
    for lane, (enabled, value) in enumerate(zip(mask, values, strict=True)):
        if loads:
            results.append(draft.register(type))
            draft.emit(Move(results[-1], value))
        active, done = draft.block(), draft.block()
        draft.branch(enabled, active, done)
        draft.node = active
        address = pointers[lane] if len(pointers) > 1 else draft.offset(pointers[0], lane * type.size)
        if loads:
            draft.emit(Move(results[-1], *memory.load(address, type)))
        else:
            memory.store(address, type, [value])
        draft.jump(done)
        draft.node = done
    return results


def first_set(draft: Draft, type: Type, lanes: Sequence[Reg]) -> Reg:
    """The position of the first lane that is not zero, or else the number of lanes."""
    position = draft.constant(type, len(lanes))
    for lane in reversed(range(len(lanes))):
        position = draft.select(draft.nonzero(lanes[lane]), draft.constant(type, lane), position)
    return position
