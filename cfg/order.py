"""Bourdoncle's weak topological order: the nesting of a graph's cycles, reducible or not."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import networkx as nx

from amc_ir.cfg.errors import ReadError
from amc_ir.cfg.limits import MAX_LOOP_DEPTH

N = TypeVar("N", bound=Hashable)


@dataclass(frozen=True, slots=True, eq=False)
class Region:
    """The nodes `start <= n < end` of a graph that is numbered in weak topological order.

    It is the whole graph or a loop. A loop's head is `start`, and every cycle in the loop passes the
    head or lies in one of the inner `loops`.
    """

    start: int
    end: int
    loops: tuple["Region", ...]
    # Its nodes after `start` that lie in none of the `loops`.
    own: frozenset[int] = field(init=False, repr=False)
    _heads: tuple[int, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_heads", tuple(loop.start for loop in self.loops))
        gaps = map(range, (self.start + 1, *(loop.end for loop in self.loops)), (*self._heads, self.end))
        object.__setattr__(self, "own", frozenset().union(*gaps))

    def loop_of(self, node: int) -> "Region | None":
        """The member of `loops` that holds the node. A table would list a node at each level around it."""
        after = bisect_right(self._heads, node)
        return loop if after and node < (loop := self.loops[after - 1]).end else None

    def __contains__(self, node: int) -> bool:
        return self.start <= node < self.end

    def __reduce__(self) -> tuple[object, ...]:
        # pickle would take a level of the stack for each level of loops.
        return _nested, ([(region.start, region.end) for region in (self, *self.all_loops())],)

    def renumbered(self, kept: Sequence[int]) -> "Region":
        """For a graph that has only these nodes, among which are all the heads."""
        regions = self, *self.all_loops()
        return _nested([(bisect_left(kept, each.start), bisect_left(kept, each.end)) for each in regions])

    def all_loops(self) -> Iterator["Region"]:
        """At any depth, in the order of their heads."""
        ahead = list(reversed(self.loops))
        while ahead:
            loop = ahead.pop()
            yield loop
            ahead += reversed(loop.loops)


def _nested(spans: list[tuple[int, int]]) -> Region:
    """The region whose own span is listed first, and then those of all its loops."""
    later: list[Region] = []
    for start, end in reversed(spans):
        loops = []
        while later and later[-1].start < end:
            loops.append(later.pop())
        later.append(Region(start, end, tuple(loops)))
    return later[0]


def weak_topological_order(graph: "nx.DiGraph[N]", entry: N) -> tuple[list[N], Region]:
    """Order the nodes that `entry` reaches. The region speaks of positions in that order."""
    nodes: list[N] = []  # In postorder, so a node's descendants come just before it.
    first: list[int] = []  # The position of each node's first descendant.
    path: list[int] = []
    for _, node, step in nx.dfs_labeled_edges(graph, entry):
        if step == "forward":
            path.append(len(nodes))
        elif step == "reverse":
            nodes.append(node)
            first.append(path.pop())
    number = {node: index for index, node in enumerate(nodes)}
    bodies = _loop_bodies([{number[n] for n in graph.pred[node] if n in number} for node in nodes], first)

    # Among the members of one loop, with inner loops taken as their heads, reverse postorder is topological.
    order: list[N] = []
    nest: list[tuple[int, list[int], list[Region]]] = [
        (0, sorted(set(range(len(nodes))).difference(*bodies.values())), [])
    ]
    while True:
        start, ahead, loops = nest[-1]
        if ahead:
            member = ahead.pop()
            if member in bodies:
                if len(nest) > MAX_LOOP_DEPTH:
                    raise ReadError(
                        f"loops are nested more than {MAX_LOOP_DEPTH:,} deep, which is the limit; "
                        "write a state machine as one loop around a switch"
                    )
                nest.append((len(order), sorted(bodies[member]), []))
            order.append(nodes[member])
            continue
        nest.pop()
        region = Region(start, len(order), tuple(loops))
        if not nest:
            return order, region
        nest[-1][2].append(region)


def _loop_bodies(sources: list[set[int]], first: list[int]) -> dict[int, set[int]]:
    """For each head, the other members of its loop, an inner loop being represented by its head.

    A loop is the descendants of its head that lead back to it. Inner loops are found first and merged
    into their heads, so none is searched twice, as it would be by splitting components again and again.
    """
    merged_into = list(range(len(sources)))

    def outermost(node: int) -> int:
        while merged_into[node] != node:
            merged_into[node] = merged_into[merged_into[node]]
            node = merged_into[node]
        return node

    bodies: dict[int, set[int]] = {}
    for head in range(len(sources)):
        work = [source for source in sources[head] if first[head] <= source <= head]
        if not work:
            continue
        body = bodies[head] = set()
        sources[head].difference_update(work)
        while work:
            node = outermost(work.pop())
            if not first[head] <= node <= head:
                sources[head].add(node)  # A way in that avoids the head: outer loops must still follow it.
            elif node != head:
                body.add(node)
                merged_into[node] = head
                work += sources[node]
    return bodies
