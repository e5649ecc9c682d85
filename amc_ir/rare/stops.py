"""Where a resumable pass stops in each function, and which registers matter there."""

from functools import cache

import networkx as nx

from amc_ir.analysis.routine import Routine
from amc_ir.cfg.instructions import Call, Draw, Node, Reg
from amc_ir.cfg.operands import read, successors, written
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Function, Program, Symbol


class Stops:
    """What is known of one program beforehand. Each answer is worked out when it is first wanted."""

    def __init__(self, program: Program) -> None:
        self._drawing = _drawing_functions(program)
        self.has_draws = cache(self._has_draws)
        self.may_stop = cache(self._may_stop)
        self.live = cache(_live)

    def draws(self, function: str) -> bool:
        return function in self._drawing

    def _may_stop(self, routine: Routine, node: Node) -> bool:
        function = routine.function
        return any(
            isinstance(i, Draw) or (isinstance(i, Call) and _callee(function, i) in (None, *self._drawing))
            for i in function.blocks[node].instructions
        )

    def _has_draws(self, routine: Routine, loop: Region) -> bool:
        return any(self.may_stop(routine, node) for node in range(loop.start, loop.end))


def _callee(function: Function, call: Call) -> str | None:
    constant = function.slots[call.callee].constant
    return constant.name if isinstance(constant, Symbol) else None


def _drawing_functions(program: Program) -> frozenset[str]:
    """Those that may come to a draw. A call through a pointer is taken to."""
    calls: nx.DiGraph[str] = nx.DiGraph()
    calls.add_node(a_draw := "<draw>")
    for name, function in program.functions.items():
        for i in (i for block in function.blocks for i in block.instructions):
            if isinstance(i, Draw | Call):
                calls.add_edge(name, (isinstance(i, Call) and _callee(function, i)) or a_draw)
    return frozenset(nx.ancestors(calls, a_draw))


def _live(routine: Routine, node: Node, index: int) -> tuple[Reg, ...]:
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
