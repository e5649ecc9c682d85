"""Put a `HandOver` where a driver or a device gets an address, and a `LateWrite` where its writes can show.

A driver with no body may keep the buffer that it was handed, and fill it from an interrupt. So may a DMA
controller that was given its address. The second counts at every read. The first counts only after the
program may have waited, since otherwise no buffer that was once sent could be used again. A read with no
such wait is a data race, which a compiler may answer with the old value too.
"""

from collections.abc import Iterator, Set
from dataclasses import replace

from amc_ir.cfg import instructions as ir
from amc_ir.cfg import mask
from amc_ir.cfg.normal.exposure import Exposure
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.operands import read, successors, written
from amc_ir.cfg.order import Region
from amc_ir.cfg.points_to import UNKNOWN, instructions, written_through
from amc_ir.cfg.program import Block, Function, Program, Slot, Symbol


def place_late_writes(program: Program, written_elsewhere: Set[str]) -> tuple[Program, list[str]]:
    """With warnings on writes that stay unseen. `written_elsewhere` is what unanalyzed functions write."""
    exposure = Exposure(program, written_elsewhere) if _may_hand_over(program) else None
    warnings = list(exposure.warnings()) if exposure else []
    if exposure and exposure.sees_all_handlers:
        functions = {name: _with_waits_for_masks(f, exposure) for name, f in program.functions.items()}
        program = replace(program, functions=functions)
    if not exposure or not exposure.is_needed():
        functions = {name: _unmarked(f) for name, f in program.functions.items()}
        return replace(program, functions=functions), warnings
    placer = _Placement(program, exposure)
    functions = {name: placer.function(f) for name, f in program.functions.items()}
    globals = {
        n: replace(g, constant=False) if n in exposure.flashed else g for n, g in program.globals.items()
    }
    return replace(program, globals=globals, functions=functions), warnings


def _with_waits_for_masks(function: Function, exposure: Exposure) -> Function:
    """The barrier of a critical section lets the program see what others wrote, and writes nothing itself."""

    def lowered(i: ir.Instruction) -> Iterator[ir.Instruction]:
        if not (isinstance(i, ir.Outside) and i.name == mask.MASK_BARRIER):
            yield i
            return
        yield from (ir.Input(dest, None, i.name, i.site, vague=True, at=i.at) for dest in i.dests)
        if function.name in exposure.in_main:
            yield ir.LateWrite(at=i.at)

    blocks = tuple(
        replace(block, instructions=tuple(new for i in block.instructions for new in lowered(i)))
        for block in function.blocks
    )
    return function if blocks == function.blocks else finish(replace(function, blocks=blocks))


def _unmarked(function: Function) -> Function:
    """Without what the draft said of inline assembly and delays."""
    if not any(isinstance(i, ir.Asynchronous) for i in instructions(function)):
        return function
    blocks = (
        replace(
            block, instructions=tuple(i for i in block.instructions if not isinstance(i, ir.Asynchronous))
        )
        for block in function.blocks
    )
    return finish(replace(function, blocks=tuple(blocks)))


def _may_hand_over(program: Program) -> bool:
    """A quick test, which spares most programs the analysis of their pointers."""
    return (
        bool(program.handlers)
        or any(variable.image is None or variable.placed for variable in program.globals.values())
        or any(
            (isinstance(i, ir.Outside) and not i.vague)
            or isinstance(i, ir.HandOver)
            or (isinstance(i, ir.Call) and function.slots[i.callee].constant is None)
            or (isinstance(i, ir.Load | ir.Store | ir.Copy) and i.volatile)
            for function in program.functions.values()
            for i in instructions(function)
        )
    )


class _Placement:
    def __init__(self, program: Program, exposure: Exposure) -> None:
        self._program, self._exposure = program, exposure

    def function(self, function: Function) -> Function:
        loops = function.order.all_loops() if function.name in self._exposure.in_main else ()
        waits = {loop.start for loop in loops if _may_wait(function, loop)}
        blocks = tuple(
            replace(block, instructions=tuple(self._block(function, block, waits=node in waits)))
            for node, block in enumerate(function.blocks)
        )
        slots = function.slots
        if function.name == self._program.start and self._exposure.foreign:
            pointer = self._program.target.pointer
            slots += tuple(Slot(pointer, constant=Symbol(name)) for name in self._exposure.foreign)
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
            if values := self._exposure.handovers.operands(function.name, i):
                # A function that the run finds behind a pointer hands over what it does by itself.
                to = i.callee if isinstance(i, ir.Call) else written_through(i)
                yield ir.HandOver(tuple(values), to, at=i.at)
            if values := self._cut_addresses(function, i):
                yield ir.HandOver(tuple(values), at=i.at)
            if not isinstance(i, ir.HandOver):
                yield i
            if self._attaches(function.name, i):
                yield ir.HandOver((), at=i.at)
        if values := self._exposure.handovers.results(function.name, block.terminator):
            yield ir.HandOver(tuple(values), at=block.terminator.at)

    def _attaches(self, name: str, i: ir.Instruction) -> bool:
        """Whether it may put an address into something that was handed over."""
        targets = self._exposure.points_to.targets
        places = targets(name, written_through(i))
        if self._exposure.handed.isdisjoint(places) and UNKNOWN not in places:
            return False
        if isinstance(i, ir.Copy):
            return self._exposure.handovers.copies_addresses(name, i)
        return isinstance(i, ir.Store) and not self._exposure.handed.isdisjoint(targets(name, i.value))

    def _follows_wait(self, name: str, i: ir.Instruction) -> bool:
        if name in self._exposure.in_handlers and self._exposure.reads(name, i, self._exposure.handed):
            return True
        return name in self._exposure.in_main and (
            _hears_from_outside(i) or self._exposure.reads(name, i, self._exposure.signals)
        )

    def _cut_addresses(self, function: Function, i: ir.Instruction) -> list[ir.Reg]:
        """An address may go to a device in parts, or with flags. No later step knows those for its own."""
        targets, width = self._exposure.points_to.targets, self._program.target.pointer.size
        if isinstance(i, ir.Load) and function.slots[i.dest].type.size < width:
            return [i.pointer] if self._exposure.reads_part_of_address(function.name, i) else []
        if not self._loses_targets(function.name, i):
            return []
        return [
            reg
            for reg in read(i)
            if function.slots[reg].type == self._program.target.size_type
            and not self._exposure.handed.isdisjoint(targets(function.name, reg))
        ]

    def _loses_targets(self, name: str, i: ir.Instruction) -> bool:
        match i:
            case ir.Binary(_, "sub", left, right):  # The distance within one object is a mere length.
                others = self._exposure.points_to.targets(name, right) - {UNKNOWN}
                return bool(others) and others.isdisjoint(self._exposure.points_to.targets(name, left))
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
    body = [i for block in blocks for i in block.instructions if not mask.is_store(function, i)]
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
