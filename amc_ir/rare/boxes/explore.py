"""Exploring by boxes of draws: narrow the most probable box by a backward pass, and then halve it."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import count
from typing import NamedTuple

from amc_ir.domains import values
from amc_ir.domains.floats import Float
from amc_ir.rare.boxes.passes import Box, BoxPasses, BoxVerdict, Met
from amc_ir.rare.cells.axes import SMALL, Cell
from amc_ir.rare.cells.masses import ALL, NOTHING, error_of
from amc_ir.rare.cells.partition import END, DrawEdge, DrawNode, DrawPartition, Paths, Shift
from amc_ir.rare.cells.scores import CellScores, MetDraw, ScoredMass, Slopes
from amc_ir.rare.tuning import FEW_CUTS, FIRST_BOX_STEPS, MAX_CELLS, ROUGH
from amc_ir.semantics.inputs import HIGHEST, LOWEST, MIDDLE, ZERO, Inputs, Number
from amc_ir.semantics.table import MASK, ROOT, Key

# A box that narrowing brings down to this part of its mass is looked at again before it is halved.
WELL_NARROWED = Decimal("0.5")
# What trying one cut of a cell costs.
CUT_STEPS = 16
# The part of a cell's width that is set aside at an end which may just miss the outcome.
RIMS = 2.0**-20, 2.0**-8
_STAY = Shift(1, 0, ())


@dataclass(slots=True)
class _Cut:
    """The halves of a box share it. It is `fruitful` once either of them has proved safe as it was."""

    key: Key
    fruitful: bool = False


class _Part(NamedTuple):
    """`cuts` are those that made the box from its forebears."""

    rank: Decimal
    serial: int
    box: Box
    cuts: tuple[_Cut, ...]


class Boxes:
    """An `Explorer` for one outcome."""

    one_sided = False

    def __init__(self, passes: BoxPasses, outcome: str) -> None:
        self.steps = 0
        self._passes = passes
        self._outcome = outcome
        self._serials = count()
        self._heap: list[_Part] = []
        self._stuck: list[_Part] = []
        self._failing, self._scores = ScoredMass(), CellScores(passes.plan)
        self._example: Box = {}
        self._cells = self._widest = 0
        self._pins = [HIGHEST, LOWEST, MIDDLE, ZERO]
        self._push({}, ())

    def can_help(self, wanted: Mapping[str, Decimal]) -> bool:
        return self._outcome in wanted and bool(self._heap) and self._cells < MAX_CELLS

    def advance(self, wanted: Mapping[str, Decimal], steps: int) -> Iterator[tuple[str, DrawPartition]]:
        before = self._passes.steps
        goal = before + min(steps, max(self.steps, FIRST_BOX_STEPS))
        while self._passes.steps < goal and self.can_help(wanted):
            part = heapq.heappop(self._heap)
            self._cells -= len(part.box) + 1
            self._refine(part)
        parts = [*self._heap, *self._stuck]
        self.steps += self._passes.steps - before + len(parts) // 4
        mass, paths = -sum((part.rank for part in parts), NOTHING), partial(_paths, parts, self._example)
        split = DrawPartition(self._failing.mass, mass, error_of(self._widest), "boxes", paths)
        slopes = Slopes(self._failing.scores, None, dict(self._scores.spreads))
        yield self._outcome, split._replace(slopes=lambda: slopes) if self._scores.plan else split

    def _push(self, box: Box, cuts: tuple[_Cut, ...], *, stuck: bool = False) -> None:
        self._cells += len(box) + 1
        self._widest = max(self._widest, len(box))
        heapq.heappush(
            self._stuck if stuck else self._heap, _Part(-_mass(box), next(self._serials), box, cuts)
        )

    def _fail(self, box: Box) -> None:
        self._example = self._example if self._failing.mass else box
        self._widest = max(self._widest, len(box))
        scores: dict[int, float] = {}
        # The last pass was over this box.
        for met in self._passes.latest.values() if self._scores.plan else ():
            own = self._scores.at(MetDraw(met.function, met.draw.site, met.parameters, met.cut), met.cell)
            scores |= {column: scores.get(column, 0.0) + score for column, score in own.items()}
        self._failing = self._failing.plus(ScoredMass(_mass(box), scores))

    def _refine(self, part: _Part) -> None:
        finding = self._passes.examine(part.box, self._outcome)
        if finding is None:
            if part.cuts:
                part.cuts[-1].fruitful = True
            return
        if finding.failing:
            self._fail(part.box)
            return
        # A fruitful cut adds no box, so it does not count against its key.
        cuts = Counter(cut.key for cut in part.cuts if not cut.fruitful)
        box, precision = dict(part.box), ROUGH if cuts.total() >= FEW_CUTS else 0.0
        for key, (met, left) in finding.left.items():
            if not values.same(left, met.value):
                if (cell := self._trimmed(met, left, precision)) is None:
                    return
                if cell != met.cell:
                    box[key] = cell
        if self._try_inside(box, part.cuts, finding):
            return
        if _mass(box) < -part.rank * WELL_NARROWED:
            self._push(box, part.cuts)
            return
        for key in sorted(finding.left, key=lambda k: cuts[k] * _reluctance(finding.left[k][1])):
            cell = box.get(key, finding.left[key][0].cell)
            if (at := _halfway(cell)) is not None:
                made = (*part.cuts, _Cut(key))
                for half in cell.cut(at):
                    self._push({**box, key: half}, made)
                return
        self._push(box, part.cuts, stuck=True)

    def _trimmed(self, met: Met, left: Number, precision: float) -> Cell | None:
        """The cell without its ends whose values are not left. Each piece that is dropped was tested.

        The search for an end stops when it is known to this part of the width that is sure to stay.
        """
        axis, first, last = met.cell

        def is_out(lo: float, hi: float) -> bool:
            self._passes.steps += CUT_STEPS
            return values.meet(left, Cell(axis, lo, hi).value(met.parameters), met.type.bits) is None

        def is_edge_out(at: float, *, below: bool) -> bool:
            return is_out(*axis.point(at, below=below)[1:])

        if is_edge_out(first, below=False):
            hi = last
            while (
                hi - first > precision * min(axis.grain, last - hi)
                and (at := axis.middle(first, hi)) is not None
            ):
                first, hi = (at, hi) if is_out(first, at) else (first, at)
        if is_edge_out(last, below=True):
            lo = first
            while (
                last - lo > precision * min(axis.grain, lo - first)
                and (at := axis.middle(lo, last)) is not None
            ):
                lo, last = (lo, at) if is_out(at, last) else (at, last)
        return None if is_out(first, last) else Cell(axis, first, last)

    def _try_inside(self, box: Box, cuts: tuple[_Cut, ...], finding: BoxVerdict) -> bool:
        """Show that the box fails, but for thin rims: a cell that is closed touches the values that miss."""
        inner, rims = dict(box), []
        for key, (met, left) in finding.left.items():
            if key in box and not values.includes(left, box[key].value(met.parameters), met.type.bits):
                inner[key], outside = _without_rims(box[key])
                rims.append((key, outside))
        # The pin that worked last comes first, and the others take turns.
        self._pins[1:] = *self._pins[2:], self._pins[1]
        for pin in self._pins[:2] if finding.inputs else [None]:
            if self._passes.fails(inner, self._outcome, Inputs.of(finding.inputs, pin)):
                self._pins.sort(key=lambda other: other != pin)
                break
        else:
            return False
        self._fail(inner)
        rest = dict(box)
        for key, outside in rims:
            for rim in outside:
                self._push({**rest, key: rim}, cuts)
            rest[key] = inner[key]
        return True


def _mass(box: Box) -> Decimal:
    return math.prod((cell.mass for cell in box.values()), start=ALL)


def _reluctance(left: Number) -> int:
    """A float that spans magnitudes is halved more often than others: a product depends on little else."""
    if not isinstance(left, Float):
        return 1
    return 1 if left.lo <= 0 <= left.hi or not 1 / 2 <= left.hi / left.lo <= 2 else 4


def _halfway(cell: Cell) -> float | None:
    axis, lo, hi = cell
    quarter = (hi - lo) / 4
    if not axis.cuts and math.isfinite(quarter) and max(-lo, hi) > SMALL:
        return axis.middle(lo + quarter, hi - quarter) or axis.middle(lo, hi)
    return axis.middle(lo, hi)


def _without_rims(cell: Cell) -> tuple[Cell, list[Cell]]:
    axis, whole, rims = cell.axis, cell.axis.whole, []
    width = min(cell.hi - cell.lo, axis.grain)
    if cell.lo > whole.lo:
        cuts = (axis.middle(cell.lo, cell.lo + width * rim) for rim in RIMS)
        if (at := next((at for at in cuts if at is not None), None)) is not None:
            outside, cell = cell.cut(at)
            rims.append(outside)
    if cell.hi < whole.hi:
        cuts = (axis.middle(cell.hi - width * rim, cell.hi) for rim in RIMS)
        if (at := next((at for at in cuts if at is not None and at > cell.lo), None)) is not None:
            cell, outside = cell.cut(at)
            rims.append(outside)
    return cell, rims


def _paths(parts: Sequence[_Part], example: Box, failing: bool) -> Paths:
    """Of the failing boxes, one is kept, which will do for a witness."""
    firsts: list[DrawEdge] = []
    forks = [DrawNode(0, firsts)]
    for mass, box in [(ALL, example)] if failing else ((-part.rank, part.box) for part in parts):
        firsts.append(DrawEdge(mass, None, len(forks) if box else END, _STAY))
        for position, (key, cell) in enumerate(box.items(), 1):
            following = len(forks) + 1 if position < len(box) else END
            forks.append(DrawNode(key - ROOT & MASK, [DrawEdge(ALL, cell, following, _STAY)]))
    return Paths(forks, len(forks) / len(firsts))
