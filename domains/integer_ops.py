"""Forward operations on machine integers, under LLVM's names.

Each rule maps every pair of the operands' spans to a mathematical range, and the components work
out their facts apart from that. `from_ranges` wraps the ranges and reduces them with the facts.
"""

import operator
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from amc_ir.domains import known_bits as kb
from amc_ir.domains.components import PRODUCT, TOP, Facts, of_bits
from amc_ir.domains.integers import (
    Integer,
    Span,
    bounds,
    contains,
    covering,
    facts,
    from_ranges,
    known_bits,
    limits,
    meet,
    restrict,
    spans,
    to_signed,
    top,
)
from amc_ir.domains.known_bits import Count, Pattern, Width, Word, low_mask

Faults: TypeAlias = tuple[str, ...]
Result: TypeAlias = tuple[Integer | None, Faults]

DIVISION_BY_ZERO: Faults = ("division-by-zero",)
SIGNED_OVERFLOW: Faults = ("signed-overflow",)
INVALID_SHIFT: Faults = ("invalid-shift",)


def binary(op: str, a: Integer, b: Integer, bits: Width, nsw: bool = False) -> Result:
    """The result of the runs that do not fault, and the faults that are possible.

    `nsw` makes a fault of signed overflow in `add`, `sub` and `mul`, and changes nothing else.
    """
    if isinstance(a, int) and isinstance(b, int):
        return _on_constants(op, a, b, bits, nsw)
    match op:
        case "add" | "sub" | "mul":
            return _arithmetic(op, a, b, bits, nsw)
        case "and" | "or" | "xor":
            return _bitwise(op, a, b, bits), ()
        case "shl" | "lshr" | "ashr":
            return _shift(op, a, b, bits)
        case "sdiv" | "udiv" | "srem" | "urem":
            return _divide(op, a, b, bits)
        case "smin" | "smax" | "umin" | "umax":
            return _extremum(op, a, b, bits), ()
    raise ValueError(f"not an integer operator: {op}")


def _quotient(x: int, y: int) -> int:
    return x // y if (x < 0) == (y < 0) else -(-x // y)


def _remainder(x: int, y: int) -> int:
    return x - _quotient(x, y) * y


# For each operator: its exact result, whether it reads its operands as signed, and how it can fault.
OPERATORS: dict[str, tuple[Callable[[int, int], int], bool, Faults]] = {
    "add": (operator.add, True, SIGNED_OVERFLOW),
    "sub": (operator.sub, True, SIGNED_OVERFLOW),
    "mul": (operator.mul, True, SIGNED_OVERFLOW),
    "and": (operator.and_, False, ()),
    "or": (operator.or_, False, ()),
    "xor": (operator.xor, False, ()),
    "shl": (operator.lshift, False, INVALID_SHIFT),
    "lshr": (operator.rshift, False, INVALID_SHIFT),
    "ashr": (operator.rshift, True, INVALID_SHIFT),
    "sdiv": (_quotient, True, DIVISION_BY_ZERO),
    "udiv": (operator.floordiv, False, DIVISION_BY_ZERO),
    "srem": (_remainder, True, DIVISION_BY_ZERO),
    "urem": (operator.mod, False, DIVISION_BY_ZERO),
    "smin": (min, True, ()),
    "smax": (max, True, ()),
    "umin": (min, False, ()),
    "umax": (max, False, ()),
}


def _on_constants(op: str, x: int, y: int, bits: Width, nsw: bool) -> Result:
    function, signed, fault = OPERATORS[op]
    modulus = 1 << bits
    half = modulus >> 1
    if signed:
        x = x - modulus if x >= half else x
        y = y - modulus if y >= half else y
    if fault is DIVISION_BY_ZERO:
        if y == 0:
            return None, fault
        if y == -1 and x == -half:
            return None, SIGNED_OVERFLOW
    elif fault is INVALID_SHIFT and not 0 <= y < bits:
        return None, fault
    exact = function(x, y)
    if nsw and fault is SIGNED_OVERFLOW and not -half <= exact < half:
        return None, fault
    return exact & (modulus - 1), ()


def square(a: Integer, bits: Width, nsw: bool = False) -> Result:
    """`a * a`, where both factors are the same number."""
    ranges = [_product(magnitude(x), magnitude(x)) for x in spans(a, bits, True)]
    return _fit("mul", ranges, facts(a, bits), facts(a, bits), bits, nsw)


def _sum(x: Span, y: Span) -> Span:
    return x[0] + y[0], x[1] + y[1]


def _difference(x: Span, y: Span) -> Span:
    return x[0] - y[1], x[1] - y[0]


def _product(x: Span, y: Span) -> Span:
    corners = x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1]
    return min(corners), max(corners)


_ARITHMETIC = {"add": _sum, "sub": _difference, "mul": _product}


def _arithmetic(op: str, a: Integer, b: Integer, bits: Width, nsw: bool) -> Result:
    on_spans = _ARITHMETIC[op]
    # Modulo 2^bits either reading would do. The signed one has the smaller products.
    xs, ys = spans(a, bits, True), spans(b, bits, True)
    ranges = [on_spans(xs[0], ys[0])] if len(xs) == len(ys) == 1 else [on_spans(x, y) for x in xs for y in ys]
    return _fit(op, ranges, facts(a, bits), facts(b, bits), bits, nsw)


def _fit(op: str, ranges: list[Span], a: Facts, b: Facts, bits: Width, nsw: bool) -> Result:
    """Bring exact signed results into the type: what does not fit wraps or, under `nsw`, faults."""
    exact = fits(ranges, bits)
    known = PRODUCT.binary(op, a, b, bits, exact or nsw)
    if exact or not nsw:
        return from_ranges(ranges, bits, known), ()
    least, greatest = limits(bits, signed=True)
    fitting = [(max(lo, least), min(hi, greatest)) for lo, hi in ranges]
    return from_ranges(fitting, bits, known), SIGNED_OVERFLOW


def fits(ranges: Iterable[Span], bits: Width) -> bool:
    """Whether each of these numbers is the signed reading of a pattern."""
    half = 1 << (bits - 1)
    for lo, hi in ranges:  # noqa: SIM110 (a generator is slower, and does not translate)
        if lo < -half or hi >= half:
            return False
    return True


def magnitude(span: Span) -> Span:
    """The absolute values of a span that has a single sign."""
    lo, hi = span
    return (-hi, -lo) if lo < 0 else span


def negated_if(negative: bool, span: Span) -> Span:
    return (-span[1], -span[0]) if negative else span


def _divide(op: str, a: Integer, b: Integer, bits: Width) -> Result:
    """C divides the magnitudes. A remainder has the dividend's sign."""
    signed, quotient = op[0] == "s", op[1:] == "div"
    least, greatest = limits(bits, signed)
    faults = DIVISION_BY_ZERO if contains(b, 0, bits) else ()
    if signed and contains(a, least, bits) and contains(b, -1, bits):
        faults += SIGNED_OVERFLOW
    ranges = []
    xs, ys = spans(a, bits, signed), spans(b, bits, signed)
    for x in xs:
        for y in ys:
            if y == (0, 0) or (x == (least, least) and y == (-1, -1)):
                continue
            (x_lo, x_hi), (y_lo, y_hi) = magnitude(x), magnitude(y)
            y_lo = max(y_lo, 1)
            q_lo, q_hi = x_lo // y_hi, x_hi // y_lo
            if quotient:
                lo, hi = negated_if((x[0] < 0) != (y[0] < 0), (q_lo, q_hi))
                ranges.append((lo, min(hi, greatest)))
            elif q_lo == q_hi:
                ranges.append(negated_if(x[0] < 0, (x_lo - q_lo * y_hi, x_hi - q_lo * y_lo)))
            else:
                ranges.append(negated_if(x[0] < 0, (0, min(x_hi, y_hi - 1))))
    known = PRODUCT.binary(op, facts(a, bits), facts(b, bits), bits, signed or fits(xs + ys, bits))
    return from_ranges(ranges, bits, known), faults


def _shift(op: str, a: Integer, b: Integer, bits: Width) -> Result:
    faults = INVALID_SHIFT if bounds(b, bits, False)[1] >= bits else ()
    amount = restrict(b, [(0, bits - 1)], bits) if faults else b
    if amount is None:
        return None, faults
    fewest, most = bounds(amount, bits, False)
    halves = spans(a, bits, signed=op != "lshr")
    if op == "shl":
        ranges = [_product(x, (1 << fewest, 1 << most)) for x in halves]
    else:
        ranges = [(min(lo >> fewest, lo >> most), max(hi >> fewest, hi >> most)) for lo, hi in halves]
    exact = fits(ranges if op == "shl" else halves, bits)
    known = PRODUCT.binary(op, facts(a, bits), facts(fewest, bits), bits, exact)
    if fewest != most:
        # To shift further left is to multiply by some number.
        known = PRODUCT.binary("mul", known, TOP, bits, exact) if op == "shl" else TOP
    return from_ranges(ranges, bits, known), faults


class Piece(NamedTuple):
    """An unsigned span, with the bits that are set in all of its members and in some."""

    lo: Pattern
    hi: Pattern
    surely: Pattern
    maybe: Pattern


def pieces(a: Integer, bits: Width) -> list[Piece]:
    result = []
    for lo, hi in spans(a, bits, False):
        free: Word = ~known_bits(a, bits)[0] & low_mask((lo ^ hi).bit_length())
        result.append(Piece(lo, hi, lo & ~free, lo | free))
    return result


def _and_span(x: Piece, y: Piece) -> Span:
    # x & y == x - (x & ~y), so a mask that spares the bits that vary only moves the bounds.
    return (
        max(x.surely & y.surely, x.lo - (x.maybe & ~y.surely), y.lo - (y.maybe & ~x.surely)),
        min(x.maybe & y.maybe, x.hi - (x.surely & ~y.maybe), y.hi - (y.surely & ~x.maybe)),
    )


def _or_span(x: Piece, y: Piece) -> Span:
    # x | y == x + (y & ~x)
    return (
        max(x.surely | y.surely, x.lo + (y.surely & ~x.maybe), y.lo + (x.surely & ~y.maybe)),
        min(x.maybe | y.maybe, x.hi + (y.maybe & ~x.surely), y.hi + (x.maybe & ~y.surely)),
    )


def _xor_span(x: Piece, y: Piece) -> Span:
    # x ^ y == (x | y) - (x & y)
    lo, hi = _difference(_or_span(x, y), _and_span(x, y))
    return max(lo, 0), min(hi, (x.maybe | y.maybe) & ~(x.surely & y.surely))


_BITWISE = {"and": _and_span, "or": _or_span, "xor": _xor_span}


def _bitwise(op: str, a: Integer, b: Integer, bits: Width) -> Integer:
    on_pieces = _BITWISE[op]
    ranges = [on_pieces(x, y) for x in pieces(a, bits) for y in pieces(b, bits)]
    return covering(ranges, bits, PRODUCT.binary(op, facts(a, bits), facts(b, bits), bits, True))


def complement(a: Integer, bits: Width) -> Integer:
    """`~a`, exactly."""
    known = PRODUCT.binary("sub", facts(low_mask(bits), bits), facts(a, bits), bits, True)
    return covering([(~hi, ~lo) for lo, hi in spans(a, bits, False)], bits, known)


def _extremum(op: str, a: Integer, b: Integer, bits: Width) -> Integer:
    signed, pick = op[0] == "s", min if op[1:] == "min" else max
    ranges = [
        (pick(x[0], y[0]), pick(x[1], y[1])) for x in spans(a, bits, signed) for y in spans(b, bits, signed)
    ]
    return covering(ranges, bits, PRODUCT.join(facts(a, bits), facts(b, bits), bits))


def truth(may_hold: bool, may_fail: bool) -> Integer:
    """The `i1` of a test, which does at least one of the two."""
    return top(1) if may_hold and may_fail else int(may_hold)


_TESTS = {"eq": operator.eq, "ne": operator.ne} | {
    sign + name: getattr(operator, name) for sign in "su" for name in ("lt", "le", "gt", "ge")
}


def compare(pred: str, a: Integer, b: Integer, bits: Width) -> Integer:
    if isinstance(a, int) and isinstance(b, int):
        # Patterns of different signs stand in opposite orders in the two readings.
        if (a ^ b) >> (bits - 1) and pred[0] == "s":
            a, b = b, a
        return 1 if _TESTS[pred](a, b) else 0
    if pred in ("eq", "ne"):
        # One of the two has several members, so they may always differ.
        return int(pred == "ne") if meet(a, b, bits) is None else top(1)
    if pred[1] == "g":
        a, b = b, a
    signed = pred[0] == "s"
    (a_lo, a_hi), (b_lo, b_hi) = bounds(a, bits, signed), bounds(b, bits, signed)
    if pred[2] == "t":
        return truth(a_lo < b_hi, a_hi >= b_lo)
    return truth(a_lo <= b_hi, a_hi > b_lo)


def cast(op: str, a: Integer, from_bits: Width, to_bits: Width) -> Integer:
    """`trunc`, `zext` or `sext`."""
    signed = op == "sext"
    if isinstance(a, int):
        return (to_signed(a, from_bits) if signed else a) & ((1 << to_bits) - 1)
    halves = spans(a, from_bits, signed)
    exact = signed or fits(halves, from_bits if op == "zext" else to_bits)
    return covering(halves, to_bits, PRODUCT.unary(op, a.facts, from_bits, exact))


def concat(high: Integer, low: Integer, high_bits: Width, low_bits: Width) -> Integer:
    """The bits of `high` above those of `low`."""
    if isinstance(high, int) and isinstance(low, int):
        return high << low_bits | low
    first, last = bounds(low, low_bits, False)
    ranges = [(lo << low_bits | first, hi << low_bits | last) for lo, hi in spans(high, high_bits, False)]
    (high_mask, high_value), (mask, value) = known_bits(high, high_bits), known_bits(low, low_bits)
    known = high_mask << low_bits | mask, high_value << low_bits | value
    return covering(ranges, high_bits + low_bits, of_bits(known))


def extract(a: Integer, bits: Width, shift: Count, width: Width) -> Integer:
    """The `width` bits of `a` that start `shift` bits above its lowest."""
    if isinstance(a, int):
        return a >> shift & low_mask(width)
    if width == bits and not shift:
        return a
    ranges = [(lo >> shift, hi >> shift) for lo, hi in a.spans]
    mask, value = known_bits(a, bits)
    return covering(ranges, width, of_bits((mask >> shift, value >> shift)))


def apply(function: str, a: Integer, bits: Width) -> Integer:
    """`abs` (wrapping), `ctpop`, `ctlz`, `cttz` (the width at 0), `bswap` or `bitreverse`."""
    match function:
        case "abs":
            ranges = [magnitude(x) for x in spans(a, bits, True)]
        case "ctpop":
            ranges = [(max(x.surely.bit_count(), min(x.lo, 1)), x.maybe.bit_count()) for x in pieces(a, bits)]
        case "ctlz":
            ranges = [(bits - hi.bit_length(), bits - lo.bit_length()) for lo, hi in spans(a, bits, False)]
        case "cttz":
            ranges = [_trailing_zeros(x, bits) for x in pieces(a, bits)]
        case "bswap" | "bitreverse":
            ranges = [limits(bits, signed=False)]
        case _:
            raise ValueError(f"not an integer function: {function}")
    return covering(ranges, bits, PRODUCT.unary(function, facts(a, bits), bits, False))


def _trailing_zeros(x: Piece, bits: Width) -> Span:
    fewest, most = kb.trailing_ones(x.maybe ^ low_mask(bits)), kb.trailing_ones(x.surely ^ low_mask(bits))
    return fewest, min(most, x.hi.bit_length() - 1) if x.lo else bits
