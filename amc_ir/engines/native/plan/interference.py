"""The registers that a pending state must keep, since the states that run meanwhile may change them.

All the states between some earlier position and this one stem from the one state that was there. So they
can differ only in what the blocks in between assign or narrow. Keeping every live register instead would
make a function's code grow with the square of its length.
"""

from collections.abc import Iterator

from amc_ir.cfg.instructions import Node, Reg
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Function
from amc_ir.engines.native.plan.divergence import Schedule
from amc_ir.stop import poll


def changed_while_pending(schedule: Schedule, *, by_any_use: bool) -> list[int]:
    """For each position, a mask in the universe of the function's live registers."""
    function, universe = schedule.function, schedule.function.blocks[0].live_in.universe
    origins, changed = _earliest_sources(schedule), [0]
    for position in range(1, schedule.exit + 1):
        poll()
        before = position - 1
        stop = schedule.stops[before]
        mask = 0 if isinstance(stop, Region) else universe.mask(_changed_by(function, stop, by_any_use))
        while before > origins[position]:
            mask |= changed[before]
            before = origins[before]
        origins[position] = before
        changed.append(mask)
    return changed


def _earliest_sources(schedule: Schedule) -> list[int]:
    """A state that leaves a loop, or goes round it, has to do with all that has happened since its head."""
    origins = [position - 1 for position in range(schedule.exit + 1)]
    for node in range(len(schedule.function.blocks)):
        for to in schedule.destinations(node):
            ended = (loop.start for loop in schedule.around[node] if schedule.position[loop] <= to)
            origins[to] = min(origins[to], schedule.position[next(ended, node)])
    for loop in schedule.loops:
        origins[schedule.position[loop]] = min(
            origins[schedule.position[loop]], schedule.position[loop.start]
        )
    return origins


def _changed_by(function: Function, node: Node, by_any_use: bool) -> Iterator[Reg]:
    block = function.blocks[node]
    yield from block.phis
    for index, i in enumerate((*block.instructions, block.terminator)):
        if index < len(block.instructions):
            yield from written(block.instructions[index])
        if by_any_use or (node, index) in function.guards:
            yield from read(i)
        for definition in function.guards.get((node, index), ()):
            yield from read(definition)
