"""The terms of cells in memory, what erases them, and accesses that the relations keep within bounds."""

from collections.abc import Container

from amc_ir.cfg.instructions import Allocate, Copy, Fill, Havoc, Load, Reg, Store
from amc_ir.domains import access, integers, pointer_ops, pointers
from amc_ir.domains.blocks import Storage
from amc_ir.domains.pointers import Address, BlockId
from amc_ir.domains.relations.linear import Linear
from amc_ir.domains.relations.states import CELL, SIZE, is_plain
from amc_ir.domains.relations.system import StateVariable
from amc_ir.semantics.relations.arithmetic import Plain
from amc_ir.semantics.relations.operands import RelatedRegisters


def allocate(i: Allocate, operands: RelatedRegisters, plain: Plain) -> None:
    plain()
    name, relations = operands.regs[i.dest].block, operands.relations
    relations.forget_blocks([name])
    if operands.are_numbers(i.size) and (size := operands.read(i.size, signed=False)).form:
        relations.assign(StateVariable(SIZE, name, 0, 0), size)


def load(i: Load, operands: RelatedRegisters, plain: Plain, contested: Container[BlockId]) -> Linear | None:
    size = Linear((), operands.routine.type(i.dest).size)
    plain(is_safe=_is_within_bounds(operands, i.pointer, size, write=False))
    cell = _cell(operands, i.pointer, i.dest, contested)
    return cell and operands.relations.term(cell, operands.regs[i.dest])


def store(i: Store, operands: RelatedRegisters, plain: Plain, contested: Container[BlockId]) -> None:
    size = operands.routine.type(i.value).size
    erase(operands, i.pointer, size)
    plain(is_safe=_is_within_bounds(operands, i.pointer, Linear((), size), write=True))
    if (cell := _cell(operands, i.pointer, i.value, contested)) and (passed := operands.passed(i.value)):
        operands.relations.assign(cell, passed[1])


def overwrite(i: Copy | Fill | Havoc, operands: RelatedRegisters, plain: Plain) -> None:
    """The values alone would let the longest write begin at the last place, and spoil the next member."""
    memory, bits = operands.state.memory, operands.bits(i.size)
    most = integers.unsigned_bounds(pointer_ops.as_number(memory, operands.regs[i.size], bits), bits)[1]
    if operands.width(i.target) != 0 or not operands.are_numbers(i.size):
        erase(operands, i.target, most)
        plain()
        return
    size, targets = operands.read(i.size, signed=False), pointers.parts(operands.regs[i.target])[0]
    end = operands.relations.bounds(operands.term(i.target).plus(size))[1]
    spared = {}
    for name, at in targets.items():
        operands.relations.overwrite(name, at.low, min(end, at.high + most))
        block = memory.blocks.get(name)
        if block and isinstance(end, int) and 0 <= end < (beyond := min(at.high + most, block.most)):
            spared[name] = end, beyond - end, block.contents.slice(end, beyond - end)
    can_read = not isinstance(i, Copy) or _is_within_bounds(operands, i.source, size, write=False)
    plain(is_safe=can_read and _is_within_bounds(operands, i.target, size, write=True))
    for name, part in spared.items():
        memory.writable(name).paste(*part)


def erase(operands: RelatedRegisters, pointer: Reg, size: int) -> None:
    """Forget the cells that a write of up to so many bytes may touch."""
    memory, relations, address = operands.state.memory, operands.relations, operands.regs[pointer]
    targets, number = pointers.parts(address)
    for name, at in targets.items():
        relations.overwrite(name, at.low, at.high + size)
    if number is not None and access.resolve(memory, number, 1, 1, relations.pointer_bits, write=True).wild:
        for name in memory.exposed():
            relations.overwrite(name)


def _cell(
    operands: RelatedRegisters, pointer: Reg, value: Reg, contested: Container[BlockId]
) -> StateVariable | None:
    address, bits = operands.regs[pointer], operands.width(value)
    if type(address) is not Address or bits is None or bits % 8 or address.block in contested:
        return None
    if not bits and operands.bits(value) != operands.relations.pointer_bits:
        return None
    is_tracked = is_plain(operands.state.memory.blocks.get(address.block))
    return StateVariable(CELL, address.block, address.offset, bits) if is_tracked else None


def _is_within_bounds(operands: RelatedRegisters, pointer: Reg, size: Linear, *, write: bool) -> bool:
    if operands.width(pointer) != 0:
        return False
    relations, blocks = operands.relations, operands.state.memory.blocks
    start = operands.term(pointer)
    end = start.plus(size)
    for name in pointers.blocks(operands.regs[pointer]):
        block = blocks.get(name)
        if not block or not (is_plain(block) or (block.storage is Storage.CONSTANT and not write)):
            return False
        limit = relations.terms.get(StateVariable(SIZE, name, 0, 0))
        if relations.bounds(end)[1] > block.least and not (
            limit and relations.bounds(end.minus(limit))[1] <= 0
        ):
            return False
    return relations.bounds(start)[0] >= 0
