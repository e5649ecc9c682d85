"""Which code ticks, in drafts that are being reshaped."""

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Node
from amc_ir.cfg.normal.calls import callee_of
from amc_ir.cfg.normal.tidy import graph_of, reverse_postorder
from amc_ir.cfg.operands import successors
from amc_ir.cfg.order import weak_topological_order
from amc_ir.cfg.points_to import OUTSIDE, UNKNOWN, PointsTo, instructions
from amc_ir.cfg.timing import TICK


class DraftLoop(NamedTuple):
    head: Node
    nodes: frozenset[Node]


def loops_of(draft: Draft) -> Iterator[DraftLoop]:
    """Those with one entry, in the order of their heads."""
    graph = graph_of(draft)
    order, whole = weak_topological_order(graph, 0)
    reached = set(order)
    for region in whole.all_loops():
        head, body = order[region.start], frozenset(order[region.start : region.end])
        if all(reached.intersection(graph.pred[node]) <= body for node in body - {head}):
            yield DraftLoop(head, body)


class Ticking:
    """The `drafts` must still have the registers that `points_to` speaks of. They may change later."""

    def __init__(self, points_to: PointsTo, drafts: Mapping[str, Draft]) -> None:
        self.calls, self.drafts = points_to.calls, drafts
        self.functions = {TICK, *nx.ancestors(self.calls, TICK)} if TICK in self.calls else set[str]()
        self._always = {TICK: True}
        self.called_through_pointers = {
            OUTSIDE if target == UNKNOWN else target
            for name, draft in drafts.items()
            for i in instructions(draft)
            if isinstance(i, ir.Call) and not callee_of(draft, i)
            for target in points_to.targets(name, i.callee)
            if isinstance(target, str)
        }

    def _callees(self, draft: Draft, nodes: Iterable[Node]) -> Iterator[str]:
        for i in (i for node in nodes for i in draft.blocks[node].instructions):
            if isinstance(i, ir.Call):
                yield from [name] if (name := callee_of(draft, i)) else self.called_through_pointers
            elif isinstance(i, ir.Outside):
                yield OUTSIDE

    def called_in(self, draft: Draft, nodes: Iterable[Node]) -> list[Draft]:
        """Directly or not, but for the handlers."""
        direct = set(self._callees(draft, nodes))
        names = direct.union(*(nx.descendants(self.calls, name) for name in direct if name in self.calls))
        return [self.drafts[name] for name in sorted(names) if name in self.drafts]

    def loops(self, draft: Draft) -> list[DraftLoop]:
        """Those that may tick."""
        return [
            loop
            for loop in loops_of(draft)
            if not self.functions.isdisjoint(self._callees(draft, loop.nodes))
        ]

    def may_go_round_within_tick(self, draft: Draft, loop: DraftLoop) -> bool:
        ends = (draft.blocks[node].terminator for node in self._within_tick(draft, loop.head, loop.nodes))
        return any(loop.head in successors(end) for end in ends)

    def uneven_branches(self, draft: Draft) -> Iterator[Node]:
        """Those whose sides may differ in the next head that they come to, or in ticking on the way."""
        heads, order = {loop.head for loop in self.loops(draft)}, reverse_postorder(draft)
        ways: dict[Node, set[tuple[Node | None, int]]] = {node: set() for node in order}

        def beyond(target: Node) -> set[tuple[Node | None, int]]:
            return {(target, 0)} if target in heads else ways[target]

        for node in [*reversed(order)] * 2:  # The second time is for the loops that do not tick.
            end = draft.blocks[node].terminator
            ticks = sum(name in self.functions for name in self._callees(draft, [node]))
            further = [{(None, 0)}] if isinstance(end, ir.Return) else map(beyond, successors(end))
            ways[node] = {(head, count + ticks) for each in further for head, count in each}
        for node in order:
            sides = list(map(beyond, successors(draft.blocks[node].terminator)))
            if len(sides) == 2 and all(sides) and sides[0] != sides[1]:
                yield node

    def _within_tick(self, draft: Draft, first: Node, among: Set[Node]) -> set[Node]:
        """The blocks whose ends a run may get to from this one with no tick."""
        found, work = set[Node](), [first]
        while work:
            node = work.pop()
            callees = filter(None, (callee_of(draft, i) for i in draft.blocks[node].instructions))
            if node in among and node not in found and not any(map(self._always_ticks, callees)):
                found.add(node)
                work += successors(draft.blocks[node].terminator)
        return found

    def _always_ticks(self, name: str) -> bool:
        if name not in self._always and name in self.functions and name in self.drafts:
            self._always[name], draft = False, self.drafts[name]  # for a recursion
            ends = (
                draft.blocks[n].terminator for n in self._within_tick(draft, 0, set(range(len(draft.blocks))))
            )
            self._always[name] = not any(isinstance(end, ir.Return) for end in ends)
        return self._always.get(name, False)
