"""Sets of registers as bit masks. As lists, n variables that are live throughout would take n² entries."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from amc_ir.cfg.instructions import Reg


class Universe:
    """The registers that such sets can hold: those that are live on entry to some block."""

    def __init__(self, registers: Iterable[Reg]) -> None:
        self.registers = sorted(registers)
        self.positions = {reg: position for position, reg in enumerate(self.registers)}

    def mask(self, regs: Iterable[Reg]) -> int:
        """Others are left out."""
        mask, positions = 0, self.positions
        for reg in regs:
            if reg in positions:
                mask |= 1 << positions[reg]
        return mask

    def members(self, mask: int) -> Iterator[Reg]:
        digits = f"{mask:b}"
        last = at = len(digits) - 1
        while (at := digits.rfind("1", 0, at + 1)) >= 0:
            yield self.registers[last - at]
            at -= 1


@dataclass(frozen=True, slots=True)
class RegisterSet:
    """It lists its members in rising order."""

    universe: Universe
    mask: int

    def __iter__(self) -> Iterator[Reg]:
        return self.universe.members(self.mask)

    def __contains__(self, reg: Reg) -> bool:
        position = self.universe.positions.get(reg)
        return position is not None and bool(self.mask >> position & 1)


NO_REGISTERS = RegisterSet(Universe(()), 0)
