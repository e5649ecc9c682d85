"""Draws of which only a few cases matter, as in `uniform() < 0.1` or `rand() / (RAND_MAX / 6 + 1)`.

The draw's range is cut until, in each cell, all that the program takes from it is exact. One value then
stands for all the cells that give the same.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple, TypeAlias

from amc_ir.adversaries.compiled.tuning import MAX_CASE_ERROR, MAX_CASES, MAX_CELLS
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.operands import read
from amc_ir.cfg.points_to import instructions
from amc_ir.domains import floats, integers
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.values import Value
from amc_ir.rare.cells.axes import Axis, Die, Uniform, simplest
from amc_ir.rare.cells.masses import CELL_ERROR, CONTEXT
from amc_ir.semantics.activation import activate
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Halt, Pass, Policy
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import State
from amc_ir.semantics.steps import computation
from amc_ir.semantics.table import ROOT

Uses: TypeAlias = Mapping[ir.Reg, Sequence[ir.Instruction | ir.Terminator]]
# What the program takes from a draw. As text, since 0.0 and -0.0 are equal.
_Case: TypeAlias = tuple[str, ...]


class DrawCases(NamedTuple):
    """A value for each case, and its mass, which is off by the relative `error` at most."""

    values: tuple[int | float, ...]
    masses: tuple[Decimal, ...]
    error: float


class _TooManyCases(Exception):
    pass


class _Consequences:
    """The computations on the draw and constants alone. Of their results, the rest uses those `taken`."""

    def __init__(self, routine: Routine, draw: ir.Draw, uses: Uses) -> None:
        self._dest, self._cells = draw.dest, 0
        regs, chain = {draw.dest}, list[ir.Computation]()
        for i in instructions(routine.function):
            if isinstance(i, ir.Computation) and not regs.isdisjoint(read(i)):
                others = (routine.registers[reg] for reg in read(i) if reg not in regs)
                if all(isinstance(other, int | float) for other in others):
                    regs.add(i.dest)
                    chain.append(i)
        self.taken = sorted(reg for reg in regs if any(use not in chain for use in uses.get(reg, ())))
        self._steps = [computation(i, routine) for i in chain]
        self._frame = activate(Pass(routine.code, Budget(), Policy()), routine, ROOT, None)
        self._state = State(list(routine.registers), routine.code.statics.memory.fork())

    def case(self, value: Value) -> _Case | None:
        """If all these values give the same, and none of them a fault."""
        self._cells += 1
        if self._cells > MAX_CELLS:
            raise _TooManyCases
        regs, found = self._state.regs, self._frame.run.found
        regs[self._dest], found.whole = value, True
        try:
            for step in self._steps:
                step(regs, self._state, self._frame)
        except Halt:
            return None
        is_exact = found.whole and all(isinstance(regs[reg], int | float) for reg in self.taken)
        return tuple(repr(regs[reg]) for reg in self.taken) if is_exact else None

    def cases(self, real: Float) -> Iterator[_Case]:
        """Of all the doubles in a range."""
        for lo, hi in (work := [(real.lo, real.hi)]):
            if (case := self.case(floats.between(lo, hi))) is not None:
                yield case
            elif lo == hi:
                raise _TooManyCases
            else:
                at = lo if (middle := simplest(lo, hi)) is None else middle
                work += (lo, at), (math.nextafter(at, math.inf) + 0.0, hi)


def cases_of(routine: Routine, draw: ir.Draw, axis: Axis, uses: Uses) -> DrawCases | None:
    """For a draw whose parameters are valid constants."""
    consequences = _Consequences(routine, draw, uses)
    if draw.dest in consequences.taken:
        return None
    parameters = [routine.registers[reg] for reg in draw.parameters]
    try:
        with localcontext(CONTEXT):
            return _cut(consequences, axis, parameters, routine.type(draw.dest).bits)
    except _TooManyCases:
        return None


def _cut(consequences: _Consequences, axis: Axis, parameters: Sequence[Value], bits: int) -> DrawCases:
    values: dict[_Case, int | float] = {}
    masses, doubts = defaultdict[_Case, Decimal](Decimal), defaultdict[_Case, Decimal](Decimal)
    work = [axis.whole]
    while work:
        cell = work.pop()
        value = cell.value(parameters)
        if (case := consequences.case(value)) is not None:
            values.setdefault(case, _least(value, bits))
            masses[case] += cell.mass
        elif (at := axis.middle(cell.lo, cell.hi)) is not None:
            work += reversed(cell.cut(at))
        elif isinstance(value, Float):
            # At a threshold, the case depends on how the real number is rounded.
            for case in set(consequences.cases(value)):
                doubts[case] += cell.mass
        else:
            raise _TooManyCases
        if len(values) > MAX_CASES:
            raise _TooManyCases
    if any(doubt >= masses[case] * Decimal(MAX_CASE_ERROR) for case, doubt in doubts.items()):
        raise _TooManyCases
    error = 2 * float(max((doubt / masses[case] for case, doubt in doubts.items()), default=0))
    # The masses of the other axes' cells come from the C library's functions.
    error += 0 if isinstance(axis, Die | Uniform) else 2 * CELL_ERROR
    return DrawCases(tuple(values.values()), tuple(masses[case] for case in values), error)


def _least(value: Value, bits: int) -> int | float:
    if isinstance(value, Int):
        return integers.signed_bounds(value, bits)[0] % (1 << bits)
    least = value.lo if isinstance(value, Float) else value
    assert isinstance(least, int | float)
    return least
