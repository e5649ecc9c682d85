"""The Markov chain whose states are sets of modes: all that the inputs can make of the draws so far.

The modes of a set share each draw. The one that is least far on draws first, so no other has passed that key.
But a handler's key can be met at many places, so its cell is remembered until no mode can come to it.
"""

import heapq
import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from amc_ir.rare.cells.axes import Axis, Cell, Coin, Poisson
from amc_ir.rare.cells.masses import ALL
from amc_ir.rare.cells.partition import END, Mask
from amc_ir.rare.cells.precise import precise_mass
from amc_ir.rare.cells.scores import ByColumn, CellScores
from amc_ir.rare.ticks.ends import Amounts, KnownCells, TickEnds
from amc_ir.rare.ticks.modes import Member, ModeEdge, ModeGraph, Onward
from amc_ir.rare.tuning import LATE_DISCOUNT, MAX_ROUNDS_APART, MAX_TICK_BYTES, TICK_DISCOUNT

FIRST = 0
# What a set costs to expand, and what each of its members adds.
SET_STEPS, MEMBER_STEPS = 30, 6
# Their rough sizes, with what solving takes on top.
SET_BYTES, MEMBER_BYTES = 1500, 50


class ModeSet(NamedTuple):
    """Just after a tick, its members have yet to `resume` from their markers with this value.

    Once it is `astray`,    nothing is known of their rounds, and only draws that have a scope are cut.
    """

    members: frozenset[Member]
    known: KnownCells = frozenset()
    astray: bool = False
    resume: int | None = None


class SetEdge(NamedTuple):
    """The `weight` is in proportion to its chance."""

    weight: Decimal
    may: Mask
    must: Mask
    target: int


class Tick(NamedTuple):
    """The tick has ended for all members. The next begins at `target`, and the sequel at `last`."""

    target: int
    last: int
    amounts: Amounts


class TickChain:
    """It grows from the states that have the likeliest paths. Those have `edges`, or else a `Tick`."""

    def __init__(
        self, graph: ModeGraph, ends: TickEnds, every: Mask, horizon: int | None, *, has_sequel: bool
    ) -> None:
        self.graph, self.ends = graph, ends
        self.sets = [ModeSet(frozenset(), resume=0)]
        self.edges: dict[int, list[SetEdge]] = {}
        self.ticks: dict[int, Tick] = {}
        self.has_strayed = False
        self.cell_scores = CellScores(graph.machine.code.program.scores)
        self.scores: dict[int, list[ByColumn]] = {}  # of the edges, under --sensitivity
        self._horizon, self._has_sequel = horizon or math.inf, has_sequel
        self._numbers: dict[ModeSet, int] = {}
        self._undecided: dict[int, Mask] = {}
        self._heap = [(-1.0, FIRST, every, 0)]
        self._held = 0

    @property
    def is_finished(self) -> bool:
        return not self._heap

    @property
    def is_full(self) -> bool:
        return self.graph.bytes + SET_BYTES * len(self.sets) + MEMBER_BYTES * self._held > MAX_TICK_BYTES

    def may_starve(self, number: int) -> bool:
        """Whether some runs wait while others draw. In an endless cycle they would wait for ever."""
        members = self.sets[number].members
        return len(members) > 1 or any(self.graph.modes[mode].has_pending for mode, _ in members)

    def grow(self, wanted: Mask, goes_on: Callable[[], bool]) -> None:
        heap = self._heap
        while heap and goes_on() and not self.is_full:
            rank, number, concern, ended = heapq.heappop(heap)
            if not (concern := concern & wanted & ~self._undecided.get(number, 0)):
                continue
            if number not in self._undecided:
                self._expand(number)
            self._undecided[number] = self._undecided.get(number, 0) | concern
            if tick := self.ticks.get(number):
                # Beyond the horizon, a state matters only if a less likely path comes to it sooner.
                discount = TICK_DISCOUNT if ended + 1 < self._horizon else LATE_DISCOUNT
                heapq.heappush(heap, (rank * discount, tick.target, concern, ended + 1))
                if tick.last != END:
                    heapq.heappush(heap, (rank, tick.last, concern, ended))
                continue
            likeliest = max(edge.weight for edge in self.edges[number])
            for weight, may, _, target in self.edges[number]:
                if target != END and concern & ~may & ~self._undecided.get(target, 0):
                    heapq.heappush(heap, (rank * float(weight / likeliest), target, concern & ~may, ended))

    def _number(self, found: ModeSet) -> int:
        if (number := self._numbers.setdefault(found, len(self.sets))) == len(self.sets):
            self.sets.append(found)
            self._held += len(found.members)
        return number

    def _expand(self, number: int) -> None:
        graph, here = self.graph, self.sets[number]
        graph.machine.steps += SET_STEPS + MEMBER_STEPS * len(here.members)
        if number == FIRST:
            edge = graph.edge(graph.machine.start(), blurred=False)
            self.edges[number] = [self._moved(here, [((END, (0,)), edge)], here.known)]
        elif here.resume is not None:
            moves = [(member, self.ends.resumed(member[0], here.resume)) for member in sorted(here.members)]
            self.edges[number] = [self._moved(here, moves, here.known)]
        elif drawing := sorted(member for member in here.members if graph.modes[member[0]].is_at_draw):
            self.edges[number] = self._draw(number, drawing)
        else:
            members, known, amounts = self.ends.end(here.members, here.known)
            following = here._replace(members=members, known=known)
            last = self._number(following._replace(resume=1)) if self._has_sequel else END
            self.ticks[number] = Tick(self._number(following._replace(resume=0)), last, amounts)

    def _progress(self, member: Member) -> tuple[tuple[int, ...], ...]:
        return self.graph.modes[member[0]].position.progress(member[1])

    def _draw(self, number: int, drawing: list[Member]) -> list[SetEdge]:
        here = self.sets[number]
        graph, modes, known = self.graph, self.graph.modes, dict(here.known)
        first = min(drawing, key=self._progress)
        position, axis = modes[first[0]].position, modes[first[0]].pause.axis
        name = position.name(first[1])
        group = [member for member in drawing if modes[member[0]].position.name(member[1]) == name]
        cell, others = known.pop(name, axis.whole), here.members.difference(group)
        has_key = True
        if not position.scopes:  # A mode that has ended its tick further back may yet come to this key.
            progress = self._progress(first)
            has_key = not here.astray and all(self._progress(other) >= progress for other in others)
            self.has_strayed |= not has_key
        # The whole range is always sound, whatever is known of the key.
        if unfit := [m for m in group if not (has_key and _are_alike(modes[m[0]].pause.axis, cell.axis))]:
            moves = [(m, graph.drawn(modes[m[0]], modes[m[0]].pause.axis.whole)) for m in unfit]
            return [self._moved(here, moves, here.known)]
        if len(parts := self._parts(cell, group)) > 1:
            if self.cell_scores.plan:
                self.scores[number] = [self._score(group, part) for part in parts]
            targets = (here._replace(known=frozenset({**known, name: part}.items())) for part in parts)
            return [SetEdge(precise_mass(part), 0, 0, self._number(next(targets))) for part in parts]
        is_met_again = any(modes[mode].has_pending for mode, _ in group) or any(
            modes[mode].is_at_draw or self.ends.outlasts_tick(name) for mode, _ in others
        )
        if position.scopes and is_met_again and cell != cell.axis.whole:
            known[name] = cell
        moves = [(member, graph.drawn(modes[member[0]], self._around(cell, member))) for member in group]
        return [self._moved(here, moves, frozenset(known.items()))]

    def _score(self, group: list[Member], cell: Cell) -> ByColumn:
        modes = (self.graph.modes[mode] for mode, _ in group)
        first, *others = (mode.met or self.graph.machine.met(mode.pause) for mode in modes)
        score = self.cell_scores.at(first, cell)
        # The modes may give one key different parameters, and then no one score speaks for all.
        if any(self.cell_scores.at(other, cell) != score for other in others):
            self.cell_scores.spoil(first)
        return score

    def _parts(self, cell: Cell, group: list[Member]) -> list[Cell]:
        axis, lo, hi = cell
        if isinstance(axis, Poisson):  # Its tail is cut only as far as the chain grows.
            return list(cell.cut(lo + 1)) if axis.middle(lo, hi) else [cell]
        cells = (each for mode, _ in group for each in self.graph.cuts(self.graph.modes[mode]))
        cuts = sorted({each.lo for each in cells if lo < each.lo < hi})
        return [Cell(axis, *ends) for ends in zip((lo, *cuts), (*cuts, hi), strict=True)]

    def _around(self, cell: Cell, member: Member) -> Cell:
        """The member's own cell."""
        if isinstance(cell.axis, Poisson):
            return cell
        return next(each for each in self.graph.cuts(self.graph.modes[member[0]]) if cell.hi <= each.hi)

    def _moved(self, here: ModeSet, moves: Iterable[tuple[Member, ModeEdge]], known: KnownCells) -> SetEdge:
        """Some members take an edge each, and the others stay."""
        may = must = 0
        staying, arriving, astray = set(here.members), set[Member](), here.astray
        for member, edge in moves:
            onward: Onward = self.graph.follow(member[1], edge, astray=here.astray)
            may, must, astray = may | onward.may, must | onward.must, astray or onward.astray
            staying.discard(member)
            arriving |= onward.members
            self.graph.machine.steps += len(onward.members) // 4
        if not (members := staying | arriving):
            return SetEdge(ALL, may, must, END)
        members = self._rebased(members, is_alone=len(members) == 1 and not known)
        if astray or self._are_apart(members):
            astray, modes = True, self.graph.modes
            members = {(mode, modes[mode].position.only_scoped(rounds)) for mode, rounds in members}
        return SetEdge(ALL, may, must, self._number(ModeSet(frozenset(members), known, astray)))

    def _are_apart(self, members: set[Member]) -> bool:
        modes = self.graph.modes
        return any(
            max(rounds[: modes[mode].position.unscoped]) > MAX_ROUNDS_APART for mode, rounds in members
        )

    def _rebased(self, members: set[Member], *, is_alone: bool) -> set[Member]:
        """Rounds count from those of the member that is least far on, within the loops that it is in."""
        if not any(any(rounds) for _, rounds in members):
            return members
        modes, (least, base) = self.graph.modes, min(members, key=self._progress)
        path = modes[least].position
        depth = len(base) if is_alone and not modes[least].has_pending else path.unscoped

        def rebased(mode: int, rounds: tuple[int, ...]) -> Member:
            new, starts = list(rounds), modes[mode].position.starts
            for level in range(min(depth, len(rounds))):
                if starts[level] != path.starts[level]:
                    break
                new[level] -= base[level]
                if new[level]:
                    break
            return mode, tuple(new)

        return {rebased(*member) for member in members}


def _are_alike(first: Axis, second: Axis) -> bool:
    """Whether a cell is the same entries on both. Coins are all tossed with one uniform number."""
    return first == second or (isinstance(first, Coin) and isinstance(second, Coin))
