"""The Markov chain whose states are paused passes, and whose steps are the cells of their draws."""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from amc_ir.rare.cells.axes import Cell
from amc_ir.rare.cells.masses import ALL, NOTHING, error_of
from amc_ir.rare.cells.partition import END, DrawEdge, DrawNode, DrawPartition, Mask, Outcomes, Paths, Shift
from amc_ir.rare.cells.scores import ByColumn, CellScores, Slopes
from amc_ir.rare.chains.absorption import Absorption, TransitionRow, absorb
from amc_ir.rare.chains.cutting import Cutter
from amc_ir.rare.chains.machine import Leg, Machine, Pause
from amc_ir.rare.chains.signature import Signature
from amc_ir.rare.tuning import LEAST_CUTTING_STEPS, OUTLOOK_DIVISOR, SPARE_WORK, WORK_PER_EDGE
from amc_ir.semantics.table import GAMMA, MASK

START = 0
# Rough sizes in bytes, with what solving takes on top. They only have to keep memory bounded.
MAX_BYTES = 450 << 20
STATE_BYTES, EDGE_BYTES, ITEM_BYTES, RUN_BYTES, LEVEL_BYTES = 1500, 330, 12, 150, 700


class Transition(NamedTuple):
    mass: Decimal
    cell: Cell | None
    may: Mask
    must: Mask
    target: int
    shift: Shift | None


@dataclass(slots=True)
class _State:
    """`may` and `must` hold for all that follows. It has a `pause` until it has its `edges`."""

    may: Mask
    must: Mask = 0
    offset: int = 0
    pending: bool = False
    blurred: bool = False
    pre_analyzed: bool = False
    bytes: int = 0
    pause: Pause | None = None
    edges: tuple[Transition, ...] = ()
    scores: tuple[ByColumn, ...] = ()  # of the edges, under --sensitivity


class Solution(NamedTuple):
    """`unexplored` is the part of the open mass that more states could settle."""

    split: DrawPartition
    unexplored: Decimal


class Chain:
    """It grows from its most probable unexplored states."""

    def __init__(self, machine: Machine, outcomes: Outcomes, level: int, floor: Decimal) -> None:
        self.cutter = Cutter(machine, level, floor)
        self._machine = machine
        self._scores = CellScores(machine.code.program.scores)
        self._outcomes = outcomes
        self._states = [_State(outcomes.every)]
        self._numbers: dict[Hashable, int] = {}
        self._shared: dict[tuple[Cell | None, Shift | None], tuple[Cell | None, Shift | None]] = {}
        self._bytes = self._edges = self._in_vain = 0
        self._started = machine.steps
        leg = machine.start()
        signature = leg.pause and self.cutter.describer.describe(leg.pause)
        self._states[START].edges = (self._edge(None, leg, signature, blurred=False),)
        # For each outcome, the chance of coming to each unexplored state with that outcome undecided.
        self._frontiers = {name: dict.fromkeys(range(1, len(self._states)), ALL) for name in outcomes.bits}

    @property
    def steps(self) -> int:
        return self._machine.steps - self._started

    @property
    def is_full(self) -> bool:
        return self._bytes + RUN_BYTES * self.cutter.describer.held > MAX_BYTES

    def grow(self, wanted: Mapping[str, Decimal], steps: int) -> None:
        """Within one call, a state's weight counts only the arrivals that were seen before its turn."""
        weights: dict[int, Decimal] = {}
        concerns: dict[int, Mask] = {}
        for name, upper in wanted.items():
            for number, chance in self._frontiers[name].items():
                weights[number] = weights.get(number, NOTHING) + chance / upper
                concerns[number] = concerns.get(number, 0) | self._outcomes.bits[name]
        heap = [(-weight, number) for number, weight in weights.items()]
        heapq.heapify(heap)
        goal = self.steps + steps
        while heap and self.steps < goal and not self.is_full:
            if (number := heapq.heappop(heap)[1]) not in weights:
                continue
            state, weight, concern = self._states[number], weights.pop(number), concerns.pop(number)
            if not (state.pause and (concern := self._undecided(state, state.pause, concern))):
                continue
            self._expand(state, state.pause, max(steps, LEAST_CUTTING_STEPS))
            for edge in state.edges:
                if (target := edge.target) != END and concern & ~edge.may and self._states[target].pause:
                    weights[target] = weights.get(target, NOTHING) + weight * edge.mass
                    concerns[target] = concerns.get(target, 0) | concern & ~edge.may
                    heapq.heappush(heap, (-weights[target], target))

    def _undecided(self, state: _State, pause: Pause, concern: Mask) -> Mask:
        """Those of the outcomes that a look ahead leaves open, if one can be afforded."""
        if not state.pre_analyzed and self._in_vain * OUTLOOK_DIVISOR <= self.steps:
            before = self.steps
            state.may, state.must, _, _ = self._machine.outlook(pause)
            state.pre_analyzed, spent = True, self.steps - before
            # One that succeeds spares a whole future, and so pays for several that do not.
            self._in_vain += spent if concern & state.may & ~state.must else -4 * spent
            if not state.may & ~state.must:
                self._release(state)
        return concern & state.may & ~state.must

    def _expand(self, state: _State, pause: Pause, steps: int) -> None:
        self._machine.draws.cuts.clear()
        ways, blurs = self.cutter.ways(pause, state.blurred, steps)
        state.edges = tuple(self._edge(*way, blurred=blurs or state.blurred) for way in ways)
        if self._scores.plan:
            state.scores = tuple(self._scores.at(self._machine.met(pause), way.cell) for way in ways)
        self._release(state)

    def _release(self, state: _State) -> None:
        state.pause = None
        self._bytes -= state.bytes

    def _edge(self, cell: Cell | None, leg: Leg, signature: Signature | None, *, blurred: bool) -> Transition:
        target = END
        if leg.pause and signature:
            target = self._numbers.setdefault(signature.key, len(self._states))
            if target == len(self._states):
                self._add(leg.pause, signature, blurred)
        self._bytes += EDGE_BYTES
        self._edges += 1
        mass = cell.mass if cell else ALL
        cell, shift = self._shared.setdefault(parts := (cell, leg.shift), parts)
        return Transition(mass, cell, leg.may, leg.must, target, shift)

    def _add(self, pause: Pause, signature: Signature, blurred: bool) -> None:
        state = _State(
            self._outcomes.every, 0, GAMMA * pause.draw.site & MASK, bool(signature.pending), pause=pause
        )
        state.blurred = blurred and (signature.has_ranges or not signature.sharp)
        regs, memory = pause.place.state.regs, pause.place.state.memory
        written = sum(len(b.contents.runs) for b in memory.blocks.values() if b.owner is memory.token)
        each = LEVEL_BYTES + ITEM_BYTES * (len(regs) + 4 * len(memory.blocks) + 2 * written)
        state.bytes = LEVEL_BYTES * len(pause.levels) + each * (1 + len(pause.cases) + signature.pending)
        self._bytes += STATE_BYTES + ITEM_BYTES * (len(signature.shape) + len(signature.ends)) + state.bytes
        self._states.append(state)

    def solve(self, name: str) -> Solution:
        """Raises `TooDense`."""
        bit, states = self._outcomes.bits[name], self._states
        rows = {START: TransitionRow(False)}
        borders: list[tuple[int, Transition]] = []
        for number in (work := [START]):
            row = rows[number]
            for edge in states[number].edges:
                mass, _, may, must, target, _ = edge
                if not may & bit and target != END:
                    state = states[target]
                    may, must = state.may, state.must
                    if may & ~must & bit:
                        if state.edges:
                            row.onward[target] = row.onward.get(target, NOTHING) + mass
                            if target not in rows:
                                # States that wait for an endless loop would never have their turn.
                                rows[target] = TransitionRow(state.pending)
                                work.append(target)
                            continue
                        borders.append((number, edge))
                if must & bit:
                    row.failing += mass
                elif may & bit:
                    row.open += mass
                else:
                    row.safe += mass
        found = absorb(rows, START, WORK_PER_EDGE * self._edges + SPARE_WORK)
        self._machine.steps += 2 * found.work + self._edges
        frontier = self._frontiers[name] = {}
        for number, edge in borders:
            frontier[edge.target] = frontier.get(edge.target, NOTHING) + found.visits[number] * edge.mass
        paths = partial(self._paths, bit, found, frozenset(frontier))
        split = DrawPartition(found.failing[START], found.open[START], error_of(len(rows)), "chain", paths)
        if self._scores.plan:
            slopes = self._slopes(bit, found)
            split = split._replace(slopes=lambda: slopes)
        return Solution(split, sum(frontier.values(), NOTHING))

    def _slopes(self, bit: Mask, found: Absorption) -> Slopes:
        """A step adds its visits, times the derivative of its mass, times the chance that follows it."""
        failing, unsafe = defaultdict[int, Decimal](Decimal), defaultdict[int, Decimal](Decimal)
        for number, visits in found.visits.items():
            state, here = self._states[number], found.failing[number]
            for (mass, _, may, must, target, _), scores in zip(state.edges, state.scores, strict=False):
                if not may & bit and target in found.visits:
                    sure, possible = found.failing[target], found.failing[target] + found.open[target]
                else:
                    if not may & bit and target != END:
                        may, must = self._states[target].may, self._states[target].must
                    sure, possible = Decimal(bool(must & bit)), Decimal(bool(may & bit))
                for column, score in scores.items():
                    # A state's derivatives add up to 0. Taking off its own chance keeps them from cancelling.
                    weight = visits * mass * Decimal(score)
                    failing[column] += weight * (sure - here)
                    unsafe[column] += weight * (possible - here - found.open[number])
        least, most = found.failing[START], found.failing[START] + found.open[START]
        return Slopes(
            {column: float(slope / least) for column, slope in failing.items() if least},
            {column: float(slope / most) for column, slope in unsafe.items() if most},
            dict(self._scores.spreads),
        )

    def _paths(self, bit: Mask, found: Absorption, frontier: frozenset[int], failing: bool) -> Paths:
        """The chain as solved, given that it ends one way: each step is weighed by its chance of that."""
        chances = found.failing if failing else found.open
        places = {number: place for place, number in enumerate(sorted(n for n in chances if chances[n]))}
        forks = []
        for number in places:
            turns = []
            for mass, cell, may, must, target, shift in self._states[number].edges:
                if not may & bit and target in chances and target not in found.traps:
                    if chances[target]:
                        turns.append(DrawEdge(mass * chances[target], cell, places[target], shift))
                    continue
                if may & bit or target == END:
                    ends_so = bool(may & bit) and bool(must & bit) == failing
                elif target in frontier or target in found.traps:
                    ends_so = bool(chances.get(target, not failing))
                else:
                    ends_so = failing and bool(self._states[target].must & bit)
                if ends_so:
                    turns.append(DrawEdge(mass, cell, END, None))
            forks.append(DrawNode(self._states[number].offset, turns))
        length = sum(found.visits[number] * chances[number] for number in places) / chances[START]
        return Paths(forks, float(length))
