"""The order in which runs come to draws and rounds, and when each scalar in memory is last read."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.points_to import read_through, written_through
from amc_ir.cfg.program import Program
from amc_ir.domains import access, integers, pointer_ops
from amc_ir.domains.pointers import BlockId
from amc_ir.rare.slices.survey import ByteSet
from amc_ir.rare.ticks.markers import ROUND, is_marker
from amc_ir.rare.tuning import MAX_SCALARS
from amc_ir.semantics import steps
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame, Pass, Policy
from amc_ir.semantics.routine import Code, Leave, Routine, Step
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.table import Key
from amc_ir.semantics.unrolling import Purpose


class MemoryScalar(NamedTuple):
    block: BlockId
    offset: int
    type: ir.Type


def watching(program: Program, watch: Callable[[ir.Instruction, State, Frame], None]) -> Code:
    """`watch` sees each draw, round and access just before it is made."""

    def watched(i: ir.Instruction, plain: Step) -> Step:
        def step(regs: Registers, state: State, frame: Frame) -> None:
            watch(i, state, frame)
            plain(regs, state, frame)

        return step if isinstance(i, ir.Draw | ir.MemoryOperation) or is_marker(i, ROUND) else plain

    def translate(routine: Routine, node: ir.Node) -> tuple[tuple[Step, ...], Leave]:
        plain, leave = steps.translate(routine, node)
        return tuple(map(watched, routine.function.blocks[node].instructions, plain)), leave

    return Code(program, translate)


def accesses(i: ir.Instruction, state: State, frame: Frame) -> Iterator[tuple[ByteSet, bool]]:
    """Each with whether it is a read. One through an unknown pointer is left out."""
    regs, memory, routine = state.regs, state.memory, frame.routine
    if isinstance(i, ir.Load | ir.Store):
        size = routine.type(i.dest if isinstance(i, ir.Load) else i.value).size
    elif isinstance(i, ir.Copy | ir.Fill | ir.Havoc):
        bits = routine.type(i.size).bits
        size = integers.unsigned_bounds(pointer_ops.degrade(memory, regs[i.size], bits), bits)[1]
    else:
        return
    for pointer, is_read in (read_through(i), True), (written_through(i), False):
        if pointer is not None and size:
            found = access.resolve(memory, regs[pointer], 1, size, routine.code.pointer_bits, write=False)
            yield from ((ByteSet(name, offsets, size), is_read) for name, offsets in found.places)


def point_of(i: ir.Draw | ir.Input, frame: Frame) -> tuple[Key, bool]:
    return (frame.key(i.site), True) if isinstance(i, ir.Draw) else (frame.scope, False)


class PointOrder:
    """From one pass with all draws abstract. It `holds` if that pass has lost nothing.

    `times` numbers the points, in an order that every run keeps to. A scalar is dead at a point if its entry
    in `last_reads` is no greater than that point's time.
    """

    def __init__(self, program: Program, budget: Budget) -> None:
        self.times: dict[tuple[Key, bool], int] = {}
        self.scalars: dict[BlockId, dict[int, MemoryScalar]] = {}
        self._reads: dict[ByteSet, int] = {}
        self._stored: set[MemoryScalar] = set()
        run, analyzer = (
            Pass(watching(program, self._watch), budget, Policy(purpose=Purpose.TRIAL)),
            Analyzer(program),
        )
        analyzer.limit_as_pre_analysis(run)
        self.holds = not analyzer.complete(run).losses and len(self._stored) <= MAX_SCALARS
        self.steps = 2 * run.meter.steps
        self.last_reads: dict[MemoryScalar, int] = {}
        if self.holds:
            self._choose_scalars()

    def _watch(self, i: ir.Instruction, state: State, frame: Frame) -> None:
        if isinstance(i, ir.Draw | ir.Input):
            self.times.setdefault(point_of(i, frame), len(self.times))
        for part, is_read in accesses(i, state, frame):
            if is_read:
                self._reads[part] = len(self.times)
            elif (
                isinstance(i, ir.Store)
                and isinstance(part.holder, int)
                and part.offsets.number <= MAX_SCALARS
            ):
                self._stored.update(
                    MemoryScalar(part.holder, at, frame.routine.type(i.value)) for at in part.offsets.members
                )

    def _choose_scalars(self) -> None:
        """Of those that overlap, none."""
        owners: dict[tuple[BlockId, int], set[MemoryScalar]] = {}
        for each in self._stored:
            for at in range(each.offset, each.offset + each.type.size):
                owners.setdefault((each.block, at), set()).add(each)
        shared = set[MemoryScalar]().union(*(found for found in owners.values() if len(found) > 1))
        for each in sorted(self._stored - shared, key=lambda each: each[:2]):
            if each.type.kind is not ir.Kind.POINTER:
                self.scalars.setdefault(each.block, {})[each.offset] = each
                self.last_reads[each] = 0
        for part, time in self._reads.items():
            for each in self.within(part):
                self.last_reads[each] = max(self.last_reads[each], time)

    def within(self, part: ByteSet) -> Iterator[MemoryScalar]:
        """Those that an access may touch."""
        assert isinstance(part.holder, int)
        scalars, (low, high, _) = self.scalars.get(part.holder, {}), part.offsets
        if low == high and low in scalars and scalars[low].type.size == part.size:
            yield scalars[low]
        else:
            yield from (
                s for s in scalars.values() if low < s.offset + s.type.size and s.offset < high + part.size
            )
