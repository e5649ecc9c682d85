"""Forward operations on IEEE 754 numbers, rounding to nearest.

Rounding is monotone, so an operation on the bounds, in the type's own precision, bounds the
operation. A double has more than twice the digits of the narrower formats, so for `+ - * /` and
`sqrt` computing in doubles and rounding again gives the correctly rounded result.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from math import copysign, inf, isfinite
from typing import Any

from amc_ir.domains import integers
from amc_ir.domains.floats import (
    NAN,
    Bounds,
    Float,
    Points,
    Real,
    between,
    corners,
    extremes,
    hull,
    may_be_nan,
    parts,
)
from amc_ir.domains.ieee import enclose, is_wide, round_to
from amc_ir.domains.integer_ops import Faults, Result, truth
from amc_ir.domains.integers import Integer

INVALID_CONVERSION: Faults = ("invalid-conversion",)

# Two floats stand in exactly one of four relations, and a predicate is the set that it accepts.
LESS, EQUAL, GREATER, UNORDERED = 1, 2, 4, 8
_ORDERS = {
    "eq": EQUAL, "ne": LESS | GREATER, "lt": LESS, "le": LESS | EQUAL, "gt": GREATER, "ge": GREATER | EQUAL,
}  # fmt: skip
RELATIONS = {
    **{f"fo{name}": accepted for name, accepted in _ORDERS.items()},
    **{f"fu{name}": accepted | UNORDERED for name, accepted in _ORDERS.items()},
    "ford": LESS | EQUAL | GREATER,
    "funo": UNORDERED,
}

# Each is applied to two floats, or to two fractions.
OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "fadd": operator.add,
    "fsub": operator.sub,
    "fmul": operator.mul,
    "fdiv": operator.truediv,
}


def on_numbers(op: str, x: float, y: float, bits: int) -> Bounds:
    """Bounds on `x op y`, which are NaNs if it is. They can differ only in a wide format."""
    if op == "fdiv" and y == 0:
        result = x * copysign(inf, y)
        return result, result
    result = round_to(OPERATORS[op](x, y), bits)
    # A fraction has no infinity and no signed zero, but with those the double is already exact.
    if is_wide(bits) and isfinite(x) and isfinite(y):
        exact = OPERATORS[op](Fraction(x), Fraction(y))
        if exact:
            return enclose(exact, bits)
    return result, result


def _unbounded(
    op: str, a_lo: float, a_hi: float, b_lo: float, b_hi: float
) -> tuple[float, float, bool] | None:
    """Sums and gains with infinite bounds, which a feedback loop soon has. The flag is for a new NaN."""
    if a_lo > a_hi or b_lo > b_hi:
        return None
    if op in ("fadd", "fsub"):
        if op == "fsub":
            b_lo, b_hi = -b_hi, -b_lo
        lo, hi = a_lo + b_lo, a_hi + b_hi
        return (lo, hi, -a_lo == b_hi == inf or a_hi == -b_lo == inf) if lo <= hi else None
    if _is_gain(b_lo, b_hi) or (op == "fmul" and _is_gain(a_lo, a_hi)):
        f = OPERATORS[op]
        lo, hi = extremes((f(a_lo, b_lo), f(a_lo, b_hi), f(a_hi, b_lo), f(a_hi, b_hi)))
        return lo, hi, False
    return None


def _is_gain(lo: float, hi: float) -> bool:
    return 0 < lo <= hi < inf or -inf < lo <= hi < 0


def binary(op: str, a: Real, b: Real, bits: int) -> Real:
    if isinstance(a, float) and isinstance(b, float):
        lo, hi = on_numbers(op, a, b, bits)
        return Float(lo, hi, False) if lo < hi else lo if lo == hi else NAN
    (a_lo, a_hi, a_nan), (b_lo, b_hi, b_nan) = parts(a), parts(b)
    if not isfinite(a_lo + a_hi + b_lo + b_hi) or (op == "fdiv" and b_lo <= 0 <= b_hi):
        quick = None if is_wide(bits) else _unbounded(op, a_lo, a_hi, b_lo, b_hi)
        if quick is not None:
            return between(round_to(quick[0], bits), round_to(quick[1], bits), a_nan or b_nan or quick[2])
        # Once the signs are apart, every pole and every invalid operation is at a corner.
        xs, ys = corners(a), corners(b)
    elif is_wide(bits):
        xs, ys = [a_lo, a_hi], [b_lo, b_hi]
    else:
        # The common case: no corner is a NaN, and only the extremes need rounding.
        if op == "fadd":
            lo, hi = a_lo + b_lo, a_hi + b_hi
        elif op == "fsub":
            lo, hi = a_lo - b_hi, a_hi - b_lo
        else:
            f = OPERATORS[op]
            lo, hi = extremes((f(a_lo, b_lo), f(a_lo, b_hi), f(a_hi, b_lo), f(a_hi, b_hi)))
        if bits < 64:
            lo, hi = round_to(lo, bits), round_to(hi, bits)
        return between(lo, hi, a_nan or b_nan)
    points: Points = []
    for x in xs:
        for y in ys:
            points += on_numbers(op, x, y, bits)
    return hull(points, a_nan or b_nan)


def square(a: Real, bits: int) -> Real:
    """`a * a`, where both factors are the same number."""
    return hull([end for x in corners(a) for end in on_numbers("fmul", x, x, bits)], may_be_nan(a))


def negate(a: Real) -> Real:
    lo, hi, nan = parts(a)
    return between(-hi, -lo, nan)


def absolute(a: Real) -> Real:
    return hull([abs(x) for x in corners(a)], may_be_nan(a))


def relations(a: Real, b: Real) -> int:
    """The set of relations in which `a` may stand to `b`."""
    if not isinstance(a, Float) and not isinstance(b, Float):
        return LESS if a < b else GREATER if a > b else EQUAL
    (a_lo, a_hi, a_nan), (b_lo, b_hi, b_nan) = parts(a), parts(b)
    if a_lo > a_hi or b_lo > b_hi:
        return UNORDERED
    return (
        LESS * (a_lo < b_hi)
        | EQUAL * (a_lo <= b_hi and b_lo <= a_hi)
        | GREATER * (a_hi > b_lo)
        | UNORDERED * (a_nan or b_nan)
    )


def compare(pred: str, a: Real, b: Real) -> Integer:
    possible, accepted = relations(a, b), RELATIONS[pred]
    return truth(possible & accepted != 0, possible & ~accepted != 0)


def fpcast(a: Real, from_bits: int, to_bits: int) -> Real:
    if to_bits >= min(from_bits, 64):
        return a
    lo, hi, nan = parts(a)
    return between(round_to(lo, to_bits), round_to(hi, to_bits), nan)


def from_integer(a: Integer, int_bits: int, signed: bool, bits: int) -> Real:
    lo, hi = integers.bounds(a, int_bits, signed)
    return between(enclose(lo, bits)[0], enclose(hi, bits)[1])


def to_integer(a: Real, int_bits: int, signed: bool) -> Result:
    """Round toward zero. A NaN, or a result that the type does not have, is a fault."""
    lo, hi, nan = parts(a)
    least, greatest = integers.limits(int_bits, signed)
    first, last = (math.trunc(min(max(x, least - 1), greatest + 1)) for x in (lo, hi))
    faults = INVALID_CONVERSION if nan or first < least or last > greatest else ()
    return integers.wrapped(max(first, least), min(last, greatest), int_bits), faults
