"""The solver, on graphs whose edges add to one counter, with intervals as the lattice."""

import random
from collections import Counter
from math import inf

import networkx as nx

from amc_ir.cfg.iterator import Sweep, run_to_end, successors
from amc_ir.cfg.order import weak_topological_order
from amc_ir.domains.solver import stabilise
from amc_ir.tuning import NARROWING_STEPS, WIDENING_DELAY


class Intervals:
    """A state maps some nodes to intervals."""

    def includes(self, big, small):
        return self.join(big, small) == big

    def join(self, first, second):
        return first | second | {n: hull(first[n], second[n]) for n in first.keys() & second.keys()}

    def widen(self, old, new, times):
        joined = self.join(old, new)
        return joined | {
            n: (low if joined[n][0] == low else -inf, high if joined[n][1] == high else inf)
            for n, (low, high) in old.items()
        }


def hull(first, second):
    return min(first[0], second[0]), max(first[1], second[1])


class Counting:
    """An edge `(source, target, low, high, step)` adds `step` to a counter within `low..high`."""

    def __init__(self, edges):
        graph = nx.DiGraph((source, target) for source, target, *_ in edges)
        self.names, self.region = weak_topological_order(graph, 0)
        self.edges, self.found, self.visits = edges, {}, Counter()

    def solve(self):
        assert run_to_end(Sweep(self, self.region, {(0, 0, ()): (0, 0)})) == {}
        return self.found

    def transfer(self, point, state):
        name = self.names[point[0]]
        self.found[name] = state
        self.visits[name] += 1
        for source, target, low, high, step in self.edges:
            low, high = max(low, state[0]), min(high, state[1])
            if source == name and low <= high:
                yield self.names.index(target), (low + step, high + step)

    def join(self, node, first, second):
        return hull(first, second)

    def loop(self, loop, entries):
        def step(invariant):
            leaving = run_to_end(Sweep(self, loop, dict(invariant)))
            back = leaving.pop(head := (loop.start, 0, ()), None)
            return back and {head: back}, leaving

        return successors(stabilise(Intervals(), entries, step))


ALWAYS = (-inf, inf)


def test_each_node_without_a_loop_is_visited_once_and_a_dead_one_never():
    flow = Counting(
        [(0, 1, *ALWAYS, 1), (0, 2, *ALWAYS, 5), (1, 3, *ALWAYS, 0), (2, 3, *ALWAYS, 0), (3, 4, 6, inf, 0)]
    )
    assert flow.solve()[3] == (1, 5)
    assert flow.visits == {0: 1, 1: 1, 2: 1, 3: 1}


def test_narrowing_recovers_the_bound_that_widening_lost():
    flow = Counting([(0, 1, *ALWAYS, 0), (1, 1, -inf, 10**9 - 1, 1), (1, 2, 10**9, inf, 0)])
    assert flow.solve() == {0: (0, 0), 1: (0, 10**9), 2: (10**9, 10**9)}
    assert flow.visits[1] <= WIDENING_DELAY + NARROWING_STEPS + 2


def test_a_short_chain_settles_without_widening():
    flow = Counting([(0, 1, *ALWAYS, 0), (1, 1, 0, 0, 1), (1, 1, *ALWAYS, 0)])
    assert flow.solve()[1] == (0, 1)


def test_an_endless_descent_is_cut_off():
    def halve(invariant):
        calls.append(invariant)
        high = invariant[0][1]
        return {0: (0, high + 1 if len(calls) <= WIDENING_DELAY + 1 else min(high, 1e9) / 2)}, high

    calls = []
    assert stabilise(Intervals(), {0: (0, 0)}, halve) == 1e9 / 2**NARROWING_STEPS


def test_every_run_of_a_random_graph_lies_within_the_invariants():
    chance = random.Random(0)
    for _ in range(300):
        size = chance.randint(2, 8)
        edges = [(0, 1, *ALWAYS, 0)]
        for _ in range(2 * size):
            ends, limits = (
                chance.choices(range(1, size), k=2),
                (chance.randint(-20, 2), chance.randint(2, 20)),
            )
            edges.append((*ends, *limits, chance.randint(-3, 3)))
        found = Counting(edges).solve()
        seen, work = set(), [(0, 0)]
        while work:
            node, value = state = work.pop()
            if state not in seen:
                seen.add(state)
                assert found[node][0] <= value <= found[node][1], edges
                work += [(b, value + d) for a, b, low, high, d in edges if a == node and low <= value <= high]
