"""Lets a test of `argc` speak for `argv[1]`. No domain knows that the one is null only if the other is 1.

Where `main` merely reads its vector, `argv[k]` becomes `argc > k ? the string : null`, in `main` itself.
"""

from dataclasses import replace

from amc_ir.cfg.instructions import BOOL, Allocate, Call, Compare, Instruction, Load, Offset, Reg, Select
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.operands import read
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Function, Program, Slot, Symbol
from amc_ir.frontend.start import MAX_ARGUMENTS, string_name

MAIN = "main"


def relate_arguments(program: Program) -> Program:
    start, main = program.functions[program.start], program.functions.get(MAIN)
    allocated = {i.name: i.dest for i in instructions(start) if isinstance(i, Allocate)}
    if not main or string_name("argv", 0) not in allocated or _is_named_elsewhere(program):
        return program
    if not (positions := _fixed_reads(main, program)):
        return program
    wanted = sorted(set(positions.values()))
    strings = [allocated[string_name("argv", position)] for position in wanted]
    changed = {program.start: _passing(start, strings), MAIN: _selecting(main, positions, wanted, program)}
    return replace(program, functions={**program.functions, **changed})


def _is_named_elsewhere(program: Program) -> bool:
    others = (function for name, function in program.functions.items() if name != program.start)
    named = (
        *(slot.constant for function in others for slot in function.slots),
        *(part for variable in program.globals.values() for _, part in variable.image or ()),
    )
    return MAIN in program.handlers or any(isinstance(x, Symbol) and x.name == MAIN for x in named)


def _fixed_reads(main: Function, program: Program) -> dict[Reg, int]:
    """The results of loads of `argv[k]`, each with its k. None if the vector might be written."""
    pointer = program.target.pointer
    offsets: dict[Reg, int | None] = {main.parameters[1]: 0}
    for i in instructions(main):  # In the blocks' order, a definition comes before its uses.
        if isinstance(i, Offset) and i.base in offsets:
            base = offsets[i.base]
            offsets[i.dest] = None if i.terms or base is None else base + i.constant
    positions, elements = {}, range(0, MAX_ARGUMENTS * pointer.size, pointer.size)
    for use in (*instructions(main), *(block.terminator for block in main.blocks)):
        if isinstance(use, Load):
            offset = offsets.get(use.pointer)
            if offset is not None and offset in elements and main.slots[use.dest].type == pointer:
                positions[use.dest] = offset // pointer.size
        elif not isinstance(use, Offset) and not offsets.keys().isdisjoint(read(use)):
            return {}
    return positions


def _passing(start: Function, strings: list[Reg]) -> Function:
    def extended(i: Instruction) -> Instruction:
        is_main = isinstance(i, Call) and start.slots[i.callee].constant == Symbol(MAIN)
        return replace(i, arguments=(*i.arguments, *strings)) if isinstance(i, Call) and is_main else i

    blocks = (replace(b, instructions=tuple(map(extended, b.instructions))) for b in start.blocks)
    return finish(replace(start, blocks=tuple(blocks)))


def _selecting(main: Function, positions: dict[Reg, int], wanted: list[int], program: Program) -> Function:
    """It takes the `wanted` strings as further parameters."""
    slots, argc, pointer = list(main.slots), main.parameters[0], program.target.pointer

    def add(slot: Slot) -> Reg:
        slots.append(slot)
        return len(slots) - 1

    strings = {position: add(Slot(pointer, string_name("argv", position))) for position in wanted}
    null = add(Slot(pointer, constant=0))

    def lowered(i: Instruction) -> list[Instruction]:
        if not (isinstance(i, Load) and i.dest in positions):
            return [i]
        position, present = positions[i.dest], add(Slot(BOOL))
        return [
            Compare(present, "sgt", argc, add(Slot(slots[argc].type, constant=position)), at=i.at),
            Select(i.dest, present, strings[position], null, at=i.at),
        ]

    blocks = tuple(
        replace(block, instructions=tuple(new for i in block.instructions for new in lowered(i)))
        for block in main.blocks
    )
    parameters = (*main.parameters, *strings.values())
    return finish(replace(main, slots=tuple(slots), parameters=parameters, blocks=blocks))
