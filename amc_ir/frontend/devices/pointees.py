"""The places that a pointer can have, as far as constants, offsets and arguments show them.

Unlike `cfg.points_to`, this knows fixed addresses and tells members apart. It does not look into memory.
"""

from collections import defaultdict
from typing import NamedTuple, TypeAlias

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Reg
from amc_ir.cfg.operands import edges, read
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Function, Program, Symbol
from amc_ir.stop import poll

# With more offsets than this, a pointer may have any in its variables.
MAX_OFFSETS = 16
# In place of a variable, for every block on the stack or the heap.
ALLOCATED = "<allocated>"


class Pointee(NamedTuple):
    """An `offset` in a variable, or else that address. With no offset, it is anywhere in there."""

    variable: str | None
    offset: int | None


# Anything at all.
ANYWHERE = Pointee("<anywhere>", None)

_Register: TypeAlias = tuple[str, Reg]


class Pointees:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._sets: defaultdict[_Register, frozenset[Pointee]] = defaultdict(frozenset)
        # Where each register goes, and the bytes that are added on the way, if they are known.
        self._flows: defaultdict[_Register, list[tuple[_Register, int | None]]] = defaultdict(list)
        self._entered = {program.start, *program.handlers}  # those with callers that are not seen
        for variable in program.globals.values():
            self._entered.update(part.name for _, part in variable.image or () if isinstance(part, Symbol))
        for function in program.functions.values():
            self._read(function)
        followed = {target for flows in self._flows.values() for target, _ in flows}
        for name, function in program.functions.items():
            for reg in function.parameters if name in self._entered else ():
                self._sets[name, reg] = frozenset([ANYWHERE])
        for source in self._flows.keys() - followed - self._sets.keys():
            self._sets[source] = frozenset([ANYWHERE])
        self._solve()

    def of(self, function: str, pointer: Reg) -> frozenset[Pointee]:
        found = self._sets.get((function, pointer))
        return found if found and ANYWHERE not in found else frozenset([ANYWHERE])

    def _read(self, function: Function) -> None:
        name, slots, named = function.name, function.slots, set[Reg]()

        def flow(source: Reg, target: Reg, distance: int | None = 0) -> None:
            self._flows[name, source].append(((name, target), distance))

        for reg, slot in enumerate(slots):
            if (at := slot.constant) is not None:
                self._sets[name, reg] = frozenset(
                    [Pointee(*at) if isinstance(at, Symbol) else Pointee(None, at)]
                )
        for i in instructions(function):
            named.update(i.arguments if isinstance(i, ir.Call) else read(i))
            match i:
                case ir.Allocate():
                    self._sets[name, i.dest] = frozenset([Pointee(ALLOCATED, None)])
                # An index that is added to a number may be an object's address.
                case ir.Offset(terms=terms) if (
                    all(scale != 1 for _, scale in terms) or slots[i.base].constant != 0
                ):
                    flow(i.base, i.dest, None if terms else i.constant)
                case ir.Cast(op="bitcast"):
                    flow(i.source, i.dest)
                case ir.Binary(op="add") if isinstance(distance := slots[i.right].constant, int):
                    flow(i.left, i.dest, distance)
                case ir.Select():
                    flow(i.if_true, i.dest)
                    flow(i.if_false, i.dest)
                case ir.Call() if isinstance(callee := slots[i.callee].constant, Symbol):
                    body = self._program.functions.get(callee.name)
                    if body and len(i.arguments) < len(body.parameters):
                        self._entered.add(callee.name)
                    for argument, parameter in zip(
                        i.arguments, body.parameters if body else (), strict=False
                    ):
                        self._flows[name, argument].append(((callee.name, parameter), 0))
        for block in function.blocks:
            named.update(read(block.terminator))
            for edge in edges(block.terminator):
                for phi, argument in zip(function.blocks[edge.target].phis, edge.arguments, strict=True):
                    flow(argument, phi)
        self._entered.update(at.name for reg in named if isinstance(at := slots[reg].constant, Symbol))

    def _solve(self) -> None:
        modulus, work = 1 << self._program.target.pointer_bits, list(self._sets)
        while work:
            poll()
            source = work.pop()
            for target, distance in self._flows.get(source, ()):
                found = self._sets[target] | {
                    Pointee(
                        variable,
                        None if offset is None or distance is None else (offset + distance) % modulus,
                    )
                    for variable, offset in self._sets[source]
                }
                whole = {each.variable for each in found if each.offset is None or len(found) > MAX_OFFSETS}
                found = frozenset(Pointee(p.variable, None) if p.variable in whole else p for p in found)
                if found != self._sets[target]:
                    self._sets[target] = found
                    work.append(target)
