"""From an outcome back to the inputs that can reach it, along a trace.

A `Precondition` is necessary: what must hold at a point, beyond the forward invariant, for a run to go on to
the outcome. It names few things. One that it maps to None may have any value, but influences the result.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias, cast

from amc_ir.cfg.instructions import Computation, Havoc, Input, Kind, Load, Node, Outside, Reg
from amc_ir.cfg.iterator import Point, Successors, Sweep, run_to_end, successors
from amc_ir.cfg.operands import written
from amc_ir.cfg.order import Region
from amc_ir.domains import values
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.memory import Memory
from amc_ir.domains.solver import stabilise
from amc_ir.domains.values import Thresholds, Value
from amc_ir.refinement import trace as t
from amc_ir.refinement.trace import START, Known, MemoryCell, Name, Trace, Variable, varies
from amc_ir.semantics.inputs import InputInstance, Number
from amc_ir.semantics.inverses import Rule, inverse
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import Registers
from amc_ir.semantics.unrolling import Exhausted

Precondition: TypeAlias = dict[Name, Number | None]

_NUMBERS = (int, Int, float, Float)
# The rules look at memory only to compare pointers, which a precondition does not constrain.
_NO_MEMORY = Memory({}, "little", ())


class RelevantInput(NamedTuple):
    """An input that has a say in the outcome: the values that the pass gave it, and those that are left."""

    instruction: Input | Load | Outside | Havoc
    before: Number
    left: Number


class Explanation(NamedTuple):
    """`causes` is None if no run reaches the outcome. Otherwise they are in the order of the run."""

    causes: Mapping[InputInstance, RelevantInput] | None
    steps: int


def explain(trace: Trace, outcome: str, limit: int, *, lenient: bool = False) -> Explanation:
    """A pass that needs more steps than the `limit` narrows nothing.

    A `lenient` pass goes on past contradictions. It only tells which inputs have a say.
    """
    backward = _Backward(trace, outcome, limit, lenient)
    last = len(trace.segments) - 1
    work: dict[Point, Precondition | None] = {(goal, 0, ()): None for goal in backward.goals[:1]}
    try:
        at_start = run_to_end(Sweep(backward, _reversed(trace), work)).get((last - START, 0, ()))
    except Exhausted:
        return Explanation({}, backward.steps)
    return Explanation(None if at_start is None else dict(reversed(backward.causes.items())), backward.steps)


def _is_goal(event: t.Event, outcome: str) -> bool:
    return isinstance(event, t.Goal) and event.outcome == outcome


def _reversed(trace: Trace) -> Region:
    """Counting segments from the end turns each loop's last one into its head."""
    last = len(trace.segments) - 1
    outermost: list[Region] = []
    for first, final in trace.loops:
        inner = []
        while outermost and outermost[-1].end <= last - first + 1:
            inner.append(outermost.pop())
        outermost.append(Region(last - final, last - first + 1, tuple(inner)))
    return Region(-1, last + 1, tuple(reversed(outermost)))


class _Needs:
    """The lattice. None is the precondition that no run meets."""

    def includes(self, big: Precondition | None, small: Precondition | None) -> bool:
        if small is None or big is None:
            return small is None
        return small.keys() <= big.keys() and all(
            value is None
            or ((other := small.get(name)) is not None and values.includes(value, other, name.type.bits))
            for name, value in big.items()
        )

    def join(
        self, first: Precondition | None, second: Precondition | None, thresholds: Thresholds | None = None
    ) -> Precondition | None:
        if first is None or second is None:
            return second if first is None else first
        joined: Precondition = dict.fromkeys([*first, *second])
        for name, value in first.items():
            if value is not None and (other := second.get(name)) is not None:
                union = values.join(value, other, name.type.bits, thresholds)
                assert isinstance(union, _NUMBERS)
                joined[name] = union
        return joined

    def widen(self, old: Precondition | None, new: Precondition | None, times: int) -> Precondition | None:
        return self.join(old, new, Thresholds())


_NEEDS = _Needs()


class _Backward:
    """The iterator's `Flow`, on the reversed trace."""

    def __init__(self, trace: Trace, outcome: str, limit: int, lenient: bool) -> None:
        self._limit = limit
        self._lenient = lenient
        self._segments = trace.segments
        self._outcome = outcome
        self._rules: dict[int, tuple[tuple[Reg, ...], Rule]] = {}
        backwards = enumerate(reversed(trace.segments))
        self.goals = [n for n, segment in backwards if any(_is_goal(e, outcome) for e in segment.events)]
        # Each goal wakes the next, which keeps the worklist short.
        self._next_goal = dict(pairwise(self.goals))
        self.causes: dict[InputInstance, RelevantInput] = {}
        self.steps = 0

    def join(
        self, node: Node, first: Precondition | None, second: Precondition | None
    ) -> Precondition | None:
        return _NEEDS.join(first, second)

    def loop(
        self, loop: Region, entries: dict[Point, Precondition | None]
    ) -> Successors[Precondition | None]:
        head: Point = loop.start, 0, ()

        def iterate(
            invariant: Precondition | None,
        ) -> tuple[Precondition | None, dict[Point, Precondition | None]]:
            leaving = run_to_end(Sweep(self, loop, {**entries, head: invariant}))
            return leaving.pop(head, None), leaving

        return successors(stabilise(_NEEDS, None, iterate))

    def transfer(self, point: Point, after: Precondition | None) -> Successors[Precondition | None]:
        node = point[0]
        if self.steps > self._limit:
            raise Exhausted
        last = len(self._segments) - 1
        segment = self._segments[last - node]
        if node in self._next_goal:
            yield self._next_goal[node], None
        if (precondition := self._undo(segment.events, after)) is not None:
            for link in segment.links:
                if (before := self._undo(link.events, precondition)) is not None:
                    yield last - link.source, before

    def _undo(self, events: Sequence[t.Event], after: Precondition | None) -> Precondition | None:
        precondition = None if after is None else after.copy()
        for event in reversed(events):
            self.steps += 1
            if isinstance(event, t.Goal):
                own: Precondition = {}
                if event.outcome == self._outcome and _require_all(own, event.facts):
                    precondition = _NEEDS.join(precondition, own)
            elif precondition is not None and not self._step(event, precondition) and not self._lenient:
                precondition = None
        self.steps += len(precondition or ()) // 16
        return precondition

    def _step(self, event: t.Event, precondition: Precondition) -> bool:
        """Carry a precondition back over an event. Says whether any run can meet it then."""
        match event:
            case t.Computed():
                return self._invert(event, precondition)
            case t.Moved(moves) | t.Entered(_, moves):
                wanted = [
                    (precondition.pop(target), known) for target, known in moves if target in precondition
                ]
                if isinstance(event, t.Entered):
                    for own in [
                        n for n in precondition if isinstance(n, Variable) and n.depth == event.depth
                    ]:
                        del precondition[own]
                return all(_require(precondition, name, value, limit) for limit, (name, value) in wanted)
            case t.Stored(cell, (name, value)):
                limit = precondition.get(cell)
                overlapping = _forget(precondition, (cell.block,), cell.offset, cell.offset + cell.type.size)
                return not overlapping or _require(precondition, name, value, limit)
            case t.Tested(facts):
                return _require_all(precondition, facts)
            case t.Derived(targets, sources):
                if [precondition.pop(target) for target in targets if target in precondition]:
                    _mention(precondition, sources)
            case t.Chosen(target, value, choice, instruction, bounds):
                is_needed, limit = target in precondition, precondition.pop(target, None)
                # Even where a box has made the input a constant, its ends decide whether it can be that.
                _mention(precondition, bounds)
                if is_needed and isinstance(value, _NUMBERS):
                    if (
                        left := value if limit is None else values.meet(value, limit, target.type.bits)
                    ) is None:
                        return False
                    if choice and target.type.kind is not Kind.POINTER:
                        self.causes[choice] = RelevantInput(instruction, value, left)
            case t.Overwritten(blocks, start, end, sources):
                if _forget(precondition, blocks, start, end):
                    _mention(precondition, sources)
            case t.Copied((block, start), (source, origin), size):
                for cell, limit in _forget(precondition, (block,), start, start + size).items():
                    if start <= cell.offset <= start + size - cell.type.size:
                        moved = MemoryCell(source, cell.offset - start + origin, cell.type)
                        if not _require(precondition, moved, _anything(moved), limit):
                            return False
            case t.Filled((block, start), size, key, instruction):
                for cell, limit in _forget(precondition, (block,), start, start + size).items():
                    if (
                        start <= cell.offset <= start + size - cell.type.size
                        and cell.type.kind is not Kind.POINTER
                    ):
                        whole = _anything(cell)
                        cause = RelevantInput(instruction, whole, whole if limit is None else limit)
                        self.causes[
                            InputInstance(key, cell.offset - start, cell.type, instruction.unassigned)
                        ] = cause
        return True

    def _invert(self, event: t.Computed, precondition: Precondition) -> bool:
        instruction, routine, depth, seen = event
        (dest,) = written(instruction)
        if (name := Variable(depth, dest, routine.type(dest))) not in precondition:
            return True
        limit = precondition.pop(name)
        names = {reg: Variable(depth, reg, routine.type(reg)) for reg in seen if reg != dest}
        if limit is None or not all(isinstance(value, _NUMBERS) for value in seen.values()):
            _mention(precondition, ((names[reg], seen[reg]) for reg in names))
            return True
        current = {}
        for reg, value in seen.items():
            assert isinstance(value, _NUMBERS)
            wanted = limit if reg == dest else precondition.get(names[reg])
            if (
                part := value if wanted is None else values.meet(value, wanted, routine.type(reg).bits)
            ) is None:
                return False
            current[reg] = part
        if not any(varies(seen[reg]) for reg in names):
            return True
        operands, rule = self._rule(instruction, routine)
        self.steps += 4
        # A rule only indexes its registers, so a mapping of the few that it reads will do.
        if (narrowed := rule(cast(Registers, current), _NO_MEMORY)) is None:
            return False
        pairs = [
            *zip(operands, narrowed, strict=False),
            *((reg, seen[reg]) for reg in operands[len(narrowed) :]),
        ]
        return all(_require(precondition, names[reg], seen[reg], part) for reg, part in pairs)

    def _rule(self, instruction: Computation, routine: Routine) -> tuple[tuple[Reg, ...], Rule]:
        if id(instruction) not in self._rules:
            self._rules[id(instruction)] = inverse(instruction, routine)
        return self._rules[id(instruction)]


def _anything(name: Name) -> Number:
    whole = values.top(name.type.bits, name.type.kind is Kind.FLOAT)
    assert isinstance(whole, _NUMBERS)
    return whole


def _require(precondition: Precondition, name: Name, known: Value, limit: Value | None) -> bool:
    """Add that something of which `known` is known lies within `limit`."""
    if not isinstance(known, _NUMBERS) or not isinstance(limit, _NUMBERS) or name.type.kind is Kind.POINTER:
        _mention(precondition, [(name, known)])
        return True
    part = values.meet(limit, known, name.type.bits)
    if part is not None and (earlier := precondition.get(name)) is not None:
        part = values.meet(part, earlier, name.type.bits)
    if part is not None and varies(known):
        precondition[name] = part
    return part is not None


def _require_all(precondition: Precondition, facts: Iterable[Known]) -> bool:
    """A fact's value may be a constant only because the fact demands it, so it is still noted."""
    return all(
        _require(precondition, name, _anything(name) if isinstance(value, _NUMBERS) else value, value)
        for name, value in facts
    )


def _mention(precondition: Precondition, sources: Iterable[Known]) -> None:
    for name, value in sources:
        if varies(value):
            precondition.setdefault(name, None)


def _forget(
    precondition: Precondition, blocks: tuple[int, ...] | None, start: int, end: int
) -> dict[MemoryCell, Number | None]:
    """Take out the cells that share a byte with this stretch."""
    cells = [
        name
        for name in precondition
        if isinstance(name, MemoryCell)
        and (blocks is None or name.block in blocks)
        and start - name.type.size < name.offset < end
    ]
    return {cell: precondition.pop(cell) for cell in cells}
