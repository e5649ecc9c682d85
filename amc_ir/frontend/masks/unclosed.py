"""Functions with no body that may be what ends a critical section.

One that is called between `cli` and `sei` is taken to leave the mask alone. But where the given code goes on
to its endless loop, or to its end, with interrupts disabled, it is likely that such a function enables them.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg import mask
from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.instructions import Node
from amc_ir.cfg.operands import successors
from amc_ir.cfg.points_to import UNKNOWN, PointsTo
from amc_ir.frontend.start import START
from amc_ir.stop import poll


class _Site(NamedTuple):
    function: str
    node: Node
    position: int


# Interrupts are enabled, or are disabled, or have been disabled since before such a call.
_Fact: TypeAlias = Literal["enabled", "disabled"] | _Site
# A fact holds at a site, in a call of its function that began with the first fact.
_Path: TypeAlias = tuple[_Fact, _Site, _Fact]


def enable_in_unclosed_sections(program: DraftProgram, points_to: PointsTo) -> None:
    for name, node, position in sorted(_Search(program, points_to).unclosed, reverse=True):
        draft = program.functions[name]
        block = draft.blocks[node]
        block.instructions, rest = block.instructions[:position], block.instructions[position:]
        draft.node, draft.at = node, rest[0].at
        mask.may_enable(draft)
        block.instructions += rest


class _Search:
    """Follows each fact by itself, and returns only to the calls that it came from."""

    def __init__(self, program: DraftProgram, points_to: PointsTo) -> None:
        self._functions, self._points_to = program.functions, points_to
        self._endless = {name: _endless(draft) for name, draft in program.functions.items()}
        self._exits: defaultdict[tuple[str, _Fact], set[_Fact]] = defaultdict(set)
        self._returns: defaultdict[tuple[str, _Fact], set[tuple[_Fact, _Site]]] = defaultdict(set)
        self.unclosed: set[_Site] = set()
        seen = set[_Path]()
        work: list[_Path] = [("enabled", _Site(START, 0, 0), "enabled")]
        while work:
            if (path := work.pop()) not in seen:
                poll()
                seen.add(path)
                work += self._next(*path)

    def _next(self, entry: _Fact, site: _Site, fact: _Fact) -> Iterator[_Path]:
        name, node, position = site
        draft = self._functions[name]
        block = draft.blocks[node]
        is_last = position == len(block.instructions)
        ends = is_last and name == START and isinstance(block.terminator, ir.Stop)
        if isinstance(fact, _Site) and (ends or node in self._endless[name]):
            self.unclosed.add(fact)
        elif not is_last:
            yield from self._step(entry, site, fact, block.instructions[position])
        elif isinstance(block.terminator, ir.Return):
            self._exits[name, entry].add(fact)
            yield from ((first, after, fact) for first, after in self._returns[name, entry])
        else:
            yield from ((entry, _Site(name, to, 0), fact) for to in successors(block.terminator))

    def _step(self, entry: _Fact, site: _Site, fact: _Fact, i: ir.Instruction) -> Iterator[_Path]:
        draft, after = self._functions[site.function], site._replace(position=site.position + 1)
        if isinstance(i, ir.Store) and mask.is_access(draft, i):  # What is no constant is a saved mask.
            yield entry, after, "disabled" if draft.slots[i.value].constant == 1 else "enabled"
            return
        targets = self._points_to.targets(draft.name, i.callee) if isinstance(i, ir.Call) else set()
        callees = [target for target in targets if isinstance(target, str) and target in self._functions]
        for callee in callees:
            self._returns[callee, fact].add((entry, after))
            yield fact, _Site(callee, 0, 0), fact
            yield from ((entry, after, result) for result in self._exits[callee, fact])
        is_unseen = (isinstance(i, ir.Call) and (UNKNOWN in targets or not callees)) or (
            isinstance(i, ir.Outside) and not i.vague
        )
        if is_unseen or not callees:
            yield entry, after, fact
        if is_unseen and fact == "disabled":
            yield entry, after, site


def _endless(draft: Draft) -> set[Node]:
    """The blocks of the loops from which the function cannot return."""
    graph: nx.DiGraph[Node] = nx.DiGraph()
    graph.add_edges_from(
        (n, to) for n, block in enumerate(draft.blocks) for to in successors(block.terminator)
    )
    ends = [n for n in graph if isinstance(draft.blocks[n].terminator, ir.Return)]
    graph.remove_nodes_from([n for layer in nx.bfs_layers(graph.reverse(copy=False), ends) for n in layer])
    cycles = nx.strongly_connected_components(graph)
    return {n for nodes in cycles for n in nodes if len(nodes) > 1 or graph.has_edge(n, n)}
