"""Exploring by slices: one that is exact for all outcomes, and the least one for each site of an outcome."""

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import networkx as nx

from amc_ir.rare.cells.partition import DrawPartition, Outcomes
from amc_ir.rare.cells.scores import Slopes
from amc_ir.rare.slices.rewriting import hastened, silenced
from amc_ir.rare.slices.slicer import Slice, Slicer
from amc_ir.rare.slices.survey import CodePlace
from amc_ir.rare.ticks.explore import SliceChains
from amc_ir.rare.ticks.markers import MarkedProgram, surveyed
from amc_ir.rare.tuning import FIRST_CHAIN_STEPS, MAX_SITES
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.verdict import FAULTS, RUNTIME_ERROR

# Slicing costs so many steps for each instruction that runs come to.
SLICING_STEPS = 40
# The bounds of slices are combined by plain arithmetic, which a step so short differentiates.
STEP = 2.0**-26
# Beside smaller slices, the exact one gets this part of the steps that each of them does.
EXACT_DIVISOR = 6


class _Piece(NamedTuple):
    """One that is `one_sided` has fixed the moments of some handlers, and gives no upper bound."""

    slice: Slice
    chains: SliceChains
    one_sided: bool = False

    def bounds(self, name: str, column: int | None = None) -> tuple[float, float]:
        lower, upper = _moved(self.chains, name, column)
        return 0.0 if self.slice.may_hang else lower, 1.0 if self.one_sided else upper


@dataclass(slots=True)
class _Sites:
    """If their `least` slice may hang, a `surer` one keeps the loops, for the sake of a lower bound."""

    places: list[CodePlace]
    least: _Piece
    surer: _Piece | None = None

    @property
    def pieces(self) -> list[_Piece]:
        return [self.least, self.surer] if self.surer else [self.least]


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
        limits: Mapping[str, float],
        *,
        takes_all: bool,
    ) -> None:
        self._slicer, self._ticking, self._outcomes, self._budget = slicer, ticking, outcomes, budget
        self._most, self._limits, self._takes_all = most, limits, takes_all
        self._pieces: list[_Piece] = []
        self._slicing = 0
        self._exact = self._piece(self._again(slicer.exact(outcomes.bits), None, keeps_loops=True))
        self._least: dict[str, list[_Sites]] = {}

    @property
    def steps(self) -> int:
        return self._slicing + sum(piece.chains.steps for piece in self._pieces)

    def _piece(self, part: Slice) -> _Piece:
        chains = next((each.chains for each in self._pieces if _code(each.slice) == _code(part)), None)
        if chains is None:
            marked = self._ticking._replace(program=part.program)
            chains = SliceChains(marked, self._outcomes, self._budget, self._limits)
            self._pieces.append(_Piece(part, chains))
        return _Piece(part, chains)

    def _cut(self, sites: Sequence[CodePlace], *, keeps_loops: bool = False) -> Slice:
        self._slicing += SLICING_STEPS * self._slicer.size
        return self._slicer.least(sites, keeps_loops=keeps_loops)

    def _again(
        self, part: Slice, name: str | None, *, keeps_loops: bool, hasty: Collection[str] = ()
    ) -> Slice:
        """A slice of the slice, without the idle handlers and what follows the outcome."""
        program = hastened(silenced(part.program, part.idle, name), hasty)
        if not self._takes_all or all(
            f is part.program.functions[f.name] for f in program.functions.values()
        ):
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

    def _sites_of(self, name: str) -> list[_Sites]:
        """None, if some need all the state that the exact slice has."""
        if name not in self._least:
            groups = self._groups(self._slicer.sites([name]))
            slices = [self._again(self._cut(places), name, keeps_loops=False) for places in groups]
            is_same = any(part.state == self._exact.slice.state for part in slices)
            self._least[name] = [] if is_same else list(map(_Sites, groups, map(self._piece, slices)))
        return self._least[name]

    def _next_piece(self, sites: _Sites, name: str, upper: Decimal) -> _Piece | None:
        least = sites.least
        is_for_lower = least.slice.may_hang and name in least.chains.seen
        if least.chains.can_help({name: upper}) and not (is_for_lower and least.chains.has_upper(name)):
            return least
        if is_for_lower and not sites.surer:
            # One placement is enough for the handlers that are there only because loops wait for them.
            part = self._cut(sites.places, keeps_loops=True)
            helping = least.slice.idle - part.idle
            piece = self._piece(self._again(part, name, keeps_loops=True, hasty=helping))
            piece.chains.is_for_lower = bool(helping)
            sites.surer = piece._replace(one_sided=bool(helping))
        surer = sites.surer
        return surer if surer and not surer.slice.may_hang and surer.chains.can_help({name: upper}) else None

    def _work(self, wanted: Mapping[str, Decimal]) -> list[tuple[SliceChains, dict[str, Decimal]]]:
        """The exact slice has a start, since it is all that a small program needs."""
        exact = self._exact.chains
        # What its least slices have not seen, the exact one will not find sooner.
        open = {name: upper for name, upper in wanted.items() if not self.is_unseen(name)}
        work = {exact: open} if self._takes_all and exact.can_help(open) else {}
        if not work or exact.steps > 2 * FIRST_CHAIN_STEPS:
            concerns: dict[SliceChains, dict[str, Decimal]] = {}
            for name, upper in open.items():
                for sites in self._sites_of(name):
                    if piece := self._next_piece(sites, name, upper):
                        concerns.setdefault(piece.chains, {})[name] = upper
            work |= concerns
        return list(work.items())

    def is_unseen(self, name: str) -> bool:
        """Whether its chains have been followed far enough, and no state of theirs may reach it."""
        return all(each.has_upper(name) and name not in each.seen for each in self._nearest(name))

    def _nearest(self, name: str) -> list[SliceChains]:
        return [sites.least.chains for sites in self._least.get(name, ())] or [self._exact.chains]

    def can_help(self, wanted: Mapping[str, Decimal]) -> bool:
        return bool(wanted and self._work(wanted))

    def advance(self, wanted: Mapping[str, Decimal], steps: int) -> Iterator[tuple[str, DrawPartition]]:
        exact = self._exact.chains
        if work := self._work(wanted):
            divisor = EXACT_DIVISOR if all(map(self._least.get, wanted)) else 1
            chains, own = min(work, key=lambda each: each[0].steps * (divisor if each[0] is exact else 1))
            chains.advance(own, steps // len(work))
        for name in wanted:
            lower, upper = self._bounds(name)
            if lower or upper < 1:
                open, slopes = Decimal(max(0.0, upper - lower)), partial(self._slopes, name)
                yield name, DrawPartition(Decimal(lower), open, 1e-15, "chain", None, slopes)

    def _bounds(self, name: str, column: int | None = None) -> tuple[float, float]:
        """With the parameter of this column moved by `STEP`."""
        lower, upper = _moved(self._exact.chains, name, column)
        if pieces := self._least.get(name):
            least, most = self._united(name, pieces, column)
            return max(lower, least), min(upper, most)
        return lower, upper if self._slicer.sites([name]) else 0.0

    def _slopes(self, name: str) -> Slopes:
        """Of the bounds as they stand. Raises `TooDense`."""
        used = [self._exact, *(piece for sites in self._least.get(name, ()) for piece in sites.pieces)]
        solved = (piece.chains.solved.get((name, side)) for piece in used for side in (0, 1))
        found = [each.slopes for each in solved if each]
        spreads = {c: max(each.spreads.get(c, 0.0) for each in found) for own in found for c in own.spreads}
        base, sides = self._bounds(name), (dict[int, float](), dict[int, float]())
        for column in spreads:
            for slopes, new, old in zip(sides, self._bounds(name, column), base, strict=True):
                slopes[column] = math.log(new / old) / STEP if new and old else 0.0
        return Slopes(*sides, spreads, max((each.error for each in found), default=0.0))

    def _united(self, name: str, groups: Sequence[_Sites], column: int | None) -> tuple[float, float]:
        """Slices that share no draw are independent. Others give their sum, and their largest."""
        graph: nx.Graph[Hashable] = nx.Graph()
        graph.add_nodes_from(range(len(groups)))
        graph.add_edges_from(
            (n, draw) for n, own in enumerate(groups) for piece in own.pieces for draw in piece.slice.draws
        )
        lowers, uppers, dropped, draws = [], [], set[str](), set[Hashable]()
        for component in nx.connected_components(graph):
            own = [groups[n] for n in range(len(groups)) if n in component]
            uppers.append(sum(min(piece.bounds(name, column)[1] for piece in sites.pieces) for sites in own))
            best = max((piece for sites in own for piece in sites.pieces), key=lambda p: p.bounds(name)[0])
            if lower := best.bounds(name, column)[0]:
                lowers.append(lower)
                draws |= best.slice.draws
                dropped |= best.slice.dropped - {name, RUNTIME_ERROR}
        lower = _any_of(lowers) * (1 - 1e-12)
        # A run that ends in another way need not get as far as its slice does.
        others = sorted(dropped - FAULTS if name == RUNTIME_ERROR else dropped)
        losses = (min(self._most(other), lower * self._chance_apart(other, draws)) for other in others)
        return max(0.0, lower - sum(losses)), min(1.0, _any_of(uppers) * (1 + 1e-12))

    def _chance_apart(self, name: str, draws: Set[Hashable]) -> float:
        """An upper bound on the outcome that holds whatever these draws are."""
        pieces = [sites.least for sites in self._least.get(name, ())]
        is_apart = pieces and all(draws.isdisjoint(piece.slice.draws) for piece in pieces)
        return sum(piece.bounds(name)[1] for piece in pieces) if is_apart else 1.0

    def obstacles(self, name: str) -> list[str]:
        """In the slices that are nearest to the outcome."""
        found = (why for each in self._nearest(name) for why in (*each.obstacles, *each.crowding(name)))
        return list(dict.fromkeys(found))

    def overflows(self) -> list[str]:
        """The signed counters that may overflow within the horizon."""
        return list(dict.fromkeys(counter for piece in self._pieces for counter in piece.chains.overflows))


def _moved(chains: SliceChains, name: str, column: int | None) -> tuple[float, float]:
    lower, upper = chains.bounds.get(name, (0.0, 1.0))
    if column is not None and (below := chains.solved.get((name, 0))):
        lower *= math.exp(STEP * below.slopes.lower.get(column, 0.0))
    if column is not None and (above := chains.solved.get((name, 1))):
        upper *= math.exp(STEP * (above.slopes.upper or {}).get(column, 0.0))
    return lower, upper


def _code(part: Slice) -> list[object]:
    functions = part.program.functions.values()
    return [(f.slots, [(b.phis, b.instructions, b.terminator) for b in f.blocks]) for f in functions]


def _any_of(chances: Sequence[float]) -> float:
    return (
        1.0
        if max(chances, default=0) >= 1
        else -math.expm1(math.fsum(math.log1p(-chance) for chance in chances))
    )
