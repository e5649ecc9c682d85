"""The functions and globals that a run can come to, and the numbers and places of their blocks."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import networkx as nx

from amc_ir.adversaries.compiled.tuning import MAX_STATIC_BYTES
from amc_ir.cfg.instructions import Call, Reg
from amc_ir.cfg.operands import read
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Function, Global, Program, Symbol
from amc_ir.errors import NotCompilable

# As in runtime/machine.h. Two tags of a pointer's bytes hold its block.
OFFSET_BITS = 40
MAX_BLOCKS = 1 << 12


class Permission(IntEnum):
    WRITABLE = 0
    CONSTANT = 1
    FOREIGN = 2  # nothing is known of it


class StaticBlock(NamedTuple):
    name: str
    start: int
    size: int
    permission: Permission


class MemoryLayout:
    """The first block is that of mere numbers, and the second stands for all whose life is over."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.blocks = [StaticBlock("", 0, 0, Permission.FOREIGN), StaticBlock("", 0, 0, Permission.CONSTANT)]
        self.numbers: dict[str, int] = {}
        self.size = 0
        self._taken: set[str] = set()
        for name in (work := [program.start]):
            if name not in self.numbers:
                self._add(name)
                work += self._mentions(name)
        if self.size > MAX_STATIC_BYTES or len(self.blocks) > MAX_BLOCKS // 2:
            raise NotCompilable("the program's globals are too large or too many")
        self.functions = [program.functions[name] for name in self.numbers if name in program.functions]
        self.calls: nx.DiGraph[str] = nx.DiGraph()
        for function in self.functions:
            self.calls.add_node(function.name)
            for i in instructions(function):
                if isinstance(i, Call):
                    self.calls.add_edges_from((function.name, to.name) for to in self.callees(function, i))
        self.recursive = {
            name
            for group in nx.strongly_connected_components(self.calls)
            for name in group
            if len(group) > 1 or self.calls.has_edge(name, name)
        }

    def _add(self, name: str) -> None:
        variable = self.program.globals.get(name)
        size = variable.size or 0 if variable and variable.image is not None else 0
        self.numbers[name] = len(self.blocks)
        self.blocks.append(StaticBlock(name, self.size, size, _permission(variable)))
        self.size += size + -size % 8

    def _mentions(self, name: str) -> Iterator[str]:
        if variable := self.program.globals.get(name):
            names = [part.name for _, part in variable.image or () if isinstance(part, Symbol)]
            self._taken.update(names)
            yield from names
            return
        function = self.program.functions[name]
        for block in function.blocks:
            for i in (*block.instructions, block.terminator):
                for position, reg in enumerate(read(i)):
                    if isinstance(symbol := function.slots[reg].constant, Symbol):
                        if position or not isinstance(i, Call):
                            self._taken.add(symbol.name)
                        yield symbol.name

    def address(self, symbol: Symbol) -> int:
        if abs(symbol.offset) >> min(OFFSET_BITS - 3, self.program.target.pointer_bits - 1):
            raise NotCompilable(f"an address lies far outside {symbol.name}")
        return (self.numbers[symbol.name] << OFFSET_BITS) + symbol.offset

    def callees(self, caller: Function, call: Call) -> list[Function]:
        """Those that it may call, and that agree with it on all types."""
        symbol = caller.slots[call.callee].constant
        names = {symbol.name} if isinstance(symbol, Symbol) else self._taken

        def types(function: Function, regs: tuple[Reg | None, ...]) -> list[object]:
            return [None if reg is None else function.slots[reg].type for reg in regs]

        given, wanted = types(caller, (*call.arguments, call.rest)), types(caller, call.dests)
        return [
            callee
            for name in sorted(names)
            if (callee := self.program.functions.get(name))
            and given == types(callee, (*callee.parameters, callee.rest))
            and wanted == list(callee.results)
        ]


def _permission(variable: Global | None) -> Permission:
    if variable and (variable.image is None or variable.size is None):
        return Permission.FOREIGN
    return Permission.WRITABLE if variable and not variable.constant else Permission.CONSTANT
