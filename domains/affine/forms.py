"""Affine forms over the reals: `center + sum(coefficient * symbol)`, give or take `slack`.

Each symbol is an unknown in [-1, 1], the same in every form of a run. Slack belongs to one value alone.
The arithmetic here is in doubles, and the slack takes up its rounding errors.
"""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.tuning import MAX_TERMS

Bounds: TypeAlias = tuple[float, float]

# Terms are looked over each time that a sum's number of them passes a multiple of this.
PRUNING_INTERVAL = 32
# A term that is this small a part of its form goes into the slack.
NEGLIGIBLE = 2.0**-16
# Slack that has grown to this part of its form becomes a symbol. Left as slack, it would grow like an
# interval, which is without bound even in a stable loop.
NOTABLE = 2.0**-10
# More than the relative error of a few operations on doubles, and of a sum over all the terms.
ROUNDING = 2.0**-50
OUTWARD = 1 + 2.0**-38
# More than the error of an operation that underflows, and yet no subnormal, as those are slow.
TINY = 2.0**-1000

_NO_SYMBOLS, _NO_COEFFICIENTS = np.zeros(0, np.int64), np.zeros(0)


@dataclass(frozen=True, slots=True, eq=False)
class Form:
    """`symbols` ascend. `radius` is at least the sum of the coefficients' magnitudes."""

    center: float
    slack: float = 0.0
    radius: float = 0.0
    symbols: NDArray[np.int64] = field(default_factory=lambda: _NO_SYMBOLS)
    coefficients: NDArray[np.float64] = field(default_factory=lambda: _NO_COEFFICIENTS)

    @property
    def magnitude(self) -> float:
        return abs(self.center) + self.radius + self.slack

    @property
    def is_finite(self) -> bool:
        """With room to spare, so that nothing overflows on the way to noticing."""
        return self.magnitude < 1 / TINY

    def bounds(self) -> Bounds:
        reach = (self.radius + self.slack) * OUTWARD + ROUNDING * abs(self.center)
        return self.center - reach, self.center + reach

    def with_slack(self, slack: float) -> "Form":
        return Form(self.center, slack, self.radius, self.symbols, self.coefficients)


ZERO = Form(0.0)


def enclosing(lo: float, hi: float) -> Form:
    """Any number between these finite bounds, which may each be off by one rounding."""
    center = lo / 2 + hi / 2
    return Form(center, max(hi - center, center - lo) * OUTWARD + ROUNDING * max(-lo, hi) + TINY)


def combine(
    x: float, a: Form, y: float = 0.0, b: Form = ZERO, constant: float = 0.0, error: float = 0.0
) -> Form:
    """`x * a + y * b + constant`, give or take `error`. Each of the numbers may be off by one rounding."""
    size = abs(x) * a.magnitude + abs(y) * b.magnitude + abs(constant)
    if not size < 1 / TINY:
        return Form(0.0, np.inf)
    slack = abs(x) * a.slack + abs(y) * b.slack + error + ROUNDING * size + TINY
    center = x * a.center + y * b.center + constant
    if not (x and len(a.symbols) and y and len(b.symbols)):
        scale, only = (x, a) if x and len(a.symbols) else (y, b) if y else (0.0, ZERO)
        radius = abs(scale) * only.radius * OUTWARD
        return Form(center, slack * OUTWARD, radius, only.symbols, scale * only.coefficients)
    if a.symbols is b.symbols:
        symbols, coefficients = a.symbols, x * a.coefficients + y * b.coefficients
    else:
        symbols = np.union1d(a.symbols, b.symbols)
        coefficients = np.zeros(len(symbols))
        coefficients[symbols.searchsorted(a.symbols)] = x * a.coefficients
        coefficients[symbols.searchsorted(b.symbols)] += y * b.coefficients
    longer = max(len(a.symbols), len(b.symbols))
    if len(symbols) // PRUNING_INTERVAL > longer // PRUNING_INTERVAL or len(symbols) >= MAX_TERMS:
        return _pruned(center, slack, symbols, coefficients)
    return Form(center, slack * OUTWARD, float(np.abs(coefficients).sum()) * OUTWARD, symbols, coefficients)


def _pruned(
    center: float, slack: float, symbols: NDArray[np.int64], coefficients: NDArray[np.float64]
) -> Form:
    """The smallest terms go into the slack, until there is room for more."""
    sizes = np.abs(coefficients)
    cutoff = float(sizes.sum()) * NEGLIGIBLE + TINY
    while np.count_nonzero(kept := sizes > cutoff) > MAX_TERMS - PRUNING_INTERVAL:
        cutoff *= 2
    if not kept.all():
        slack += float(sizes[~kept].sum())
        symbols, coefficients, sizes = symbols[kept], coefficients[kept], sizes[kept]
    return Form(center, slack * OUTWARD, float(sizes.sum()) * OUTWARD, symbols, coefficients)


def inner_product(a: Form, b: Form) -> float:
    _, mine, theirs = np.intersect1d(a.symbols, b.symbols, assume_unique=True, return_indices=True)
    with np.errstate(over="ignore", invalid="ignore"):
        return float(a.coefficients[mine] @ b.coefficients[theirs])


class Symbols:
    """Hands out the symbols of one run, in ascending order."""

    def __init__(self) -> None:
        self.count = 0

    def name_slack(self, form: Form) -> Form:
        """Give notable slack a symbol of its own, so that all that is computed from the value shares it."""
        if form.slack <= NOTABLE * form.radius:
            return form
        if len(form.symbols) >= MAX_TERMS:
            form = _pruned(form.center, form.slack, form.symbols, form.coefficients)
        self.count += 1
        radius = (form.radius + form.slack) * OUTWARD
        return Form(
            form.center,
            0.0,
            radius,
            np.append(form.symbols, self.count),
            np.append(form.coefficients, form.slack),
        )
