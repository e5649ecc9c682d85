"""The distributions, as functions of a uniform number and of parameters that may be ranges.

The uniform number is a span of table entries: one entry for a sampled draw, and all of them for an
abstract one. Each rule gives the values for the valid parameters, and says whether some are invalid.

An override can be finer than the table. An entry above `LAST` holds the bits of a double, which is the
uniform number itself, or the standard normal or exponential number, or a Poisson count plus one half.
"""

import math
import struct
import sys
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeAlias

from amc_ir.cfg.instructions import Distribution
from amc_ir.domains import floats, integer_ops, integers
from amc_ir.domains.floats import Bounds, Real
from amc_ir.domains.ieee import next_down
from amc_ir.domains.integers import Integer, Span
from amc_ir.domains.values import Value
from amc_ir.semantics import poisson
from amc_ir.semantics.table import UNIT_BITS, mix

Result: TypeAlias = tuple[Value | None, bool]
RealResult: TypeAlias = tuple[Real | None, bool]

LAST = (1 << UNIT_BITS) - 1
EVERY_ENTRY: Span = (0, LAST)
UNIT = 2.0**-UNIT_BITS
LARGEST = sys.float_info.max


def _valid(parameter: Real, least: float, most: float) -> tuple[Bounds | None, bool]:
    """The part of a parameter within these limits, and whether there is another part."""
    lo, hi, nan = floats.parts(parameter)
    inside = lo <= hi and lo <= most and hi >= least
    return (max(lo, least), min(hi, most)) if inside else None, nan or lo < least or hi > most


def point(entry: int) -> float:
    """The uniform number of an entry, or the double that a fine one holds."""
    return entry * UNIT if entry <= LAST else struct.unpack("<d", entry.to_bytes(8, "little"))[0]


def _bernoulli(u: Span, bits: int, p: Real) -> Result:
    valid, invalid = _valid(p, 0.0, 1.0)
    if valid is None:
        return None, True
    truth = integer_ops.truth(point(u[0]) < valid[1], point(u[1]) >= valid[0])
    return truth if isinstance(truth, int) else integers.wrapped(0, 1, bits), invalid


def _uniform_int(u: Span, bits: int, low: Integer, high: Integer) -> Result:
    (a, b), (c, d) = integers.signed_bounds(low, bits), integers.signed_bounds(high, bits)
    if a > d:
        return None, True
    # The result rises with u and with both ends.
    start = min(b, d)
    fewest, count = max(c, a) - a + 1, d - start + 1
    if u[0] == u[1]:
        first, last = a + face(u[0], fewest, bits), start + face(u[0], count, bits)
    else:
        first, last = a + (u[0] * fewest >> UNIT_BITS), start + ((u[1] + 1) * count - 1 >> UNIT_BITS)
    return first % (1 << bits) if first == last else integers.wrapped(first, last, bits), b > c


def face(entry: int, faces: int, bits: int) -> int:
    """A wide die may have more faces than the table has entries, so its number gets 64 more bits."""
    return entry * faces + (mix(entry) * faces >> 64 if bits > 32 else 0) >> UNIT_BITS


def _uniform(u: Span, bits: int, low: Real, high: Real) -> RealResult:
    return scaled_uniform(point(u[0]), 1.0 if u[0] < u[1] == LAST else point(u[1]), low, high)


def scaled_uniform(lo: float, hi: float, low: Real, high: Real) -> RealResult:
    """From bounds on a uniform number. It is below 1, and `hi` is 1 if it may be as near to that as any."""
    (lows, bad_low), (highs, bad_high) = _valid(low, -LARGEST, LARGEST), _valid(high, -LARGEST, LARGEST)
    if lows is None or highs is None or lows[0] > highs[1]:
        return None, True
    (a, b), (c, d) = lows, highs
    if d - a == math.inf:
        return None if a == b and c == d else floats.between(a, d), True
    start = min(b, d)
    first, last = a + lo * (max(c, a) - a), start + min(hi, LAST * UNIT) * (d - start)
    if hi == 1:
        last = max(last, next_down(d, 64))
    if a < b:
        # The result rises with the lower end too, but only up to rounding.
        error = 8 * math.ulp(max(-a, d))
        first, last = max(first - error, a), last + error
    return _unsigned_zeros(min(first, max(c, a)), min(last, d)), bad_low or bad_high or b > c


def _normal(u: Span, bits: int, mean: Real, deviation: Real) -> RealResult:
    lo = -LARGEST if u[0] == 0 < u[1] else standard_normal(u[0])
    hi = lo if u[0] == u[1] else LARGEST if u[1] == LAST else standard_normal(u[1])
    return scaled_normal(lo, hi, mean, deviation)


def scaled_normal(lo: float, hi: float, mean: Real, deviation: Real) -> RealResult:
    """From finite bounds on a standard normal number."""
    (means, bad_mean), (scales, bad_scale) = _valid(mean, -LARGEST, LARGEST), _valid(deviation, 0.0, LARGEST)
    if means is None or scales is None:
        return None, True
    least, most = scales
    first, last = means[0] + min(lo * least, lo * most), means[1] + max(hi * least, hi * most)
    return _finite(first, last), bad_mean or bad_scale


def _exponential(u: Span, bits: int, rate: Real) -> RealResult:
    lo = standard_exponential(u[0])
    hi = lo if u[0] == u[1] else math.inf if u[1] == LAST else standard_exponential(u[1])
    return scaled_exponential(lo, hi, rate)


def scaled_exponential(lo: float, hi: float, rate: Real) -> RealResult:
    """From bounds on an exponential number of rate 1."""
    rates, invalid = _valid(rate, math.ulp(0.0), LARGEST)
    if rates is None:
        return None, True
    least, most = rates
    return _finite(lo / most, hi / least), invalid


def _poisson(u: Span, bits: int, mean: Real) -> Result:
    """A program's means are constants, so nothing is gained by knowing more of a range."""
    means, invalid = _valid(mean, 0.0, poisson.MAX_MEAN)
    if means is None:
        return None, True
    first, last = 0, poisson.MAX_COUNT
    if means[0] == means[1]:
        first = count_of(u[0], means[0]) if u[0] or not u[1] else 0
        last = last if u[0] < u[1] == LAST else count_of(u[1], means[0])
    return first if first == last else integers.wrapped(first, last, bits), invalid


def count_of(entry: int, mean: float) -> int:
    return int(point(entry)) if entry > LAST else poisson.count(mean, 1 - point(entry))


def _finite(lo: float, hi: float) -> Real:
    return _unsigned_zeros(max(-LARGEST, min(lo, LARGEST)), max(-LARGEST, min(hi, LARGEST)))


def _unsigned_zeros(lo: float, hi: float) -> Real:
    """No draw is -0.0, whatever the signs of its parameters."""
    return floats.between(lo + 0.0, hi + 0.0)


def standard_exponential(entry: int) -> float:
    return point(entry) if entry > LAST else -math.log1p(-entry * UNIT)


def standard_normal(entry: int) -> float:
    """The quantile at the middle of the entry's cell. Doubles hold that middle only below one half."""
    if entry > LAST:
        return point(entry)
    if entry > LAST // 2:
        return -standard_normal(LAST - entry)
    return _quantile()((entry + 0.5) * UNIT)


@cache
def _quantile() -> Callable[[float], float]:
    from scipy.special import cython_special  # slow to import, and few programs need it

    quantile: Callable[[float], float] = cython_special.ndtri
    return quantile


RULES: Mapping[Distribution, Callable[..., Result]] = {
    "bernoulli": _bernoulli,
    "uniform_int": _uniform_int,
    "uniform": _uniform,
    "normal": _normal,
    "exponential": _exponential,
    "poisson": _poisson,
}


def closed_range(low: Any, high: Any, bits: int, real: bool) -> Result:
    """The values of an input between two ends, which may be infinite."""
    if not real:
        return _uniform_int(EVERY_ENTRY, bits, low, high)
    (a, b, low_nan), (c, d, high_nan) = floats.parts(low), floats.parts(high)
    if a > b or c > d or a > d:
        return None, True
    # A range with an end at zero holds both zeros, since they compare equal.
    return floats.between(a or -0.0, d or 0.0), low_nan or high_nan or b > c
