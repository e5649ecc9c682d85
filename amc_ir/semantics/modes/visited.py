"""Many placements of interrupts lead to the same state at a later moment. Only the first goes on from there.

A state is the place, memory, and the registers that each call in progress will still read.
"""

from collections.abc import Hashable, Mapping
from functools import cache

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Reg
from amc_ir.cfg.operands import read, successors, written
from amc_ir.cfg.program import Function, Program, Symbol
from amc_ir.domains.memory import Memory
from amc_ir.semantics.state import Registers


def held_registers(program: Program, function: Function, i: ir.Call | ir.Input) -> tuple[Reg, ...] | None:
    """Those that are live across a moment, or across a call that may come to one. For another call, None."""
    if not program.placements:
        return None
    callee = function.slots[i.callee].constant if isinstance(i, ir.Call) else None
    is_quiet = isinstance(callee, Symbol) and callee.name not in program.placements.with_moments
    return None if is_quiet else _live_across(function)[i.site]


@cache
def _live_across(function: Function) -> Mapping[int, tuple[Reg, ...]]:
    found = {}
    for node, block in enumerate(function.blocks):
        end = block.terminator
        live = {reg for target in successors(end) for reg in function.blocks[target].live_in}
        for index, i in reversed(list(enumerate((*block.instructions, end)))):
            if not isinstance(i, ir.Terminator):
                live.difference_update(written(i))
            if isinstance(i, ir.Call) or (isinstance(i, ir.Input) and i.moment):
                found[i.site] = tuple(sorted(reg for reg in live if function.slots[reg].constant is None))
            live.update(read(i), *map(read, function.guards.get((node, index), ())))
    return found


def describe(regs: Registers, held: tuple[Reg, ...]) -> Hashable:
    """As text, but for plain integers: 0.0 equals -0.0."""
    return tuple(regs[reg] if type(regs[reg]) is int else repr(regs[reg]) for reg in held)


class Visited:
    def __init__(self) -> None:
        self._memories: dict[Hashable, list[Memory]] = {}

    def add(self, place: Hashable, memory: Memory) -> bool:
        """Says whether the state is new."""
        known = self._memories.setdefault(place, [])
        if any(memory.includes(other) and other.includes(memory) for other in known):
            return False
        known.append(memory.fork())
        return True
