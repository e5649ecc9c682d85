"""Which variadic arguments travel in registers under x86-64's System V ABI, and where `va_arg` finds them.

The other targets can do without registers. Here a small struct arrives as one or two scalars, which do not
tell how it would be aligned on the stack.
"""

from collections.abc import Sequence
from typing import NamedTuple

from amc_ir.cfg.instructions import Kind, Type
from amc_ir.cfg.llvm.syntax import Argument
from amc_ir.cfg.llvm.types import IRType, Vector


class Bank(NamedTuple):
    """Registers of `size` bytes each, saved just below `end`. A `va_list` has the next at `counter`."""

    registers: int
    size: int
    end: int
    counter: int


GENERAL, VECTOR = BANKS = Bank(6, 8, 48, 0), Bank(8, 16, 176, 4)
SAVED_BYTES = VECTOR.end


def demand(type: IRType) -> tuple[Bank, int] | None:
    """How many registers of which bank hold a value, unless it is always on the stack."""
    match type:
        case Type(Kind.FLOAT, 80):
            return None
        case Type(Kind.FLOAT) | Vector():
            return VECTOR, 1
        case Type(_, bits):
            return GENERAL, -(-bits // 64)
    return None


def assign(arguments: Sequence[Argument], named: int) -> tuple[list[int | None], dict[Bank, int]]:
    """The offset in the save area of each unnamed argument that has one, and the first offset in each bank.

    They are moved up to their banks' ends, so that a `va_arg` too many goes on to the stack, and faults.
    """
    free = {bank: bank.registers for bank in BANKS}
    taken: list[tuple[Bank, int] | None] = []
    for argument in arguments:
        needed = None if argument.byval else demand(argument.value.type)
        if needed and needed[1] <= free[needed[0]]:
            free[needed[0]] -= needed[1]
            taken.append(needed)
        else:
            taken.append(None)

    first = {bank: bank.end for bank in BANKS}
    offsets: list[int | None] = []
    for registers in reversed(taken[named:]):
        if registers:
            bank, count = registers
            first[bank] -= count * bank.size
        offsets.append(first[registers[0]] if registers else None)
    return offsets[::-1], first
