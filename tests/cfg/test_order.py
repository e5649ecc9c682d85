import pickle
import random

import networkx as nx
import pytest

from amc_ir.cfg.order import weak_topological_order
from tests.cfg.wellformed import check_order


def bracketed(edges: str) -> str:
    """The order in Bourdoncle's notation, for a graph whose nodes are single characters."""
    order, region = weak_topological_order(nx.DiGraph(map(tuple, edges.split())), edges[0])
    loops = list(region.all_loops())
    return "".join(
        "(" * sum(loop.start == position for loop in loops)
        + node
        + ")" * sum(loop.end == position + 1 for loop in loops)
        for position, node in enumerate(order)
    )


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ("ab bc", "abc"),
        ("aa ab", "(a)b"),
        ("ab bc cd dc de eb ef", "a(b(cd)e)f"),
        ("ab bb bc cc", "a(b)(c)"),
        ("ab ac bc cb cd", "a(bc)d"),
        ("ab bc cb bd dc ba", "(a(bdc))"),
        ("ab xa xy yx", "ab"),
    ],
)
def test_known_orders(edges, expected):
    assert bracketed(edges) == expected


@pytest.mark.parametrize("density", [1.2, 1.6, 2.5])
def test_loops_are_the_components_that_remain_when_heads_are_removed(density):
    chance = random.Random(density)
    irreducible = 0
    for _ in range(150):
        size = chance.randint(2, 30)
        graph = nx.gnm_random_graph(size, int(size * density), chance.getrandbits(32), directed=True)
        graph.add_edges_from([(0, 1), (chance.randrange(size),) * 2])
        order, region = weak_topological_order(graph, 0)
        assert order[0] == 0
        assert sorted(order) == sorted({0} | nx.descendants(graph, 0))

        numbered = nx.relabel_nodes(graph.subgraph(order), {node: i for i, node in enumerate(order)})
        check_order(numbered, region)
        assert repr(pickle.loads(pickle.dumps(region))) == repr(region)
        for outer in (region, *region.all_loops()):
            inside = numbered.subgraph(range(outer.start + (outer is not region), outer.end))
            cyclic = [c for c in nx.strongly_connected_components(inside) if inside.subgraph(c).edges]
            assert sorted(map(sorted, cyclic)) == [list(range(loop.start, loop.end)) for loop in outer.loops]
            owners = {n: loop for loop in outer.loops for n in inside if n in loop}
            assert [outer.loop_of(n) for n in numbered] == [owners.get(n) for n in numbered]
        irreducible += any(
            a not in loop and b in loop and b != loop.start
            for loop in region.all_loops()
            for a, b in numbered.edges
        )
    assert irreducible >= 10


def test_loops_may_nest_deeper_than_the_stack():
    depth = 1200
    graph = nx.path_graph(depth + 1, nx.DiGraph)
    graph.add_edges_from((depth, node) for node in range(depth))
    order, region = weak_topological_order(graph, 0)
    region = pickle.loads(pickle.dumps(region))
    assert order == list(range(depth + 1))
    assert [(loop.start, loop.end) for loop in region.all_loops()] == [(n, depth + 1) for n in range(depth)]
