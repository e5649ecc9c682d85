"""The objects whose addresses the program gives away, to be used at some later time."""

from collections.abc import Iterable

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import DraftProgram
from amc_ir.cfg.points_to import UNKNOWN, Object, PointsTo, instructions
from amc_ir.cfg.program import Program


class Handovers:
    """What these functions may hand to drivers with no body, and what they may write to devices.

    The C library and inline assembly are no drivers: they are done with a pointer when they return.
    """

    def __init__(self, program: DraftProgram | Program, points_to: PointsTo, code: Iterable[str]) -> None:
        self._globals, self._points_to = program.globals, points_to
        self.to_drivers: set[Object] = set()
        self.to_devices: set[Object] = set()
        for name in code:
            for i in instructions(program.functions[name]):
                handed = self.to_drivers if isinstance(i, ir.Call | ir.Outside) else self.to_devices
                handed.update(*(points_to.targets(name, reg) for reg in self.operands(name, i)))

    def operands(self, name: str, i: ir.Instruction) -> list[ir.Reg]:
        """Those that the instruction may hand over. A copy to a device hands over what its source holds."""
        targets, held_in = self._points_to.targets, self._points_to.held_in
        regs: Iterable[ir.Reg | None] = ()
        match i:
            case ir.Outside(vague=False):
                regs = i.arguments
            case ir.Call() if UNKNOWN in targets(name, i.callee):
                regs = *i.arguments, i.rest
            case ir.Store() if self._may_reach_device(name, i.pointer, i.volatile):
                regs = [i.value]
            case ir.Copy() if self._may_reach_device(name, i.target, i.volatile):
                regs = [i.source] if any(held_in(o) - {UNKNOWN} for o in targets(name, i.source)) else []
        return [reg for reg in regs if reg is not None and targets(name, reg) - {UNKNOWN}]

    def _may_reach_device(self, name: str, pointer: ir.Reg, volatile: bool) -> bool:
        """A pointer with no targets is a fixed address."""
        targets = self._points_to.targets(name, pointer)
        return not targets or (any if volatile else all)(map(self._is_device, targets))

    def _is_device(self, target: Object) -> bool:
        variable = self._globals.get(target) if isinstance(target, str) else None
        return target == UNKNOWN or bool(variable and variable.image is None)
