"""The functions of math.h whose results IEEE 754 fixes. Constants give constants, as far as doubles allow."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import copysign, inf, isfinite, isinf
from typing import TypeAlias

from amc_ir.domains.float_ops import (
    EQUAL,
    GREATER,
    LESS,
    absolute,
    binary,
    fpcast,
    negate,
    on_numbers,
    relations,
)
from amc_ir.domains.floats import (
    NAN,
    Bounds,
    Float,
    Points,
    Real,
    between,
    bounds,
    corners,
    ends,
    halves,
    hull,
    includes,
    join,
    may_be_nan,
    parts,
)
from amc_ir.domains.ieee import enclose, greater, is_wide, lesser, next_down, next_up, round_to

# The arity, and a function of that many values and the width.
Rule: TypeAlias = tuple[int, Callable[..., Real]]


def _half_away_from_zero(x: float) -> int:
    # Adding 0.5 first would round: it takes the double just below 0.5 to 1.
    return math.trunc(x) + math.trunc(2 * math.modf(x)[0])


ROUNDINGS: dict[str, Callable[[float], int]] = {
    "floor": math.floor,
    "ceil": math.ceil,
    "trunc": math.trunc,
    "round": _half_away_from_zero,
    "rint": round,
    "nearbyint": round,
    "roundeven": round,
}


def integral(function: str, x: float) -> float:
    """`floor(x)` or one of its kin, which all keep the sign."""
    return x if isinf(x) else copysign(ROUNDINGS[function](x), x)


def _round(function: str, a: Real, bits: int) -> Real:
    lo, hi, nan = parts(a)
    return between(integral(function, lo), integral(function, hi), nan)


def _copysign(a: Real, b: Real, bits: int) -> Real:
    signs = [-1.0, 1.0] if may_be_nan(b) else ends(b)
    return hull([copysign(x, sign) for x in corners(a) for sign in signs], may_be_nan(a))


def _sqrt(a: Real, bits: int) -> Real:
    lo, hi, nan = parts(a)
    if lo > hi or hi < 0:
        return NAN
    return between(_root(greater(lo, -0.0), bits)[0], _root(hi, bits)[1], nan or lo < 0)


def _root(x: float, bits: int) -> Bounds:
    root = round_to(math.sqrt(x), bits)
    if not is_wide(bits) or isinf(x):
        return root, root
    excess = Fraction(root) ** 2 - Fraction(x)
    return next_down(root, bits) if excess > 0 else root, next_up(root, bits) if excess < 0 else root


def _extremum(pick: Callable[[float, float], float], a: Real, b: Real, bits: int) -> Real:
    """`minimum` and `maximum`, which pass a NaN on and put -0.0 before 0.0."""
    x, y = bounds(a), bounds(b)
    if x is None or y is None:
        return NAN
    return between(pick(x[0], y[0]), pick(x[1], y[1]), may_be_nan(a) or may_be_nan(b))


def _lenient_extremum(pick: Callable[[float, float], float], a: Real, b: Real, bits: int) -> Real:
    """`fmin` and `fmax`, which ignore a NaN and may take either of two zeros."""
    points: Points = []
    for one, other in (a, b), (b, a):
        if may_be_nan(other):
            points += ends(one)
        if includes(one, -0.0) and includes(other, 0.0):
            points += -0.0, 0.0
    points += ends(_extremum(pick, a, b, bits))
    return hull(points, may_be_nan(a) and may_be_nan(b))


def _fdim(a: Real, b: Real, bits: int) -> Real:
    (a_lo, a_hi, a_nan), (b_lo, b_hi, b_nan) = parts(a), parts(b)
    if a_lo > a_hi or b_lo > b_hi:
        return NAN
    lo = on_numbers("fsub", a_lo, b_hi, bits)[0] if a_lo > b_hi else 0.0
    hi = on_numbers("fsub", a_hi, b_lo, bits)[1] if a_hi > b_lo else 0.0
    return between(lo, hi, a_nan or b_nan)


def _residue(rule: Callable[[Bounds, Bounds, int], Bounds], a: Real, b: Real, bits: int) -> Real:
    """`fmod` and `remainder` are odd in `a` and even in `b`, so a `rule` need only know magnitudes."""
    y_lo, y_hi, nan = parts(absolute(b))
    nan = nan or may_be_nan(a) or y_lo == 0
    points: Points = []
    for lo, hi in halves(a):
        sign = copysign(1.0, lo)
        x_lo, x_hi = (lo, hi) if sign > 0 else (-hi, -lo)
        nan = nan or x_hi == inf
        if x_lo < inf and y_hi > 0:
            points += [sign * end for end in rule((x_lo, x_hi), (y_lo, y_hi), bits)]
    return hull(points, nan)


def _fmod(x: Bounds, y: Bounds, bits: int) -> Bounds:
    if x[1] < y[0] or y[0] == inf:
        return x
    if y[0] == y[1] and x[1] < inf:
        first, last = math.fmod(x[0], y[0]), math.fmod(x[1], y[0])
        # With one quotient the exact widths are equal. With two, the remainders' is negative, or else is
        # less than the divisor while the other is not. Rounding changes neither.
        if x[1] - x[0] == last - first:
            return first, last
    return 0.0, min(x[1], y[1] if is_wide(bits) else next_down(y[1], bits))


def _remainder(x: Bounds, y: Bounds, bits: int) -> Bounds:
    if 2 * x[1] < y[0] or y[0] == inf:
        return x
    if x[0] == x[1] and y[0] == y[1]:
        exact = math.remainder(x[0], y[0])
        return exact, exact
    limit = min(x[1], on_numbers("fmul", y[1], 0.5, bits)[1])
    return -limit, limit


def _fma(a: Real, b: Real, c: Real, bits: int) -> Real:
    if isinstance(a, Float) or isinstance(b, Float) or isinstance(c, Float) or isinf(a) or isinf(b):
        # Wide arithmetic rounds outward, so it encloses the exact result.
        return fpcast(binary("fadd", binary("fmul", a, b, 128), c, 128), 128, bits)
    if isinf(c):
        return c
    exact = Fraction(a) * Fraction(b) + Fraction(c)
    return between(*enclose(exact, bits)) if exact else a * b + c


def _fmuladd(a: Real, b: Real, c: Real, bits: int) -> Real:
    """The compiler chooses whether to fuse."""
    return join(_fma(a, b, c, bits), binary("fadd", binary("fmul", a, b, bits), c, bits))


def _logb(a: Real, bits: int) -> Real:
    return hull([exponent_of(x) for x in ends(absolute(a))], may_be_nan(a))


def exponent_of(x: float) -> float:
    return -inf if x == 0 else inf if x == inf else float(math.frexp(x)[1] - 1)


# Scaling by more than this takes every double out of the doubles' range.
EXPONENT_SPAN = 2200.0


def _ldexp(a: Real, b: Real, bits: int) -> Real:
    exponents = [int(min(max(y, -EXPONENT_SPAN), EXPONENT_SPAN)) for y in ends(b)]
    points = [end for x in ends(a) for exponent in exponents for end in scaled(x, exponent, bits)]
    return hull(points, may_be_nan(a) or may_be_nan(b))


def scaled(x: float, exponent: int, bits: int) -> Bounds:
    return enclose(Fraction(x) * Fraction(2) ** exponent, bits) if x and isfinite(x) else (x, x)


def _nextafter(a: Real, b: Real, bits: int) -> Real:
    (lo, hi, nan), possible = parts(a), relations(a, b)
    points: Points = []
    if possible & LESS:
        points += next_up(lo, bits), next_up(hi, bits)
    if possible & GREATER:
        points += next_down(lo, bits), next_down(hi, bits)
    if is_wide(bits) and possible & (LESS | GREATER):
        points += lo, hi
    if possible & EQUAL:
        # Equal operands give the second, which matters for the sign of a zero.
        b_lo, b_hi, _ = parts(b)
        points += greater(b_lo, lo or -0.0), lesser(b_hi, hi or 0.0)
    return hull(points, nan or may_be_nan(b))


RULES: dict[str, Rule] = {
    **{name: (1, partial(_round, name)) for name in ROUNDINGS},
    "fneg": (1, lambda a, bits: negate(a)),
    "fabs": (1, lambda a, bits: absolute(a)),
    "sqrt": (1, _sqrt),
    "logb": (1, _logb),
    "copysign": (2, _copysign),
    "minimum": (2, partial(_extremum, lesser)),
    "maximum": (2, partial(_extremum, greater)),
    "fmin": (2, partial(_lenient_extremum, lesser)),
    "fmax": (2, partial(_lenient_extremum, greater)),
    "fdim": (2, _fdim),
    "fmod": (2, partial(_residue, _fmod)),
    "remainder": (2, partial(_residue, _remainder)),
    "ldexp": (2, _ldexp),
    "nextafter": (2, _nextafter),
    "fma": (3, _fma),
    "fmuladd": (3, _fmuladd),
}
