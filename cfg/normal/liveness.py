"""Which registers are still to be read on entry to each block."""

from collections.abc import Iterable, Sequence

import networkx as nx

from amc_ir.cfg.instructions import Node, Reg
from amc_ir.stop import poll


class UseDef:
    """What one block reads before writing it, and what it writes. Fed in program order."""

    def __init__(self) -> None:
        self.exposed: set[Reg] = set()
        self.written: set[Reg] = set()

    def reads(self, regs: Iterable[Reg]) -> None:
        self.exposed.update(reg for reg in regs if reg not in self.written)


def live_in(graph: "nx.DiGraph[Node]", usage: Sequence[UseDef], constants: set[Reg]) -> list[set[Reg]]:
    """Walk back from each read to the writes, in time proportional to the answer."""
    live = [block.exposed - constants for block in usage]
    sources = [list(graph.pred[node]) for node in range(len(usage))]
    work = [(node, set(regs)) for node, regs in enumerate(live) if regs]
    while work:
        poll()
        node, regs = work.pop()
        for source in sources[node]:
            if new := regs - usage[source].written - live[source]:
                live[source] |= new
                work.append((source, new))
    return live
