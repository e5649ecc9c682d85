"""What the text of a program tells of its adversary: whether it has a choice, and a draw to foresee."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Location, Reg
from amc_ir.cfg.operands import read, successors
from amc_ir.cfg.points_to import OUTSIDE, UNKNOWN, Object, PointsTo, instructions, read_through
from amc_ir.cfg.program import Function, Program, Symbol
from amc_ir.stop import poll


def has_inputs(program: Program) -> bool:
    """False only if nothing at all is left to an adversary, so that all of them have the same value."""
    points_to = PointsTo(program, [program.start])
    if program.handlers or OUTSIDE in points_to.calls:
        return True
    return any(
        _may_choose(program, points_to, program.functions[name], i)
        for name in points_to.calls
        for i in instructions(program.functions[name])
    )


def _may_choose(program: Program, points_to: PointsTo, function: Function, i: ir.Instruction) -> bool:
    if isinstance(i, ir.Input | ir.Havoc):
        return not i.vague
    if not isinstance(i, ir.Load | ir.Copy) or (pointer := read_through(i)) is None:
        return isinstance(i, ir.LateWrite)
    if i.volatile and not isinstance(function.slots[pointer].constant, Symbol):
        return True  # Beside the objects that it points to, it may hold a device's address.
    objects = points_to.targets(function.name, pointer)
    return not objects or not all(_has_initial_value(program, object) for object in objects)


def _has_initial_value(program: Program, object: Object) -> bool:
    variable = program.globals.get(object) if isinstance(object, str) else None
    return variable is not None and variable.image is not None and not variable.volatile


def meeting(program: Program) -> tuple[Location | None, Location | None] | None:
    """The places of an input, and of a draw that may come after it. This serves advice, and no bound."""
    return _MeetingSearch(program).find()


class _Sighting(NamedTuple):
    """Of an input or a draw. One in a library model has no place, and takes that of the call."""

    at: Location | None


class _MeetingSearch:
    def __init__(self, program: Program) -> None:
        self._program, self._points_to = program, PointsTo(program, [program.start])
        calls = self._points_to.calls
        self._functions = [program.functions[name] for name in sorted(calls.nodes - {OUTSIDE})]
        self._used = {function.name: self._used_registers(function) for function in self._functions}
        # For each function, one that a call of it may come to.
        self._inputs: dict[str, _Sighting] = {}
        self._draws: dict[str, _Sighting] = {}
        self._callees_first = [
            program.functions[name]
            for name in nx.dfs_postorder_nodes(calls, program.start)
            if name != OUTSIDE
        ]

    def find(self) -> tuple[Location | None, Location | None] | None:
        known = -1
        while known < (known := len(self._inputs) + len(self._draws)):
            for function in self._callees_first:
                poll()
                for found, look in (self._inputs, self._input), (self._draws, self._draw):
                    sightings = (look(function, i) for i in instructions(function))
                    if function.name not in found and (first := next(filter(None, sightings), None)):
                        found[function.name] = first
        both = (f for f in self._callees_first if f.name in self._inputs and f.name in self._draws)
        pairs = [pair for function in both for pair in self._pairs(function)]
        return min(pairs, key=lambda pair: pair.count(None), default=None)

    def _pairs(self, function: Function) -> Iterator[tuple[Location | None, Location | None]]:
        """Each draw of a function, with an input that may precede it."""
        before: dict[ir.Node, _Sighting | None] = {0: None}
        work = [0]
        while work:
            block = function.blocks[node := work.pop()]
            latest = before[node]
            for i in block.instructions:
                if latest and (draw := self._draw(function, i)):
                    yield latest.at, draw.at
                latest = self._input(function, i) or latest
            for target in successors(block.terminator):
                if target not in before or (latest and not before[target]):
                    before[target] = latest
                    work.append(target)

    def _draw(self, function: Function, i: ir.Instruction) -> _Sighting | None:
        return _Sighting(i.at) if isinstance(i, ir.Draw) else self._in_callees(function, i, self._draws)

    def _input(self, function: Function, i: ir.Instruction) -> _Sighting | None:
        return _Sighting(i.at) if self._is_input(function, i) else self._in_callees(function, i, self._inputs)

    def _in_callees(
        self, function: Function, i: ir.Instruction, found: dict[str, _Sighting]
    ) -> _Sighting | None:
        targets = self._points_to.targets(function.name, i.callee) if isinstance(i, ir.Call) else ()
        names = sorted(name for name in targets if isinstance(name, str) and name in found)
        return _Sighting(found[names[0]].at or i.at) if names else None

    def _is_input(self, function: Function, i: ir.Instruction) -> bool:
        used = self._used[function.name]
        match i:
            case ir.Input(dest, bounds, vague=False):
                return dest in used and not (bounds and bounds[0] == bounds[1])
            case ir.Outside(dests, vague=False):
                return not used.isdisjoint(dests)
            case ir.Havoc(unassigned=False, vague=False) | ir.Interrupt():
                return True
            case ir.Load(dest, pointer) if dest in used:
                objects = self._points_to.targets(function.name, pointer)
                if not objects or UNKNOWN in objects:
                    return i.volatile
                variables = (self._program.globals.get(o) for o in objects if isinstance(o, str))
                return any(v and (v.image is None or v.volatile) for v in variables)
        return False

    def _used_registers(self, function: Function) -> set[Reg]:
        """The entry function is handed all its parameters, whether it reads them or not."""
        if function.name != self._program.start:
            return _read_in(function)
        used = set[Reg]()
        for i in instructions(function):
            used.update(self._needed(function, i) if isinstance(i, ir.Call) else read(i))
        return used

    def _needed(self, function: Function, call: ir.Call) -> Sequence[Reg]:
        symbol = function.slots[call.callee].constant
        if not (isinstance(symbol, Symbol) and (callee := self._program.functions.get(symbol.name))):
            return call.arguments
        wanted = _read_in(callee)
        return [given for given, own in zip(call.arguments, callee.parameters, strict=False) if own in wanted]


def _read_in(function: Function) -> set[Reg]:
    return {reg for b in function.blocks for i in (*b.instructions, b.terminator) for reg in read(i)}
