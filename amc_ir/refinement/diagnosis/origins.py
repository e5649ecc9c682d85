"""Follows the inputs and the flaws along a trace, to the condition of an outcome.

It is a guide for the user, and may miss a flaw or name a harmless one.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple, TypeVar

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Location
from amc_ir.cfg.operands import read
from amc_ir.domains import values
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.pointers import BlockId
from amc_ir.domains.values import Value
from amc_ir.refinement import trace as t
from amc_ir.refinement.diagnosis.flaws import Flaw, FlawKind, kind_of, name_of
from amc_ir.refinement.trace import START, Known, MemoryCell, Name, Trace, Variable, varies
from amc_ir.stop import poll

K = TypeVar("K")
_NUMBERS = (int, Int, float, Float)
# The widest cell, in bytes, that a read of a part of it looks back for.
MAX_CELL = 8


class Roots(NamedTuple):
    """What an outcome's condition rests on: its flaws, the likeliest cause first, and the inputs' places."""

    flaws: tuple[Flaw, ...]
    inputs: tuple[Location, ...]


def roots(trace: Trace) -> dict[str, Roots]:
    """For each outcome that a trace with `Placed` events may reach."""
    return _Walk(trace).roots()


class _Mix(NamedTuple):
    """Sets of inputs and of flaws, as bits."""

    inputs: int = 0
    flaws: int = 0


def _union(*mixes: _Mix) -> _Mix:
    inputs = flaws = 0
    for mix in mixes:
        inputs, flaws = inputs | mix.inputs, flaws | mix.flaws
    return _Mix(inputs, flaws)


class _Held(NamedTuple):
    """What was put in a register or a cell. A cell has its `value`, to tell whether it was overwritten."""

    mix: _Mix
    value: Value | None = None
    bits: int = 0


class _Guarded(NamedTuple):
    """A list of the undecided tests on the way to a point, the last first."""

    before: "_Guarded | None" = None
    depth: int = 0
    last: _Mix = _Mix()
    all: _Mix = _Mix()
    at: Location | None = None


@dataclass(slots=True)
class _Facts:
    """At one point. A block's cells are by offset, with None for the rest, and are copied when written."""

    registers: dict[Variable, _Held] = field(default_factory=dict)
    blocks: dict[BlockId, dict[int | None, _Held]] = field(default_factory=dict)
    path: _Guarded = field(default_factory=_Guarded)
    place: t.Placed = field(default_factory=lambda: t.Placed(None, None))

    def copy(self) -> "_Facts":
        return _Facts(self.registers.copy(), self.blocks.copy(), self.path, self.place)


class _Walk:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._flaws: dict[Flaw, int] = {}
        self._inputs: dict[Hashable, int] = {}
        self._input_places: dict[Location, int] = {}
        # What may have changed a block, or under None any block, at places that are not known.
        self._writes: dict[BlockId | None, _Mix] = {}
        self._filled: dict[BlockId, Location | None] = {}
        self._loops: list[tuple[int, _Mix]] = []  # those in progress, by their last segment
        self._goals: dict[str, tuple[_Mix, _Mix]] = {}  # the last tests before it, and all

    def roots(self) -> dict[str, Roots]:
        self._walk()
        return {outcome: self._ranked(*mixes) for outcome, mixes in self._goals.items()}

    def _ranked(self, near: _Mix, far: _Mix) -> Roots:
        flaws = [flaw for flaw, bit in self._flaws.items() if bit & far.flaws]
        flaws.sort(key=lambda flaw: (not self._flaws[flaw] & near.flaws, flaw.kind))
        places = [at for at, bits in self._input_places.items() if bits & far.inputs]
        places.sort(key=lambda at: not self._input_places[at] & near.inputs)
        return Roots(tuple(flaws), tuple(places))

    def _flaw(self, kind: FlawKind, at: Location | None, name: str = "") -> _Mix:
        return _Mix(0, self._flaws.setdefault(Flaw(kind, at, name), 1 << len(self._flaws)))

    def _input(self, key: Hashable, at: Location | None) -> _Mix:
        bit = self._inputs.setdefault(key, 1 << len(self._inputs))
        if at:
            self._input_places[at] = self._input_places.get(at, 0) | bit
        return _Mix(bit, 0)

    # The graph

    def _walk(self) -> None:
        segments, loops = self._trace.segments, dict(self._trace.loops)
        targets: defaultdict[int, list[int]] = defaultdict(list)
        for n, segment in enumerate(segments):
            for link in (link for link in segment.links if link.source < n):
                targets[link.source].append(n)
        readers = Counter({source: len(each) for source, each in targets.items()})
        after: dict[int, _Facts] = {START: _Facts()}
        # The tests of a loop that has one way out say nothing of the runs that leave it.
        entered: dict[int, _Guarded] = {}
        sole_exits: dict[tuple[int, int], int] = {}
        for first, last in self._trace.loops:
            exits = [(n, source) for source in range(first, last + 1) for n in targets[source] if n > last]
            sole_exits |= {exits[0]: first} if len(exits) == 1 else {}
        for n, segment in enumerate(segments):
            poll()
            arrivals = []
            for link in (link for link in segment.links if link.source < n and link.source in after):
                readers[link.source] -= 1
                facts = after[link.source].copy() if readers[link.source] else after.pop(link.source)
                self._apply(link.events, facts)
                facts.path = entered.get(sole_exits.get((n, link.source), START), facts.path)
                arrivals.append(facts)
            facts = reduce(self._join, arrivals) if arrivals else _Facts()
            self._loops = [loop for loop in self._loops if n <= loop[0]]
            if n in loops:
                entered[n] = facts.path
                self._enter_loop(n, loops[n], facts)
            self._apply(segment.events, facts)
            if readers[n]:
                after[n] = facts

    def _enter_loop(self, first: int, last: int, facts: _Facts) -> None:
        flaw = self._flaw(FlawKind.LOOP, self._trace.heads.get(first))
        self._loops.append((last, flaw))
        for segment in self._trace.segments[first : last + 1]:
            for event in (*segment.events, *(e for link in segment.links for e in link.events)):
                if isinstance(event, t.Stored):
                    cell = event.target
                    old = facts.blocks.get(cell.block, {}).get(cell.offset, _Held(_Mix()))
                    self._write(cell, _Held(_union(old.mix, flaw)), facts)
                elif isinstance(event, t.Moved):
                    for target, _ in event.moves:
                        if isinstance(target, Variable) and (held := facts.registers.get(target)):
                            facts.registers[target] = _Held(_union(held.mix, flaw))

    def _join(self, first: _Facts, second: _Facts) -> _Facts:
        """What differs now depends on the tests since the paths parted."""
        mine, theirs, tests, at = first.path, second.path, _Mix(), None
        while mine is not theirs and (mine.before or theirs.before):
            if mine.depth < theirs.depth:
                mine, theirs = theirs, mine
            assert mine.before
            tests, at, mine = _union(tests, mine.last), mine.at, mine.before
        parted = _union(tests, self._flaw(FlawKind.JOIN, at)) if at else tests

        def joined(a: dict[K, _Held], b: dict[K, _Held]) -> dict[K, _Held]:
            differing = ((key, a.get(key), held) for key, held in b.items() if a.get(key) is not held)
            return a | {key: _either(x, y, parted) if x else y for key, x, y in differing}

        blocks = first.blocks.copy()
        for name, cells in second.blocks.items():
            if (others := blocks.get(name, {})) is not cells:
                # A cell that only one side has written differs too.
                blank = dict.fromkeys(cells.keys() ^ others.keys(), _Held(_Mix()))
                blocks[name] = joined(blank | others, blank | cells)
        for name in first.blocks.keys() - second.blocks.keys():
            blocks[name] = joined(blocks[name], dict.fromkeys(blocks[name], _Held(_Mix())))
        return _Facts(joined(first.registers, second.registers), blocks, mine, first.place)

    # Names

    def _read(self, known: Known, facts: _Facts) -> _Mix:
        name, value = known
        return self._held(name, value, facts) if varies(value) else _Mix()

    def _held(self, name: Name, value: Value, facts: _Facts) -> _Mix:
        if isinstance(name, Variable):
            return held.mix if (held := facts.registers.get(name)) else _Mix()
        cells = facts.blocks.get(name.block, {})
        nearby = (cells[at] for at in range(name.offset, name.offset - MAX_CELL, -1) if at in cells)
        held = cells.get(name.offset) or cells.get(None) or next(nearby, _Held(_Mix()))
        if name.offset not in cells and name.block in self._filled:
            return _union(held.mix, self._input(name[:2], self._filled[name.block]))
        is_kept = (
            held.bits == name.type.bits
            and _are_alike(held.value, value)
            and values.includes(held.value, value, held.bits)  # type: ignore[arg-type]
        )
        writes = (self._writes.get(block, _Mix()) for block in (name.block, None))
        return held.mix if is_kept else _union(held.mix, *writes)

    def _write(self, name: Name, held: _Held, facts: _Facts) -> None:
        if isinstance(name, MemoryCell):
            facts.blocks[name.block] = {**facts.blocks.get(name.block, {}), name.offset: held}
        else:
            facts.registers[name] = held

    def _all(self, sources: Iterable[Known], facts: _Facts) -> _Mix:
        return _union(*(self._read(known, facts) for known in sources))

    # Events

    def _apply(self, events: Sequence[t.Event], facts: _Facts) -> None:
        for event in events:
            match event:
                case t.Placed():
                    facts.place = event
                case t.Computed():
                    self._compute(event, facts)
                case t.Moved(moves) | t.Entered(_, moves):
                    for target, mix in [(target, self._read(known, facts)) for target, known in moves]:
                        self._write(target, _Held(mix), facts)
                case t.Stored(cell, known):
                    self._write(cell, _Held(self._read(known, facts), known[1], cell.type.bits), facts)
                case t.Derived(targets, sources):
                    mix = self._all(sources, facts)
                    for target in targets:
                        self._write(target, _Held(_union(mix, *self._causes(facts.place))), facts)
                case t.Chosen(target, _, _, instruction, bounds):
                    at = facts.place.at
                    mix = _union(
                        self._all(bounds, facts),
                        self._input(object(), None if _is_vague(instruction) else at),
                    )
                    self._write(target, _Held(_union(mix, *self._causes(facts.place))), facts)
                case t.Overwritten(blocks, _, _, sources):
                    mix = _union(self._all(sources, facts), *self._causes(facts.place, writes=True))
                    for block in [None] if blocks is None else blocks:
                        self._writes[block] = _union(self._writes.get(block, _Mix()), mix)
                        self._filled.pop(block, None)  # type: ignore[arg-type]
                case t.Copied():
                    self._copy(event, facts)
                case t.Filled((block, start), size):
                    self._filled[block] = facts.place.at
                    cells = facts.blocks.get(block, {}).items()
                    facts.blocks[block] = {
                        at: x for at, x in cells if at is None or not 0 <= at - start < size
                    }
                case t.Tested(tested) if tested:
                    self._test(tested, facts)
                case t.Goal(outcome, tested):
                    own = _union(*(self._held(*known, facts) for known in tested))
                    own = _union(own, *self._causes(facts.place, writes=True, goal=True))
                    near, far = self._goals.get(outcome, (_Mix(), _Mix()))
                    last = own if own != _Mix() else facts.path.last
                    self._goals[outcome] = _union(near, last), _union(far, own, facts.path.all)

    def _compute(self, event: t.Computed, facts: _Facts) -> None:
        i, routine, depth, seen = event
        mix = _Mix()
        if varies(seen[i.dest]):
            operands = [self._read((Variable(depth, r, routine.type(r)), seen[r]), facts) for r in read(i)]
            mix = _union(*operands)
            are_related = sum(each.inputs.bit_count() for each in operands) > mix.inputs.bit_count()
            if isinstance(i, ir.Select) and varies(seen[i.condition]):
                mix = _union(mix, self._flaw(FlawKind.JOIN, facts.place.at))
            elif (kind := kind_of(event, are_related=are_related)) is not None:
                mix = _union(mix, self._flaw(kind, facts.place.at, name_of(i)))
        facts.registers[Variable(depth, i.dest, routine.type(i.dest))] = _Held(mix)

    def _causes(self, place: t.Placed, *, writes: bool = False, goal: bool = False) -> Iterator[_Mix]:
        """The flaws of an instruction that is not followed: for its result, or what it `writes`."""
        i, at = place
        if isinstance(i, ir.Interrupt | ir.Call):
            is_call = isinstance(i, ir.Call)
            yield self._flaw(FlawKind.RECURSION, at) if is_call else self._flaw(FlawKind.WRITE, None)
        elif goal:
            return
        elif isinstance(i, ir.LateWrite) or (isinstance(i, ir.Outside) and writes):
            yield self._flaw(FlawKind.WRITE, at)
        elif isinstance(i, ir.Input | ir.Havoc | ir.Outside) and i.vague:
            yield self._flaw(FlawKind.VAGUE, at, i.name)
        elif isinstance(i, ir.Draw) and self._loops:
            yield self._loops[0][1]
        elif isinstance(i, ir.Store | ir.Copy | ir.Fill) or (isinstance(i, ir.Load) and not i.volatile):
            yield self._flaw(FlawKind.ADDRESS, at)

    def _copy(self, event: t.Copied, facts: _Facts) -> None:
        (target, start), (source, origin), size = event
        theirs, mine = facts.blocks.get(source, {}), facts.blocks.get(target, {})
        kept = {at: x for at, x in mine.items() if at is None or not 0 <= at - start < size}
        moved: dict[int | None, _Held] = {
            at - origin + start: x for at, x in theirs.items() if at is not None and 0 <= at - origin < size
        }
        facts.blocks[target] = {**kept, **moved}
        if source in self._filled:
            self._filled[target] = self._filled[source]
        self._writes[target] = _union(*(self._writes.get(block, _Mix()) for block in (source, target)))

    def _test(self, tested: Sequence[Known], facts: _Facts) -> None:
        """The first fact is the condition."""
        path, at, mix = facts.path, facts.place.at, self._held(*tested[0], facts)
        if mix.inputs & path.all.inputs and at != path.at:
            mix = _union(mix, self._flaw(FlawKind.TESTS, at))
        facts.path = _Guarded(path, path.depth + 1, mix, _union(path.all, mix), at)


def _is_vague(i: ir.Input | ir.Load | ir.Outside) -> bool:
    return not isinstance(i, ir.Load) and i.vague


def _are_alike(a: Value | None, b: Value | None) -> bool:
    is_real = isinstance(a, float | Float)
    return isinstance(a, _NUMBERS) and isinstance(b, _NUMBERS) and is_real == isinstance(b, float | Float)


def _either(a: _Held, b: _Held, parted: _Mix) -> _Held:
    mix = _union(a.mix, b.mix, parted)
    if a.value is None or b.value is None or a.bits != b.bits or not _are_alike(a.value, b.value):
        return _Held(mix)
    return _Held(mix, values.join(a.value, b.value, a.bits), a.bits)
