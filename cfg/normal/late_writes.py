"""Put a `HandOver` where a driver or a device gets an address, and a `LateWrite` where its writes can show.

A driver with no body may keep the buffer that it was handed, and fill it from an interrupt. So may a DMA
controller that was given its address. The second counts at every read. The first counts only after the
program may have waited, since otherwise no buffer that was once sent could be used again. A read with no
such wait is a data race, which a compiler may answer with the old value too.
"""

from collections.abc import Iterator, Set
from dataclasses import replace

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.handover import Handovers
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.operands import read, successors, written
from amc_ir.cfg.order import Region
from amc_ir.cfg.points_to import UNKNOWN, Object, PointsTo, instructions, read_through, written_through
from amc_ir.cfg.program import Block, Function, Program, Slot, Symbol


def place_late_writes(program: Program) -> Program:
    if not _may_hand_over(program) or not (placer := _Placement(program)).is_needed():
        return program
    return replace(program, functions={name: placer.function(f) for name, f in program.functions.items()})


def _may_hand_over(program: Program) -> bool:
    """A quick test, which spares most programs the analysis of their pointers."""
    return (
        bool(program.handlers)
        or any(variable.image is None for variable in program.globals.values())
        or any(
            (isinstance(i, ir.Outside) and not i.vague and (i.arguments or i.dests))
            or (isinstance(i, ir.Call) and function.slots[i.callee].constant is None)
            or (isinstance(i, ir.Store | ir.Copy) and i.volatile)
            for function in program.functions.values()
            for i in instructions(function)
        )
    )


class _Placement:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._points_to = points_to = PointsTo(program, [program.start, *program.handlers])
        self._in_main = points_to.run_by(program.start)
        self._in_handlers = set[str]().union(*map(points_to.run_by, program.handlers))
        self._running = self._in_main | self._in_handlers
        self._handovers = handovers = Handovers(program, points_to, self._running, checked=True)
        fixed = {*program.functions, *(name for name, g in program.globals.items() if g.constant)}
        self._undefined = sorted(self._read_from_drivers() - fixed)
        given = *handovers.to_drivers, *handovers.to_devices, *self._undefined
        self._handed = points_to.reachable(given) - fixed
        self._unions = self._as_large_as_a_pointer()
        written_by_handlers = (
            object
            for name, i in self._instructions(self._in_handlers)
            for object in points_to.targets(name, written_through(i))
            if isinstance(object, str) or object[0] in self._in_main
        )
        # A read of one of these may be the end of a wait.
        self._signals = {*points_to.reachable(handovers.to_devices) - fixed, *written_by_handlers}

    def _instructions(self, code: Set[str]) -> Iterator[tuple[str, ir.Instruction]]:
        return ((name, i) for name in code for i in instructions(self._program.functions[name]))

    def _read_from_drivers(self) -> set[str]:
        """The variables that no file defines. Volatile reads of them are inputs anyway."""
        undefined = {name for name, variable in self._program.globals.items() if variable.image is None}
        return {
            variable
            for name, i in (self._instructions(self._running) if undefined else ())
            if isinstance(i, ir.Load | ir.Copy) and not i.volatile
            for variable in undefined & self._points_to.targets(name, read_through(i))
        }

    def _as_large_as_a_pointer(self) -> set[Object]:
        program, size = self._program, self._program.target.pointer.size
        return {name for name, variable in program.globals.items() if variable.size == size} | {
            (name, i.site)
            for name, i in self._instructions(self._running)
            if isinstance(i, ir.Allocate) and program.functions[name].slots[i.size].constant == size
        }

    def is_needed(self) -> bool:
        running = self._instructions(self._running)
        return bool(self._handed) and any(self._reads(name, i, self._handed) for name, i in running)

    def function(self, function: Function) -> Function:
        loops = function.order.all_loops() if function.name in self._in_main else ()
        waits = {loop.start for loop in loops if _may_wait(function, loop)}
        blocks = tuple(
            replace(block, instructions=tuple(self._block(function, block, waits=node in waits)))
            for node, block in enumerate(function.blocks)
        )
        slots = function.slots
        if function.name == self._program.start and self._undefined:
            pointer = self._program.target.pointer
            slots += tuple(Slot(pointer, constant=Symbol(name)) for name in self._undefined)
            first = ir.HandOver(tuple(range(len(function.slots), len(slots))))
            blocks = replace(blocks[0], instructions=(first, *blocks[0].instructions)), *blocks[1:]
        return (
            function if blocks == function.blocks else finish(replace(function, slots=slots, blocks=blocks))
        )

    def _block(self, function: Function, block: Block, *, waits: bool) -> Iterator[ir.Instruction]:
        if waits:
            yield ir.LateWrite(at=block.terminator.at)
        for i in block.instructions:
            if self._follows_wait(function.name, i):
                yield ir.LateWrite(at=i.at)
            if values := self._handovers.operands(function.name, i):
                yield ir.HandOver(tuple(values), written_through(i), at=i.at)
            if values := self._cut_addresses(function, i):
                yield ir.HandOver(tuple(values), at=i.at)
            yield i
            if self._attaches(function.name, i):
                yield ir.HandOver((), at=i.at)
        if values := self._handovers.results(function.name, block.terminator):
            yield ir.HandOver(tuple(values), at=block.terminator.at)

    def _attaches(self, name: str, i: ir.Instruction) -> bool:
        """Whether it may put an address into something that was handed over."""
        targets = self._points_to.targets
        places = targets(name, written_through(i))
        if self._handed.isdisjoint(places) and UNKNOWN not in places:
            return False
        if isinstance(i, ir.Copy):
            return self._handovers.copies_addresses(name, i)
        return isinstance(i, ir.Store) and not self._handed.isdisjoint(targets(name, i.value))

    def _follows_wait(self, name: str, i: ir.Instruction) -> bool:
        if name in self._in_handlers and self._reads(name, i, self._handed):
            return True
        return name in self._in_main and (_hears_from_outside(i) or self._reads(name, i, self._signals))

    def _reads(self, name: str, i: ir.Instruction, objects: Set[Object]) -> bool:
        return not objects.isdisjoint(self._points_to.targets(name, read_through(i)))

    def _cut_addresses(self, function: Function, i: ir.Instruction) -> list[ir.Reg]:
        """An address may go to a device in parts, or with flags. No later step knows those for its own."""
        targets, width = self._points_to.targets, self._program.target.pointer.size
        if isinstance(i, ir.Load) and function.slots[i.dest].type.size < width:
            # A union of a pointer and its bytes.
            is_union = not self._unions.isdisjoint(targets(function.name, i.pointer))
            return (
                [i.pointer]
                if is_union and not self._handed.isdisjoint(targets(function.name, i.dest))
                else []
            )
        if not self._loses_targets(function.name, i):
            return []
        return [
            reg
            for reg in read(i)
            if function.slots[reg].type == self._program.target.size_type
            and not self._handed.isdisjoint(targets(function.name, reg))
        ]

    def _loses_targets(self, name: str, i: ir.Instruction) -> bool:
        match i:
            case ir.Binary(_, "sub", left, right):  # The distance within one object is a mere length.
                others = self._points_to.targets(name, right) - {UNKNOWN}
                return bool(others) and others.isdisjoint(self._points_to.targets(name, left))
            case ir.Binary(op=op) | ir.Cast(op=op):
                return op not in ("add", "bitcast")
        return isinstance(i, ir.Apply)


def _hears_from_outside(i: ir.Instruction) -> bool:
    """The results of `sleep`, `read` and the like come after some time. A harness's inputs do not."""
    if isinstance(i, ir.Input | ir.Havoc):
        return not (i.unassigned or i.name.startswith(("amc_", "__VERIFIER_")))
    return (isinstance(i, ir.Load | ir.Copy) and i.volatile) or (isinstance(i, ir.Load) and i.atomic)


def _may_wait(function: Function, loop: Region) -> bool:
    """Whether it has no end, counts nothing, or only counts while it reads or signals at fixed places."""
    blocks = function.blocks[loop.start : loop.end]
    exits = {to for block in blocks for to in successors(block.terminator) if to not in loop}
    if not blocks[0].phis or all(isinstance(function.blocks[to].terminator, ir.Stop) for to in exits):
        return True
    body = [i for block in blocks for i in block.instructions]
    if not all(
        isinstance(i, ir.RegisterOnly | ir.Load) or (isinstance(i, ir.Store) and i.volatile) for i in body
    ):
        return False
    varying = {phi for block in blocks for phi in block.phis}
    for i in body:
        if isinstance(i, ir.Load | ir.Store) and i.pointer in varying:
            return False
        if not varying.isdisjoint(read(i)):
            varying.update(written(i))
    has_result = any(not varying.isdisjoint(function.blocks[to].live) for to in exits)
    return any(isinstance(i, ir.Load) for i in body) or not has_result
