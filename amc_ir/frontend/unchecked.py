"""A run that gets past an access to `p[0]` has a `p` that is not null.

An allocator may fail for some inputs, and its caller may not check. The null runs end at the first element,
but the pointer would stay possibly null. A few kilobytes on, that is the address of a device, and from then
on no write would be sure to land in the array. So an assumption follows such an access, and says what it has
shown. It stops no run that the access has not.
"""

from collections.abc import Iterator, Set
from dataclasses import replace
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import BOOL, Instruction, Kind, Reg
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.operands import edges
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Function, Program, Slot, Symbol
from amc_ir.domains.access import NULL_PAGE


class _Element(NamedTuple):
    """So many bytes after the element of an array at `base`. With no `subscript`, that is the first."""

    base: Reg
    subscript: Reg | None
    offset: int


def assume_not_null(program: Program) -> Program:
    failing = {name for name, function in program.functions.items() if _may_return_null(function)}
    if not failing:
        return program
    return replace(program, functions={name: _assuming(f, failing) for name, f in program.functions.items()})


def _may_return_null(function: Function) -> bool:
    """By a `return NULL` of its own, beside another `return`."""
    if [type.kind for type in function.results] != [Kind.POINTER]:
        return False
    ends = [block.terminator for block in function.blocks]
    returned = {value for end in ends if isinstance(end, ir.Return) for value in end.values}
    return any(
        phi in returned and function.slots[argument].constant == 0
        for end in ends
        for edge in edges(end)
        for phi, argument in zip(function.blocks[edge.target].phis, edge.arguments, strict=True)
    )


def _elements(function: Function, failing: Set[str]) -> dict[Reg, _Element]:
    """The pointers into what those functions have returned, where nothing has compared that."""
    compared = {reg for i in instructions(function) if isinstance(i, ir.Compare) for reg in (i.left, i.right)}
    elements: dict[Reg, _Element] = {}
    for i in instructions(function):
        if isinstance(i, ir.Call):
            callee = function.slots[i.callee].constant
            if isinstance(callee, Symbol) and callee.name in failing:
                results = (dest for dest in i.dests if function.slots[dest].type.kind is Kind.POINTER)
                elements |= {dest: _Element(dest, None, 0) for dest in results if dest not in compared}
        elif isinstance(i, ir.Offset) and (known := elements.get(i.base)):
            indices = [
                index for index in (known.subscript, *(index for index, _ in i.terms)) if index is not None
            ]
            if len(indices) <= 1:
                elements[i.dest] = _Element(known.base, next(iter(indices), None), known.offset + i.constant)
    return elements


def _sure_accesses(function: Function, i: Instruction) -> tuple[Reg, ...]:
    """The pointers that no run survives with, if they are near null."""
    match i:
        case ir.Load(pointer=pointer, volatile=False) | ir.Store(pointer=pointer, volatile=False):
            return (pointer,)
        case ir.Fill(volatile=False) | ir.Copy(volatile=False):
            size = function.slots[i.size].constant
            return (i.target,) if isinstance(size, int) and size else ()
    return ()


def _assuming(function: Function, failing: Set[str]) -> Function:
    if not (elements := _elements(function, failing)):
        return function
    slots = list(function.slots)

    def add(slot: Slot) -> Reg:
        slots.append(slot)
        return len(slots) - 1

    def followed(i: Instruction) -> Iterator[Instruction]:
        yield i
        for base, index, offset in filter(None, map(elements.get, _sure_accesses(function, i))):
            if index is not None and offset in range(NULL_PAGE):
                is_object, is_later, holds = (add(Slot(BOOL)) for _ in range(3))
                yield ir.Compare(is_object, "ne", base, add(Slot(slots[base].type, constant=0)), at=i.at)
                yield ir.Compare(is_later, "ne", index, add(Slot(slots[index].type, constant=0)), at=i.at)
                yield ir.Binary(holds, "or", is_object, is_later, at=i.at)
                yield ir.Assume(holds, at=i.at)

    blocks = tuple(
        replace(block, instructions=tuple(new for i in block.instructions for new in followed(i)))
        for block in function.blocks
    )
    if len(slots) == len(function.slots):
        return function
    return finish(replace(function, slots=tuple(slots), blocks=blocks))
