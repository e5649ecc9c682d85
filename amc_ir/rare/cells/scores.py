"""How the masses of cells change with the parameters of their draws, for `--sensitivity`.

A cell's score is d ln (mass) / d ln (parameter): the mean of the scores of `semantics/scores.py` over it.
"""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

from amc_ir.cfg.scores import CaseScores, ScorePlan, ScoreRule, Threshold
from amc_ir.rare.cells.axes import Cell, Coin, Die, Exponential, Normal, Poisson, Uniform, poisson_masses
from amc_ir.rare.cells.masses import NOTHING
from amc_ir.semantics.context import Draws, Frame
from amc_ir.semantics.scores import ends, in_deviations

# By column. Those that are left out are 0.
ByColumn: TypeAlias = Mapping[int, float]


class Slopes(NamedTuple):
    """The elasticities of a partition's failing mass and, if known, of all its mass that is not safe.

    `spreads` has each column whose draw was cut into cells, with the part by which its scores may be off.
    The elasticities may be off by `error` times their size, or times 1 if that is more.
    """

    lower: ByColumn
    upper: ByColumn | None
    spreads: ByColumn
    error: float = 1e-6


class ScoredMass(NamedTuple):
    """A mass with its elasticities."""

    mass: Decimal = NOTHING
    scores: ByColumn = MappingProxyType({})

    def plus(self, other: "ScoredMass") -> "ScoredMass":
        mass = self.mass + other.mass
        if not (mass and (self.scores or other.scores)):
            return ScoredMass(mass)
        return ScoredMass(mass, self._mixed(float(self.mass / mass), other, float(other.mass / mass)))

    def times(self, other: "ScoredMass") -> "ScoredMass":
        return ScoredMass(self.mass * other.mass, self._mixed(1, other, 1))

    def over(self, other: "ScoredMass") -> "ScoredMass":
        return ScoredMass(self.mass / other.mass, self._mixed(1, other, -1))

    def _mixed(self, weight: float, other: "ScoredMass", theirs: float) -> ByColumn:
        mixed = {column: weight * score for column, score in self.scores.items()}
        for column, score in other.scores.items():
            mixed[column] = mixed.get(column, 0.0) + theirs * score
        return mixed


class MetDraw(NamedTuple):
    """A draw as a pass met it. `cut` is the position of its threshold, if it was compared with one."""

    function: str
    site: int
    parameters: Sequence[Any]
    cut: float


class ComparedDraws(Draws):
    """Notes the first threshold that each site is compared with."""

    def __init__(self) -> None:
        super().__init__()
        self.cuts: dict[tuple[str, int], float] = {}

    def compare(self, frame: Frame, site: int, cut: float) -> None:
        self.cuts.setdefault((frame.routine.name, site), cut)


class CellScores:
    """For the partition of one explorer. With no plan, no cell has a score."""

    def __init__(self, plan: ScorePlan | None) -> None:
        self.plan = plan
        self.spreads: dict[int, float] = {}

    def spoil(self, draw: MetDraw) -> None:
        if rule := self.plan and self.plan.rules.get((draw.function, draw.site)):
            self.spreads |= dict.fromkeys(rule.columns, math.inf)

    def at(self, draw: MetDraw, cell: Cell) -> ByColumn:
        function, site, parameters, cut = draw
        if not (rule := self.plan and self.plan.rules.get((function, site))):
            return {}
        found = {}
        for column, (score, spread) in zip(rule.columns, _scores(rule, parameters, cell, cut), strict=True):
            self.spreads[column] = max(self.spreads.get(column, 0.0), spread)
            if score:
                found[column] = score
        return found


def _scores(
    rule: ScoreRule, parameters: Sequence[Any], cell: Cell, cut: float
) -> Sequence[tuple[float, float]]:
    """With their spreads."""
    axis, lo, hi = cell
    unknown = [(0.0, math.inf)] * len(rule.columns)
    if isinstance(axis, Coin) and axis.most >= 1:
        return unknown
    if isinstance(threshold := rule.comparison, Threshold):
        share = cut / threshold.positions.period
        if not (chance := share if threshold.below else 1 - share) < 1:
            return unknown
        table = 1.0, -max(chance, 0.0) / (1 - chance)
        cuts = (min(max(cut, 0), threshold.positions.period),)
        rule = rule._replace(
            comparison=CaseScores(threshold.positions, cuts, (table[:: 1 if threshold.below else -1],))
        )
    if cell == axis.whole or not cell.mass:
        return [(0.0, 0.0)] * len(rule.columns)
    match rule.comparison, axis:
        case CaseScores() as cases, Die() | Uniform():
            if isinstance(axis, Die) and axis.period % cases.positions.period and axis.period != axis.faces:
                return unknown
            return [(_mean(cases, table, lo, hi), 0.0) for table in cases.scores]
        case None, Coin(most=most):
            inside = max(0.0, min(hi, most) - lo) / (hi - lo)
            return [(inside - (1 - inside) * max(most, 0.0) / (1 - most), 0.0)]
        case None, Exponential():
            return [((hi - lo) / math.expm1(hi - lo) - lo if hi - lo < 700 else -lo, 0.0)]
        case None, Poisson(mean=mean):
            masses = poisson_masses(mean)
            before, last = (masses[int(end) - 1] if 0 < end < len(masses) else NOTHING for end in (lo, hi))
            return [(mean * float((before - last) / cell.mass), 0.0)]
        case None, Normal():
            ratio, spread = in_deviations(*map(ends, parameters))
            if (hi - lo) * max(1.0, abs(lo)) < 1e-4:
                return [(ratio * (z := (lo + hi) / 2), spread), (z * z - 1, 0.0)]
            (a, first), (b, second) = (
                (z, math.exp(-z * z / 2) / math.sqrt(math.tau) / float(cell.mass)) if abs(z) < 40 else (0, 0)
                for z in (lo, hi)
            )
            return [(ratio * (first - second), spread), (a * first - b * second, 0.0)]
    return unknown


def _mean(cases: CaseScores, table: Sequence[float], lo: float, hi: float) -> float:
    """Of a score that repeats with the period, and whose mean over a whole period is 0."""
    period = cases.positions.period
    start = lo % period
    stop = start + (hi - lo) % period
    parts = zip((0, *cases.cuts), (*cases.cuts, period), table, strict=True)
    total = sum(
        score * max(0.0, min(stop, last + shift) - max(start, first + shift))
        for first, last, score in parts
        for shift in (0, period)
    )
    return total / (hi - lo)
