"""The loops whose whole effect follows from the state that they start with, so that it can be remembered."""

from collections.abc import Iterator
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Reg
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.order import Region
from amc_ir.cfg.points_to import instructions, read_through
from amc_ir.cfg.program import Function, Symbol
from amc_ir.engines.native.plan.taint import Object, Taint

_SELF_CONTAINED = ir.Computation | ir.Offset | ir.Assume | ir.Reach | ir.Measurement | ir.Extent
_ACCESS = ir.Load | ir.Store | ir.Copy | ir.Fill | ir.Havoc


class LoopInputs(NamedTuple):
    """The registers that a loop starts from, the statics that its code names, and what it may read."""

    registers: list[Reg]
    statics: list[str]
    objects: set[Object]


def repeatable_loops(taint: Taint, name: str) -> dict[Region, LoopInputs]:
    """The outermost of those in a function that may need a fixpoint."""
    function, divergence = taint.program.functions[name], taint.divergence[name]
    found: dict[Region, LoopInputs] = {}
    for loop in divergence.schedule.loops:
        is_outermost = found.keys().isdisjoint(divergence.schedule.around[loop.start])
        if (
            loop in divergence.solved - divergence.exact
            and is_outermost
            and (inputs := _inputs(taint, function, loop))
        ):
            found[loop] = inputs
    return found


def _inputs(taint: Taint, function: Function, loop: Region) -> LoopInputs | None:
    program, blocks = taint.program, function.blocks[loop.start : loop.end]
    own = [i for block in blocks for i in block.instructions]
    if any(isinstance(i, ir.Allocate) for i in own):
        return None
    code, callees = [(function, i) for i in own], set[str]()
    for owner, i in code:
        if isinstance(i, ir.Call):
            for callee in taint.callees[owner.name, i.site] - callees:
                callees.add(callee)
                code += (
                    (program.functions[callee], each) for each in instructions(program.functions[callee])
                )
        elif not _is_repeatable(i):
            return None
    if function.name in callees:
        return None
    used = set(_used(function, loop))
    constants = [function.slots[reg].constant for reg in used]
    constants += (slot.constant for callee in callees for slot in program.functions[callee].slots)
    named = {each.name for each in constants if isinstance(each, Symbol) and each.name in program.globals}
    defined = {reg for i in own for reg in written(i)} | {phi for block in blocks[1:] for phi in block.phis}
    objects = {
        object
        for owner, i in code
        if (pointer := read_through(i)) is not None
        for object in taint.facts[owner.name][pointer].targets
        if isinstance(object, str) or object[0] not in callees
    }
    registers = {*blocks[0].phis, *(reg for reg in used - defined if function.slots[reg].constant is None)}
    return LoopInputs(
        sorted(registers), sorted(name for name in named if not _is_table(taint, name)), objects
    )


def _is_repeatable(i: ir.Instruction) -> bool:
    if isinstance(i, ir.Input):
        return not i.moment  # which is decided anew on each path
    return isinstance(i, _SELF_CONTAINED | _ACCESS) or (isinstance(i, ir.Allocate) and not i.heap)


def _used(function: Function, loop: Region) -> Iterator[Reg]:
    for node in range(loop.start, loop.end):
        block = function.blocks[node]
        for index, i in enumerate((*block.instructions, block.terminator)):
            yield from read(i)
            for definition in function.guards.get((node, index), ()):
                yield from read(definition)


def _is_table(taint: Taint, name: str) -> bool:
    """Whether it is the same in every state, and leads nowhere."""
    variable = taint.program.globals[name]
    return (
        variable.constant
        and variable.image is not None
        and all(isinstance(p, bytes) for _, p in variable.image)
    )
