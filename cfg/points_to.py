"""Which objects each register may point into, and which functions each call may enter.

This is Andersen's analysis: it ignores the order of instructions, the callers of a function and the
members of an object. Addresses are followed through integers too.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Set
from functools import partial
from typing import TypeAlias, assert_never

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.instructions import Reg
from amc_ir.cfg.operands import edges, read
from amc_ir.cfg.program import Function, Program, Symbol
from amc_ir.stop import poll

# A global or a function, by its name, or all the blocks of one allocation site.
Object: TypeAlias = str | tuple[str, int]
Body: TypeAlias = Draft | Function

# An address from outside the program. It stands for any object that has escaped.
UNKNOWN: Object = "<unknown>"
# In the graph of calls, all outside code.
OUTSIDE = "<outside>"
_NONE: Set[Object] = frozenset()


def instructions(body: Body) -> Iterator[ir.Instruction]:
    return (instruction for block in body.blocks for instruction in block.instructions)


def _accessed_through(instruction: ir.Instruction) -> tuple[Reg | None, Reg | None]:
    """The pointers to what an instruction itself reads, and to what it writes or frees."""
    if isinstance(instruction, ir.RegisterOnly | ir.Allocate | ir.Extent | ir.Asynchronous):
        return None, None
    match instruction:
        case ir.Load(pointer=pointer):
            return pointer, None
        case ir.Copy(target, source):
            return source, target
        case ir.Store(target) | ir.Free(target) | ir.Fill(target) | ir.Havoc(target):
            return None, target
        case ir.Call() | ir.Outside() | ir.SetJump() | ir.LongJump():
            return None, None
    assert_never(instruction)


def read_through(instruction: ir.Instruction) -> Reg | None:
    return _accessed_through(instruction)[0]


def written_through(instruction: ir.Instruction) -> Reg | None:
    return _accessed_through(instruction)[1]


class PointsTo:
    """Of the functions that the `roots` lead to. `calls` is their graph, with outside code's callbacks."""

    def __init__(self, program: DraftProgram | Program, roots: Iterable[str]) -> None:
        self.functions: Mapping[str, Body] = program.functions
        self.calls: nx.DiGraph[str] = nx.DiGraph()
        self._pointer_bits = program.target.pointer_bits
        # A node is a register, the results of a function, or the contents of an object.
        self._sets: defaultdict[Hashable, set[Object]] = defaultdict(set)
        self._flows: defaultdict[Hashable, set[Hashable]] = defaultdict(set)
        self._watchers: defaultdict[Hashable, list[Callable[[Object], None]]] = defaultdict(list)
        self._news: dict[Hashable, set[Object]] = {}
        self._unread: list[str] = []
        self._clobbered = False
        for name, variable in program.globals.items():
            held = (part.name for _, part in variable.image or () if isinstance(part, Symbol))
            self._add(_contents(name), {UNKNOWN} if variable.image is None else set(held))
            self._add(_ESCAPED, {name} if variable.public else _NONE)
        self._watch(_ESCAPED, lambda object: self._flow(_contents(object), _ESCAPED))
        for root in roots:
            self._enter_from_outside(None, root)
        self._solve()

    @property
    def escaped(self) -> Set[Object]:
        return self._sets[_ESCAPED]

    def targets(self, function: str, reg: Reg | None) -> Set[Object]:
        return self._sets.get((function, reg), _NONE)

    def held_in(self, object: Object) -> Set[Object]:
        return _NONE if object == UNKNOWN else self._sets.get(_contents(object), _NONE)

    def reachable(self, objects: Iterable[Object]) -> set[Object]:
        """These objects, and all that the pointers in them lead to."""
        found, work = set[Object](), list(objects)
        while work:
            if (object := work.pop()) not in found and object != UNKNOWN:
                found.add(object)
                work += self.held_in(object)
        return found

    def called_from(self, function: str) -> set[str]:
        """Directly or not, the function itself included."""
        inside = nx.restricted_view(self.calls, [OUTSIDE], [])
        return {function, *nx.descendants(inside, function)}

    def run_by(self, function: str) -> set[str]:
        """`called_from`, and what outside code may call back."""
        return {function, *nx.descendants(self.calls, function)} - {OUTSIDE}

    # The solver

    def _add(self, node: Hashable, objects: Set[Object]) -> None:
        if objects and (new := set(objects) - self._sets[node]):
            self._sets[node] |= new
            self._news.setdefault(node, set()).update(new)

    def _flow(self, source: Hashable, target: Hashable) -> None:
        if target not in self._flows[source]:
            self._flows[source].add(target)
            self._add(target, self._sets.get(source, _NONE))

    def _watch(self, node: Hashable, watcher: Callable[[Object], None]) -> None:
        self._watchers[node].append(watcher)
        for object in tuple(self._sets.get(node, ())):
            watcher(object)

    def _solve(self) -> None:
        while self._unread or self._news:
            poll()
            if self._unread:
                self._read(self.functions[self._unread.pop()])
                continue
            node, new = self._news.popitem()
            for target in tuple(self._flows.get(node, ())):
                self._add(target, new)
            for watcher in tuple(self._watchers.get(node, ())):
                for object in new:
                    watcher(object)

    # The constraints

    def _read(self, body: Body) -> None:
        name = body.name
        for reg, slot in enumerate(body.slots):
            if isinstance(slot.constant, Symbol):
                self._add((name, reg), {slot.constant.name})
        for instruction in instructions(body):
            self._constrain(body, instruction)
        for block in body.blocks:
            for value in block.terminator.values if isinstance(block.terminator, ir.Return) else ():
                self._flow((name, value), _results(name))
            for edge in edges(block.terminator) if isinstance(body, Function) else ():
                assert isinstance(body, Function)
                for phi, argument in zip(body.blocks[edge.target].phis, edge.arguments, strict=True):
                    self._flow((name, argument), (name, phi))

    def _constrain(self, body: Body, i: ir.Instruction) -> None:
        name = body.name
        match i:
            case ir.Binary() | ir.Cast() | ir.Select() | ir.Apply() | ir.Move():
                for operand in read(i):
                    self._flow((name, operand), (name, i.dest))
            case ir.Offset():
                is_number = isinstance(body.slots[i.base].constant, int)
                for operand in read(i) if is_number else [i.base]:
                    self._flow((name, operand), (name, i.dest))
            case ir.Input():
                self._give_unknown(body, [] if i.unassigned else [i.dest])
            case ir.Allocate():
                self._add((name, i.dest), {(name, i.site)})
            case ir.Load():
                self._watch((name, i.pointer), partial(self._load, (name, i.dest)))
                self._give_unknown(body, [i.dest] if i.volatile else [])
            case ir.Store():
                self._watch((name, i.pointer), partial(self._store, (name, i.value)))
                if i.volatile:  # A device may give it back.
                    self._flow((name, i.value), _ESCAPED)
            case ir.Copy():
                moved = name, "copy", i.source, i.target
                self._watch((name, i.source), partial(self._load, moved))
                self._watch((name, i.target), partial(self._store, moved))
                if i.volatile:
                    self._add(moved, {UNKNOWN})
                    self._flow(moved, _ESCAPED)
            case ir.Havoc():
                if not i.unassigned:
                    self._watch((name, i.target), lambda object: self._add(_contents(object), {UNKNOWN}))
            case ir.Call():
                self._watch((name, i.callee), partial(self._call, body, i))
            case ir.Outside():
                self._run_outside(body, i.arguments, i.dests)
            case ir.HandOver():
                for value in i.values:
                    self._flow((name, value), _ESCAPED)
            case ir.LateWrite():
                self._clobber()
            case ir.Interrupt(dests, access):
                if isinstance(access, ir.Load | ir.Store):  # A torn value has parts of what is there.
                    self._watch((name, access.pointer), partial(self._load, (name, dests[1])))
            case ir.Compare() | ir.Draw() | ir.Assume() | ir.Reach() | ir.Free() | ir.Extent() | ir.Fill():
                pass
            case ir.Split() | ir.Measurement() | ir.SetJump() | ir.LongJump():
                pass
            case _:
                assert_never(i)

    def _give_unknown(self, body: Body, regs: Iterable[Reg]) -> None:
        for reg in regs:
            if body.slots[reg].type.bits >= self._pointer_bits:
                self._add((body.name, reg), {UNKNOWN})

    def _load(self, dest: Hashable, object: Object) -> None:
        if object == UNKNOWN:
            self._add(dest, {UNKNOWN})
        else:
            self._flow(_contents(object), dest)

    def _store(self, value: Hashable, object: Object) -> None:
        self._flow(value, _contents(object))
        if object == UNKNOWN:
            self._clobber()

    def _clobber(self) -> None:
        if not self._clobbered:
            self._clobbered = True
            self._watch(_ESCAPED, lambda object: self._add(_contents(object), {UNKNOWN}))

    def _call(self, caller: Body, call: ir.Call, callee: Object) -> None:
        handed = (*call.arguments, *([] if call.rest is None else [call.rest]))
        if callee == UNKNOWN:
            self._run_outside(caller, handed, call.dests)
        elif isinstance(callee, str) and callee in self.functions:
            body = self._enter(caller.name, callee)
            pairs = [*zip(call.arguments, body.parameters, strict=False), (call.rest, body.rest)]
            for argument, parameter in pairs:
                self._flow((caller.name, argument), (callee, parameter))
            for dest in call.dests:
                self._flow(_results(callee), (caller.name, dest))

    def _run_outside(self, caller: Body, handed: Iterable[Reg], dests: Iterable[Reg]) -> None:
        for reg in handed:
            self._flow((caller.name, reg), _ESCAPED)
        self._give_unknown(caller, dests)
        self._clobber()
        is_first = OUTSIDE not in self.calls
        self.calls.add_edge(caller.name, OUTSIDE)
        if is_first:
            self._watch(_ESCAPED, partial(self._enter_from_outside, OUTSIDE))

    def _enter_from_outside(self, caller: str | None, callee: Object) -> None:
        if isinstance(callee, str) and callee in self.functions:
            body = self._enter(caller, callee)
            self._give_unknown(body, [*body.parameters, *([] if body.rest is None else [body.rest])])
            self._flow(_results(callee), _ESCAPED)

    def _enter(self, caller: str | None, callee: str) -> Body:
        if callee not in self.calls:
            self.calls.add_node(callee)
            self._unread.append(callee)
        if caller:
            self.calls.add_edge(caller, callee)
        return self.functions[callee]


def _contents(object: Object) -> Hashable:
    return "<contents>", object


def _results(function: str) -> Hashable:
    return "<results>", function


_ESCAPED = _contents(UNKNOWN)
