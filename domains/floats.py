"""The lattice of IEEE 754 numbers: an interval in which -0.0 comes before 0.0, and a NaN flag.

A constant is a plain `float` that is not NaN, and `None` is bottom. Compare with `same`, since `==`
confuses the constants -0.0 and 0.0. Bounds are numbers of the value's own format or, for 80 and 128
bits, doubles that enclose the value.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Annotated, TypeAlias

from amc_ir.domains import ieee, integers
from amc_ir.domains.ieee import greater, identical, is_negative, is_wide, lesser, precedes, round_to
from amc_ir.domains.integers import Integer

Bounds: TypeAlias = tuple[float, float]
# The lengths tell the kernel how much room to make.
Ends: TypeAlias = Annotated[list[float], range(3)]
Points: TypeAlias = Annotated[list[float], range(33)]


@dataclass(frozen=True, slots=True)
class Float:
    """The numbers from `lo` to `hi`, and every NaN if `nan`. Build these with `interval`."""

    lo: float
    hi: float
    nan: bool

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Float)
            and self.nan == other.nan
            and identical(self.lo, other.lo)
            and identical(self.hi, other.hi)
        )


Real: TypeAlias = float | Float

# These empty bounds are neutral in a join and absorbing in a meet, so neither has a special case.
NAN = Float(inf, -inf, True)
NUMBERS = Float(-inf, inf, False)
_TOP = Float(-inf, inf, True)


def top(bits: int) -> Real:
    return _TOP


def interval(lo: float, hi: float, nan: bool = False) -> Real | None:
    if lo < hi or precedes(lo, hi):
        return Float(lo, hi, nan)
    if identical(lo, hi):
        return Float(lo, hi, True) if nan else lo
    return NAN if nan else None


def between(lo: float, hi: float, nan: bool = False) -> Real:
    """`interval`, for a caller that knows of a member."""
    result = interval(lo, hi, nan)
    assert result is not None
    return result


def hull(points: Sequence[float], nan: bool = False) -> Real:
    """The least value with all the `points`, which may be NaNs. There is at least one, unless `nan`."""
    numbers = [x for x in points if x == x]
    return between(*extremes(numbers), nan or len(numbers) < len(points))


def extremes(numbers: Iterable[float]) -> Bounds:
    """The least and the greatest. `min` and `max` would not tell the zeros apart."""
    lo, hi = inf, -inf
    for x in numbers:
        if x <= lo:
            lo = x if x else lesser(x, lo)
        if x >= hi:
            hi = x if x else greater(x, hi)
    return lo, hi


def parts(a: Real) -> tuple[float, float, bool]:
    """`(lo, hi, nan)`, with `lo > hi` for NaN alone."""
    return (a.lo, a.hi, a.nan) if isinstance(a, Float) else (a, a, False)


def bounds(a: Real) -> Bounds | None:
    lo, hi, _ = parts(a)
    return (lo, hi) if lo <= hi else None


def ends(a: Real) -> Ends:
    """The least and the greatest number of `a`, each once."""
    lo, hi, _ = parts(a)
    return [lo, hi] if lo < hi else [] if lo > hi else [lo] if identical(lo, hi) else [lo, hi]


def corners(a: Real) -> Annotated[list[float], range(5)]:
    """The ends of the `halves`."""
    lo, hi, _ = parts(a)
    return [lo, -0.0, 0.0, hi] if lo <= hi and is_negative(lo) != is_negative(hi) else ends(a)


def halves(a: Real) -> Annotated[list[Bounds], range(3)]:
    """The numbers of `a`, as up to two intervals that each have a single sign."""
    lo, hi, _ = parts(a)
    if lo > hi:
        return []
    return [(lo, -0.0), (0.0, hi)] if is_negative(lo) != is_negative(hi) else [(lo, hi)]


def may_be_nan(a: Real) -> bool:
    return isinstance(a, Float) and a.nan


def same(a: Real, b: Real) -> bool:
    if isinstance(a, Float) or isinstance(b, Float):
        return a == b
    return identical(a, b)


def includes(big: Real, small: Real) -> bool:
    (big_lo, big_hi, big_nan), (lo, hi, nan) = parts(big), parts(small)
    return big_nan >= nan and not precedes(lo, big_lo) and not precedes(big_hi, hi)


def join(a: Real, b: Real) -> Real:
    """The least upper bound: `a` itself if it includes `b`."""
    if a is b or includes(a, b):
        return a
    (a_lo, a_hi, a_nan), (b_lo, b_hi, b_nan) = parts(a), parts(b)
    return between(lesser(a_lo, b_lo), greater(a_hi, b_hi), a_nan or b_nan)


def union(a: Real | None, b: Real | None) -> Real | None:
    """`join`, where either may be bottom."""
    return b if a is None else a if b is None else join(a, b)


def meet(a: Real, b: Real) -> Real | None:
    """The exact intersection: `a` itself if `b` includes it."""
    if includes(b, a):
        return a
    (a_lo, a_hi, a_nan), (b_lo, b_hi, b_nan) = parts(a), parts(b)
    return interval(greater(a_lo, b_lo), lesser(a_hi, b_hi), a_nan and b_nan)


def widen(old: Real, new: Real, bits: int, thresholds: Sequence[float]) -> Real:
    """Each bound that moves goes on to the next of the `thresholds`.

    Zero and the largest finite numbers are always stops. A sign is cheap to keep, and an infinite
    bound soon breeds a NaN that narrowing cannot remove.
    """
    joined = join(old, new)
    (old_lo, old_hi, _), (lo, hi, nan) = parts(old), parts(joined)
    if old_lo > old_hi or includes(old, joined):
        return joined
    if precedes(lo, old_lo):
        lo = -_stop_above(-lo, bits, [-x for x in thresholds])
    if precedes(old_hi, hi):
        hi = _stop_above(hi, bits, thresholds)
    return between(lo, hi, nan)


def _stop_above(x: float, bits: int, thresholds: Sequence[float]) -> float:
    if x in (0, inf):
        return x
    stop = -0.0 if x < 0 else -ieee.next_up(-inf, bits)
    for threshold in thresholds:
        # Compare after rounding: 0.1f is above the double 0.1, and has to stop there all the same.
        rounded = round_to(threshold, bits)
        if rounded >= x:
            stop = lesser(stop, rounded)
    return stop


def from_bits(pattern: Integer, bits: int) -> Real:
    sign = 1 << (bits - 1)
    if bits == 80 and not _is_well_formed_x87(pattern):
        return _TOP
    infinity = ieee.encode(inf, bits)
    points: list[float] = []
    nan = False
    for lo, hi in integers.spans(pattern, bits, False):
        first, last = lo % sign, hi % sign
        nan |= last > infinity
        if first <= infinity:
            sizes = ieee.decode(first, bits)[0], ieee.decode(min(last, infinity), bits)[1]
            points += [-x if lo & sign else x for x in sizes]
    return hull(points, nan)


def _is_well_formed_x87(pattern: Integer) -> bool:
    """Whether the stored leading bit is sure to be set just when the exponent is not 0."""
    mask, value = integers.known_bits(pattern, 80)
    exponents = [end >> 64 & 0x7FFF for span in integers.spans(pattern, 80, False) for end in span]
    return bool(mask >> 63 & 1) and (all(exponents) if value >> 63 & 1 else not any(exponents))


def to_bits(a: Real, bits: int) -> Integer:
    sign = 1 << (bits - 1)
    ranges = []
    if may_be_nan(a):
        if bits == 80:
            # The ill-formed patterns, which act as NaNs, lie among all the others.
            return integers.top(bits)
        first = ieee.encode(inf, bits) + 1
        ranges += [(first, sign - 1), (sign + first, 2 * sign - 1)]
    for lo, hi in halves(a):
        first, last = ieee.encode(abs(lo), bits), ieee.encode(abs(hi), bits)
        ranges.append((sign + last, sign + first) if is_negative(lo) else (first, last))
    return integers.covering(ranges, bits)


def bisect(a: Real, bits: int) -> tuple[Real, Real]:
    """Two parts that cover `a`. NaN parts first, then the signs, then the infinities.

    What cannot be divided comes back twice: a constant, NaN alone, and in a wide format the gap
    between neighbouring doubles.
    """
    lo, hi, nan = parts(a)
    if not precedes(lo, hi) and not (nan and lo <= hi):
        return a, a
    if nan:
        return between(lo, hi), NAN
    if is_negative(lo) != is_negative(hi):
        return between(lo, -0.0), between(0.0, hi)
    if is_negative(lo):
        inner, outer = _bisect_magnitudes(-hi, -lo, bits)
        return between(-outer[1], -outer[0]), between(-inner[1], -inner[0])
    inner, outer = _bisect_magnitudes(lo, hi, bits)
    return between(*inner), between(*outer)


# Beyond this ratio of the bounds, halving the width would spend hundreds of splits on the exponent.
_HUGE_RATIO = 2.0**32


def _bisect_magnitudes(lo: float, hi: float, bits: int) -> tuple[Bounds, Bounds]:
    last = ieee.next_down(hi, bits)
    if is_wide(bits) and lo == last:
        return (lo, hi), (lo, hi)
    scale = max(lo, 1.0)
    if hi == inf:
        middle = last
    elif hi > scale * _HUGE_RATIO:
        middle = round_to(scale**0.5 * hi**0.5, bits)
    else:
        middle = min(round_to(lo + (hi - lo) / 2, bits), last)
    return (lo, middle), (middle if is_wide(bits) else ieee.next_up(middle, bits), hi)


def show(a: Real) -> str:
    lo, hi, nan = parts(a)
    if lo > hi:
        return "nan"
    numbers = repr(lo) if identical(lo, hi) else f"[{lo!r}, {hi!r}]"
    return f"{numbers} or nan" if nan else numbers
