"""Numbers as reports print them. An upper bound is rounded up, and a lower one down."""

import math
from decimal import Decimal


def rounded(probability: float, rounding: str) -> str:
    """Four decimals, or three significant digits if that is more."""
    if probability in (0, 1):
        return str(int(probability))
    exact = Decimal(probability)
    near = exact.quantize(Decimal(1).scaleb(min(-4, exact.adjusted() - 2)), rounding)
    return f"{near:f}" if probability >= 1e-4 else f"{near:.2e}"


def amount(value: float | None, rounding: str) -> str:
    """Of a measure: four significant digits, or all those before the point of a number below a billion."""
    if value is None or value == math.inf:
        return "no bound"
    exact = Decimal(repr(value))
    is_plain = not value or 1e-4 <= value < 1e9
    last = exact.adjusted() - 3
    near = exact.quantize(Decimal(1).scaleb(min(0, last) if is_plain else last), rounding).normalize()
    return f"{near:f}" if is_plain else f"{near:e}"


def percent(confidence: float) -> str:
    return f"{(Decimal(repr(confidence)) * 100).normalize():f}%"
