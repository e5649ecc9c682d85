"""The functions of math.h whose results depend on the library.

Each rule finds where the mathematical function has its extremes, evaluates it there with the host's
doubles, and pads outward. The target's library is assumed to:

- err by no more than `ERROR_ULPS`, or `GAMMA_ERROR_ULPS`, together with the host's;
- give the right sign (except for `lgamma`), and stay in the function's range, rounded to nearest;
- give the special values of C's Annex F, and each power that is exactly representable;
- never cross such an exact value: `exp(x) >= 1` for `x >= 0`, and `pow(x, 2) <= 4` for `|x| <= 2`.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import copysign, inf, isfinite, isinf, pi
from typing import NamedTuple

from amc_ir.domains.float_ops import absolute
from amc_ir.domains.floats import Bounds, Real, bounds, halves, hull, includes, may_be_nan, parts, top
from amc_ir.domains.ieee import (
    FORMATS,
    greater,
    identical,
    is_negative,
    is_wide,
    lesser,
    next_up,
    precedes,
    round_to,
)
from amc_ir.domains.libm_exact import Rule

# In units of the last place of the type, or of a double for the wide formats.
ERROR_ULPS = 8
GAMMA_ERROR_ULPS = 256


def _padded(y: float, bits: int, ulps: int = ERROR_ULPS) -> Bounds:
    """Bounds on the target's result where the host's is `y`. Here an infinity means an overflow."""
    if is_negative(y):
        lo, hi = _padded(-y, bits, ulps)
        return -hi, -lo
    # A relative error is monotone in `y`, so padding the extremes covers all that lies between.
    relative, least = ulps * _epsilon(bits), ulps * FORMATS[bits].smallest
    lo = max(0.0, min(y, FORMATS[64].largest) * (1 - relative) - least)
    return round_to(lo, bits), round_to(y * (1 + relative) + least, bits)


def _epsilon(bits: int) -> float:
    return math.ldexp(1.0, 1 - FORMATS[min(bits, 64)].precision)


def _host(function: Callable[[float], float], x: float) -> float:
    try:
        return function(x)
    except OverflowError:
        return copysign(inf, x) if function in (math.sinh, math.gamma) else inf


def _clamped(points: Bounds, lo: float, hi: float) -> list[float]:
    return [lesser(greater(y, lo), hi) for y in points]


def _angle_limit(angle: float, bits: int) -> float:
    """A bound on the type's nearest value to pi or pi/2. The doubles fall just short of both."""
    return copysign(next_up(abs(angle), bits), angle) if is_wide(bits) else round_to(angle, bits)


def _pieces(ends: Bounds | None, cuts: tuple[float, ...]) -> Iterator[tuple[int, Bounds]]:
    """The parts of an interval that lie between successive `cuts`, each with its first cut's index."""
    if ends is not None:
        for index, (start, stop) in enumerate(pairwise(cuts)):
            lo, hi = greater(ends[0], start), lesser(ends[1], stop)
            if not precedes(hi, lo):
                yield index, (lo, hi)


class _Knot(NamedTuple):
    """A point of a function's graph. One that is not `exact` is at pi or pi/2, and only limits the range."""

    x: float
    y: float
    exact: bool = True


def _curve(function: Callable[[float], float], knots: tuple[_Knot, ...], a: Real, bits: int) -> Real:
    """A function that is monotone between its `knots`, and undefined outside them."""
    lo, hi, nan = parts(a)
    points: list[float] = []
    for index, ends in _pieces(bounds(a), tuple(knot.x for knot in knots)):
        near = knots[index : index + 2]
        first, second = (y if exact else _angle_limit(y, bits) for _, y, exact in near)
        for x in ends:
            points += [knot.y for knot in near if knot.exact and identical(knot.x, x)] or _clamped(
                _padded(_host(function, x), bits), lesser(first, second), greater(first, second)
            )
    return hull(points, nan or lo < knots[0].x or hi > knots[-1].x)


def _odd(end: _Knot) -> tuple[_Knot, ...]:
    return _Knot(-end.x, -end.y, end.exact), _Knot(-0.0, -0.0), _Knot(0.0, 0.0), end


_UNBOUNDED = _Knot(inf, inf)
_EXPONENTIAL = _Knot(-inf, 0.0), _Knot(-0.0, 1.0), _Knot(0.0, 1.0), _UNBOUNDED
_LOGARITHM = _Knot(-0.0, -inf), _Knot(0.0, -inf), _Knot(1.0, 0.0), _UNBOUNDED
CURVES: dict[str, tuple[Callable[[float], float], tuple[_Knot, ...]]] = {
    "cbrt": (math.cbrt, _odd(_UNBOUNDED)),
    "exp": (math.exp, _EXPONENTIAL),
    "exp2": (math.exp2, _EXPONENTIAL),
    "exp10": (partial(math.pow, 10.0), _EXPONENTIAL),
    "expm1": (math.expm1, (_Knot(-inf, -1.0), *_odd(_UNBOUNDED)[1:])),
    "log": (math.log, _LOGARITHM),
    "log2": (math.log2, _LOGARITHM),
    "log10": (math.log10, _LOGARITHM),
    "log1p": (math.log1p, (_Knot(-1.0, -inf), *_odd(_UNBOUNDED)[1:])),
    "asin": (math.asin, _odd(_Knot(1.0, pi / 2, exact=False))),
    "acos": (math.acos, (_Knot(-1.0, pi, exact=False), _Knot(1.0, 0.0))),
    "atan": (math.atan, _odd(_Knot(inf, pi / 2, exact=False))),
    "sinh": (math.sinh, _odd(_UNBOUNDED)),
    "cosh": (math.cosh, (_Knot(-inf, inf), *_EXPONENTIAL[1:])),
    "tanh": (math.tanh, _odd(_Knot(inf, 1.0))),
    "asinh": (math.asinh, _odd(_UNBOUNDED)),
    "acosh": (math.acosh, (_Knot(1.0, 0.0), _UNBOUNDED)),
    "atanh": (math.atanh, _odd(_Knot(1.0, inf))),
    "erf": (math.erf, _odd(_Knot(inf, 1.0))),
    "erfc": (math.erfc, (_Knot(-inf, 2.0), _Knot(inf, 0.0))),
}


def _quadrant(x: float) -> int:
    # Dividing by a rounded pi goes wrong for large `x`. The library's own reduction does not.
    below, left = is_negative(math.sin(x)), math.cos(x) < 0
    return 2 * below + (below != left)


def _right_angles(lo: float, hi: float) -> set[int]:
    """Each `k`, modulo 4, for which the interval passes k * pi/2."""
    if hi - lo < 7:
        start = _quadrant(lo)
        count = (_quadrant(hi) - start) % 4
        # The width in right angles is within 1 of the true count, which tells `count` from `count + 4`.
        if hi - lo < (count + 2) * pi / 2:
            return {(start + 1 + k) % 4 for k in range(count)}
    return {0, 1, 2, 3}


def _periodic(
    function: Callable[[float], float], peaks: dict[int, Bounds], limit: float, a: Real, bits: int
) -> Real:
    """A function that is monotone except at the right angles in `peaks`, where it takes those values."""
    lo, hi, nan = parts(a)
    points: list[float] = []
    if lo < inf and hi > -inf:
        points += [y for k in _right_angles(lo, hi) for y in peaks.get(k, ())]
        for x in filter(isfinite, (lo, hi)):
            points += _clamped(_padded(function(x), bits), -limit, limit) if x else [function(x)]
    return hull(points, nan or isinf(lo) or isinf(hi))


def _pow(a: Real, b: Real, bits: int) -> Real:
    y_lo, y_hi, nan = parts(b)
    points = [1.0] if includes(a, 1.0) or y_lo <= 0 <= y_hi else []
    nan = (nan and a != 1.0) or (may_be_nan(a) and (nan or not y_lo == y_hi == 0))
    for lo, hi in halves(a) if y_lo <= y_hi else ():
        if not is_negative(lo):
            points += _powers((lo, hi), (y_lo, y_hi), bits)
        elif y_lo == y_hi and (isinf(y_lo) or y_lo.is_integer()):
            sign = -1.0 if y_lo % 2 == 1 else 1.0
            points += [sign * z for z in _powers((-hi, -lo), (y_lo, y_hi), bits)]
        else:
            # Of the negative bases only -0.0 and -inf have powers that are not integral.
            nan = nan or (lo < 0 and hi > -inf)
            if y_lo == y_hi:
                points += [z for x in (-hi, -lo) if x in (0, inf) for z in _power(x, y_lo, bits)]
            else:
                points += [sign * z for z in _powers((-hi, -lo), (y_lo, y_hi), bits) for sign in (-1, 1)]
    return hull(points, nan)


def _powers(bases: Bounds, exponents: Bounds, bits: int) -> list[float]:
    """The extremes for bases without a sign. Cut at x = 1 and y = 0, the power is monotone in each."""
    points = []
    for large, xs in _pieces(bases, (0.0, 1.0, inf)):
        for positive, ys in _pieces(exponents, (-inf, 0.0, inf)):
            side = (1.0, inf) if large == positive else (0.0, 1.0)
            points += [z for x in set(xs) for y in set(ys) for z in _clamped(_power(x, y, bits), *side)]
    return points


def _power(x: float, y: float, bits: int) -> Bounds:
    z = inf if x == 0 and y < 0 else _host(partial(math.pow, x), y)
    if x in (0, 1, inf) or y in (-inf, 0, inf) or (round_to(z, bits) == z and _is_power(x, y, z)):
        return z, z
    return _padded(z, bits)


# The greatest denominator and numerators of the exponents whose powers are tested for being exact.
ROOT_LIMIT = 32
POWER_LIMIT = 64
POWER_OF_TWO_LIMIT = 1074


def _is_power(x: float, y: float, z: float) -> bool:
    """Whether `x ** y` is exactly `z`. The limits only keep the numbers small: to say no is sound."""
    numerator, denominator = y.as_integer_ratio()
    limit = POWER_OF_TWO_LIMIT if math.frexp(x)[0] == 0.5 else POWER_LIMIT
    if z == inf or denominator > ROOT_LIMIT or abs(numerator) > limit:
        return False
    return Fraction(x) ** numerator == Fraction(z) ** denominator


def _length(x: float, y: float) -> float:
    """The C library's `hypot`, which the native kernel calls too. `math.hypot` is Python's own."""
    return abs(complex(x, y))


def _hypot(a: Real, b: Real, bits: int) -> Real:
    a, b = absolute(a), absolute(b)
    # An infinite side wins even over a NaN.
    points = [inf] if includes(a, inf) or includes(b, inf) else []
    for x, y in zip(bounds(a) or (), bounds(b) or (), strict=False):
        z = _host(partial(_length, x), y)
        points += [z] if x in (0, inf) or y in (0, inf) else _padded(z, bits)
    return hull(points, (may_be_nan(a) and b != inf) or (may_be_nan(b) and a != inf))


def _atan2(a: Real, b: Real, bits: int) -> Real:
    """Within a quadrant the angle is monotone in each coordinate."""
    points: list[float] = []
    for y, x in [(y, x) for ys in halves(a) for xs in halves(b) for y in ys for x in xs]:
        angle = math.atan2(y, x)
        limit = _angle_limit(pi if is_negative(x) else pi / 2, bits)
        exact = angle == 0 and (y == 0 or x == inf)
        points += [angle] if exact else _clamped(_padded(angle, bits), -limit, limit)
    return hull(points, may_be_nan(a) or may_be_nan(b))


# On the positive numbers, gamma falls up to this point and rises after it.
_GAMMA_MINIMUM = 1.4616321449683623


def _gamma_extremes(lo: float, hi: float) -> list[float]:
    return [lo, hi, _GAMMA_MINIMUM] if lo < _GAMMA_MINIMUM < hi else [lo, hi]


def _tgamma(a: Real, bits: int) -> Real:
    lo, hi, nan = parts(a)
    if lo > hi:
        return a
    if lo < 0 and lo != hi:
        return top(bits)
    points: list[float] = []
    for x in _gamma_extremes(lo, hi):
        if x in (0, inf):
            points.append(copysign(inf, x))
        elif x == -inf or (x < 0 and x.is_integer()):
            nan = True
        else:
            points += _padded(_host(math.gamma, x), bits, GAMMA_ERROR_ULPS)
    return hull(points, nan)


def _lgamma(a: Real, bits: int) -> Real:
    lo, hi, nan = parts(a)
    if lo > hi:
        return a
    if lo < 0 and lo != hi:
        return hull([-inf, inf], nan)
    if lo == hi and lo in (1, 2):
        return hull([0.0], nan)
    # Near its zeros the function is a difference of larger terms, so the error is absolute there.
    slack = GAMMA_ERROR_ULPS * _epsilon(bits)
    points: list[float] = []
    for x in _gamma_extremes(lo, hi):
        if isinf(x) or (x <= 0 and x.is_integer()):
            points.append(inf)
        else:
            y = _host(math.lgamma, x)
            points += _padded(y - slack, bits, GAMMA_ERROR_ULPS) + _padded(y + slack, bits, GAMMA_ERROR_ULPS)
    return hull(points, nan)


RULES: dict[str, Rule] = {
    **{name: (1, partial(_curve, *curve)) for name, curve in CURVES.items()},
    "sin": (1, partial(_periodic, math.sin, {1: (1.0, 1.0), 3: (-1.0, -1.0)}, 1.0)),
    "cos": (1, partial(_periodic, math.cos, {0: (1.0, 1.0), 2: (-1.0, -1.0)}, 1.0)),
    "tan": (1, partial(_periodic, math.tan, {1: (-inf, inf), 3: (-inf, inf)}, inf)),
    "tgamma": (1, _tgamma),
    "lgamma": (1, _lgamma),
    "pow": (2, _pow),
    "hypot": (2, _hypot),
    "atan2": (2, _atan2),
}
