"""Exploring by slices: one that is exact for all outcomes, and the least one for each site of an outcome."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import networkx as nx

from amc_ir.rare.cells.partition import DrawPartition, Outcomes
from amc_ir.rare.slices.rewriting import silenced
from amc_ir.rare.slices.slicer import Slice, Slicer
from amc_ir.rare.slices.survey import CodePlace
from amc_ir.rare.ticks.explore import SliceChains, surveyed
from amc_ir.rare.ticks.markers import MarkedProgram
from amc_ir.rare.tuning import FIRST_CHAIN_STEPS, MAX_SITES
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.verdict import FAULTS, RUNTIME_ERROR

# Slicing costs so many steps for each instruction that runs come to.
SLICING_STEPS = 40
# Beside smaller slices, the exact one gets this part of the steps that each of them does.
EXACT_DIVISOR = 3


class _Piece(NamedTuple):
    slice: Slice
    chains: SliceChains


# The slices of some sites. If the first may hang, a second keeps the loops, for the sake of the lower bound.
_Variants: TypeAlias = list[_Piece]


class SliceExplorer:
    """An `Explorer`. `most` gives the certain upper bound that an outcome has so far.

    Unless it `takes_all`, it leaves the exact slice to other explorers, and all that are much like it.
    """

    one_sided = False

    def __init__(
        self,
        slicer: Slicer,
        ticking: MarkedProgram,
        outcomes: Outcomes,
        budget: Budget,
        most: Callable[[str], float],
        *,
        takes_all: bool,
    ) -> None:
        self._slicer, self._ticking, self._outcomes, self._budget = slicer, ticking, outcomes, budget
        self._most, self._takes_all = most, takes_all
        self._pieces: list[_Piece] = []
        self._slicing = 0
        self._exact = self._piece(self._again(slicer.exact(outcomes.bits), None, keeps_loops=True))
        self._least: dict[str, list[_Variants]] = {}

    @property
    def steps(self) -> int:
        return self._slicing + sum(piece.chains.steps for piece in self._pieces)

    def _piece(self, part: Slice) -> _Piece:
        chains = next((each.chains for each in self._pieces if _code(each.slice) == _code(part)), None)
        if chains is None:
            chains = SliceChains(self._ticking._replace(program=part.program), self._outcomes, self._budget)
            self._pieces.append(_Piece(part, chains))
        return _Piece(part, chains)

    def _cut(self, sites: Sequence[CodePlace], *, keeps_loops: bool = False) -> Slice:
        self._slicing += SLICING_STEPS * self._slicer.size
        return self._slicer.least(sites, keeps_loops=keeps_loops)

    def _again(self, part: Slice, name: str | None, *, keeps_loops: bool) -> Slice:
        """A slice of the slice, without the idle handlers and what follows the outcome."""
        if not (self._takes_all and (program := silenced(part.program, part.idle, name))):
            return part
        survey = surveyed(self._ticking._replace(program=program), self._budget)
        self._slicing += 2 * survey.steps + SLICING_STEPS * len(survey.behaviours)
        if not survey.is_complete:
            return part
        slicer = Slicer(survey)
        less = (
            slicer.least(slicer.sites([name]), keeps_loops=keeps_loops)
            if name
            else slicer.exact(self._outcomes.bits)
        )
        return less._replace(dropped=part.dropped | less.dropped, may_hang=part.may_hang or less.may_hang)

    def _groups(self, sites: list[CodePlace]) -> list[list[CodePlace]]:
        """Sites share a slice where one needs all the state that the other does."""
        if not 1 < len(sites) <= MAX_SITES:
            return [sites] if sites else []
        groups: list[tuple[Slice, list[CodePlace]]] = []
        for part, site in sorted(
            ((self._cut([site]), site) for site in sites), key=lambda e: -len(e[0].state)
        ):
            if larger := next((group for group in groups if part.state <= group[0].state), None):
                larger[1].append(site)
            else:
                groups.append((part, [site]))
        return [own for _, own in groups]

    def _variants(self, name: str, sites: list[CodePlace]) -> list[Slice]:
        least = self._again(self._cut(sites), name, keeps_loops=False)
        if not least.may_hang:
            return [least]
        surer = self._again(self._cut(sites, keeps_loops=True), name, keeps_loops=True)
        return [least] if surer.may_hang else [surer] if surer.state == least.state else [least, surer]

    def _pieces_of(self, name: str) -> list[_Variants]:
        if name not in self._least:
            slices = [self._variants(name, sites) for sites in self._groups(self._slicer.sites([name]))]
            is_same = any(variants[0].state == self._exact.slice.state for variants in slices)
            self._least[name] = [] if is_same else [list(map(self._piece, variants)) for variants in slices]
        return self._least[name]

    def _work(self, wanted: Mapping[str, Decimal]) -> list[tuple[SliceChains, dict[str, Decimal]]]:
        """The exact slice has a start, since it is all that a small program needs."""
        exact = self._exact.chains
        work = {exact: dict(wanted)} if self._takes_all and exact.can_help(wanted) else {}
        if not work or exact.steps > 2 * FIRST_CHAIN_STEPS:
            concerns: dict[SliceChains, dict[str, Decimal]] = {}
            for name, upper in wanted.items():
                for variants in self._pieces_of(name):
                    # Each is larger than the last, and so waits until that has no more to give.
                    if piece := next((p for p in variants if p.chains.can_help({name: upper})), None):
                        concerns.setdefault(piece.chains, {})[name] = upper
            work |= concerns
        return list(work.items())

    def can_help(self, wanted: Mapping[str, Decimal]) -> bool:
        return bool(wanted and self._work(wanted))

    def advance(self, wanted: Mapping[str, Decimal], steps: int) -> Iterator[tuple[str, DrawPartition]]:
        exact = self._exact.chains
        if work := self._work(wanted):
            chains, own = min(
                work, key=lambda each: each[0].steps * (EXACT_DIVISOR if each[0] is exact else 1)
            )
            chains.advance(own, steps // len(work))
        for name in wanted:
            lower, upper = exact.bounds.get(name, (0.0, 1.0))
            if pieces := self._least.get(name):
                least, most = self._united(name, pieces)
                lower, upper = max(lower, least), min(upper, most)
            elif not self._slicer.sites([name]):
                upper = 0.0
            if lower or upper < 1:
                yield (
                    name,
                    DrawPartition(Decimal(lower), Decimal(max(0.0, upper - lower)), 1e-15, "chain", None),
                )

    def _united(self, name: str, groups: Sequence[_Variants]) -> tuple[float, float]:
        """Slices that share no draw are independent. Others give their sum, and their largest."""
        graph: nx.Graph[Hashable] = nx.Graph()
        graph.add_nodes_from(range(len(groups)))
        graph.add_edges_from(
            (n, draw) for n, own in enumerate(groups) for piece in own for draw in piece.slice.draws
        )
        lowers, uppers, dropped = [], [], set[str]()
        for component in nx.connected_components(graph):
            own = [groups[n] for n in range(len(groups)) if n in component]
            uppers.append(sum(min(_bounds(piece, name)[1] for piece in variants) for variants in own))
            sure = [piece for variants in own for piece in variants if not piece.slice.may_hang]
            if best := max(sure, key=lambda piece: _bounds(piece, name)[0], default=None):
                lowers.append(_bounds(best, name)[0])
                dropped |= best.slice.dropped - {name, RUNTIME_ERROR}
        # A run that ends in another way need not get as far as its slice does.
        cut_short = sum(map(self._most, sorted(dropped - FAULTS if name == RUNTIME_ERROR else dropped)))
        return max(0.0, _any_of(lowers) * (1 - 1e-12) - cut_short), min(1.0, _any_of(uppers) * (1 + 1e-12))

    def obstacles(self, name: str) -> list[str]:
        """In the slices that are nearest to the outcome."""
        pieces = [variants[0] for variants in self._least.get(name, ())] or [self._exact]
        return list(
            dict.fromkeys(why for _, chains in pieces for why in (*chains.obstacles, *chains.crowding()))
        )

    def overflows(self) -> list[str]:
        """The signed counters that may overflow within the horizon."""
        return list(dict.fromkeys(counter for piece in self._pieces for counter in piece.chains.overflows))


def _code(part: Slice) -> list[object]:
    functions = part.program.functions.values()
    return [(f.slots, [(b.phis, b.instructions, b.terminator) for b in f.blocks]) for f in functions]


def _bounds(piece: _Piece, name: str) -> tuple[float, float]:
    return piece.chains.bounds.get(name, (0.0, 1.0))


def _any_of(chances: Sequence[float]) -> float:
    return (
        1.0
        if max(chances, default=0) >= 1
        else -math.expm1(math.fsum(math.log1p(-chance) for chance in chances))
    )
