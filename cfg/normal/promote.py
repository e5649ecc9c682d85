"""Turn scalar locals whose address goes nowhere into registers.

LLVM's own pass makes each read of an unassigned local an unrelated `undef`. Here the local is one
input, the same at each read.
"""

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Allocate, Havoc, Input, Instruction, Load, Move, Reg, SetJump, Store, Type
from amc_ir.cfg.normal.liveness import UseDef, live_in
from amc_ir.cfg.normal.tidy import graph_of
from amc_ir.cfg.operands import read
from amc_ir.cfg.points_to import instructions, written_through


def promote_locals(draft: Draft, *, keeps_order: bool = False) -> None:
    if keeps_order:
        _blur_undeclared(draft)
    # `cfg.normal.clobbers` works on variables in memory.
    if any(isinstance(i, SetJump) for block in draft.blocks for i in block.instructions):
        return
    variables = {
        allocate.dest: draft.register(type, allocate.name) for allocate, type in scalar_locals(draft)
    }
    entry = draft.blocks[0]
    entry.instructions = _without_idle_inputs(entry.instructions, variables, keeps_order=keeps_order)
    for block in draft.blocks:
        block.instructions = [_promoted(i, variables, keeps_order=keeps_order) for i in block.instructions]


def _blur_undeclared(draft: Draft) -> None:
    """Where a jump passes a declaration by, nothing says when the value is chosen. So it is vague.

    If all runs pass it by, the variable has no name, and looks like a temporary that is not assigned at once.
    """
    allocates = {i.dest: i for i in draft.blocks[0].instructions if isinstance(i, Allocate) and not i.heap}
    declared = {i.target for i in instructions(draft) if isinstance(i, Havoc) and i.unassigned}
    watched = {pointer for pointer, i in allocates.items() if pointer in declared or not i.name}
    usage = [UseDef() for _ in draft.blocks]
    for block, used in zip(draft.blocks, usage, strict=True):
        for i in block.instructions:
            target = written_through(i)
            if target is not None and (target not in declared or (isinstance(i, Havoc) and i.unassigned)):
                used.written.add(target)
            used.reads(watched.intersection(read(i)))
    for pointer in sorted(live_in(graph_of(draft), usage, set())[0]):
        body, new = draft.blocks[0].instructions, allocates[pointer]
        blurred = Havoc(pointer, new.size, new.name, new.site, unassigned=True, vague=True, at=new.at)
        body.insert(body.index(new) + 1, blurred)


def scalar_locals(draft: Draft) -> list[tuple[Allocate, Type]]:
    """The locals that are only loaded and stored, in place and as one type that fits."""
    allocates = {i.dest: i for i in draft.blocks[0].instructions if isinstance(i, Allocate) and not i.heap}
    types: dict[Reg, set[Type]] = {pointer: set() for pointer in allocates}
    exposed: set[Reg] = set()
    for block in draft.blocks:
        for instruction in block.instructions:
            match instruction:
                case Load(dest, pointer) if pointer in types:
                    types[pointer].add(draft.type_of(dest))
                case Store(pointer, value) if pointer in types:
                    types[pointer].add(draft.type_of(value))
                    exposed.add(value)
                case Havoc(target, size, unassigned=True) if target in types:
                    if size != allocates[target].size:
                        exposed.add(target)
                case _:
                    exposed.update(read(instruction))
        if block.terminator:
            exposed.update(read(block.terminator))
    return [
        (allocate, type)
        for pointer, allocate in allocates.items()
        if pointer not in exposed and len(types[pointer]) == 1
        for type in types[pointer]
        if isinstance(room := draft.slots[allocate.size].constant, int) and type.size <= room
    ]


def _without_idle_inputs(
    entry: list[Instruction], variables: dict[Reg, Reg], *, keeps_order: bool
) -> list[Instruction]:
    """Drop the first value of a variable that is at once given another, and the second of a new block.

    But a draw may come between a block's allocation and its declaration.
    """
    untouched: dict[Reg, int] = {}
    idle = set()
    for index, instruction in enumerate(entry):
        match instruction:
            case Allocate(pointer, heap=False):
                untouched[pointer] = index
            case Store(pointer) | Havoc(pointer) if pointer in untouched and pointer in variables:
                idle.add(untouched[pointer])
            case Havoc(pointer, unassigned=True) if pointer in untouched and not keeps_order:
                idle.add(index)
        for reg in read(instruction):
            untouched.pop(reg, None)
    return [instruction for index, instruction in enumerate(entry) if index not in idle]


def _promoted(instruction: Instruction, variables: dict[Reg, Reg], *, keeps_order: bool) -> Instruction:
    at = instruction.at
    match instruction:
        case Load(dest, pointer) if pointer in variables:
            return Move(dest, variables[pointer], at=at)
        case Store(pointer, value) if pointer in variables:
            return Move(variables[pointer], value, at=at)
        case Allocate(pointer, name=name, site=site) | Havoc(pointer, name=name, site=site) if (
            pointer in variables
        ):
            vague = instruction.vague if isinstance(instruction, Havoc) else keeps_order
            return Input(variables[pointer], None, name, site, unassigned=True, vague=vague, at=at)
    return instruction
