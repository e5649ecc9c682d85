"""Linear terms over symbols, each of which stands for an integer of any size."""

from collections.abc import Iterable, Mapping
from math import gcd, inf
from typing import NamedTuple, TypeAlias

Symbol: TypeAlias = int
# By rising symbol, with no coefficient of 0.
Coefficients: TypeAlias = tuple[tuple[Symbol, int], ...]
# An `int`, or an infinity.
Bound: TypeAlias = float
Range: TypeAlias = tuple[Bound, Bound]

UNBOUNDED: Range = -inf, inf


class Linear(NamedTuple):
    form: Coefficients = ()
    constant: int = 0

    @staticmethod
    def of(symbol: Symbol) -> "Linear":
        return Linear(((symbol, 1),))

    def plus(self, other: "Linear", times: int = 1) -> "Linear":
        if not other.form:
            return Linear(self.form, self.constant + times * other.constant)
        return combine(((self, 1), (other, times)))

    def minus(self, other: "Linear") -> "Linear":
        return self.plus(other, -1)

    def times(self, factor: int) -> "Linear":
        return combine(((self, factor),))

    def shifted(self, distance: int) -> "Linear":
        return Linear(self.form, self.constant + distance)

    def modulo(self, modulus: int) -> "Linear":
        """A congruent term, with the smallest coefficients."""
        reduced = ((symbol, centred(c, modulus)) for symbol, c in self.form)
        return Linear(tuple(pair for pair in reduced if pair[1]), centred(self.constant, modulus))

    def substituted(self, terms: Mapping[Symbol, "Linear"]) -> "Linear":
        if not any(symbol in terms for symbol, _ in self.form):
            return self
        return combine(((terms.get(s) or Linear.of(s), c) for s, c in self.form), self.constant)


def combine(parts: Iterable[tuple[Linear, int]], constant: int = 0) -> Linear:
    total: dict[Symbol, int] = {}
    for (form, offset), factor in parts:
        constant += factor * offset
        for symbol, c in form:
            total[symbol] = total.get(symbol, 0) + factor * c
    return Linear(tuple(sorted(pair for pair in total.items() if pair[1])), constant)


def centred(number: int, modulus: int) -> int:
    """The remainder that is nearest to 0."""
    number %= modulus
    return number - modulus if 2 * number > modulus else number


def primitive(form: Coefficients) -> tuple[Coefficients, int]:
    """The form that has coprime coefficients, the first of them positive, and the factor that is left."""
    factor = gcd(*(c for _, c in form)) * (1 if form[0][1] > 0 else -1)
    return form if factor == 1 else tuple((symbol, c // factor) for symbol, c in form), factor


def scaled(bounds: Range, factor: int) -> Range:
    lo, hi = bounds
    return (lo * factor, hi * factor) if factor > 0 else (hi * factor, lo * factor)


def divided(bounds: Range, factor: int) -> Range:
    """The integers whose product with the factor lies within the bounds."""
    lo, hi = bounds if factor > 0 else (-bounds[1], -bounds[0])
    factor = abs(factor)
    return lo if lo == -inf else -(-lo // factor), hi if hi == inf else hi // factor


def hull(first: Range, second: Range) -> Range:
    return min(first[0], second[0]), max(first[1], second[1])


def is_within(small: Range, big: Range) -> bool:
    return big[0] <= small[0] and small[1] <= big[1]
