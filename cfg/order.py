"""Bourdoncle's weak topological order: the nesting of a graph's cycles, reducible or not."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

import networkx as nx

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
    loop_of: dict[int, "Region"] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        owners = {node: loop for loop in self.loops for node in range(loop.start, loop.end)}
        object.__setattr__(self, "loop_of", owners)

    def __contains__(self, node: int) -> bool:
        return self.start <= node < self.end

    def all_loops(self) -> Iterator["Region"]:
        for loop in self.loops:
            yield loop
            yield from loop.all_loops()


def weak_topological_order(graph: "nx.DiGraph[N]", entry: N) -> tuple[list[N], Region]:
    """Order the nodes that `entry` reaches. The region speaks of positions in that order."""
    postorder = list(nx.dfs_postorder_nodes(graph, entry))
    rank = {node: -position for position, node in enumerate(postorder)}
    if all(rank[a] < rank[b] for a in postorder for b in graph[a]):
        return postorder[::-1], Region(0, len(postorder), ())
    order: list[N] = []

    def place(nodes: set[N]) -> tuple[Region, ...]:
        part: nx.DiGraph[N] = nx.DiGraph()
        part.add_nodes_from(nodes)
        part.add_edges_from((a, b) for a in nodes for b in graph[a] if b in nodes)
        loops = []
        for component in _in_flow_order(part, rank):
            head, start = min(component, key=rank.__getitem__), len(order)
            order.append(head)
            if len(component) > 1 or graph.has_edge(head, head):
                inner = place(component - {head})
                loops.append(Region(start, len(order), inner))
        return tuple(loops)

    return order, Region(0, len(postorder), place(set(postorder)))


def _in_flow_order(graph: "nx.DiGraph[N]", rank: dict[N, int]) -> list[set[N]]:
    """The strongly connected components, each before those that it leads to."""
    condensed = nx.condensation(graph)
    members: dict[int, set[N]] = dict(condensed.nodes(data="members"))
    first = {index: min(rank[node] for node in nodes) for index, nodes in members.items()}
    return [members[i] for i in nx.lexicographical_topological_sort(condensed, key=first.__getitem__)]
