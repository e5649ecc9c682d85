"""Carrying the distribution of the state through a program with no endless loop, as a product.

Each *row* is a paused pass with its chance. Where the rows differ only in some scalars, those become a
*factor*, which is independent of all else, and one row is left. An access to one of them multiplies it out
again.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.iterator import Continuation
from amc_ir.cfg.iterator import Iterator as Sweeps
from amc_ir.cfg.program import Program
from amc_ir.domains import values
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, Pointer
from amc_ir.domains.values import Value
from amc_ir.rare.cells.axes import Cell, Die
from amc_ir.rare.cells.masses import ALL, error_of
from amc_ir.rare.cells.partition import DrawPartition, Mask, Outcomes
from amc_ir.rare.cells.scores import CellScores, ScoredMass, Slopes
from amc_ir.rare.chains.cutting import Cutter
from amc_ir.rare.chains.machine import Leg, Machine, Pause, count_pending, levels_of
from amc_ir.rare.factors.schedule import MemoryScalar, PointOrder, accesses, point_of, watching
from amc_ir.rare.ticks.markers import ROUND, is_marker, with_rounds
from amc_ir.rare.tuning import LEAST_CUTTING_STEPS, LEAST_SCALARS, MAX_ROWS
from amc_ir.semantics.activation import FrameSweep
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame
from amc_ir.semantics.state import State

_FLOOR = Decimal("1e-18")
# The value of a pause at the head of a loop.
_ONLY = Die(1, 0, 1, 1)
# Copying a row.
ROW_STEPS = 40


@dataclass(eq=False)
class Factor:
    scalars: Sequence[MemoryScalar]
    table: Sequence[tuple[ScoredMass, Sequence[Value]]]


class FactorNeeded(Exception):
    def __init__(self, factor: Factor) -> None:
        self.factor = factor


class WeightedPause(NamedTuple):
    chance: ScoredMass
    pause: Pause


class _RoundMachine(Machine):
    """It also pauses at the head of each loop."""

    suspends_at = ir.Draw, ir.Input

    def _pause(self, levels: list[FrameSweep], place: Continuation[State]) -> Pause | None:
        i = levels[-1].flow.routine.function.blocks[place.node].instructions[place.position - 1]
        if not isinstance(i, ir.Input):
            return super()._pause(levels, place)
        whole = self._run.found.whole and self._run.found.splits == count_pending(levels)
        return Pause(levels, place, i.dest, i, _ONLY, [], whole) if is_marker(i, ROUND) else None


class Propagation:
    """For the outcome of one `bit`. All rows have the same factors, whose scalars hold zeros meanwhile."""

    def __init__(
        self, program: Program, order: PointOrder, outcomes: Outcomes, bit: Mask, budget: Budget
    ) -> None:
        self.machine = _RoundMachine(watching(program, self._watch), outcomes, budget)
        self.failing = self.open = ScoredMass()
        self.scores = CellScores(program.scores)
        self._cutter, self._order, self._bit = Cutter(self.machine, 0, _FLOOR), order, bit
        self._rows: dict[int, dict[Hashable, WeightedPause]] = {}
        self._factors: dict[MemoryScalar, Factor] = {}
        self._touched: dict[MemoryScalar, None] = {}
        self._follow(ScoredMass(ALL), self.machine.start())

    @property
    def is_finished(self) -> bool:
        return not self._rows

    @property
    def is_full(self) -> bool:
        return sum(map(len, self._rows.values())) > MAX_ROWS

    def _watch(self, i: ir.Instruction, state: State, frame: Frame) -> None:
        for part, _ in accesses(i, state, frame):
            for scalar in self._order.within(part):
                if factor := self._factors.get(scalar):
                    raise FactorNeeded(factor)
                self._touched[scalar] = None

    def step(self) -> None:
        """Move one row of those that are least far on."""
        rows = self._rows[time := min(self._rows)]
        key, (chance, pause) = next(iter(rows.items()))
        try:
            if isinstance(pause.draw, ir.Draw):
                self.machine.draws.cuts.clear()
                ways, _ = self._cutter.ways(pause, False, LEAST_CUTTING_STEPS)
                legs = [(chance.times(self._mass(pause, way.cell)), way.leg) for way in ways]
            else:
                legs = [(chance, self.machine.resume(pause, _ONLY.whole))]
        except FactorNeeded as needed:
            self._multiply(needed.factor)
            return
        del rows[key]
        for each in legs:
            self._follow(*each)
        if not rows:
            del self._rows[time]
            if len(self._rows) == 1:
                self._factorise()

    def _mass(self, pause: Pause, cell: Cell) -> ScoredMass:
        return ScoredMass(cell.mass, self.scores.at(self.machine.met(pause), cell))

    def _follow(self, chance: ScoredMass, leg: Leg) -> None:
        if leg.must & self._bit:
            self.failing = self.failing.plus(chance)
        elif leg.may & self._bit:
            self.open = self.open.plus(chance)
        elif leg.pause:
            self._add(chance, leg.pause)

    def _add(self, chance: ScoredMass, pause: Pause) -> None:
        if (time := self._order.times.get(point_of(pause.draw, pause.frame))) is None:
            self.open = self.open.plus(chance)
            return
        dead = [scalar for scalar in self._touched if self._order.last_reads[scalar] <= time]
        pause = self._with(pause, dead, [0] * len(dead))
        rows, key = self._rows.setdefault(time, {}), self._cutter.describer.describe(pause).key
        rows[key] = WeightedPause(chance.plus(rows[key].chance) if key in rows else chance, pause)

    def _with(self, pause: Pause, scalars: Sequence[MemoryScalar], held: Sequence[Value]) -> Pause:
        """A copy in all of whose states they hold these values."""
        if not scalars:
            return pause
        self.machine.steps += ROW_STEPS + len(scalars)
        levels, state = (
            levels_of(Sweeps[State](list(pause.levels)).fork(State.fork)),
            pause.place.state.fork(),
        )
        for each in state, *(s for level in levels for states in level.pending() for s in states.values()):
            for scalar, value in zip(scalars, held, strict=True):
                if _exists(each.memory, scalar):
                    each.memory.writable(scalar.block).write(scalar.offset, scalar.type.size, value)
        return pause._replace(levels=levels, place=pause.place._replace(state=state))

    def _multiply(self, factor: Factor) -> None:
        for scalar in factor.scalars:
            del self._factors[scalar]
            self._touched[scalar] = None
        rows, self._rows = [row for rows in self._rows.values() for row in rows.values()], {}
        for chance, pause in rows:
            for share, held in factor.table if not self.is_full else ():
                self._add(chance.times(share), self._with(pause, factor.scalars, held))

    def _factorise(self) -> None:
        ((time, found),) = self._rows.items()
        rows = list(found.values())
        if any(count_pending(pause.levels) for _, pause in rows):
            return
        memories = [pause.place.state.memory for _, pause in rows]
        columns = {
            scalar: [_read(memory, scalar) for memory in memories]
            for scalar in self._touched
            if all(_exists(memory, scalar) for memory in memories)
        }
        differing = [s for s, held in columns.items() if not all(values.same(held[0], each) for each in held)]
        if any(isinstance(value, Address | Pointer) for s in differing for value in columns[s]):
            return
        blanks = (self._with(pause, differing, [0] * len(differing)) for _, pause in rows)
        describe, blank = self._cutter.describer.describe, next(blanks)
        key = describe(blank).key
        if all(describe(other).key == key for other in blanks):
            total = reduce(ScoredMass.plus, (chance for chance, _ in rows))
            table = [
                (row.chance.over(total), [columns[s][n] for s in differing]) for n, row in enumerate(rows)
            ]
            self._factors.update(dict.fromkeys(differing, Factor(differing, table)))
            self._rows, self._touched = {time: {key: WeightedPause(total, blank)}}, {}


def _exists(memory: Memory, scalar: MemoryScalar) -> bool:
    block = memory.blocks.get(scalar.block)
    return bool(block and not block.summary and scalar.offset + scalar.type.size <= block.least)


def _read(memory: Memory, scalar: MemoryScalar) -> Value:
    is_real = scalar.type.kind is ir.Kind.FLOAT
    return memory.blocks[scalar.block].contents.read(scalar.offset, scalar.type.size, is_real, memory.reading)


class FactorExplorer:
    """An `Explorer`, for an exact slice. It has nothing to show of an outcome until it is done."""

    one_sided = False

    def __init__(self, program: Program, outcomes: Outcomes, budget: Budget) -> None:
        self.steps = 0
        self._program, self._outcomes, self._budget = program, outcomes, Budget(budget.steps)
        self._order: PointOrder | None = None
        self._going: dict[str, Propagation] = {}
        self._done: set[str] = set()

    def can_help(self, wanted: Mapping[str, Decimal]) -> bool:
        return not self._done.issuperset(wanted)

    def advance(self, wanted: Mapping[str, Decimal], steps: int) -> Iterator[tuple[str, DrawPartition]]:
        if self._order is None:
            self._program = with_rounds(self._program, in_all_loops=True)
            self._order = PointOrder(self._program, self._budget)
            self.steps += self._order.steps + 1
        if not self._order.holds or len(self._order.last_reads) < LEAST_SCALARS:
            self._done.update(self._outcomes.bits)
            return
        name = next(name for name in wanted if name not in self._done)
        if name not in self._going:
            bit = self._outcomes.bits[name]
            self._going[name] = Propagation(self._program, self._order, self._outcomes, bit, self._budget)
        found = self._going[name]
        before = found.machine.steps
        while not (found.is_finished or found.is_full) and found.machine.steps < before + steps:
            found.step()
        self.steps += found.machine.steps - before + 1
        if found.is_finished or found.is_full:
            self._done.add(name)
            del self._going[name]
        if found.is_finished:
            failing, error = found.failing, error_of(len(self._order.times))
            slopes = Slopes(failing.scores, failing.plus(found.open).scores, found.scores.spreads)
            yield name, DrawPartition(failing.mass, found.open.mass, error, "chain", None, lambda: slopes)
