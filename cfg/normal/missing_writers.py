"""Signs that a handler was not given, and the public variables that it may write by name.

Taking every public variable for that handler's would cost most proofs about firmware whose registers the
linker places. So only those count that nothing else explains, and the others get a warning.
"""

import re
from collections.abc import Iterator, Set

from amc_ir.cfg import instructions as ir
from amc_ir.cfg import mask
from amc_ir.cfg.handover import Handovers
from amc_ir.cfg.llvm.assembly import BARRIERS
from amc_ir.cfg.operands import read, successors, written
from amc_ir.cfg.points_to import Object, PointsTo, instructions, read_through, written_through
from amc_ir.cfg.program import Function, Program

MAX_NAMES = 5

# UART0_SR, PORTAbits
_REGISTER = re.compile(r"_*[A-Z][A-Z\d]")


class MissingWriters:
    """`variables` are those that such a handler is taken to write.

    The program expects the `watched` variables to change, and functions that were given but are not among
    the `code` may write those that are `explained`.
    """

    def __init__(
        self,
        program: Program,
        points_to: PointsTo,
        handovers: Handovers,
        code: Set[str],
        watched: Set[str],
        explained: Set[Object],
    ) -> None:
        self._program, self._points_to, self._handovers, self._code = program, points_to, handovers, code
        reads, sets = set[Object](), set(explained)
        for name in code:
            function = program.functions[name]
            reads.update(*(points_to.targets(name, read_through(i)) for i in instructions(function)))
            sets.update(*(points_to.targets(name, reg) for reg in _set_through(function)))
        self._public = {
            name
            for name, variable in program.globals.items()
            if variable.public and not variable.constant and variable.image is not None and name in reads
        }
        # For all that was given, these stay 0 for ever.
        self._unset = {name for name in self._public - sets if not program.globals[name].image}
        undefined = {name for name in watched if program.globals[name].image is None}
        self._has_hardware = any(self._touches_hardware(name, i) for name, i in self._instructions())
        self._signals = undefined | (watched & self._unset if self._has_hardware else set())
        self.has_signals = bool(self._signals)
        # A critical section is how a program reads what a handler writes, if that is not volatile.
        masks = (isinstance(i, ir.Outside) and i.name == mask.MASK_BARRIER for _, i in self._instructions())
        self.variables = self._unset if self._signals or (program.handlers and any(masks)) else set()

    def warnings(self, covered: Set[Object]) -> Iterator[str]:
        """Late writes to the `covered` objects count anyway."""
        if (shared := self._public - covered) and (flags := self._flags()):
            yield (
                f"the program tests {_listed(flags)}, which nothing that was given sets; if a handler does, "
                f"the bounds leave out what it writes to the public {_listed(shared)}; give its file, or "
                "make static what it does not write"
            )
        calls_driver = (self._handovers.calls_driver(name, i) for name, i in self._instructions())
        # A call of a driver gives every public variable any value, so no bound rests on its staying 0.
        if (unset := self._unset - covered) and self._has_hardware and not any(calls_driver):
            yield (
                f"the program reads the public {_listed(unset)}, which nothing that was given sets, so the "
                "bounds may take it to stay 0; give the file of the handler that sets it, or make it static"
            )

    def _instructions(self) -> Iterator[tuple[str, ir.Instruction]]:
        return ((name, i) for name in self._code for i in instructions(self._program.functions[name]))

    def _touches_hardware(self, name: str, i: ir.Instruction) -> bool:
        if isinstance(i, ir.Load | ir.Store):
            return i.volatile and not self._points_to.targets(name, i.pointer)
        return isinstance(i, ir.Outside) and i.name in BARRIERS

    def _flags(self) -> set[str]:
        """The signals that are tested as flags are. Bits of one with a register's name are a device's."""
        found = set()
        for name in self._code if self._signals else ():
            function = self._program.functions[name]
            for load, is_whole in _tested_loads(function):
                variable = self._handovers.variable_named(name, load.pointer)
                if variable and variable in self._signals and (is_whole or not _REGISTER.match(variable)):
                    found.add(variable)
        return found


def _set_through(function: Function) -> Iterator[ir.Reg | None]:
    """The pointers through which it may write anything but 0."""
    zeros = {reg for reg, slot in enumerate(function.slots) if slot.constant == 0}
    for i in instructions(function):
        match i:
            case ir.Cast() if i.source in zeros:
                zeros.add(i.dest)
            case ir.Store(value=value) | ir.Fill(byte=value) if value in zeros:
                pass
            case ir.Outside():
                yield from i.arguments
            case _:
                yield written_through(i)


def _tested_loads(function: Function) -> Iterator[tuple[ir.Load, bool]]:
    """Those that are compared with 0, or for equality, and whether they are so without a mask."""
    sources: dict[ir.Reg, tuple[ir.Load, bool]] = {}
    for block in function.blocks:
        tested = [block.terminator.condition] if isinstance(block.terminator, ir.Branch) else []
        for i in block.instructions:
            match i:
                case ir.Load():
                    sources[i.dest] = i, True
                case ir.Cast() if i.source in sources:
                    sources[i.dest] = sources[i.source]
                case ir.Binary(op="and" | "xor" | "lshr" | "ashr" | "shl"):
                    for reg in filter(sources.__contains__, read(i)):
                        sources[i.dest] = sources[reg][0], False
                case ir.Compare(_, predicate, left, right):
                    constants = function.slots[left].constant, function.slots[right].constant
                    tested += (left, right) if predicate in ("eq", "ne") or 0 in constants else ()
        yield from (sources[reg] for reg in tested if reg in sources)


def _listed(names: Set[str]) -> str:
    more = f" and {len(names) - MAX_NAMES} more" if len(names) > MAX_NAMES else ""
    return ", ".join(sorted(names)[:MAX_NAMES]) + more


def polling_loads(function: Function) -> Iterator[ir.Load]:
    """Those that can end a loop which writes no memory, by a test that is the same in every round."""
    for loop in function.order.all_loops():
        blocks = function.blocks[loop.start : loop.end]
        body = [i for block in blocks for i in block.instructions if not mask.is_store(function, i)]
        if not all(isinstance(i, ir.RegisterOnly | ir.Load | ir.LateWrite) for i in body):
            continue
        varying = {phi for block in blocks for phi in block.phis}
        loads: dict[ir.Reg, set[ir.Load]] = {}
        for i in body:
            if not varying.isdisjoint(read(i)):
                varying.update(written(i))
                continue
            sources = (
                {i} if isinstance(i, ir.Load) else {load for reg in read(i) for load in loads.get(reg, ())}
            )
            loads |= dict.fromkeys(written(i), sources)
        for end in (block.terminator for block in blocks):
            if isinstance(end, ir.Branch) and any(to not in loop for to in successors(end)):
                yield from loads.get(end.condition, ())
