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

# Symbols come in groups of this many neighbours, whose terms are kept or pruned together.
GROUP_SIZE = 32
MAX_GROUPS = MAX_TERMS // GROUP_SIZE
# A group that is this small a part of its form goes into the slack.
NEGLIGIBLE = 2.0**-12
# From then on it is fading, and leaves any form of which it is this small a part. Otherwise the values of a
# loop would hand it back to one another for many rounds, and each time it would add to their slack.
FADING = 2.0**-8
# Slack that has grown to this part of its form becomes a symbol. Left as slack, it would grow like an
# interval, which is without bound even in a stable loop.
NOTABLE = 2.0**-12
# More than the relative error of a few operations on doubles, and of a sum over all the terms.
ROUNDING = 2.0**-50
OUTWARD = 1 + 2.0**-38
# More than the error of an operation that underflows, and yet no subnormal, as those are slow.
TINY = 2.0**-1000

_NO_SYMBOLS, _NO_COEFFICIENTS = np.zeros(0, np.int64), np.zeros(0)


@dataclass(frozen=True, slots=True, eq=False)
class Form:
    """`symbols` ascend. `radius` is at least the sum of the coefficients' magnitudes.

    A lazy form is a sum that has not been pruned. Its radius may be just the sum of its parts' radii, so
    the kernel can make one without looking at any term.
    """

    center: float
    slack: float = 0.0
    radius: float = 0.0
    symbols: NDArray[np.int64] = field(default_factory=lambda: _NO_SYMBOLS)
    coefficients: NDArray[np.float64] = field(default_factory=lambda: _NO_COEFFICIENTS)
    is_lazy: bool = False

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
        return Form(self.center, slack, self.radius, self.symbols, self.coefficients, self.is_lazy)


ZERO = Form(0.0)


def enclosing(lo: float, hi: float) -> Form:
    """Any number between these finite bounds, which may each be off by one rounding."""
    center = lo / 2 + hi / 2
    return Form(center, max(hi - center, center - lo) * OUTWARD + ROUNDING * max(-lo, hi) + TINY)


def combine(
    x: float,
    a: Form,
    y: float = 0.0,
    b: Form = ZERO,
    constant: float = 0.0,
    error: float = 0.0,
    tight: bool = False,
) -> Form:
    """`x * a + y * b + constant`, give or take `error`. Each of the numbers may be off by one rounding.

    Only a `tight` result has a radius that allows for terms that cancel.
    """
    size = abs(x) * a.magnitude + abs(y) * b.magnitude + abs(constant)
    if not size < 1 / TINY:
        return Form(0.0, np.inf)
    slack = (abs(x) * a.slack + abs(y) * b.slack + error + ROUNDING * size + TINY) * OUTWARD
    center = x * a.center + y * b.center + constant
    radius = (abs(x) * a.radius + abs(y) * b.radius) * OUTWARD
    if not (x and len(a.symbols) and y and len(b.symbols)):
        scale, only = (x, a) if x and len(a.symbols) else (y, b) if y else (0.0, ZERO)
        total = Form(center, slack, radius, only.symbols, scale * only.coefficients, only.is_lazy)
    elif a.symbols is b.symbols:
        total = Form(center, slack, radius, a.symbols, x * a.coefficients + y * b.coefficients, True)
    else:
        symbols = np.union1d(a.symbols, b.symbols)
        coefficients = np.zeros(len(symbols))
        coefficients[symbols.searchsorted(a.symbols)] = x * a.coefficients
        coefficients[symbols.searchsorted(b.symbols)] += y * b.coefficients
        total = Form(center, slack, radius, symbols, coefficients, True)
    return (
        _with_terms(total, total.symbols, total.coefficients, 0.0, True) if tight and total.is_lazy else total
    )


def _with_terms(
    form: Form, symbols: NDArray[np.int64], coefficients: NDArray[np.float64], dropped: float, is_lazy: bool
) -> Form:
    # The kernel scales and adds the terms only now.
    slack = (form.slack + dropped + ROUNDING * form.radius) * OUTWARD
    radius = float(np.abs(coefficients).sum()) * OUTWARD
    return Form(form.center, slack, radius, symbols, coefficients, is_lazy)


def inner_product(a: Form, b: Form) -> float:
    _, mine, theirs = np.intersect1d(a.symbols, b.symbols, assume_unique=True, return_indices=True)
    with np.errstate(over="ignore", invalid="ignore"):
        return float(a.coefficients[mine] @ b.coefficients[theirs])


class Symbols:
    """Hands out the symbols of one run. Errors become negligible before inputs do, so no group has both."""

    def __init__(self) -> None:
        self._groups = 0
        self._next = [0, 0]  # for an error, and for an input
        self._fading: set[int] = set()

    def prune(self, form: Form) -> Form:
        """Negligible groups go into the slack. If too many are left, so do the smallest, to make room."""
        if not len(form.symbols):
            return form
        numbers = form.symbols // GROUP_SIZE
        starts = np.flatnonzero(np.concatenate(([True], numbers[1:] != numbers[:-1])))
        totals = np.add.reduceat(np.abs(form.coefficients), starts)
        sizes, total = dict(zip(numbers[starts].tolist(), totals.tolist(), strict=True)), float(totals.sum())
        cutoff = total * NEGLIGIBLE + TINY
        dropped = self._drop(sizes, cutoff, total * FADING + TINY)
        if len(sizes) > MAX_GROUPS:
            while len(sizes) > MAX_GROUPS - MAX_GROUPS // 8:
                cutoff *= 2
                dropped += self._drop(sizes, cutoff, cutoff)
        kept = slice(None) if len(sizes) == len(starts) else np.isin(numbers, list(sizes))
        return _with_terms(form, form.symbols[kept], form.coefficients[kept], dropped, False)

    def _drop(self, sizes: dict[int, float], cutoff: float, fading_cutoff: float) -> float:
        """Take out the small groups, and return their sum. One that is still being filled may yet grow."""
        filling = [(symbol - 1) // GROUP_SIZE for symbol in self._next]
        small = [
            number
            for number, size in sizes.items()
            if size <= (fading_cutoff if number in self._fading else cutoff) and number not in filling
        ]
        self._fading.update(small)
        return sum(map(sizes.pop, small))

    def name_slack(self, form: Form, *, is_new: bool = False) -> Form:
        """Give notable slack a symbol of its own, so that all that is computed from the value shares it.

        `is_new` says that `prune` has just made the form.
        """
        if form.slack <= NOTABLE * form.radius:
            return form
        return self._with_symbol(form if is_new else self.prune(form), is_input=False)

    def name_input(self, form: Form) -> Form:
        return self._with_symbol(form, is_input=True)

    def _with_symbol(self, form: Form, *, is_input: bool) -> Form:
        if self._next[is_input] % GROUP_SIZE == 0:
            self._next[is_input] = GROUP_SIZE * self._groups
            self._groups += 1
        symbol = self._next[is_input]
        self._next[is_input] += 1
        return with_symbol(form, symbol)


def with_symbol(form: Form, symbol: int) -> Form:
    """Its slack becomes the coefficient of a symbol on which nothing in its state depends yet."""
    at = int(form.symbols.searchsorted(symbol))
    symbols = np.concatenate((form.symbols[:at], (symbol,), form.symbols[at:]))
    coefficients = np.concatenate((form.coefficients[:at], (form.slack,), form.coefficients[at:]))
    return Form(form.center, 0.0, (form.radius + form.slack) * OUTWARD, symbols, coefficients)
