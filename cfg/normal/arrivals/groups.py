"""Handlers in different groups share no memory, so it does not matter in which order they run."""

from itertools import combinations
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg.instructions import Draw
from amc_ir.cfg.normal.sharing import Sharing, Uses, union
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Program
from amc_ir.cfg.timing import MASKED


class HandlerGroup(NamedTuple):
    """`handlers` are those of its `members` that have rates. The others may run within these.

    It `nests` if one member may interrupt another, or itself.
    """

    handlers: tuple[str, ...]
    members: tuple[str, ...]
    uses: Uses
    nests: bool


def may_draw(program: Program, sharing: Sharing, handler: str) -> bool:
    bodies = (instructions(program.functions[name]) for name in sharing.code[handler])
    return any(isinstance(i, Draw) for body in bodies for i in body)


def find_groups(program: Program, sharing: Sharing, *, keeps_order: bool) -> list[HandlerGroup]:
    uses = dict(sharing.uses)
    for name in program.entered_masked & uses.keys():  # The processor undoes what it does to the mask.
        uses[name] = Uses(uses[name].reads - {MASKED}, uses[name].writes - {MASKED})
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(program.handlers)
    for one, other in combinations(program.handlers, 2):
        # Each handler looks at the mask before it starts.
        if uses[one].conflicts_with(uses[other]) or MASKED in {*uses[one].writes, *uses[other].writes}:
            graph.add_edge(one, other)
    if keeps_order and any(may_draw(program, sharing, name) for name in program.rates):
        nx.add_path(graph, program.rates)  # Each of the others may wait to see that draw.
    return [
        HandlerGroup(
            handlers,
            tuple(members),
            union(uses[name] for name in members),
            nests=len(members) > 1 or members[0] in program.reentrant,
        )
        for members in sorted(map(sorted, nx.connected_components(graph)))
        if (handlers := tuple(name for name in members if name in program.rates))
    ]
