"""All that is decided about a program before any code is generated."""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg.instructions import Call, Node
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Program
from amc_ir.engines.native.plan.confinement import confining_functions
from amc_ir.engines.native.plan.divergence import Divergence
from amc_ir.engines.native.plan.modes import mode_loops
from amc_ir.engines.native.plan.privacy import find_private
from amc_ir.engines.native.plan.taint import Suspect, Taint
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.table import salts
from amc_ir.semantics.waits import StatelessLoops


class Forecast(NamedTuple):
    """What trials have shown of the program. Where it is wrong they fall back, and it is corrected.

    The `suspects` are loads that meet inputs, and None stands for all. The `solved` loops need fixpoints.
    """

    suspects: frozenset[Suspect] | None = frozenset()
    solved: frozenset[Cycle] = frozenset()


class Plan:
    def __init__(self, program: Program, forecast: Forecast) -> None:
        self.program = program
        self.salts = salts(program.functions)
        self.confining = confining_functions(program)
        self.stateless = StatelessLoops(program)
        self.mode_loops = {Cycle(*loop) for loop in program.placements.loops} if program.placements else set()
        self.taint = Taint(program, forecast.suspects, forecast.solved)
        has_others = program.has_splits and not program.placements
        while has_others and (found := mode_loops(self.taint, self.stateless)) != self.mode_loops:
            self.mode_loops = found
            self.taint = Taint(program, forecast.suspects, forecast.solved | found)
        self._calls: nx.DiGraph[str] = nx.DiGraph()
        self._calls.add_nodes_from(self.taint.facts)
        self._calls.add_edges_from((f, g) for (f, _), callees in self.taint.callees.items() for g in callees)
        groups = nx.strongly_connected_components(self._calls)
        self.recursive = {
            f for group in groups for f in group if len(group) > 1 or self._calls.has_edge(f, f)
        }

        divergence = self.taint.divergence
        crowded = self._called_from(
            lambda name, node, call: node in divergence[name].crowded or self.taint.forks(name, call)
        )
        self.privacy = find_private(self.taint, self.recursive, crowded)
        # The functions that one trial may call many times.
        self.repeated = self._called_from(
            lambda name, node, _: name in self.recursive or bool(divergence[name].schedule.around[node])
        )

    def solved_with(self, cycles: Collection[Cycle]) -> Iterator[Cycle]:
        """These loops, and those within or around them that inputs may end, which will follow."""
        divergence = self.taint.divergence

        def lies_within(name: str, node: Node) -> bool:
            return any(Cycle(name, loop.start) in cycles for loop in divergence[name].schedule.around[node])

        called = self._called_from(lambda name, node, _: lies_within(name, node))
        for name, each in divergence.items():
            heads = [cycle.head for cycle in cycles if cycle.function == name and cycle.head is not None]
            for loop in each.schedule.loops:
                is_related = name in called or lies_within(name, loop.start) or any(h in loop for h in heads)
                if loop.start in heads or (is_related and loop in each.staggered and _is_open(each, loop)):
                    yield Cycle(name, loop.start)

    def _called_from(self, chosen: Callable[[str, Node, Call], bool]) -> set[str]:
        """The functions that the chosen calls enter, directly or not."""
        direct = {
            callee
            for name in self.taint.facts
            for node, block in enumerate(self.program.functions[name].blocks)
            for i in block.instructions
            if isinstance(i, Call) and chosen(name, node, i)
            for callee in self.taint.callees[name, i.site]
        }
        return {name for layer in nx.bfs_layers(self._calls, list(direct)) for name in layer}


def _is_open(divergence: Divergence, loop: Region) -> bool:
    return any(node in divergence.branches for node, _ in divergence.schedule.exits(loop))
