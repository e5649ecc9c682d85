"""What each instruction may do in any run, as one pass with all draws abstract finds it.

That pass knows each offset, each caller and each branch that is never taken, which a points-to analysis does
not.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import gcd
from typing import NamedTuple, TypeAlias

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.operands import read, successors
from amc_ir.cfg.points_to import read_through, written_through
from amc_ir.cfg.program import Program
from amc_ir.cfg.timing import MASKED
from amc_ir.domains import access, integers, pointer_ops, pointers
from amc_ir.domains.blocks import Storage
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import FAR, BlockId, Offsets
from amc_ir.domains.values import Value
from amc_ir.rare.tuning import SURVEY_FACTOR
from amc_ir.semantics import steps
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame, Pass, Policy
from amc_ir.semantics.outside import callbacks
from amc_ir.semantics.routine import Code, Leave, Routine, Step, first_location, is_failure
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.verdict import FAULTS, RUNTIME_ERROR, Cause

# A function, a node, and an index there. The terminator's follows the last instruction's.
CodePlace: TypeAlias = tuple[str, ir.Node, int]
# A static block, or all the allocated blocks that have one name.
Holder: TypeAlias = BlockId | str


class ByteSet(NamedTuple):
    """So many bytes from each of the offsets."""

    holder: Holder
    offsets: Offsets
    size: int

    def overlaps(self, other: "ByteSet") -> bool:
        mine, theirs = self.offsets, other.offsets
        if self.holder != other.holder or mine.low >= theirs.high + other.size:
            return False
        step, ahead = gcd(mine.stride, theirs.stride), theirs.low - mine.low
        in_phase = not step or ahead % step < self.size or -ahead % step < other.size
        return in_phase and theirs.low < mine.high + self.size

    def join(self, other: "ByteSet") -> "ByteSet":
        return ByteSet(self.holder, self.offsets.join(other.offsets), max(self.size, other.size))


def life_of(holder: Holder) -> ByteSet:
    """A byte ahead of the block stands for whether it has been freed."""
    return ByteSet(holder, Offsets.of(-1), 1)


def holder_of(memory: Memory, name: BlockId) -> Holder:
    block = memory.blocks[name]
    return block.name if block.storage in (Storage.STACK, Storage.HEAP) else name


class Behaviour:
    """Of one instruction, in all its executions.

    It is `opaque` if what it does depends on which addresses have escaped, and it `leaks` if it may help one
    to escape. A call `is_irregular` if it may disagree with its callee on types. `truths` are the values that
    its condition has had, and `ranges` the signed bounds of what it adds or compares. An access may always go
    to a device, or stay inside the program's objects, or have one exact place.
    """

    def __init__(self) -> None:
        self.reads: dict[Holder, ByteSet] = {}
        self.writes: dict[Holder, ByteSet] = {}
        self.targets: set[Holder] = set()  # of its pointers, be they live or not
        self.faults: set[str] = set()
        self.callees: set[str] = set()
        self.truths: set[int] = set()
        self.loaded: set[int | None] = set()  # two of its values at most, with None for all but an integer
        self.ranges: dict[ir.Reg, integers.Span] = {}
        self.opaque = self.leaks = self.is_irregular = False
        self.is_device = self.is_inside = self.is_exact = True

    @property
    def constant(self) -> int | None:
        """What a load gives in every run."""
        return next(iter(self.loaded)) if len(self.loaded) == 1 and not self.faults else None


class _WholeCalls(Routine):
    """A call that the iterator descends into would run no step that could be watched."""

    def only_callee(self, call: ir.Call, pointer: Value) -> Routine | None:
        return None


class _WatchedCode(Code):
    def __missing__(self, name: str) -> Routine:
        routine = self[name] = _WholeCalls(self.program.functions[name], self)
        return routine


class Survey:
    """It says nothing unless it `is_complete`. An instruction that no run comes to has no behaviour.

    If a static byte is named as the `flag`, then what may run while that is set is `late`.
    """

    def __init__(self, analyzer: Analyzer, budget: Budget, flag: str = "") -> None:
        self.program: Program = analyzer.program
        self.behaviours: defaultdict[CodePlace, Behaviour] = defaultdict(Behaviour)
        self.reached: set[tuple[str, ir.Node]] = set()
        self.code = _WatchedCode(self.program, self._translate)
        self.edges: set[tuple[str, ir.Node, ir.Node]] = set()
        self.ended: set[tuple[str, ir.Node]] = set()  # the blocks whose terminators are run
        self.late: set[CodePlace] = set()
        self.late_edges: set[tuple[str, ir.Node, ir.Node]] = set()
        self._flag = self.code.statics.names.get(flag)
        run = Pass(self.code, budget, Policy())
        analyzer.limit_as_pre_analysis(run)
        run.meter.limit *= SURVEY_FACTOR
        losses = analyzer.complete(run).losses
        self.steps = run.meter.steps
        self.is_complete = not run.meter.has_ended_early
        self._solved = {(name, at) for cause, name, at in losses if cause in (Cause.LOOP, Cause.LOOP_DRAWS)}

    def was_unrolled(self, name: str, head: ir.Node) -> bool:
        """To its end, in every execution. Code with no lines is charged to its callers' lines."""
        at = first_location(self.program.functions[name], head)
        return not any(name == other and at in (None, there) for other, there in self._solved)

    def _is_late(self, memory: Memory) -> bool:
        if self._flag is None:
            return False
        block = memory.blocks.get(self._flag)
        return not block or block.contents.read(0, 1, False, memory.reading) != 0

    def _translate(self, routine: Routine, node: ir.Node) -> tuple[tuple[Step, ...], Leave]:
        """A block is translated when it is first reached, unless it does nothing but fail."""
        self.reached.add((routine.name, node))
        plain, leave = steps.translate(routine, node)
        blocks = routine.function.blocks
        body, failures = (
            blocks[node].instructions,
            [n for n in successors(blocks[node].terminator) if is_failure(blocks[n])],
        )
        watched = (self._watched(i, plain[n], (routine.name, node, n)) for n, i in enumerate(body))

        def quietly(regs: Registers, state: State, frame: Frame) -> Iterable[tuple[ir.Node, State]]:
            """A `Stop` is no fault of the call that it lies within."""
            onward, may = leave(regs, state, frame), frame.run.found.may
            self.ended.add((routine.name, node))
            self.edges.update((routine.name, node, target) for target, _ in onward)
            if self._is_late(state.memory):
                self.late.add((routine.name, node, len(body)))
                self.late_edges.update((routine.name, node, target) for target, _ in onward)
            if may:
                for failure in failures:
                    self.reached.add((routine.name, failure))
                    self.ended.add((routine.name, failure))
                    self.edges.add((routine.name, node, failure))
                may.clear()
            return onward

        return tuple(watched), quietly

    def _watched(self, i: ir.Instruction, plain: Step, place: CodePlace) -> Step:
        done = i.access if isinstance(i, ir.Interrupt) and i.access else i
        addresses = (
            read_through(done),
            written_through(done),
            done.base if isinstance(done, ir.Offset) else None,
        )
        # What only moves or compares an address lets none escape.
        is_discreet = isinstance(i, ir.Select | ir.Call | ir.Extent)
        numbers = [] if is_discreet else [reg for reg in read(done) if reg not in addresses]
        numbers += [done.value] if isinstance(done, ir.Store) else []
        is_access = addresses[:2] != (None, None)

        def step(regs: Registers, state: State, frame: Frame) -> None:
            found, behaviour = frame.run.found, self.behaviours[place]
            if self._is_late(state.memory):
                self.late.add(place)
            for reg in numbers:
                behaviour.leaks |= isinstance(regs[reg], pointers.Address | pointers.Pointer)
            if is_access:
                _note_accesses(behaviour, done, state, frame)
            elif isinstance(i, ir.Assume | ir.Reach):
                behaviour.truths.update([truth] if type(truth := regs[i.condition]) is int else (0, 1))
            elif isinstance(i, ir.Binary | ir.Compare):
                _note_ranges(behaviour, i, regs, frame.routine.type(i.left))
            elif isinstance(i, ir.Call):
                _note_call(behaviour, i, regs, frame)
            if isinstance(i, ir.Interrupt):
                behaviour.callees.update(self.program.handlers)
                if MASKED in self.program.globals:
                    _add(behaviour.reads, _wholes(state.memory, [self.code.statics.names[MASKED]]))
            try:
                plain(regs, state, frame)
            finally:
                if found.may:
                    behaviour.faults.update(o for o, _ in found.may if o in FAULTS or o == RUNTIME_ERROR)
                    found.may.clear()
            if isinstance(i, ir.Load) and len(behaviour.loaded) < 2:
                behaviour.loaded.add(value if type(value := regs[i.dest]) is int else None)
            _note_outside(behaviour, done, state.memory, frame)

        return step


def _add(known: dict[Holder, ByteSet], more: Iterable[ByteSet]) -> None:
    for part in more:
        old = known.get(part.holder)
        known[part.holder] = old.join(part) if old and old != part else part


def _wholes(memory: Memory, names: Iterable[BlockId], first: int = 0) -> Iterator[ByteSet]:
    return (
        ByteSet(holder_of(memory, name), Offsets.of(first), FAR) for name in names if name in memory.blocks
    )


def _note_accesses(behaviour: Behaviour, i: ir.Instruction, state: State, frame: Frame) -> None:
    regs, memory, routine = state.regs, state.memory, frame.routine
    for reg in read_through(i), written_through(i):
        names = () if reg is None else pointers.blocks(regs[reg])
        behaviour.targets.update(holder_of(memory, name) for name in names if name in memory.blocks)
    if isinstance(i, ir.Free):
        targets, number = pointers.parts(regs[i.pointer])
        behaviour.opaque |= number not in (None, 0)
        _add(
            behaviour.writes, _wholes(memory, [*targets, *(memory.exposed() if behaviour.opaque else ())], -1)
        )
        return
    assert isinstance(i, ir.Load | ir.Store | ir.Copy | ir.Fill | ir.Havoc)
    if isinstance(i, ir.Load | ir.Store):
        size = routine.type(i.dest if isinstance(i, ir.Load) else i.value).size
    else:
        bits = routine.type(i.size).bits
        size = integers.unsigned_bounds(pointer_ops.degrade(memory, regs[i.size], bits), bits)[1]
    volatile = not isinstance(i, ir.Havoc) and i.volatile
    for pointer, known in (read_through(i), behaviour.reads), (written_through(i), behaviour.writes):
        if pointer is None or not size:
            continue
        is_write, bits = known is behaviour.writes, routine.code.pointer_bits
        found = access.resolve(memory, regs[pointer], 1, size, bits, write=is_write, volatile=volatile)
        places = [*found.places, *found.unread]
        _add(known, (ByteSet(holder_of(memory, name), offsets, size) for name, offsets in places))
        behaviour.is_device &= volatile and found.is_device
        behaviour.is_inside &= not (found.fixed or found.wild)
        behaviour.is_exact &= bool(found.exact)
        behaviour.leaks |= not is_write and any(memory.blocks[b].contents.holds_pointers for b, _ in places)
        if found.wild:
            behaviour.opaque = True
            _add(known, _wholes(memory, memory.exposed()))


def _note_ranges(behaviour: Behaviour, i: ir.Binary | ir.Compare, regs: Registers, type: ir.Type) -> None:
    for reg in (i.left, i.right) if type.kind is ir.Kind.INTEGER else ():
        value = regs[reg] if isinstance(regs[reg], int | integers.Int) else integers.top(type.bits)
        lo, hi = integers.signed_bounds(value, type.bits)
        least, most = behaviour.ranges.get(reg, (lo, hi))
        behaviour.ranges[reg] = min(lo, least), max(hi, most)


def _note_call(behaviour: Behaviour, i: ir.Call, regs: Registers, frame: Frame) -> None:
    functions = frame.run.code.statics.functions
    behaviour.callees.update(functions[b] for b in pointers.blocks(regs[i.callee]) if b in functions)
    targets, number = pointers.parts(regs[i.callee])
    is_plain = number is None and all(
        not offsets.stride and Routine.only_callee(frame.routine, i, pointers.Address(block, offsets.low))
        for block, offsets in targets.items()
    )
    behaviour.is_irregular |= not is_plain
    behaviour.leaks |= not is_plain
    behaviour.opaque |= number is not None


def _note_outside(behaviour: Behaviour, i: ir.Instruction, memory: Memory, frame: Frame) -> None:
    """After the step, when all that it was handed has escaped."""
    if isinstance(i, ir.LateWrite):
        behaviour.opaque = behaviour.leaks = True
        _add(behaviour.writes, _wholes(memory, memory.shared()))
    elif isinstance(i, ir.Outside) or (isinstance(i, ir.Call) and behaviour.opaque):
        behaviour.opaque = behaviour.leaks = True
        behaviour.callees.update(callbacks(frame, memory))
        writable = (b for b in memory.exposed() if memory.blocks[b].storage is not Storage.CONSTANT)
        _add(behaviour.writes, _wholes(memory, writable))
