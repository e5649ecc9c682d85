"""The elasticities of the bounds from a chain over ticks, by solving it again for each parameter."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cached_property

from amc_ir.cfg import collector
from amc_ir.rare.cells.masses import CONTEXT
from amc_ir.rare.cells.partition import Mask
from amc_ir.rare.cells.scores import Slopes
from amc_ir.rare.ticks.chain import SetEdge, TickChain
from amc_ir.rare.ticks.solution import TickBounds, TickMatrix

# By how much the logarithm of a parameter is moved, and less if some cell's score is above `USUAL_SCORE`.
STEP, USUAL_SCORE = 2.0**-11, 32
# What that step's length may cost an elasticity, and what rounding may in each tick.
STEP_ERROR, TICK_ERROR = 2 * STEP, 2.0**-53 / STEP


@dataclass(eq=False)
class SolvedChain:
    """The bounds that were `found` for an outcome, when so many states had been `expanded`."""

    chain: TickChain
    bit: Mask
    horizon: int | None
    is_overflow: bool
    is_last: bool
    found: TickBounds
    expanded: int

    @cached_property
    def slopes(self) -> Slopes:
        """Raises `TooDense`."""
        chain, lower, upper = self.chain, dict[int, float](), dict[int, float]()
        with localcontext(CONTEXT):
            base = self.found if len(chain.edges) + len(chain.ticks) == self.expanded else self._bounds({})
            for column in sorted(chain.cell_scores.spreads):
                rows = {n: [each.get(column, 0.0) for each in own] for n, own in chain.scores.items()}
                if not (largest := max(abs(score) for row in rows.values() for score in row)):
                    continue
                step = STEP / max(1, largest / USUAL_SCORE)
                changed = {n: _scaled(chain.edges[n], row, step) for n, row in rows.items() if any(row)}
                found = self._bounds(changed)
                for slopes, new, old in (lower, found.lower, base.lower), (upper, found.upper, base.upper):
                    slopes[column] = math.log(new / old) / step if new and old else 0.0
        return Slopes(lower, upper, chain.cell_scores.spreads, STEP_ERROR + TICK_ERROR * (self.horizon or 1))

    @collector.paused()
    def _bounds(self, changed: dict[int, list[SetEdge]]) -> TickBounds:
        matrix = TickMatrix(self.chain, self.bit, self.horizon, changed)
        return matrix.bounds(is_overflow=self.is_overflow, is_last=self.is_last)


def _scaled(edges: list[SetEdge], scores: list[float], step: float) -> list[SetEdge]:
    pairs = zip(edges, scores, strict=True)
    return [
        edge._replace(weight=edge.weight * (1 + Decimal(math.expm1(step * score)))) for edge, score in pairs
    ]
