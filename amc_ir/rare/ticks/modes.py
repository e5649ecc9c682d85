"""The graph of paused passes. Each is a *mode*: the runs that some choices of the inputs have led to.

A mode leaves out the rounds of its loops, so that it can recur. Modes that stand side by side must know when
they come to the same draw, so a *member* of a set of modes has those rounds too.
"""

from collections import Counter, deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.timing import TICK
from amc_ir.rare.cells.axes import Axis, Cell
from amc_ir.rare.cells.partition import END, Mask, Outcomes
from amc_ir.rare.cells.scores import MetDraw
from amc_ir.rare.chains.cutting import Cutter
from amc_ir.rare.chains.machine import Leg, Pause
from amc_ir.rare.chains.signature import Signature
from amc_ir.rare.slices.survey import CodePlace
from amc_ir.rare.ticks.machine import TickMachine
from amc_ir.rare.ticks.markers import ROUND, is_marker
from amc_ir.rare.ticks.positions import Position, Positions, RoundCounts
from amc_ir.rare.tuning import CROWDED_DIVISOR, LEAST_CUTTING_STEPS, MAX_ROUNDS_APART, MAX_SPLITS, MAX_VISITS
from amc_ir.semantics.state import State
from amc_ir.stop import poll

Member: TypeAlias = tuple[int, RoundCounts]
# The mass of a cell that lies between two neighbouring doubles, or far out in a tail.
SLIVER = Decimal("1e-14")
# Rough sizes. They only have to keep memory bounded.
MODE_BYTES, LEVEL_BYTES, BLOCK_BYTES, ITEM_BYTES = 1200, 900, 100, 16


class TooManySplits(Exception):
    """An input in a loop makes ever new modes."""

    def __init__(self, place: CodePlace) -> None:
        self.place = place


class ModeEdge(NamedTuple):
    """The rounds of so many levels are `kept`. The last of these and each new one have `gains`."""

    may: Mask
    must: Mask
    target: int
    kept: int = 0
    gains: RoundCounts = ()


@dataclass(slots=True)
class PausedMode:
    """One that `waits` is at a draw or at the end of a tick. Any other has `choices`."""

    pause: Pause
    position: Position
    waits: bool
    has_pending: bool
    blurred: bool
    is_sharp: bool
    choices: Sequence[ModeEdge] | None = None
    cells: dict[Cell, ModeEdge] = field(default_factory=dict)
    cuts: Sequence[Cell] = ()
    met: MetDraw | None = None  # once it has its cuts

    @property
    def is_at_draw(self) -> bool:
        return isinstance(self.pause.draw, ir.Draw)


class Onward(NamedTuple):
    """What some members reach before they wait again. They are `astray` if their rounds were given up."""

    may: Mask
    must: Mask
    members: frozenset[Member]
    astray: bool = False


class ModeGraph:
    """If it is `one_sided`, it keeps only modes that are certain, and may drop any."""

    def __init__(
        self, machine: TickMachine, outcomes: Outcomes, level: int, floor: Decimal, *, one_sided: bool
    ) -> None:
        self.machine, self.cutter = machine, Cutter(machine, level, floor)
        self.modes: list[PausedMode] = []
        self.one_sided, self.is_crowded = one_sided, False
        self._every, self._positions = outcomes.every, Positions(machine.code.program)
        self.bytes = 0
        self._nothing = State([], machine.code.statics.memory)
        self._numbers: dict[Hashable, int] = {}
        self._usual: dict[tuple[CodePlace, Axis], Sequence[Cell]] = {}
        self._closures: dict[tuple[Member, bool], Onward] = {}

    def number(self, pause: Pause, signature: Signature | None = None, *, blurred: bool) -> int:
        signature = signature or self.cutter.describer.describe(pause)
        position = self._positions.of(pause)
        number = self._numbers.setdefault((signature.key, position.scopes), len(self.modes))
        if number == len(self.modes):
            self.bytes += MODE_BYTES + ITEM_BYTES * len(signature.shape) + _size(pause)
            waits = isinstance(pause.draw, ir.Draw) or (is_marker(pause.draw) and not signature.pending)
            is_sharp = signature.sharp and not signature.has_ranges
            self.modes.append(
                PausedMode(
                    pause, position, waits, bool(signature.pending), blurred and not is_sharp, is_sharp
                )
            )
        return number

    def edge(self, leg: Leg, signature: Signature | None = None, *, blurred: bool) -> ModeEdge:
        may = leg.must if self.one_sided else leg.may
        if not (leg.pause and leg.shift) or (self.one_sided and not leg.pause.whole):
            return ModeEdge(may, leg.must, END)
        target = self.number(leg.pause, signature, blurred=blurred)
        return ModeEdge(may, leg.must, target, leg.shift.kept, self.modes[target].position.gains(leg.shift))

    def cuts(self, mode: PausedMode) -> Sequence[Cell]:
        """Cells that cover its draw, and on each of which it has one edge."""
        if not mode.cuts:
            name = mode.position.place, mode.pause.axis
            self.machine.draws.cuts.clear()
            # The cutter would probe again each cell at a threshold, however small.
            if (usual := self._usual.get(name)) and all(self._is_fine(mode, cell) for cell in usual):
                mode.cuts, mode.met = usual, self.machine.met(mode.pause)
                return usual
            ways, blurs = self.cutter.ways(mode.pause, mode.blurred, LEAST_CUTTING_STEPS)
            for cell, leg, signature in ways:
                mode.cells[cell] = self.edge(leg, signature, blurred=blurs or mode.blurred)
            mode.cuts, mode.met = [way.cell for way in ways], self.machine.met(mode.pause)
            is_usual = not blurs and all(self._is_fine(mode, cell) for cell in mode.cuts)
            self._usual[name] = mode.cuts if is_usual else ()
        return mode.cuts

    def _is_fine(self, mode: PausedMode, cell: Cell) -> bool:
        """Whether no cut of the cell could tell more that matters."""
        edge = self.drawn(mode, cell)
        following = None if edge.target == END else self.modes[edge.target]
        is_sharp = not following or (following.is_sharp and following.pause.whole == mode.pause.whole)
        return (is_sharp and edge.may == edge.must) or cell.mass < SLIVER

    def drawn(self, mode: PausedMode, cell: Cell) -> ModeEdge:
        if cell not in mode.cells:
            mode.cells[cell] = self.edge(self.machine.resume(mode.pause, cell), blurred=mode.blurred)
        return mode.cells[cell]

    def _choices(self, mode: PausedMode) -> Sequence[ModeEdge]:
        if mode.choices is None:
            machine, pause, blurred, i = self.machine, mode.pause, mode.blurred, mode.pause.draw
            if mode.has_pending and isinstance(i, ir.Input) and (i.moment or i.name in (TICK, ROUND)):
                # The states behind it must not wait for the next tick, nor be joined with another placement.
                alone = ModeEdge(
                    0, 0, self.number(machine.alone(pause), blurred=blurred), len(pause.levels), (0,)
                )
                mode.choices = (
                    [] if self.one_sided else [alone, self.edge(machine.others(pause), blurred=blurred)]
                )
            else:
                mode.choices = [
                    self.edge(machine.choose(pause, part), blurred=blurred) for part in pause.parameters
                ]
            # Most modes are of this kind, and all that is still needed of them is their edges.
            self.bytes -= _size(pause)
            mode.pause = pause._replace(levels=[], place=pause.place._replace(state=self._nothing))
        return mode.choices

    def follow(self, rounds: RoundCounts, edge: ModeEdge, *, astray: bool) -> Onward:
        if edge.target == END:
            return Onward(edge.may, edge.must, frozenset(), astray)
        key = self._moved(rounds, edge, astray), astray
        if (found := self._closures.get(key)) is None:
            found = self._closures[key] = self._closure(*key)
        return found._replace(may=found.may | edge.may, must=found.must | edge.must) if edge.may else found

    def _moved(self, rounds: RoundCounts, edge: ModeEdge, astray: bool) -> Member:
        *outer, last = rounds[: edge.kept]
        moved = (*outer, last + edge.gains[0], *edge.gains[1:])
        return edge.target, self.modes[edge.target].position.only_scoped(moved) if astray else moved

    def _closure(self, first: Member, astray: bool) -> Onward:
        """Make every choice, up to the modes that wait."""
        may, must, most = 0, 0, MAX_VISITS // (CROWDED_DIVISOR if self.is_crowded else 1)
        seen, waiting, work = {first}, set[Member](), deque([first])
        visits, splits = Counter[int](), Counter[CodePlace]()
        while work:
            poll()
            number, rounds = member = work.popleft()
            mode, self.machine.steps = self.modes[number], self.machine.steps + 3
            visits[number] += 1
            if visits[number] > MAX_ROUNDS_APART and not astray:
                if self.one_sided:
                    continue
                return self._closure((first[0], self.modes[first[0]].position.only_scoped(first[1])), True)
            if mode.waits:
                waiting.add(member)
                continue
            i, place = mode.pause.draw, mode.position.place
            splits[place] += isinstance(i, ir.Input) and not i.vague and not i.moment
            if splits[place] > MAX_SPLITS or len(seen) > most:
                self.is_crowded |= len(seen) > most
                if self.one_sided:
                    continue
                if splits[place] > MAX_SPLITS:
                    raise TooManySplits(place)
                return Onward(self._every, must, frozenset(), astray)
            for edge in self._choices(mode):
                may, must = may | edge.may, must | edge.must
                if edge.target != END and (following := self._moved(rounds, edge, astray)) not in seen:
                    seen.add(following)
                    work.append(following)
        return Onward(may, must, frozenset(waiting), astray)


def _size(pause: Pause) -> int:
    state = pause.place.state
    return (
        LEVEL_BYTES * len(pause.levels)
        + BLOCK_BYTES * len(state.memory.blocks)
        + ITEM_BYTES * len(state.regs)
    )
