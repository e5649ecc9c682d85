"""The objects whose addresses the program gives away, to be used at some later time."""

from collections.abc import Iterable, Mapping

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import DraftProgram
from amc_ir.cfg.points_to import OUTSIDE, UNKNOWN, Body, Object, PointsTo, instructions
from amc_ir.cfg.program import Program, Symbol


class Handovers:
    """What these functions may hand to drivers with no body, and what they may write to devices.

    The C library is no driver: it is done with a pointer when it returns. Inline assembly says what it keeps.
    Where it is `checked` at run time, a plain store through a pointer that may be unknown counts too.
    """

    def __init__(
        self,
        program: DraftProgram | Program,
        points_to: PointsTo,
        code: Iterable[str],
        *,
        checked: bool = False,
    ) -> None:
        self._unsure = set() if checked else {UNKNOWN}
        self._globals, self._points_to = program.globals, points_to
        self._functions: Mapping[str, Body] = program.functions
        self._definitions: dict[str, dict[ir.Reg, ir.Offset | ir.Allocate]] = {}
        self.to_drivers: set[Object] = set()
        self.to_devices: set[Object] = set()
        self._callbacks = set(points_to.calls.succ.get(OUTSIDE, ()))
        self._callbacks.update(program.handlers if isinstance(program, Program) else ())
        for name in code:
            for block in program.functions[name].blocks:
                self.to_drivers.update(
                    *(points_to.targets(name, r) for r in self.results(name, block.terminator))
                )
            for i in instructions(program.functions[name]):
                handed = self.to_drivers if self.calls_driver(name, i) else self.to_devices
                handed.update(*(points_to.targets(name, reg) for reg in self.operands(name, i)))

    def operands(self, name: str, i: ir.Instruction) -> list[ir.Reg]:
        """Those that the instruction may hand over. A copy to a device hands over what its source holds."""
        targets = self._points_to.targets
        regs: Iterable[ir.Reg | None] = ()
        match i:
            case ir.Outside(vague=False):
                regs = i.arguments
            case ir.HandOver():
                regs = i.values
            case ir.Call() if UNKNOWN in targets(name, i.callee):
                regs = *i.arguments, i.rest
            case ir.Store() if targets(name, i.value) and self._may_reach_device(name, i.pointer, i.volatile):
                regs = [i.value]
            case ir.Copy() if self.copies_addresses(name, i) and self._may_reach_device(
                name, i.target, i.volatile
            ):
                regs = [i.source]
        return [reg for reg in regs if reg is not None and targets(name, reg) - {UNKNOWN}]

    def calls_driver(self, name: str, i: ir.Instruction) -> bool:
        if isinstance(i, ir.Call):
            return UNKNOWN in self._points_to.targets(name, i.callee)
        return (isinstance(i, ir.Outside) and not i.vague) or (isinstance(i, ir.HandOver) and not i.to_device)

    def results(self, name: str, end: ir.Terminator | None) -> list[ir.Reg]:
        """Those that a callback may hand to its caller."""
        returned = end.values if isinstance(end, ir.Return) and name in self._callbacks else ()
        return [reg for reg in returned if self._points_to.targets(name, reg) - {UNKNOWN}]

    def copies_addresses(self, name: str, i: ir.Copy) -> bool:
        points_to = self._points_to
        return any(points_to.held_in(source) - {UNKNOWN} for source in points_to.targets(name, i.source))

    def _may_reach_device(self, name: str, pointer: ir.Reg, volatile: bool) -> bool:
        """Fixed addresses are no targets, so one may hide in any pointer that was loaded or passed."""
        targets = self._points_to.targets(name, pointer)
        is_foreign = all(map(self._is_device, targets)) or any(map(self._is_device, targets - self._unsure))
        return is_foreign or (volatile and self._origin(name, pointer)[0] is None)

    def variable_named(self, name: str, pointer: ir.Reg) -> str | None:
        """The static object that it surely points into."""
        object, _ = self._origin(name, pointer)
        return object if isinstance(object, str) else None

    def place(self, name: str, pointer: ir.Reg) -> tuple[Object, int] | None:
        """The object that it surely points into, with the offset, if that is a constant."""
        object, offset = self._origin(name, pointer)
        return None if object is None or offset is None else (object, offset)

    def _origin(self, name: str, pointer: ir.Reg) -> tuple[Object | None, int | None]:
        function = self._functions[name]
        if name not in self._definitions:
            kept = (i for i in instructions(function) if isinstance(i, ir.Offset | ir.Allocate))
            self._definitions[name] = {i.dest: i for i in kept}
        offset, varies = 0, False
        while isinstance(i := self._definitions[name].get(pointer), ir.Offset):
            pointer, offset, varies = i.base, offset + i.constant, varies or bool(i.terms)
        if isinstance(symbol := function.slots[pointer].constant, Symbol):
            return symbol.name, None if varies else offset + symbol.offset
        return (name, i.site) if i else None, None if varies else offset

    def _is_device(self, target: Object) -> bool:
        variable = self._globals.get(target) if isinstance(target, str) else None
        return target == UNKNOWN or bool(variable and variable.image is None)
