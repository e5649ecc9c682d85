"""The registers that matter in the middle of a block."""

from amc_ir.cfg.instructions import Node, Reg
from amc_ir.cfg.operands import read, successors, written
from amc_ir.semantics.routine import Routine


def live_at(routine: Routine, node: Node, index: int) -> tuple[Reg, ...]:
    """Ahead of the instruction at `index`. What a guard reads counts too."""
    function = routine.function
    block = function.blocks[node]
    live: set[Reg] = set()
    for target in successors(block.terminator):
        live |= set(function.blocks[target].live) - set(function.blocks[target].phis)
    for at in range(len(block.instructions), index - 1, -1):
        if at < len(block.instructions):
            live.difference_update(written(block.instructions[at]))
        live.update(read((*block.instructions, block.terminator)[at]))
        for definition in function.guards.get((node, at), ()):
            live.update(read(definition))
    return tuple(sorted(reg for reg in live if not routine.is_constant(reg)))
