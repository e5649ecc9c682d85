"""A forward pass that writes its trace."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Fault, Location, Node, Reg
from amc_ir.cfg.iterator import Continuation, Point, Successors, Sweep
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.order import Region
from amc_ir.domains import access, pointers
from amc_ir.domains.access import Access
from amc_ir.domains.pointers import FAR
from amc_ir.domains.values import Value
from amc_ir.refinement import trace as t
from amc_ir.refinement.trace import START, Known, Link, MemoryCell, Trace, Variable
from amc_ir.semantics.activation import Activation
from amc_ir.semantics.context import Pass
from amc_ir.semantics.inputs import SCALAR, InputInstance
from amc_ir.semantics.interrupts import run_handlers
from amc_ir.semantics.routine import Routine, Step, first_location, is_failure
from amc_ir.semantics.state import State
from amc_ir.semantics.steps.memory import first_contents
from amc_ir.semantics.table import Key

_EVERYTHING = t.Overwritten(None, -FAR, FAR)


@dataclass(slots=True)
class _Call:
    """A call in progress. It is `opaque` if a summary or outside code took part in it."""

    source: int
    arguments: list[Known]
    returns: list[Link] = field(default_factory=list)
    opaque: bool = False
    reached: set[str] = field(default_factory=set)


class Recorder:
    """Makes the activations of one pass. With `draws`, each draw is traced back to its `drawn` variable.

    If the events are `placed`, those of each instruction follow one that names it.
    """

    def __init__(self, *, draws: bool = False, placed: bool = False) -> None:
        self.draws, self.placed = draws, placed
        self.trace = Trace()
        self.calls = [_Call(START, [])]

    def __call__(self, run: Pass, routine: Routine, scope: Key, at: Location | None) -> Activation:
        if run.nesting.summaries:
            self.calls[-1].opaque = True
            return _Summarised(self, run, routine, scope, at)
        return _Recorded(self, run, routine, scope, at)


class _Summarised(Activation):
    """What a summary reaches is put down to the call that began it, on no condition."""

    __slots__ = ("_recorder",)

    def __init__(
        self, recorder: Recorder, run: Pass, routine: Routine, scope: Key, at: Location | None
    ) -> None:
        super().__init__(run, routine, scope, at)
        self._recorder = recorder

    def reach(self, outcome: str, at: Location | None, surely: bool) -> None:
        super().reach(outcome, at, surely)
        call = self._recorder.calls[-1]
        if outcome not in call.reached:
            call.reached.add(outcome)
            goal = t.Goal(outcome, _varying(call.arguments))
            self._recorder.trace.segments[call.source].events.append(goal)


class _Recorded(Activation):
    __slots__ = (
        "_arrivals",
        "_calls",
        "_depth",
        "_draws",
        "_fixpoints",
        "_placed",
        "_reached",
        "_tested",
        "_trace",
    )
    calls_in_one_step = True

    def __init__(
        self, recorder: Recorder, run: Pass, routine: Routine, scope: Key, at: Location | None
    ) -> None:
        super().__init__(run, routine, scope, at)
        self._trace, self._calls, self._depth = recorder.trace, recorder.calls, run.nesting.depth
        self._draws, self._placed = recorder.draws, recorder.placed
        # A visit of a block takes up all the states that were sent to it, and so all these links.
        self._arrivals: dict[Node, list[Link]] = {}
        self._fixpoints: list[tuple[int, int, dict[Node, list[Link]]]] = []
        self._reached: list[str] = []
        self._tested: list[Reg] = []  # the ranges that the block's branch depends on, if it is undecided

    def _variable(self, reg: Reg) -> Variable:
        return Variable(self._depth, reg, self.routine.type(reg))

    def _known(self, state: State, regs: Iterable[Reg]) -> tuple[Known, ...]:
        return tuple((self._variable(reg), state.regs[reg]) for reg in regs)

    def reach(self, outcome: str, at: Location | None, surely: bool) -> None:
        self._reached.append(outcome)
        super().reach(outcome, at, surely)

    def begin(self, entry: State) -> State:
        call, parameters = self._calls[-1], tuple(map(self._variable, self.routine.parameters))
        moves = _passed(parameters[: len(self.routine.function.parameters)], call.arguments)
        self._arrivals[0] = [Link(call.source, (t.Entered(self._depth, moves),))]
        return super().begin(entry)

    def end(self, returned: Iterable[State]) -> None:
        super().end(returned)
        self._calls[-1].returns += self._arrivals.get(self.routine.exit, ())

    # Fixpoints

    def solve(self, loop: Region, start: Mapping[Point, State]) -> dict[Point, State]:
        trace, first = self._trace, len(self._trace.segments)
        self._fixpoints.append((first, len(trace.loops), self._arrivals))
        leaving = super().solve(loop, start)
        self._fixpoints.pop()
        last = trace.add(self._arrivals.pop(loop.start, []))
        trace.segments[first].links.append(Link(last))
        trace.loops.append((first, last))
        trace.heads[first] = first_location(self.routine.function, loop.start) or self.at
        return leaving

    def iterate(self, loop: Region, invariant: Mapping[Point, State]) -> dict[Point, State]:
        segments, loops, arrivals = self._fixpoints[-1]
        del self._trace.segments[segments:], self._trace.loops[loops:]
        self._arrivals = {node: links.copy() for node, links in arrivals.items()}
        return super().iterate(loop, invariant)

    # Blocks

    def run_steps(self, node: Node, start: int, steps: Sequence[Step], state: State) -> None:
        segment = self._trace.add(self._arrivals.pop(node))
        for instruction, step in zip(self.routine.function.blocks[node].instructions, steps, strict=True):
            self._place(segment, instruction)
            if isinstance(instruction, ir.Call | ir.Outside):
                segment = self._call(segment, instruction, step, state)
                continue
            events = self._trace.segments[segment].events
            before = {reg: state.regs[reg] for reg in read(instruction)}
            places = self._places(instruction, state)
            try:
                step(state.regs, state, self)
            finally:
                if self._reached:
                    events += self._goals(instruction, before)
            events += self._effects(instruction, before, places, state)
        function, self._tested = self.routine.function, []
        self._place(segment, function.blocks[node].terminator)
        if isinstance(end := function.blocks[node].terminator, ir.Branch) and t.varies(
            state.regs[end.condition]
        ):
            guard = function.guards[node, len(steps)]
            operands = (
                reg for definition in guard if not isinstance(definition, ir.Load) for reg in read(definition)
            )
            self._tested = [reg for reg in (end.condition, *operands) if t.varies(state.regs[reg])]

    def _place(self, segment: int, i: ir.Instruction | ir.Terminator) -> None:
        if self._placed:
            self._trace.segments[segment].events.append(t.Placed(i, i.at or self.at))

    def transfer(self, point: Point, state: State) -> Successors[State]:
        result, node = super().transfer(point, state), point[0]
        assert not isinstance(result, Sweep | Continuation)
        successors = list(result)
        blocks, segment = self.routine.function.blocks, len(self._trace.segments) - 1
        end = blocks[node].terminator
        if self._reached:
            facts: tuple[Known, ...] = ()
            if isinstance(end, ir.Branch) and self._tested:
                fails = [is_failure(blocks[edge.target]) for edge in (end.if_false, end.if_true)]
                facts = () if all(fails) else ((self._variable(end.condition), int(fails[1])),)
            self._trace.segments[segment].events += (t.Goal(outcome, facts) for outcome in self._reached)
            self._reached.clear()
        for target, after in successors:
            self._arrivals.setdefault(target, []).append(Link(segment, self._crossing(node, target, after)))
        return successors

    def _crossing(self, node: Node, target: Node, after: State) -> tuple[t.Event, ...]:
        function = self.routine.function
        end = function.blocks[node].terminator
        if isinstance(end, ir.Return):
            results = [Variable(self._depth, ~n, type) for n, type in enumerate(function.results)]
            sources = zip(map(self._variable, end.values), after.regs, strict=True)
            return (t.Moved(tuple(zip(results, sources, strict=True))),)
        assert isinstance(end, ir.Jump | ir.Branch)
        phis = function.blocks[target].phis
        ways = [end.edge] if isinstance(end, ir.Jump) else [end.if_false, end.if_true]
        taken = [outcome for outcome, edge in enumerate(ways) if edge.target == target]
        if len(taken) > 1:
            return (t.Derived(tuple(map(self._variable, phis)), ()),)
        pairs = zip(phis, ways[taken[0]].arguments, strict=True)
        moved = t.Moved(
            tuple((self._variable(phi), (self._variable(arg), after.regs[phi])) for phi, arg in pairs)
        )
        if isinstance(end, ir.Jump) or not self._tested:
            return (moved,)
        # What the guard found must meet what the successor needs before two edges' needs are joined.
        facts: list[Known] = [(self._variable(end.condition), taken[0])]
        facts += self._known(after, (reg for reg in self._tested[1:] if reg not in phis))
        for load in function.guards[node, len(function.blocks[node].instructions)]:
            is_current = isinstance(load, ir.Load) and load.dest in self._tested and load.pointer not in phis
            if is_current and (place := self._places(load, after)[0].exact):
                (dest,) = written(load)
                facts.append((MemoryCell(*place, self.routine.type(dest)), after.regs[dest]))
        return t.Tested(tuple(facts)), moved

    # Instructions

    def _call(self, segment: int, i: ir.Call | ir.Outside, step: Step, state: State) -> int:
        """Returns the segment that follows the call."""
        call = _Call(segment, list(self._known(state, i.arguments)))
        callee = _varying(self._known(state, [i.callee])) if isinstance(i, ir.Call) else ()
        call.opaque = isinstance(i, ir.Outside) or pointers.parts(state.regs[i.callee])[1] is not None
        self._trace.segments[segment].events.append(t.Tested(callee))
        self._calls.append(call)
        try:
            step(state.regs, state, self)
        finally:
            self._calls.pop()
            self._trace.segments[segment].events += (t.Goal(outcome, callee) for outcome in self._reached)
            self._reached.clear()
        dests = tuple(map(self._variable, i.dests))
        links = []
        for link in call.returns:
            (results,) = link.events
            assert isinstance(results, t.Moved)
            moves = _passed(dests, [known for _, known in results.moves])
            links.append(Link(link.source, (t.Derived(dests[len(moves) :], ()), t.Moved(moves))))
        if call.opaque:
            result: t.Event = t.Derived(dests, tuple(call.arguments))
            if isinstance(i, ir.Outside) and len(dests) == 1:
                result = self._chosen(i, i.dests[0], state)
            links.append(Link(segment, (_EVERYTHING, result)))
        return self._trace.add(links)

    def _places(self, i: ir.Instruction, state: State) -> list[Access]:
        """Where an instruction is about to write or read, in the order target, source."""
        match i:
            case ir.Load(value, pointer) | ir.Store(pointer, value):
                operands, size, volatile = [pointer], self.routine.type(value).size, i.volatile
            case ir.Copy() | ir.Fill() | ir.Havoc():
                operands = [i.target, *([i.source] if isinstance(i, ir.Copy) else [])]
                size = length if isinstance(length := state.regs[i.size], int) and length else 1
                volatile = not isinstance(i, ir.Havoc) and i.volatile
            case _:
                return []
        memory, bits = state.memory, self.routine.code.pointer_bits
        writes = (not isinstance(i, ir.Load), False)
        return [
            access.resolve(memory, state.regs[reg], size, size, bits, write=write, volatile=volatile)
            for reg, write in zip(operands, writes, strict=False)
        ]

    def _goals(self, i: ir.Instruction, before: dict[Reg, Value]) -> list[t.Goal]:
        goals = []
        for outcome in self._reached:
            needed = before
            if isinstance(i, ir.Reach):
                needed = {i.condition: 1}
            elif isinstance(i, ir.Binary) and outcome == Fault.DIVISION_BY_ZERO.value:
                needed = {i.right: 0}
            elif isinstance(i, ir.Load | ir.Store):
                needed = {i.pointer: before[i.pointer]}
            facts = ((self._variable(reg), value) for reg, value in needed.items() if t.varies(before[reg]))
            goals.append(t.Goal(outcome, tuple(facts)))
        self._reached.clear()
        return goals

    def _chosen(self, i: ir.Input | ir.Load | ir.Outside, dest: Reg, state: State) -> t.Chosen:
        is_free = not self.run.nesting.fixpoints and (isinstance(i, ir.Load) or not i.vague)
        choice = InputInstance(self.key(i.site), SCALAR, self.routine.type(dest)) if is_free else None
        return t.Chosen(self._variable(dest), state.regs[dest], choice, i)

    def _effects(
        self, i: ir.Instruction, before: dict[Reg, Value], places: list[Access], state: State
    ) -> list[t.Event]:
        sources = tuple((self._variable(reg), value) for reg, value in before.items())
        match i:
            case ir.Binary() | ir.Compare() | ir.Cast() | ir.Select() | ir.Apply():
                values = {**before, i.dest: state.regs[i.dest]}
                return [t.Computed(i, self.routine, self._depth, values)]
            case ir.Split():
                return []
            case ir.Assume():
                return [t.Tested(((self._variable(i.condition), 1),))] if _varying(sources) else []
            case ir.Draw() if self._draws and self.run.nesting.has_exact_keys:
                source = t.drawn(self.key(i.site), self.routine.type(i.dest)), state.regs[i.dest]
                return [t.Tested(_varying(sources)), t.Moved(((self._variable(i.dest), source),))]
            case ir.Input():
                return [self._chosen(i, i.dest, state)._replace(bounds=sources)]
            case ir.Load() if i.volatile and places[0].is_device:
                return [self._chosen(i, i.dest, state)]
            case ir.Load() if place := places[0].exact:
                cell = MemoryCell(*place, self.routine.type(i.dest))
                return [t.Moved(((self._variable(i.dest), (cell, state.regs[i.dest])),))]
            case ir.Store() if place := places[0].exact:
                cell = MemoryCell(*place, self.routine.type(i.value))
                return [t.Stored(cell, (self._variable(i.value), before[i.value]))]
            case ir.Store():
                return [_overwritten(places[0], self.routine.type(i.value).size)._replace(sources=sources)]
            case ir.Copy() | ir.Fill() | ir.Havoc():
                return [self._written(i, before[i.size], places)]
            case ir.LateWrite():
                return [t.Overwritten(tuple(state.memory.shared()), -FAR, FAR)]
            case ir.Interrupt():
                is_torn = bool(i.dests) and state.regs[i.dests[0]] == 1
                blocks = None if is_torn else tuple(run_handlers(self, state.memory).writes)
                return [t.Overwritten(blocks, -FAR, FAR), t.Derived(tuple(map(self._variable, i.dests)), ())]
            case ir.Allocate():
                key, size = self.key(i.site), before[i.size]
                events: list[t.Event] = [t.Overwritten((key,), -FAR, FAR)]
                if isinstance(size, int) and not (i.heap or self.run.nesting.fixpoints):
                    events.append(t.Filled((key, 0), size, key, first_contents(i)))
                return [*events, t.Derived((self._variable(i.dest),), ())]
            case ir.Offset() | ir.Draw() | ir.Reach() | ir.Free() | ir.Extent() | ir.Load() | ir.HandOver():
                return [t.Derived(tuple(map(self._variable, written(i))), sources)]
            case ir.Measurement():
                return []
            case ir.Call() | ir.Outside() | ir.Move() | ir.SetJump() | ir.LongJump():
                raise AssertionError(f"{i} is no single step of a trace")

    def _written(self, i: ir.Copy | ir.Fill | ir.Havoc, size: Value, places: list[Access]) -> t.Event:
        target = places[0].exact
        if target and isinstance(size, int):
            if isinstance(i, ir.Copy) and (source := places[1].exact):
                return t.Copied(target, source, size)
            if isinstance(i, ir.Havoc) and not (i.vague or self.run.nesting.fixpoints):
                return t.Filled(target, size, self.key(i.site), i)
        return _overwritten(places[0], size if isinstance(size, int) else FAR)


def _passed(targets: Iterable[Variable], sources: Iterable[Known]) -> tuple[tuple[Variable, Known], ...]:
    """Where the two sides of a call disagree on a type, what follows may arrive anywhere."""
    return tuple(takewhile(lambda move: move[0].type == move[1][0].type, zip(targets, sources, strict=False)))


def _varying(facts: Iterable[Known]) -> tuple[Known, ...]:
    return tuple((name, value) for name, value in facts if t.varies(value))


def _overwritten(found: Access, size: int) -> t.Overwritten:
    if found.wild:
        return _EVERYTHING
    start, end = (
        min((at.low for _, at in found.places), default=0),
        max((at.high for _, at in found.places), default=0),
    )
    return t.Overwritten(tuple(block for block, _ in found.places), start, end + size)
