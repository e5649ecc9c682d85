"""The shape of a draft's graph, and changes that keep it small."""

from collections import Counter

import networkx as nx

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Edge, Jump, Move, Node, Return
from amc_ir.cfg.operands import reroute, successors
from amc_ir.stop import poll


def graph_of(draft: Draft) -> "nx.DiGraph[Node]":
    graph: nx.DiGraph[Node] = nx.DiGraph()
    graph.add_nodes_from(range(len(draft.blocks)))
    # With the latest way into a node listed first, the search for dominators climbs each chain only once.
    for node, block in reversed(list(enumerate(draft.blocks))):
        # Depth-first search then finishes the true side last, which lists it first.
        graph.add_edges_from((node, target) for target in reversed(list(successors(block.terminator))))
    return graph


def reverse_postorder(draft: Draft) -> list[Node]:
    seen, finished = {0}, []
    path = [(0, list(successors(draft.blocks[0].terminator)))]
    while path:
        poll()
        node, ahead = path[-1]
        if not ahead:
            finished.append(path.pop()[0])
        elif (node := ahead.pop()) not in seen:
            seen.add(node)
            path.append((node, list(successors(draft.blocks[node].terminator))))
    return finished[::-1]


def tidy(draft: Draft) -> None:
    """Fuse straight runs of blocks, drop the unreachable ones, and number the rest in reverse postorder."""
    blocks, order = draft.blocks, reverse_postorder(draft)
    entering = Counter(target for node in order for target in successors(blocks[node].terminator))
    entering[0] += 1
    fused = set()
    for node in order:
        block = blocks[node]
        while node not in fused and isinstance(block.terminator, Jump):
            following = block.terminator.edge.target
            if entering[following] > 1:
                break
            block.instructions += blocks[following].instructions
            block.terminator = blocks[following].terminator
            fused.add(following)
    number = {node: index for index, node in enumerate(n for n in order if n not in fused)}
    draft.blocks = [blocks[node] for node in number]
    for block in draft.blocks:
        assert block.terminator is not None, f"{draft.name} has a block with no end"
        block.terminator = reroute(block.terminator, lambda edge: Edge(number[edge.target]))


def merge_returns(draft: Draft) -> None:
    """Leave one `Return`, so that a call ends in one state."""
    returning = [(b, b.terminator) for b in draft.blocks if isinstance(b.terminator, Return)]
    if len(returning) < 2:
        return
    results = tuple(draft.register(type) for type in draft.results)
    last = draft.block()
    draft.blocks[last].terminator = Return(results, at=returning[-1][1].at)
    for block, end in returning:
        block.instructions += (Move(r, v, at=end.at) for r, v in zip(results, end.values, strict=True))
        block.terminator = Jump(Edge(last), at=end.at)
