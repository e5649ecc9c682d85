"""Where to cut a paused draw. Any cuts are sound, so all of this is guesswork for the sake of precision.

A cell is cut while it gives a vaguer result than its single values do. If they differ in more than
floats, the cell holds a *threshold*, which is chased to the last bit. If only floats differ, the draw is
*kept*, as in a sum. It then gets a grid, and the results are rounded outward so that they can merge.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from amc_ir.domains.floats import Bounds
from amc_ir.rare.cells.axes import Axis, Cell
from amc_ir.rare.chains.machine import Leg, Machine, Pause
from amc_ir.rare.chains.signature import Signature, SignatureBuilder, widen
from amc_ir.rare.tuning import CHASES, MAX_STEEP_CELLS, MAX_THRESHOLDS, STEEP
from amc_ir.semantics.distributions import LARGEST

_MAX_HISTORIES = 4096


class Way(NamedTuple):
    """What follows a cell."""

    cell: Cell
    leg: Leg
    signature: Signature | None

    @property
    def shape(self) -> Hashable:
        return self.leg.may, self.leg.must, self.signature and self.signature.shape

    @property
    def ends(self) -> list[float]:
        return self.signature.ends if self.signature else []


@dataclass(slots=True)
class _CutHistory:
    """How one instruction was cut before."""

    cuts: Sequence[float]
    grid: list[float] | None = None
    chases: int = 0
    thresholds: list[set[float]] = field(default_factory=list)


class Cutter:
    """Each `level` halves the grids. A tail of less than `floor` is one cell of a grid.

    A threshold is always chased into a cell whose mass is at most `sliver`, unless the draw has a grid.
    It is `coarse` once a higher level would have cut some draw further.
    """

    def __init__(
        self,
        machine: Machine,
        level: int,
        floor: Decimal,
        describer: SignatureBuilder | None = None,
        sliver: float = 1.0,
    ) -> None:
        self.describer = describer or SignatureBuilder(machine)
        self.coarse = False
        self._machine = machine
        self._level = level
        self._floor, self._sliver = floor, Decimal(sliver)
        self._habits: dict[tuple[int, Axis], _CutHistory] = {}
        self._probes: dict[Cell, Way] = {}
        self._goal = 0

    def ways(self, pause: Pause, blurred: bool, steps: int) -> tuple[list[Way], bool]:
        """Cells that cover the draw, in order, and whether they blur what follows.

        A pause is `blurred` if its own ranges come from such cells. After so many steps, no threshold is
        chased any further.
        """
        axis, self._probes, self._goal = pause.axis, {}, self._machine.steps + steps
        if len(self._habits) > _MAX_HISTORIES:
            self._habits.clear()
        if (habit := self._habits.get(name := (id(pause.draw), axis))) is None:
            habit = self._habits[name] = _CutHistory(axis.cuts)
        chasing = not blurred or habit.chases < CHASES
        habit.chases += blurred
        ways, kept, vague = self._divide(pause, habit, chasing)
        if kept:
            habit.grid = self._grid(pause)
            habit.cuts = habit.grid
            ways, _, vague = self._divide(pause, habit, chasing)
        if habit.grid is None:
            ways = _coalesced(ways)
            habit.cuts = sorted({*axis.cuts, *(way.cell.lo for way in ways[1:])})
        else:
            if chasing:
                found = {b.cell.lo for a, b in pairwise(ways) if a.shape != b.shape}
                habit.thresholds = [*habit.thresholds[-1:], found]
                habit.cuts = sorted({*habit.grid, *set.intersection(*habit.thresholds)})
            ways = _coalesced(_rounded(ways))
        blurs = vague or habit.grid is not None
        self.coarse |= blurs
        return ways, blurs

    def has_grid(self, pause: Pause) -> bool:
        """Just after `ways`."""
        return self._habits[id(pause.draw), pause.axis].grid is not None

    def _follow(self, pause: Pause, cell: Cell) -> Way:
        leg = self._machine.resume(pause, cell)
        return Way(cell, leg, leg.pause and self.describer.describe(leg.pause))

    def _probe(self, pause: Pause, at: float, *, below: bool = False) -> Way:
        if (cell := pause.axis.point(at, below=below)) not in self._probes:
            self._probes[cell] = self._follow(pause, cell)
        return self._probes[cell]

    def _divide(self, pause: Pause, habit: _CutHistory, chasing: bool) -> tuple[list[Way], bool, bool]:
        """The ways; whether the draw is kept, and so needs a grid; whether thresholds are left."""
        axis, most, has_grid = pause.axis, MAX_THRESHOLDS << self._level, habit.grid is not None
        cells = _cells(axis, habit.cuts)
        if has_grid and not chasing:
            return [self._follow(pause, cell) for cell in cells], False, True
        done: list[Way] = []
        vague = False
        while cells:
            unsettled: list[tuple[Way, float]] = []
            for way in map(partial(self._follow, pause), cells):
                cell = way.cell
                at = None if _is_sharp(way, pause, has_grid) else axis.middle(cell.lo, cell.hi)
                is_spent = len(unsettled) > most or self._machine.steps > self._goal
                if at is not None and (is_spent or not (chasing or self._is_large(cell))):
                    at, vague = None, True
                if at is not None:
                    points = (cell.lo, False), (cell.hi, True), (at, False)
                    probes = [self._probe(pause, point, below=below) for point, below in points]
                    if any(probe.shape != way.shape for probe in probes):
                        unsettled.append((way, at))
                        continue
                    if not has_grid and any(probe.ends != probes[0].ends for probe in probes):
                        return [], True, False
                done.append(way)
            if len(unsettled) > most:
                done += (way for way, _ in unsettled)
                unsettled, vague = [], True
            cells = [half for way, at in unsettled for half in way.cell.cut(at)]
        return sorted(done, key=lambda way: way.cell.lo), False, vague

    def _is_large(self, cell: Cell) -> bool:
        """Beside all that lies on its lighter side."""
        axis, lo, hi = cell
        whole = axis.whole
        if cell.mass > self._sliver:
            return True
        if lo == whole.lo or hi == whole.hi:
            return cell.mass > self._floor
        return cell.mass * (2 << self._level) > min(
            Cell(axis, whole.lo, lo).mass, Cell(axis, hi, whole.hi).mass
        )

    def _grid(self, pause: Pause) -> list[float]:
        """Even on the axis, but finer where the program stretches it, as a logarithm does."""
        axis, width = pause.axis, pause.axis.grain / (1 << self._level)
        even: list[Cell] = []
        work = _cells(axis, axis.cuts)
        while work:
            cell = work.pop()
            if cell.hi - cell.lo > width and (at := self._middle(cell)) is not None:
                work += cell.cut(at)
            else:
                even.append(cell)
        moves = defaultdict(list)
        for cell in even:
            for slot, move in self._moves(pause, cell).items():
                moves[slot].append(move)
        usual = {slot: median_low(found) for slot, found in moves.items()}
        cuts = {cell.lo for cell in even} - {axis.whole.lo}
        work, most = even, len(cuts) + (MAX_STEEP_CELLS << self._level)
        for cell in work:
            steep = any(move > STEEP * usual.get(s, math.inf) for s, move in self._moves(pause, cell).items())
            if steep and len(cuts) < most and (at := self._middle(cell)) is not None:
                cuts.add(at)
                work += cell.cut(at)
        return sorted(cuts)

    def _middle(self, cell: Cell) -> float | None:
        return cell.axis.middle(cell.lo, cell.hi) if cell.mass > self._floor else None

    def _moves(self, pause: Pause, cell: Cell) -> dict[Hashable, float]:
        """How far each end of a float moves across the cell."""
        first, last = self._probe(pause, cell.lo), self._probe(pause, cell.hi, below=True)
        if first.shape != last.shape:
            return {}
        pairs = enumerate(zip(first.ends, last.ends, strict=True))
        return {(len(first.ends), slot): abs(a - b) for slot, (a, b) in pairs if a != b}


def _cells(axis: Axis, cuts: Iterable[float]) -> list[Cell]:
    whole = axis.whole
    return [Cell(axis, lo, hi) for lo, hi in pairwise((whole.lo, *cuts, whole.hi))]


def _is_sharp(way: Way, pause: Pause, has_grid: bool) -> bool:
    """Whether plainly no cut can tell more."""
    leg, signature = way.leg, way.signature
    if leg.may != leg.must:
        return False
    if leg.pause is None or signature is None:
        return True
    return signature.sharp and leg.pause.whole == pause.whole and (has_grid or not signature.has_ranges)


def _coalesced(ways: list[Way]) -> list[Way]:
    joined = ways[:1]
    for way in ways[1:]:
        last = joined[-1]
        alike = way.shape == last.shape and way.leg.shift == last.leg.shift
        if alike and (not way.signature or (last.signature and way.signature.key == last.signature.key)):
            joined[-1] = last._replace(cell=Cell(way.cell.axis, last.cell.lo, way.cell.hi))
        else:
            joined.append(way)
    return joined


def _rounded(ways: list[Way]) -> list[Way]:
    """Each float that the draw moves is rounded to a fraction of its move from one cell to the next."""
    moves: defaultdict[tuple[int, int], list[float]] = defaultdict(list)
    for first, second in pairwise(ways):
        if len(first.ends) == len(second.ends):
            for slot, (a, b) in enumerate(zip(first.ends, second.ends, strict=True)):
                if 0 < abs(a - b) < math.inf:
                    moves[len(first.ends), slot // 2].append(abs(a - b))
    units = {
        slot: math.ldexp(1, math.frexp(median_low(found) * 1.01)[1] - 2) for slot, found in moves.items()
    }
    rounded = []
    for way in ways:
        if way.leg.pause and way.signature:
            wider = partial(_wider, units, len(way.ends))
            way = way._replace(leg=way.leg._replace(pause=widen(way.leg.pause, way.signature, wider)))
        rounded.append(way)
    return rounded


def _wider(units: dict[tuple[int, int], float], kind: int, position: int, lo: float, hi: float) -> Bounds:
    if not (unit := units.get((kind, position))):
        return lo, hi
    a, b = lo / unit, hi / unit
    # An end that is this far out is as good as infinite, and its exact place would only hinder merging.
    first = -math.inf if a < -(2**60) < b else a if abs(a) > 2**52 else math.floor(a)
    last = math.inf if a < 2**60 < b else b if abs(b) > 2**52 else math.ceil(b)
    if first != a and last != b and last - first == math.ceil(min(b - a, 2**52)):
        # Ranges of one width would come out in two, and the number of states would grow with each draw.
        if a - first < last - b and first:
            first -= 1
        elif last:
            last += 1
    # An end that was finite stays so: infinities make NaNs, and faults that no run has.
    new_lo, new_hi = max(first * unit, -LARGEST), min(last * unit, LARGEST)
    return new_lo if new_lo < lo else lo, new_hi if new_hi > hi else hi
