"""The carriers that can all be moved by one amount, while all others stay as they are.

Each gets a weight of 1 or 0. Copies and the sides of a comparison have equal weights, and those of sums add
up.
"""

from collections.abc import Iterable, Mapping, Sequence, Set

import networkx as nx

from amc_ir.rare.ticks.flow import Carrier, IntegerFlow
from amc_ir.rare.tuning import MAX_CLOCK_GUESSES


def moving_with(
    first: Carrier, flow: IntegerFlow, copies: Iterable[tuple[Carrier, Carrier]], fixed: Set[Carrier]
) -> set[Carrier] | None:
    alike: nx.Graph[Carrier] = nx.Graph()
    alike.add_nodes_from([first, *(carrier for a in flow.additions for carrier in (a.dest, a.left, a.right))])
    alike.add_edges_from([*copies, *((each.left, each.right) for each in flow.comparisons)])
    parts = list(nx.connected_components(alike))
    number = {carrier: n for n, part in enumerate(parts) for carrier in part}
    sums = [
        [number[c] for c in ((a.left, a.dest, a.right) if a.subtracts else (a.dest, a.left, a.right))]
        for a in flow.additions
    ]
    weights = {n: 0 for n, part in enumerate(parts) if not fixed.isdisjoint(part)}
    if number[first] in weights or not (solved := _solve(sums, weights | {number[first]: 1})):
        return None
    return set[Carrier]().union(*(parts[n] for n, weight in solved.items() if weight))


def _solve(sums: Sequence[Sequence[int]], given: Mapping[int, int]) -> Mapping[int, int] | None:
    """More weights, such that the first of each triple is the sum of the others. Those left out are 0."""
    guesses = [given]
    for _ in range(MAX_CLOCK_GUESSES):
        if not guesses:
            break
        weights = guesses.pop()
        wrong = (t for t in sums if weights.get(t[0], 0) != weights.get(t[1], 0) + weights.get(t[2], 0))
        if (triple := next(wrong, None)) is None:
            return weights
        for choice in (1, 0, 1), (1, 1, 0):
            pairs = list(zip(triple, choice, strict=True))
            more = {**dict(pairs), **weights}
            guesses += [more] * all(more[n] == weight for n, weight in pairs)
    return None
