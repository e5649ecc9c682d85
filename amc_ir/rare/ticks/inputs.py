"""The parts into which an input is split, so that each part decides the tests that are made of it."""

from collections import defaultdict
from functools import cache
from itertools import pairwise

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.operands import read
from amc_ir.domains import floats, integers
from amc_ir.domains.components import of_bits
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int, Integer
from amc_ir.domains.values import Value
from amc_ir.rare.tuning import MAX_TESTED_BITS, MAX_TESTED_CONSTANTS, MAX_VALUES
from amc_ir.semantics.inputs import HIGHEST, LOWEST, ZERO
from amc_ir.semantics.routine import Routine


class InputParts:
    """Any parts are sound. If it takes `points`, they are some values of each part, and cover nothing."""

    def __init__(self, *, points: bool) -> None:
        self._points = points
        self._uses = cache(_uses)
        self._of_integer = cache(self._integer_parts)

    def of(self, routine: Routine, reg: ir.Reg, value: Value) -> list[Value]:
        if isinstance(value, Int):
            return list(self._of_integer(routine, reg, value))
        if isinstance(value, Float) and self._points and floats.parts(value)[0] <= floats.parts(value)[1]:
            return [
                *{pin.point(value, routine.type(reg).bits, 0, 0): None for pin in (LOWEST, HIGHEST, ZERO)}
            ]
        return [value]

    def _integer_parts(self, routine: Routine, reg: ir.Reg, value: Int) -> list[Integer]:
        bits = routine.type(reg).bits
        lo, hi = integers.signed_bounds(value, bits)
        if hi - lo < MAX_VALUES:
            return [number % (1 << bits) for number in range(lo, hi + 1)]
        mask, constants = self._tests(routine, reg)
        cuts = {lo, hi + 1}
        if mask.bit_count() <= MAX_TESTED_BITS and mask:
            patterns = [0]
            for bit in (1 << n for n in range(bits) if mask >> n & 1):
                patterns += [pattern | bit for pattern in patterns]
            found = [
                integers.from_ranges([(lo, hi)], bits, of_bits((mask % (1 << bits), p))) for p in patterns
            ]
        else:
            if len(constants) <= MAX_TESTED_CONSTANTS:
                cuts.update(at for c in constants for at in (0, c, c + 1) if lo < at <= hi)
            found = [integers.wrapped(first, end - 1, bits) for first, end in pairwise(sorted(cuts))]
        parts = [part for part in found if part is not None]
        if self._points:
            return sorted({end % (1 << bits) for part in parts for end in integers.signed_bounds(part, bits)})
        return parts

    def _tests(self, routine: Routine, reg: ir.Reg) -> tuple[int, set[int]]:
        """The bits that are picked out of it, and the constants that it is compared with."""
        uses, mask, constants = self._uses(routine), 0, set[int]()
        for each, shift in (work := [(reg, 0)]):
            for i in uses[each]:
                other = routine.registers[i.right] if isinstance(i, ir.Binary | ir.Compare) else None
                if isinstance(i, ir.Cast) and i.op in ("zext", "sext", "trunc"):
                    work.append((i.dest, shift))
                elif isinstance(i, ir.Compare) and isinstance(other, int) and not shift:
                    constants.add(integers.to_signed(other, routine.type(each).bits))
                elif isinstance(i, ir.Binary) and isinstance(other, int) and i.op == "and":
                    mask |= other << shift
                elif (
                    isinstance(i, ir.Binary)
                    and isinstance(other, int)
                    and i.op in ("lshr", "ashr")
                    and other < 64
                ):
                    work.append((i.dest, shift + other))
        return mask, constants


def _uses(routine: Routine) -> dict[ir.Reg, list[ir.Instruction]]:
    uses = defaultdict(list)
    for block in routine.function.blocks:
        for i in block.instructions:
            for reg in read(i):
                uses[reg].append(i)
    return uses
