"""An abstract state, and the summary of a recursive function."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from amc_ir.cfg.instructions import Reg, Type
from amc_ir.domains import values
from amc_ir.domains.affine.values import without_form
from amc_ir.domains.memory import Memory
from amc_ir.domains.values import Thresholds

# Each holds a `Value` of its slot's type, which the type checker cannot follow.
Registers: TypeAlias = list[Any]
# The registers that matter at a point, with their widths.
LiveRegisters: TypeAlias = Sequence[tuple[Reg, int]]


def shape_of(types: Iterable[Type]) -> LiveRegisters:
    """The shape of a list of arguments or of results."""
    return tuple(enumerate(type.bits for type in types))


class State:
    """One function's registers, and all of memory. A step updates its state in place.

    Between a caller and its callee the registers are just the arguments, or the results.
    """

    __slots__ = ("memory", "regs")

    def __init__(self, regs: Registers, memory: Memory) -> None:
        self.regs = regs
        self.memory = memory

    def fork(self) -> "State":
        return State(self.regs.copy(), self.memory.fork())

    def join(self, other: "State", shape: LiveRegisters, thresholds: Thresholds | None = None) -> "State":
        """The join or, given `thresholds`, the widening by `other`."""
        regs, theirs = self.regs.copy(), other.regs
        for reg, bits in shape:
            if regs[reg] is not theirs[reg]:
                regs[reg] = values.join(regs[reg], theirs[reg], bits, thresholds)
        joined = State(regs, self.memory.join(other.memory, thresholds))
        if relations := self.memory.relations:
            joined.memory.relations = relations.join((self, other, joined), shape, thresholds)
        return joined

    def includes(self, other: "State", shape: LiveRegisters) -> bool:
        mine, theirs = self.regs, other.regs
        registers = all(values.includes(mine[reg], theirs[reg], bits) for reg, bits in shape)
        if not (registers and self.memory.includes(other.memory)):
            return False
        return not (relations := self.memory.relations) or relations.includes(self, other, shape)

    def is_same(self, other: "State", shape: LiveRegisters) -> bool:
        """Apart from the affine forms of registers, which a test may renew in each round."""
        registers = all(
            values.same(without_form(self.regs[reg]), without_form(other.regs[reg])) for reg, _ in shape
        )
        return registers and self.memory.includes(other.memory) and other.memory.includes(self.memory)


class Summary:
    """Answers the recursive calls of one iteration, and gathers what they start with."""

    def __init__(self, arguments: LiveRegisters, exit: State | None) -> None:
        self._arguments = arguments
        self._exit = exit
        self.entry: State | None = None

    def call(self, entry: State) -> State | None:
        self.entry = self.entry.join(entry, self._arguments) if self.entry else entry.fork()
        return self._exit.fork() if self._exit else None
