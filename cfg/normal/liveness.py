"""Which registers are still to be read on entry to each block."""

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush

import networkx as nx

from amc_ir.cfg.instructions import Node, Reg
from amc_ir.cfg.registers import RegisterSet, Universe
from amc_ir.stop import poll


class UseDef:
    """What one block reads before writing it, and what it writes. Fed in program order."""

    def __init__(self) -> None:
        self.exposed: set[Reg] = set()
        self.written: set[Reg] = set()

    def reads(self, regs: Iterable[Reg]) -> None:
        self.exposed.update(reg for reg in regs if reg not in self.written)


def live_in(graph: "nx.DiGraph[Node]", usage: Sequence[UseDef], constants: set[Reg]) -> list[RegisterSet]:
    """Later blocks go first, so that code without loops is visited once."""
    universe = Universe(set[Reg]().union(*(block.exposed for block in usage)) - constants)
    live = [universe.mask(block.exposed) for block in usage]
    written = [universe.mask(block.written) for block in usage]
    work = [-node for node in reversed(range(len(usage)))]
    is_due = [True] * len(usage)
    while work:
        poll()
        is_due[node := -heappop(work)] = False
        for source in graph.pred[node]:
            if (grown := live[source] | live[node] & ~written[source]) != live[source]:
                live[source] = grown
                if not is_due[source]:
                    is_due[source] = True
                    heappush(work, -source)
    return [RegisterSet(universe, mask) for mask in live]
