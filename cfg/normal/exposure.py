"""The objects that drivers and devices may write at a later time, and how they come to know them."""

import re
from collections.abc import Iterator, Set

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.handover import Handovers
from amc_ir.cfg.normal.missing_writers import MissingWriters, polling_loads
from amc_ir.cfg.operands import read
from amc_ir.cfg.points_to import Object, PointsTo, instructions, read_through, written_through
from amc_ir.cfg.program import Function, Program, Symbol

_DMA = re.compile(r"DMA|Dma|(?<![a-z])[a-z]?dma")


class Exposure:
    """`handed` has all such objects. Among them, the `foreign` variables are known outside from the start."""

    def __init__(self, program: Program, written_elsewhere: Set[str]) -> None:
        self._program = program
        self.points_to = points_to = PointsTo(program, [program.start, *program.handlers])
        self.in_main = points_to.run_by(program.start)
        self.in_handlers = set[str]().union(*map(points_to.run_by, program.handlers))
        self._running = self.in_main | self.in_handlers
        self.handovers = handovers = Handovers(program, points_to, self._running, checked=True)
        given = points_to.reachable([*handovers.to_drivers, *handovers.to_devices])
        written_by_handlers = {
            object
            for object in self._written(self.in_handlers)
            if isinstance(object, str) or object[0] in self.in_main
        }
        awaited = self._watched()
        watched = {name for name in awaited if program.globals[name].image is not None}
        # Constants that are read as volatile, since the flash memory that holds them may be programmed anew.
        self.flashed = {
            name
            for name in watched - self._written(self._running)
            if (variable := program.globals[name]).constant and (variable.placed or name in given)
        }
        constants = {name for name, variable in program.globals.items() if variable.constant}
        fixed = {*program.functions, *constants - self.flashed}
        unexplained = watched - fixed - written_by_handlers - (given - self.flashed)
        self._missing = missing = MissingWriters(
            program, points_to, handovers, self._running, awaited, given | written_elsewhere
        )
        self.sees_all_handlers = bool(program.handlers) and not missing.has_signals
        foreign = {*self._read_from_drivers(), *self._known_outside(unexplained), *missing.variables}
        self.foreign = sorted(foreign - fixed)
        self.handed = (given | points_to.reachable(self.foreign)) - fixed
        self._unions = self._as_large_as_a_pointer()
        self._address_places = set(self._places_of_addresses())
        self._of_devices = points_to.reachable(handovers.to_devices) - fixed
        # A read of one of these may be the end of a wait.
        self.signals = self._of_devices | written_by_handlers | (points_to.reachable(self._for_dma()) - fixed)

    def _instructions(self, code: Set[str]) -> Iterator[tuple[str, ir.Instruction]]:
        return ((name, i) for name in code for i in instructions(self._program.functions[name]))

    def _written(self, code: Set[str]) -> set[Object]:
        targets = self.points_to.targets
        return set[Object]().union(
            *(targets(name, written_through(i)) for name, i in self._instructions(code))
        )

    def _watched(self) -> set[str]:
        """The variables that the program expects to change: it polls them, or reads them as volatile.

        A pointer may seem to lead to more than it does, so there the variable's declaration must agree.
        """
        variables, found = self._program.globals, set[Object | None]()
        declared = {
            name
            for name, variable in variables.items()
            if variable.declared_volatile or variable.placed or variable.image is None
        }
        for name, i in self._instructions(self._running):
            if isinstance(i, ir.Load | ir.Copy) and i.volatile:
                found |= declared & self.points_to.targets(name, read_through(i))
            if isinstance(i, ir.Load) and (i.volatile or i.atomic):
                found.add(self.handovers.variable_named(name, i.pointer))
        for name in self.in_main:
            polls = polling_loads(self._program.functions[name])
            found.update(self.handovers.variable_named(name, i.pointer) for i in polls)
        return {name for name in variables if name in found}

    def _known_outside(self, unexplained: Set[str]) -> set[str]:
        """What others may write without being handed it.

        Nothing that was given explains why the `unexplained` variables should change. If a driver can name
        one, it may be that driver's signal, and then any public variable may hold the data.
        """
        variables = self._program.globals
        known = {name for name in unexplained if variables[name].placed}
        if any(variables[name].public for name in unexplained) and any(
            self.handovers.calls_driver(name, i) for name, i in self._instructions(self._running)
        ):
            known.update(name for name, variable in variables.items() if variable.public)
        return known

    def _for_dma(self) -> Iterator[Object]:
        """A driver with DMA in its name passes what it is handed on to a device."""
        for name, i in self._instructions(self._running):
            if isinstance(i, ir.Outside) and _DMA.search(i.name):
                for reg in self.handovers.operands(name, i):
                    yield from self.points_to.targets(name, reg)

    def _read_from_drivers(self) -> set[str]:
        """The variables that no file defines. Volatile reads of them are inputs anyway."""
        undefined = {name for name, variable in self._program.globals.items() if variable.image is None}
        return {
            variable
            for name, i in (self._instructions(self._running) if undefined else ())
            if isinstance(i, ir.Load | ir.Copy) and not i.volatile
            for variable in undefined & self.points_to.targets(name, read_through(i))
        }

    def _as_large_as_a_pointer(self) -> set[Object]:
        program, size = self._program, self._program.target.pointer.size
        return {name for name, variable in program.globals.items() if variable.size == size} | {
            (name, i.site)
            for name, i in self._instructions(self._running)
            if isinstance(i, ir.Allocate) and program.functions[name].slots[i.size].constant == size
        }

    def _places_of_addresses(self) -> Iterator[tuple[Object, int]]:
        """The fixed places that may hold the address of something handed over."""
        for name, variable in self._program.globals.items():
            for offset, part in variable.image or ():
                if isinstance(part, Symbol) and part.name in self.handed:
                    yield name, offset
        for name, i in self._instructions(self._running):
            if isinstance(i, ir.Store) and not self.handed.isdisjoint(self.points_to.targets(name, i.value)):
                is_whole = (
                    self._program.functions[name].slots[i.value].type.size
                    == self._program.target.pointer.size
                )
                if is_whole and (place := self.handovers.place(name, i.pointer)):
                    yield place

    def reads_part_of_address(self, name: str, i: ir.Load) -> bool:
        """For a narrow load: from a union of a pointer and its bytes, or from where a pointer lies."""
        if self.handed.isdisjoint(self.points_to.targets(name, i.dest)):
            return False
        if not self._unions.isdisjoint(self.points_to.targets(name, i.pointer)):
            return True
        place, width = self.handovers.place(name, i.pointer), self._program.target.pointer.size
        return place is not None and any(
            (place[0], place[1] - n) in self._address_places for n in range(width)
        )

    def is_needed(self) -> bool:
        running = self._instructions(self._running)
        return bool(self.handed) and any(self.reads(name, i, self.handed) for name, i in running)

    def reads(self, name: str, i: ir.Instruction, objects: Set[Object]) -> bool:
        return not objects.isdisjoint(self.points_to.targets(name, read_through(i)))

    def warnings(self) -> Iterator[str]:
        yield from self._missing.warnings(self.handed)
        yield from self._copies_in_pieces() if self.is_needed() else ()

    def _copies_in_pieces(self) -> Iterator[str]:
        """The bytes of an address that a loop copies one by one cannot be told from those beside it."""
        width = self._program.target.pointer.size
        for name in sorted(self._running):
            function = self._program.functions[name]
            for i in _walking_loads(function):
                if (
                    function.slots[i.dest].type.size < width
                    and self._unions.isdisjoint(self.points_to.targets(name, i.pointer))
                    and not self._of_devices.isdisjoint(self.points_to.targets(name, i.dest))
                ):
                    yield (
                        f"{i.at or name}: this loop may copy an address to a device in pieces, and the "
                        "bounds do not cover what the device then writes there; copy whole pointers, or "
                        "the whole struct"
                    )


def _walking_loads(function: Function) -> Iterator[ir.Load]:
    """Those at a loop's own pointer or counter. One that adds a constant to its base reads a member."""
    counters = {phi for loop in function.order.all_loops() for phi in function.blocks[loop.start].phis}
    slots = enumerate(function.slots)
    members = {reg for reg, slot in slots if isinstance(slot.constant, Symbol) and slot.constant.offset}
    for i in instructions(function):
        if isinstance(i, ir.Offset) and (i.base in members or (i.constant and i.base not in counters)):
            members.add(i.dest)
        elif isinstance(i, ir.Offset | ir.Cast | ir.Binary) and not counters.isdisjoint(read(i)):
            counters.add(i.dest)
        elif isinstance(i, ir.Load) and i.pointer in counters:
            yield i
