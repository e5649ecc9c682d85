"""Finding the indices of a ring buffer, as in `head = (head + 1) % SIZE`, where its data do not matter."""

from collections.abc import Iterator, Set

import networkx as nx

from amc_ir.domains.integers import Span
from amc_ir.rare.ticks.flow import Carrier, IntegerFlow, bits_of, is_integer
from amc_ir.rare.ticks.reductions import Room, Rotation
from amc_ir.rare.ticks.shifts import moving_with

# A rotation takes 1 off its room, which is there only for the stores that are forbidden.
_BOUNDLESS = 1 << 80


def rotations(flow: IntegerFlow) -> Iterator[Rotation]:
    taken: set[Carrier] = set()
    for modulus in sorted({each.period for each in flow.residues if each.is_remainder}):
        ring = _Ring(flow, modulus)
        for index in flow.variables.all:
            carriers = ring.moving_with(index) if index in ring.reduced and index not in taken else None
            if carriers and taken.isdisjoint(carriers) and ring.is_symmetric(carriers):
                taken |= carriers
                resets = [place for place, _, field in flow.resets if field in carriers]
                room = Room(_BOUNDLESS, (), False, False, resets) if resets else None
                yield Rotation(
                    [index, *(v for v in flow.variables.all if v in carriers and v != index)], room, modulus
                )


class _Ring:
    """A carrier is `reduced` if it only ever gets a remainder by this modulus, or a copy of one."""

    def __init__(self, flow: IntegerFlow, modulus: int) -> None:
        self._flow, self._modulus = flow, modulus
        self._remainders = [each for each in flow.residues if each.is_remainder and each.period == modulus]
        self._copies = flow.copies.copy()
        self._copies.remove_edges_from((constant, field) for _, constant, field in flow.resets)
        results: set[Carrier] = {each.dest for each in self._remainders}
        self._made = flow.made - results
        others = {*self._made, *(each.dest for each in flow.additions)}
        self.reduced = self._copied(results) - self._copied(others)

    def _copied(self, sources: Set[Carrier]) -> set[Carrier]:
        return set(sources).union(
            *(nx.descendants(self._copies, each) for each in sources if each in self._copies)
        )

    def moving_with(self, index: Carrier) -> set[Carrier] | None:
        flow = self._flow
        other_residues = (each.operand for each in flow.residues if each not in self._remainders)
        unreduced = (each for each in flow.variables.all if each not in self.reduced)
        copies = [*self._copies.edges, *((each.operand, each.dest) for each in self._remainders)]
        return moving_with(index, flow, copies, {*flow.inspected, *self._made, *other_residues, *unreduced})

    def is_symmetric(self, carriers: Set[Carrier]) -> bool:
        """A sum with an index is right only modulo the size, and must be reduced before it is used."""
        flow, modulus = self._flow, self._modulus
        spans: dict[Carrier, Span] = dict.fromkeys(carriers & self.reduced, (0, modulus - 1))
        onward = self._copies.copy()
        onward.add_edges_from((operand, a.dest) for a in flow.additions for operand in (a.left, a.right))
        onward.add_nodes_from(spans)
        raw = set[Carrier]().union(*(nx.descendants(onward, each) for each in spans)) - spans.keys()
        if not nx.is_directed_acyclic_graph(part := onward.subgraph(raw)) or not all(map(is_integer, raw)):
            return False
        sums = {each.dest: each for each in flow.additions}
        for carrier in nx.topological_sort(part):
            if a := next((each for dest, each in sums.items() if dest == carrier), None):
                (lo, hi), (least, most) = (spans.get(o) or flow.span(a.place, o) for o in (a.left, a.right))
                spans[carrier] = (lo - most, hi - least) if a.subtracts else (lo + least, hi + most)
            elif all(source in spans for source in onward.pred[carrier]):
                ends = [end for source in onward.pred[carrier] for end in spans[source]]
                spans[carrier] = min(ends), max(ends)
            else:
                return False
        return (
            raw.isdisjoint([*flow.inspected, *flow.variables.all])
            and all(self._fits(carrier, span) for carrier, span in spans.items())
            and all(
                each in self._remainders
                and (spans[each.operand][0] >= 0 or (self._is_binary and not each.signed))
                for each in flow.residues
                if each.operand in spans
            )
            and all(
                each.predicate in ("eq", "ne") and {each.left, each.right} <= carriers & self.reduced
                for each in flow.comparisons
                if each.left in spans or each.right in spans
            )
        )

    @property
    def _is_binary(self) -> bool:
        return self._modulus.bit_count() == 1

    def _fits(self, carrier: Carrier, span: Span) -> bool:
        """Whether no number of the span wraps in it, or changes by an extension."""
        half, (lo, hi) = 1 << bits_of(carrier) - 1, span
        extensions = {each.op for each in self._flow.resizings if each.source == carrier} - {"trunc"}
        is_added = any(carrier in (each.dest, each.left, each.right) for each in self._flow.additions)
        if lo >= 0 and "sext" not in extensions and not is_added:
            return hi < 2 * half
        return -half <= lo and hi < half and (lo >= 0 or "zext" not in extensions)
