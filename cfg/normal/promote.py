"""Turn scalar locals whose address goes nowhere into registers.

LLVM's own pass makes each read of an unassigned local an unrelated `undef`. Here the local is one
input, the same at each read.
"""

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Allocate, Havoc, Input, Instruction, Load, Move, Reg, SetJump, Store, Type
from amc_ir.cfg.operands import read


def promote_locals(draft: Draft) -> None:
    # `cfg.normal.clobbers` works on variables in memory.
    if any(isinstance(i, SetJump) for block in draft.blocks for i in block.instructions):
        return
    variables = {
        allocate.dest: draft.register(type, allocate.name) for allocate, type in scalar_locals(draft)
    }
    draft.blocks[0].instructions = _without_idle_inputs(draft.blocks[0].instructions, variables)
    for block in draft.blocks:
        block.instructions = [_promoted(instruction, variables) for instruction in block.instructions]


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


def _without_idle_inputs(entry: list[Instruction], variables: dict[Reg, Reg]) -> list[Instruction]:
    """Drop the first value of a variable that is at once given another, and the second of a new block."""
    untouched: dict[Reg, int] = {}
    idle = set()
    for index, instruction in enumerate(entry):
        match instruction:
            case Allocate(pointer, heap=False):
                untouched[pointer] = index
            case Store(pointer) | Havoc(pointer) if pointer in untouched and pointer in variables:
                idle.add(untouched[pointer])
            case Havoc(pointer, unassigned=True) if pointer in untouched:
                idle.add(index)
        for reg in read(instruction):
            untouched.pop(reg, None)
    return [instruction for index, instruction in enumerate(entry) if index not in idle]


def _promoted(instruction: Instruction, variables: dict[Reg, Reg]) -> Instruction:
    at = instruction.at
    match instruction:
        case Load(dest, pointer) if pointer in variables:
            return Move(dest, variables[pointer], at=at)
        case Store(pointer, value) if pointer in variables:
            return Move(variables[pointer], value, at=at)
        case Allocate(pointer, name=name, site=site) | Havoc(pointer, name=name, site=site) if (
            pointer in variables
        ):
            return Input(variables[pointer], None, name, site, unassigned=True, at=at)
    return instruction
