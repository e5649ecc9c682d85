"""The lattice of machine integers: one interval for each sign half, reduced with the `components`.

Integers are signless, so a value is a set of bit patterns. Within a sign half the signed and the
unsigned order agree, and nothing wraps. That makes both kinds of comparison exact, and unlike a
wrapped interval the pair has a least upper bound.

A constant is a plain `int` in [0, 2^bits), and `None` is bottom.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Annotated, NamedTuple, TypeAlias

from amc_ir.domains.components import PRODUCT, TOP, Facts, as_bits
from amc_ir.domains.known_bits import Bits, Pattern, Width, low_mask

Span: TypeAlias = tuple[int, int]


class Int(NamedTuple):
    """The two or more patterns that lie in one of `spans`, and of which the `facts` hold.

    The spans are unsigned and ascending, at most one in each sign half. Their ends are members, and
    the facts have all that the spans imply. Only `from_ranges` builds these.
    """

    spans: Annotated[tuple[tuple[Pattern, Pattern], ...], range(3)]
    facts: Facts


Integer: TypeAlias = Pattern | Int

# The constructor of a named tuple is written in Python, and costs twice as much.
_new = tuple.__new__


def from_ranges(ranges: Iterable[Span], bits: Width, known: Facts = TOP) -> Integer | None:
    """A value with every integer of the closed `ranges`, modulo 2^bits, that fits what is `known`."""
    full = (1 << bits) - 1
    half = full >> 1
    plus_lo, plus_hi, minus_lo, minus_hi = full, 0, full, 0
    for lo, hi in ranges:
        if hi - lo >= full:
            lo, hi = 0, full
        while lo <= hi:
            end = lo | half
            first, last = lo & full, (hi if hi < end else end) & full
            # Calls of `min` and `max` would double the cost of this loop.
            if first <= half:
                plus_lo = first if first < plus_lo else plus_lo
                plus_hi = last if last > plus_hi else plus_hi
            else:
                minus_lo = first if first < minus_lo else minus_lo
                minus_hi = last if last > minus_hi else minus_hi
            lo = end + 1
    # Each span and what is known narrow each other.
    plus = known
    if plus_lo <= plus_hi:
        plus_lo, plus_hi, plus = PRODUCT.reduce(known, plus_lo, plus_hi, bits)
    if minus_lo <= minus_hi:
        minus_lo, minus_hi, minus = PRODUCT.reduce(known, minus_lo, minus_hi, bits)
        if plus_lo > plus_hi:
            plus_lo, plus_hi, plus = minus_lo, minus_hi, minus
        elif minus_lo <= minus_hi:
            return _new(Int, (((plus_lo, plus_hi), (minus_lo, minus_hi)), PRODUCT.join(plus, minus, bits)))
    if plus_lo >= plus_hi:
        return plus_lo if plus_lo == plus_hi else None
    return _new(Int, (((plus_lo, plus_hi),), plus))


def covering(ranges: Iterable[Span], bits: Width, known: Facts = TOP) -> Integer:
    """`from_ranges`, for a caller that knows of a member."""
    result = from_ranges(ranges, bits, known)
    assert result is not None
    return result


def hull(members: Iterable[int], bits: Width) -> Integer:
    """The least value with all these patterns, of which there is at least one."""
    ordered = sorted(set(members))
    middle = bisect_left(ordered, 1 << (bits - 1))
    ranges = [(half[0], half[-1]) for half in (ordered[:middle], ordered[middle:]) if half]
    return covering(ranges, bits, PRODUCT.hull(ordered, bits))


@cache
def top(bits: Width) -> Integer:
    return covering([(0, low_mask(bits))], bits)


def wrapped(lo: int, hi: int, bits: Width) -> Integer | None:
    """The integers from `lo` to `hi`, modulo 2^bits."""
    return from_ranges([(lo, hi)], bits)


def signed_range(lo: int, hi: int, bits: Width) -> Integer | None:
    """The patterns whose signed reading is from `lo` to `hi`. The bounds need not fit the type."""
    least, greatest = limits(bits, signed=True)
    return wrapped(max(lo, least), min(hi, greatest), bits)


def unsigned_range(lo: int, hi: int, bits: Width) -> Integer | None:
    """The patterns whose unsigned reading is from `lo` to `hi`. The bounds need not fit the type."""
    return wrapped(max(lo, 0), min(hi, low_mask(bits)), bits)


def limits(bits: Width, signed: bool) -> Span:
    half = 1 << (bits - 1)
    return (-half, half - 1) if signed else (0, 2 * half - 1)


def to_signed(value: int, bits: Width) -> int:
    return value - (1 << bits) if value >> (bits - 1) else value


def spans(a: Integer, bits: Width, signed: bool) -> tuple[Span, ...]:
    """The one or two intervals of `a`, ascending in the given reading. Each has a single sign."""
    if isinstance(a, int):
        x = a - (1 << bits) if signed and a >> (bits - 1) else a
        return ((x, x),)
    halves = a.spans
    lo, hi = halves[-1]
    if signed and lo >> (bits - 1):
        negative = lo - (1 << bits), hi - (1 << bits)
        return (negative, halves[0]) if len(halves) == 2 else (negative,)
    return halves


def bounds(a: Integer, bits: Width, signed: bool) -> Span:
    halves = spans(a, bits, signed)
    return halves[0][0], halves[-1][1]


def signed_bounds(a: Integer, bits: Width) -> Span:
    return bounds(a, bits, True)


def unsigned_bounds(a: Integer, bits: Width) -> Span:
    return bounds(a, bits, False)


def facts(a: Integer, bits: Width) -> Facts:
    return PRODUCT.constant(a, bits) if isinstance(a, int) else a.facts


def known_bits(a: Integer, bits: Width) -> Bits:
    return ((1 << bits) - 1, a) if isinstance(a, int) else as_bits(a.facts)


def contains(a: Integer, value: int, bits: Width) -> bool:
    """`value` is taken modulo 2^bits, so it may be given in either reading."""
    value &= (1 << bits) - 1
    if isinstance(a, int):
        return a == value
    return _within(value, value, a.spans) and PRODUCT.contains(a.facts, value, bits)


def _within(lo: int, hi: int, halves: tuple[Span, ...]) -> bool:
    first, last = halves[0], halves[-1]
    return (first[0] <= lo and hi <= first[1]) or (last[0] <= lo and hi <= last[1])


def includes(big: Integer, small: Integer, bits: Width) -> bool:
    if isinstance(small, int):
        return contains(big, small, bits)
    if isinstance(big, int) or not PRODUCT.includes(big.facts, small.facts, bits):
        return False
    return _within(*small.spans[0], big.spans) and _within(*small.spans[-1], big.spans)


def join(a: Integer, b: Integer, bits: Width) -> Integer:
    """The least upper bound: `a` itself if it includes `b`."""
    if a == b or includes(a, b, bits):
        return a
    if includes(b, a, bits):
        return b
    known = PRODUCT.join(facts(a, bits), facts(b, bits), bits)
    return covering(spans(a, bits, False) + spans(b, bits, False), bits, known)


def meet(a: Integer, b: Integer, bits: Width) -> Integer | None:
    """The exact intersection: `a` itself if `b` includes it."""
    if isinstance(a, int):
        return a if contains(b, a, bits) else None
    if isinstance(b, int):
        return b if contains(a, b, bits) else None
    return a if includes(b, a, bits) else restrict(a, b.spans, bits, b.facts)


def restrict(
    a: Integer, ranges: Iterable[Span], bits: Width, known: Facts = TOP, *, signed: bool = False
) -> Integer | None:
    """Narrow `a` to what is `known` and to `ranges`, which do not wrap. It is `a` itself if unchanged."""
    both = PRODUCT.meet(facts(a, bits), known, bits)
    if both is None:
        return None
    halves = spans(a, bits, signed)
    common = [
        (lo if lo > first else first, hi if hi < last else last)
        for lo, hi in ranges
        for first, last in halves
    ]
    result = from_ranges(common, bits, both)
    return a if result == a else result


def widen(old: Integer, new: Integer, bits: Width, thresholds: Sequence[int]) -> Integer:
    """Each bound that moves goes on to the next of the signed `thresholds`, or to its half's end."""
    if includes(old, new, bits):
        return old
    joined = join(old, new, bits)
    least, greatest = limits(bits, signed=True)
    ranges = []
    for lo, hi in spans(joined, bits, True):
        floor, ceiling = (least, -1) if lo < 0 else (0, greatest)
        for threshold in thresholds:
            floor = threshold if floor < threshold <= lo else floor
            ceiling = threshold if hi <= threshold < ceiling else ceiling
        first, last = lo, hi
        for old_lo, old_hi in spans(old, bits, True):
            if (old_lo < 0) == (lo < 0):
                first, last = floor if lo < old_lo else lo, ceiling if hi > old_hi else hi
        ranges.append((first, last))
    return covering(ranges, bits, PRODUCT.widen(facts(old, bits), facts(joined, bits), bits))


def bisect(a: Integer, bits: Width) -> tuple[Integer, Integer]:
    """Two disjoint parts that make up `a`, which is no constant. The signs part first."""
    assert isinstance(a, Int)
    if len(a.spans) == 2:
        second, first = a.spans
    else:
        lo, hi = a.spans[0]
        middle = (lo + hi) // 2
        first, second = (lo, middle), (middle + 1, hi)
    return covering([first], bits, a.facts), covering([second], bits, a.facts)


def show(a: Integer, bits: Width) -> str:
    """The signed reading (0 and 1 for `i1`), then the facts, unless the bounds imply them."""
    halves = spans(a, bits, signed=bits > 1)
    if len(halves) == 2 and halves[0][1] + 1 == halves[1][0]:
        halves = ((halves[0][0], halves[1][1]),)
    text = " or ".join(str(lo) if lo == hi else f"[{lo}, {hi}]" for lo, hi in halves)
    if isinstance(a, int) or a == from_ranges(halves, bits):
        return text
    return f"{text} with {PRODUCT.show(a.facts)}"
