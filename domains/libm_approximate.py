"""The functions of math.h whose results depend on the library.

Each rule finds where the mathematical function has its extremes, evaluates it there with the host's
doubles, and pads outward. The target's library is assumed to:

- err by no more than `ERROR_ULPS`, or `GAMMA_ERROR_ULPS`, together with the host's;
- give the right sign (except for `lgamma`), and stay in the function's range, rounded to nearest;
- give the special values of C's Annex F, and each power that is exactly representable;
- never cross such an exact value: `exp(x) >= 1` for `x >= 0`, and `pow(x, 2) <= 4` for `|x| <= 2`.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import copysign, inf, isfinite, isinf, pi
from typing import Annotated, NamedTuple, TypeAlias

from amc_ir.domains.float_ops import absolute
from amc_ir.domains.floats import (
    Bounds,
    Ends,
    Points,
    Real,
    bounds,
    corners,
    ends,
    extremes,
    halves,
    hull,
    includes,
    interval,
    may_be_nan,
    parts,
    top,
)
from amc_ir.domains.ieee import (
    FORMATS,
    greater,
    identical,
    is_negative,
    is_wide,
    lesser,
    next_up,
    round_to,
)
from amc_ir.domains.libm_exact import Rule, integral

# In units of the last place of the type, or of a double for the wide formats.
ERROR_ULPS = 8
GAMMA_ERROR_ULPS = 256


def _padded(y: float, bits: int, ulps: int = ERROR_ULPS) -> Bounds:
    """Bounds on the target's result where the host's is `y`. Here an infinity means an overflow."""
    # A relative error is monotone in `y`, so padding the extremes covers all that lies between.
    size, (relative, least) = abs(y), tolerance(ulps, bits)
    lo = round_to(max(0.0, min(size, FORMATS[64].largest) * (1 - relative) - least), bits)
    hi = round_to(size * (1 + relative) + least, bits)
    return (-hi, -lo) if is_negative(y) else (lo, hi)


def tolerance(ulps: int, bits: int) -> tuple[float, float]:
    """The relative and the absolute error that so many units in the last place can come to."""
    return math.ldexp(ulps, 1 - FORMATS[min(bits, 64)].precision), ulps * FORMATS[bits].smallest


def host(function: Callable[[float], float], x: float) -> float:
    try:
        return function(x)
    except OverflowError:
        return copysign(inf, x) if function in (math.sinh, math.gamma) else inf


def _clamped(points: Bounds, lo: float, hi: float) -> Bounds:
    return lesser(greater(points[0], lo), hi), lesser(greater(points[1], lo), hi)


def _angle_limit(angle: float, bits: int) -> float:
    """A bound on the type's nearest value to pi or pi/2. The doubles fall just short of both."""
    return copysign(next_up(abs(angle), bits), angle) if is_wide(bits) else round_to(angle, bits)


def _ends_within(lo: float, hi: float, start: float, stop: float) -> Ends:
    """The ends of the part of an interval that lies between two cuts."""
    part = interval(greater(lo, start), lesser(hi, stop))
    return [] if part is None else ends(part)


class _Knot(NamedTuple):
    """A point of a function's graph. One that is not `exact` is at pi or pi/2, and only limits the range."""

    x: float
    y: float
    exact: bool = True


Arcs: TypeAlias = Annotated[tuple[tuple[_Knot, _Knot], ...], range(4)]


def curve(function: Callable[[float], float], arcs: Arcs, a: Real, bits: int) -> Real:
    """A function that is monotone on each of its `arcs`, and undefined outside them."""
    lo, hi, nan = parts(a)
    points: Points = []
    for start, stop in arcs:
        for x in _ends_within(lo, hi, start.x, stop.x):
            if start.exact and identical(x, start.x):
                points.append(start.y)
            elif stop.exact and identical(x, stop.x):
                points.append(stop.y)
            else:
                first, last = _height(start, bits), _height(stop, bits)
                points += _clamped(
                    _padded(host(function, x), bits), lesser(first, last), greater(first, last)
                )
    return hull(points, nan or lo < arcs[0][0].x or hi > arcs[-1][1].x)


def _height(knot: _Knot, bits: int) -> float:
    return knot.y if knot.exact else _angle_limit(knot.y, bits)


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


# The right angles, as the members of a set: bit k stands for k * pi/2.
_EAST, _NORTH, _WEST, _SOUTH = 1, 2, 4, 8


def _right_angles(lo: float, hi: float) -> int:
    """Those that the interval passes."""
    if identical(lo, hi):
        return 0
    if hi - lo < 7:
        start = _quadrant(lo)
        count = (_quadrant(hi) - start) & 3
        # The width in right angles is within 1 of the true count, which tells `count` from `count + 4`.
        if hi - lo < (count + 2) * pi / 2:
            passed = (1 << count) - 1 << (start + 1 & 3)
            return (passed | passed >> 4) & 15
    return _EAST | _NORTH | _WEST | _SOUTH


# Each is monotone except at its peaks and its troughs, where it reaches a limit.
_PERIODIC = {
    "sin": (math.sin, _NORTH, _SOUTH, 1.0),
    "cos": (math.cos, _EAST, _WEST, 1.0),
    "tan": (math.tan, _NORTH | _SOUTH, _NORTH | _SOUTH, inf),
}


def _periodic(name: str, a: Real, bits: int) -> Real:
    function, peaks, troughs, limit = _PERIODIC[name]
    lo, hi, nan = parts(a)
    passed = _right_angles(lo, hi) if lo < inf and hi > -inf else 0
    points: Points = []
    if passed & peaks:
        points.append(limit)
    if passed & troughs:
        points.append(-limit)
    for x in ends(a):
        if x == 0:
            points.append(function(x))
        elif isfinite(x):
            points += _clamped(_padded(function(x), bits), -limit, limit)
    return hull(points, nan or isinf(lo) or isinf(hi))


def _pow(a: Real, b: Real, bits: int) -> Real:
    y_lo, y_hi, nan = parts(b)
    nan = (nan and a != 1.0) or (may_be_nan(a) and (nan or not y_lo == y_hi == 0))
    points: Points = []
    if includes(a, 1.0) or y_lo <= 0 <= y_hi:
        points.append(1.0)
    for lo, hi in halves(a) if y_lo <= y_hi else []:
        if not is_negative(lo):
            points += _powers(lo, hi, y_lo, y_hi, bits)
        elif y_lo == y_hi == integral("trunc", y_lo):
            sign = -1.0 if isfinite(y_lo) and math.fmod(y_lo, 2.0) else 1.0
            points += [sign * z for z in _powers(-hi, -lo, y_lo, y_hi, bits)]
        else:
            # Of the negative bases only -0.0 and -inf have powers that are not integral.
            nan = nan or (lo < 0 and hi > -inf)
            if y_lo == y_hi:
                points += [z for x in (-hi, -lo) if x in (0, inf) for z in _power(x, y_lo, bits)]
            else:
                points += [sign * z for z in _powers(-hi, -lo, y_lo, y_hi, bits) for sign in (-1.0, 1.0)]
    return hull(points, nan)


def _powers(x_lo: float, x_hi: float, y_lo: float, y_hi: float, bits: int) -> Bounds:
    """The extremes for bases without a sign. Cut at x = 1 and y = 0, the power is monotone in each."""
    points: Points = []
    for x_start, x_stop in (0.0, 1.0), (1.0, inf):
        for y_start, y_stop in (-inf, 0.0), (0.0, inf):
            lo, hi = (1.0, inf) if (x_stop == inf) == (y_stop == inf) else (0.0, 1.0)
            for x in _ends_within(x_lo, x_hi, x_start, x_stop):
                for y in _ends_within(y_lo, y_hi, y_start, y_stop):
                    points += _clamped(_power(x, y, bits), lo, hi)
    return extremes(points)


def _power(x: float, y: float, bits: int) -> Bounds:
    z = host_pow(x, y)
    if x in (0, 1, inf) or y in (-inf, 0, inf) or (round_to(z, bits) == z and is_power(x, y, z)):
        return z, z
    return _padded(z, bits)


def host_pow(x: float, y: float) -> float:
    return inf if x == 0 and y < 0 else host(partial(math.pow, x), y)


# The greatest denominator and numerators of the exponents whose powers are tested for being exact.
ROOT_LIMIT = 32
POWER_LIMIT = 64
POWER_OF_TWO_LIMIT = 1074


def is_power(x: float, y: float, z: float) -> bool:
    """Whether `x ** y` is exactly `z`. The limits only keep the numbers small: to say no is sound."""
    numerator, denominator = y.as_integer_ratio()
    limit = POWER_OF_TWO_LIMIT if math.frexp(x)[0] == 0.5 else POWER_LIMIT
    if z == inf or denominator > ROOT_LIMIT or abs(numerator) > limit:
        return False
    return Fraction(x) ** numerator == Fraction(z) ** denominator


def host_hypot(x: float, y: float) -> float:
    """The C library's `hypot`, which the native kernel calls too. `math.hypot` is Python's own."""
    return host(lambda y: abs(complex(x, y)), y)


def _hypot(a: Real, b: Real, bits: int) -> Real:
    a, b = absolute(a), absolute(b)
    # An infinite side wins even over a NaN.
    points: Points = []
    if includes(a, inf) or includes(b, inf):
        points.append(inf)
    xs, ys = bounds(a), bounds(b)
    if xs is not None and ys is not None:
        for x, y in (xs[0], ys[0]), (xs[1], ys[1]):
            z = host_hypot(x, y)
            points += (z, z) if x in (0, inf) or y in (0, inf) else _padded(z, bits)
    return hull(points, (may_be_nan(a) and b != inf) or (may_be_nan(b) and a != inf))


def _atan2(a: Real, b: Real, bits: int) -> Real:
    """Within a quadrant the angle is monotone in each coordinate."""
    points: Points = []
    for y, x in [(y, x) for y in corners(a) for x in corners(b)]:
        angle = math.atan2(y, x)
        limit = _angle_limit(pi if is_negative(x) else pi / 2, bits)
        exact = angle == 0 and (y == 0 or x == inf)
        points += (angle, angle) if exact else _clamped(_padded(angle, bits), -limit, limit)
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
    points: Points = []
    for x in _gamma_extremes(lo, hi):
        if x in (0, inf):
            points.append(copysign(inf, x))
        elif x == -inf or (x < 0 and x.is_integer()):
            nan = True
        else:
            points += _padded(host(math.gamma, x), bits, GAMMA_ERROR_ULPS)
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
    slack = tolerance(GAMMA_ERROR_ULPS, bits)[0]
    points: Points = []
    for x in _gamma_extremes(lo, hi):
        if isinf(x) or (x <= 0 and x.is_integer()):
            points.append(inf)
        else:
            y = host(math.lgamma, x)
            points += _padded(y - slack, bits, GAMMA_ERROR_ULPS) + _padded(y + slack, bits, GAMMA_ERROR_ULPS)
    return hull(points, nan)


RULES: dict[str, Rule] = {
    **{name: (1, partial(curve, f, tuple(pairwise(knots)))) for name, (f, knots) in CURVES.items()},
    **{name: (1, partial(_periodic, name)) for name in _PERIODIC},
    "tgamma": (1, _tgamma),
    "lgamma": (1, _lgamma),
    "pow": (2, _pow),
    "hypot": (2, _hypot),
    "atan2": (2, _atan2),
}
