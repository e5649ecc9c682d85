"""Uniform draws that state a chance by a comparison, as `uniform() < 0.01` and `rand() % 100 < loss` do."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.operands import read
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.scores import CaseScores, DrawPositions, Threshold
from amc_ir.domains import integers
from amc_ir.rare.cells.axes import Axis, Cell, Die, Uniform, axis_of
from amc_ir.rare.cells.remainders import Remainders
from amc_ir.semantics.activation import activate
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Halt, Pass, Policy
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.scores import MAX_SCORE
from amc_ir.semantics.state import State
from amc_ir.semantics.steps import computation
from amc_ir.semantics.table import ROOT

MAX_CASES, MAX_CUTS, MAX_CELLS = 8, 32, 2000
# The part of the cases' least mass that may lie in cells whose case is not known.
MAX_DOUBT = 1e-3


class ComparedDraw(NamedTuple):
    """`chances` has one for each column, or None where it varies. A threshold is compared in `result`."""

    rule: CaseScores | Threshold
    chances: tuple[float | None, ...]
    result: ir.Reg | None = None


# A draw of two faces has the chance of the second, whatever is done with it.
_COIN = ComparedDraw(CaseScores(DrawPositions(2, 2, 32), (1.0,), ((-1.0, 1.0),)), (0.5,))


class Comparisons:
    """Of one function."""

    def __init__(self, routine: Routine) -> None:
        self._routine, self._remainders = routine, Remainders()
        self._uses: defaultdict[ir.Reg, list[ir.Instruction | ir.Terminator]] = defaultdict(list)
        self._places: dict[int, tuple[int, int]] = {}
        for node, block in enumerate(routine.function.blocks):
            for index, i in enumerate((*block.instructions, block.terminator)):
                self._places[id(i)] = node, index
                for reg in read(i):
                    self._uses[reg].append(i)

    def of(self, draw: ir.Draw) -> ComparedDraw | None:
        routine = self._routine
        ends = [routine.registers[reg] for reg in draw.parameters]
        if not all(isinstance(end, int | float) for end in ends):
            return None
        axis = axis_of(draw.distribution, routine.type(draw.dest).bits, ends)
        if isinstance(axis, Die) and axis.faces > 1:
            folded = self._remainders.folded(axis, routine, draw.dest, routine.registers)
            assert isinstance(folded, Die)
            positions = DrawPositions(axis.faces, folded.period, axis.bits)
            found = self._cases(draw, folded, positions) or self._threshold(draw, positions, axis.first, 1)
            return found or (_COIN if axis.faces == 2 else None)
        if isinstance(axis, Uniform) and 0 < (width := ends[1] - ends[0]) < math.inf:
            return self._cases(draw, axis, DrawPositions()) or self._threshold(
                draw, DrawPositions(), ends[0], width
            )
        return None

    def _chain(self, draw: ir.Draw) -> list[ir.Computation]:
        """The computations on the draw and constants alone that end in comparisons, with those."""
        regs, chain = {draw.dest}, list[ir.Computation]()
        for i in instructions(self._routine.function):
            if isinstance(i, ir.Computation) and not regs.isdisjoint(read(i)):
                others = (self._routine.registers[reg] for reg in read(i) if reg not in regs)
                if all(isinstance(other, int | float) for other in others):
                    chain.append(i)
                    regs |= set() if isinstance(i, ir.Compare) else {i.dest}
        needed, kept = set[ir.Reg](), []
        for i in reversed(chain):
            if isinstance(i, ir.Compare) or i.dest in needed:
                kept.append(i)
                needed.update(read(i))
        return kept[::-1]

    def _cases(self, draw: ir.Draw, axis: Axis, positions: DrawPositions) -> ComparedDraw | None:
        """One comparison has the chance that it holds. Of more, each case but the likeliest has its own."""
        if not (chain := self._chain(draw)):
            return None
        masses: defaultdict[tuple[int, ...] | None, float] = defaultdict(float)
        starts: list[tuple[float, tuple[int, ...]]] = []
        for cell, case in self._cells(draw, axis, chain):
            masses[case] += float(cell.mass)
            if case is not None and (not starts or starts[-1][1] != case):
                starts.append((cell.lo, case))
        doubt, cases = masses.pop(None, 0.0), list(dict.fromkeys(case for _, case in starts))
        if not 1 < len(cases) <= MAX_CASES or len(starts) > MAX_CUTS:
            return None
        # C tests truth by `!= 0`, so there the program need not mean the side that holds.
        is_truth = any(isinstance(i, ir.Compare) and i.predicate == "ne" for i in chain)
        is_single = len(cases[0]) == 1 and masses[(1,)] <= masses[(0,)] * (1 if is_truth else MAX_SCORE)
        rest = (0,) if is_single else max(reversed(cases), key=masses.__getitem__)
        if doubt > MAX_DOUBT * min(masses.values()):
            return None
        cases.remove(rest)
        scores = tuple(
            tuple(-masses[own] / masses[rest] if case == rest else float(case == own) for _, case in starts)
            for own in cases
        )
        rule = CaseScores(positions, tuple(float(lo) for lo, _ in starts[1:]), scores)
        return ComparedDraw(rule, tuple(masses[case] for case in cases))

    def _cells(
        self, draw: ir.Draw, axis: Axis, chain: list[ir.Computation]
    ) -> Iterator[tuple[Cell, tuple[int, ...] | None]]:
        """In order, each with the results of the comparisons if those are known."""
        routine = self._routine
        frame = activate(Pass(routine.code, Budget(), Policy()), routine, ROOT, None)
        state = State(list(routine.registers), routine.code.statics.memory.fork())
        steps, regs = [computation(i, routine) for i in chain], state.regs
        parameters, work, tried = [regs[reg] for reg in draw.parameters], [axis.whole], 0
        while work:
            cell, tried = work.pop(), tried + 1
            regs[draw.dest] = cell.value(parameters)
            try:
                for step in steps:
                    step(regs, state, frame)
            except Halt:
                yield cell, None
                continue
            case = tuple(regs[i.dest] for i in chain if isinstance(i, ir.Compare))
            if all(isinstance(result, int) for result in case):
                yield cell, case
            elif tried < MAX_CELLS and (at := axis.middle(cell.lo, cell.hi)) is not None:
                work += reversed(cell.cut(at))
            else:
                yield cell, None

    def _threshold(
        self, draw: ir.Draw, positions: DrawPositions, base: float, unit: float
    ) -> ComparedDraw | None:
        """The draw is `base` + `unit` * position. Its one use may rise with it, up to a comparison."""
        reg, is_folded = draw.dest, positions.period == positions.faces or not positions.faces
        while len(uses := self._uses[reg]) == 1 and self._places[id(uses[0])][0] == self._places[id(draw)][0]:
            i, type = uses[0], self._routine.type(reg)
            top = base + unit * (positions.period if is_folded else positions.faces) - bool(positions.faces)
            is_natural = base >= 0 and top < 1 << type.bits
            is_signed = type.kind is ir.Kind.FLOAT or top < 1 << type.bits - 1
            match i:
                case ir.Compare(_, predicate, left, right) if is_folded and predicate[-2:] in _ORDERS:
                    signed, other = predicate[0] != "u", right if left == reg else left
                    is_usual = type.bits in (32, 64) if type.kind is ir.Kind.FLOAT else type.bits <= 64
                    if self._routine.is_constant(other) or not (
                        is_usual and (is_signed if signed else is_natural)
                    ):
                        return None
                    below = (predicate[-2] == "l") == (left == reg)
                    inclusive = (predicate[-1] == "e") == below
                    rule = Threshold(positions, other, signed, 1 / unit, -base / unit, below, inclusive)
                    return ComparedDraw(rule, (None,), i.dest)
                case ir.Cast(dest, op) if (
                    (op in ("sext", "sitofp", "fpcast") and is_signed)
                    or (op in ("zext", "uitofp") and is_natural)
                    or (op == "trunc" and is_natural and top < 1 << self._routine.type(dest).bits)
                ):
                    pass
                case ir.Binary(_, op, left, right):
                    if (number := self._number(right if left == reg else left)) is None:
                        return None
                    is_remainder = op == "urem" or (op == "srem" and is_signed)
                    modulus = number + 1 if op == "and" else number if is_remainder and left == reg else 0
                    if not is_folded and (base, unit, modulus) == (0, 1, positions.period):
                        is_folded = op != "and" or positions.period.bit_count() == 1
                    elif op in ("add", "fadd") and is_folded:
                        base += number
                    elif op in ("mul", "fmul") and is_folded and number > 0:
                        base, unit = base * number, unit * number
                    elif op == "fdiv" and is_folded and left == reg and number > 0:
                        base, unit = base / number, unit / number
                    else:
                        return None
                case _:
                    return None
            if not (math.isfinite(base) and 1e-100 < unit < 1e100):
                return None
            reg = i.dest
        return None

    def _number(self, reg: ir.Reg) -> float | None:
        value, type = self._routine.registers[reg], self._routine.type(reg)
        if isinstance(value, int) and type.kind is ir.Kind.INTEGER:
            return integers.to_signed(value, type.bits)
        return value if isinstance(value, float) else None


_ORDERS = ("lt", "le", "gt", "ge")
