"""What arithmetic on addresses is likely to give: a forecast of `binary` in domains/pointer_ops.py."""

from enum import Enum, auto

from amc_ir.cfg.instructions import Binary, Cast, Kind, Reg
from amc_ir.cfg.program import Function, Symbol

# Objects are seldom aligned to more than this, so only such low bits of an address are expected to be known.
_USUAL_ALIGNMENT = 16


class WordKind(Enum):
    ADDRESS = auto()
    NUMBER = auto()
    RANGE = auto()  # the address is only some number


def cast_pointers(function: Function) -> set[Reg]:
    """The integers that are pointers by another name."""
    slots = function.slots
    found = {reg for reg, slot in enumerate(slots) if isinstance(slot.constant, Symbol)}
    instructions = (i for block in function.blocks for i in block.instructions)
    return found | {
        i.dest for i in instructions if isinstance(i, Cast) and slots[i.source].type.kind is Kind.POINTER
    }


def result_of(function: Function, i: Binary, pointers: set[Reg]) -> WordKind:
    """Of an operation with an operand that may be an address. `pointers` are the `cast_pointers`."""
    constants = [c for reg in (i.left, i.right) if isinstance(c := function.slots[reg].constant, int)]
    is_small = all(constant <= _USUAL_ALIGNMENT for constant in constants)
    match i.op:
        case "sub" if i.right in pointers:
            return WordKind.NUMBER
        case "add" | "sub":
            return WordKind.ADDRESS
        case "and" if all(constant >> function.slots[i.dest].type.bits - 1 for constant in constants):
            return WordKind.ADDRESS
        case "and" | "urem" if is_small:
            return WordKind.NUMBER
    return WordKind.RANGE
