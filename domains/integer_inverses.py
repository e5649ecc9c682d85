"""Backward operations on machine integers.

Each narrows the operands to a superset of those that can give, without a fault, a value in `result`.
It returns `None` if it finds that there are none. An operand never grows, and one that does not
change comes back as the same object, so that callers can test for progress with `is`.
"""

from typing import TypeAlias

from amc_ir.domains import integer_ops as forward
from amc_ir.domains import known_bits as kb
from amc_ir.domains.components import PRODUCT, TOP, of_bits
from amc_ir.domains.integer_ops import complement, fits, magnitude, negated_if, pieces
from amc_ir.domains.integers import (
    Integer,
    Span,
    bounds,
    contains,
    facts,
    join,
    limits,
    meet,
    restrict,
    spans,
)
from amc_ir.domains.known_bits import Count, Width, low_mask

Pair: TypeAlias = tuple[Integer, Integer]

NEGATED = {
    "eq": "ne", "ne": "eq",
    "slt": "sge", "sge": "slt", "sle": "sgt", "sgt": "sle",
    "ult": "uge", "uge": "ult", "ule": "ugt", "ugt": "ule",
}  # fmt: skip


def assume(pred: str, a: Integer, b: Integer, bits: Width) -> Pair | None:
    """Keep the operands for which `a pred b` can hold."""
    if pred == "eq":
        return _pair(meet(a, b, bits), meet(b, a, bits))
    if pred == "ne":
        return _pair(_without(a, b, bits), _without(b, a, bits))
    signed, gap = pred[0] == "s", int(pred[2] == "t")
    if pred[1] == "g":
        return _swapped(_ordered(b, a, gap, bits, signed))
    return _ordered(a, b, gap, bits, signed)


def _without(a: Integer, b: Integer, bits: Width) -> Integer | None:
    if isinstance(b, int) and contains(a, b, bits):
        return restrict(a, [(0, b - 1), (b + 1, low_mask(bits))], bits)
    return a


def _ordered(a: Integer, b: Integer, gap: int, bits: Width, signed: bool) -> Pair | None:
    """Assume `a + gap <= b`."""
    (a_lo, a_hi), (b_lo, b_hi) = bounds(a, bits, signed), bounds(b, bits, signed)
    return _pair(
        a if a_hi + gap <= b_hi else restrict(a, [(a_lo, b_hi - gap)], bits, signed=signed),
        b if a_lo + gap <= b_lo else restrict(b, [(a_lo + gap, b_hi)], bits, signed=signed),
    )


def _pair(a: Integer | None, b: Integer | None) -> Pair | None:
    return None if a is None or b is None else (a, b)


def _swapped(pair: Pair | None) -> Pair | None:
    return None if pair is None else (pair[1], pair[0])


def _either(x: Pair | None, y: Pair | None, bits: Width) -> Pair | None:
    if x is None or y is None:
        return y if x is None else x
    return join(x[0], y[0], bits), join(x[1], y[1], bits)


def binary(op: str, result: Integer, a: Integer, b: Integer, bits: Width, nsw: bool = False) -> Pair | None:
    feasible = _solved(result, op, a, b, bits, nsw)
    pair = None if feasible is None else _operands(op, feasible, a, b, bits, nsw)
    if pair is None:
        return None
    return a if pair[0] == a else pair[0], b if pair[1] == b else pair[1]


def _solved(x: Integer, op: str, left: Integer, right: Integer, bits: Width, nsw: bool) -> Integer | None:
    """Narrow `x` to `left op right`. Under `nsw` an equation is exact, so its inverse has no overflow."""
    values, _ = forward.binary(op, left, right, bits, nsw)
    return None if values is None else meet(x, values, bits)


def _operands(op: str, result: Integer, a: Integer, b: Integer, bits: Width, nsw: bool) -> Pair | None:
    match op:
        case "add":
            return _pair(_solved(a, "sub", result, b, bits, nsw), _solved(b, "sub", result, a, bits, nsw))
        case "sub":
            return _pair(_solved(a, "add", result, b, bits, nsw), _solved(b, "sub", a, result, bits, nsw))
        case "xor":
            return _pair(_solved(a, "xor", result, b, bits, nsw), _solved(b, "xor", result, a, bits, nsw))
        case "mul":
            return _pair(_factor(result, a, b, bits, nsw), _factor(result, b, a, bits, nsw))
        case "and":
            return _pair(_conjunct(result, a, b, bits), _conjunct(result, b, a, bits))
        case "or":
            return _pair(_disjunct(result, a, b, bits), _disjunct(result, b, a, bits))
        case "shl" | "lshr" | "ashr":
            pair = None
            for n in range(bits):
                if contains(b, n, bits):
                    pair = _either(pair, _pair(_shifted(op, result, a, n, bits), n), bits)
            return pair
        case "sdiv" | "udiv" | "srem" | "urem":
            return _division(op, result, a, b, bits)
        case _:
            wins = op[0] + ("le" if op[1:] == "min" else "ge")
            first, second = _chosen(wins, result, a, b, bits), _chosen(wins, result, b, a, bits)
            return _either(first, _swapped(second), bits)


def _chosen(wins: str, result: Integer, a: Integer, b: Integer, bits: Width) -> Pair | None:
    """The case in which a minimum or maximum is `a`."""
    chosen = meet(a, result, bits)
    return None if chosen is None else assume(wins, chosen, b, bits)


def _factor(result: Integer, a: Integer, b: Integer, bits: Width, nsw: bool) -> Integer | None:
    """Narrow `a` in `a * b`."""
    if contains(result, 0, bits) and contains(b, 0, bits):
        return a
    narrowed: Integer | None = a
    # Bounds can be divided only in a reading in which the product does not wrap.
    signed = nsw or not forward.binary("mul", a, b, bits, nsw=True)[1]
    if signed or bounds(a, bits, False)[1] <= low_mask(bits) // max(bounds(b, bits, False)[1], 1):
        ranges = [
            _exact_quotient(product, y)
            for product in spans(result, bits, signed)
            for y in spans(b, bits, signed)
            if y != (0, 0)
        ]
        narrowed = restrict(a, ranges, bits, signed=signed)
    if narrowed is None or not isinstance(b, int):
        return narrowed
    if b == 0:
        return None
    # The odd part of a constant has an inverse modulo 2^bits. Its even part drops high bits of `a`.
    zeros = kb.trailing_zeros(kb.constant(b, bits))
    width = bits - zeros
    product = forward.extract(result, bits, zeros, width)
    low, _ = forward.binary("mul", product, pow(b >> zeros, -1, 1 << width), width)
    return None if low is None else _truncated(low, narrowed, bits, width)


def _exact_quotient(product: Span, factor: Span) -> Span:
    (lo, hi), (least, greatest) = magnitude(product), magnitude(factor)
    return negated_if((product[0] < 0) != (factor[0] < 0), (-(-lo // greatest), hi // max(least, 1)))


def _conjunct(result: Integer, a: Integer, b: Integer, bits: Width) -> Integer | None:
    """Narrow `a` in `a & b`, by a == result + (a & ~b)."""
    ranges = [
        (max(x.lo, lo + (x.surely & ~y.maybe)), min(x.hi, hi + (x.maybe & ~y.surely)))
        for x in pieces(a, bits)
        for y in pieces(b, bits)
        for lo, hi in spans(result, bits, False)
    ]
    return restrict(a, ranges, bits, PRODUCT.backward("and", facts(result, bits), facts(b, bits), bits, True))


def _disjunct(result: Integer, a: Integer, b: Integer, bits: Width) -> Integer | None:
    inverted = _conjunct(complement(result, bits), complement(a, bits), complement(b, bits), bits)
    return None if inverted is None else complement(inverted, bits)


def _shifted(op: str, result: Integer, a: Integer, amount: Count, bits: Width) -> Integer | None:
    feasible = _solved(result, op, a, amount, bits, False)
    if feasible is None:
        return None
    if op == "shl":
        return _truncated(forward.extract(feasible, bits, amount, bits - amount), a, bits, bits - amount)
    signed = op == "ashr"
    ranges = [(lo << amount, hi << amount | low_mask(amount)) for lo, hi in spans(feasible, bits, signed)]
    known = PRODUCT.backward(op, facts(feasible, bits), facts(amount, bits), bits, signed)
    return restrict(a, ranges, bits, known, signed=signed)


def _division(op: str, result: Integer, a: Integer, b: Integer, bits: Width) -> Pair | None:
    """Solve for the magnitudes, in each combination of signs."""
    signed, quotient = op[0] == "s", op[1:] == "div"
    solve = _given_quotient if quotient else _given_remainder
    dividends, divisors = [], []
    xs, ys = spans(a, bits, signed), spans(b, bits, signed)
    for x in xs:
        for y in ys:
            y_lo, y_hi = magnitude(y)
            negative = (x[0] < 0) != (quotient and y[0] < 0)
            for span in spans(result, bits, signed):
                lo, hi = negated_if(negative, span)
                if hi < 0 or y_hi == 0:
                    continue
                dividend, divisor = solve((max(lo, 0), hi), magnitude(x), (max(y_lo, 1), y_hi))
                if dividend[0] <= dividend[1] and divisor[0] <= divisor[1]:
                    dividends.append(negated_if(x[0] < 0, dividend))
                    divisors.append(negated_if(y[0] < 0, divisor))
    known = PRODUCT.backward(op, facts(result, bits), facts(b, bits), bits, signed or fits(xs + ys, bits))
    return _pair(
        restrict(a, dividends, bits, known, signed=signed), restrict(b, divisors, bits, signed=signed)
    )


def _given_quotient(q: Span, x: Span, y: Span) -> tuple[Span, Span]:
    # q * y <= x < (q + 1) * y. A quotient that takes a product beyond `x` is cut, so that 128 bits suffice.
    least, greatest = min(q[0], x[1] // y[0] + 1), min(q[1], x[1] // y[1])
    return (
        (max(x[0], least * y[0]), min(x[1], (greatest + 1) * y[1] - 1)),
        (max(y[0], x[0] // (q[1] + 1) + 1), min(y[1], x[1] // q[0]) if q[0] else y[1]),
    )


def _given_remainder(r: Span, x: Span, y: Span) -> tuple[Span, Span]:
    dividend = _with_residue(x, r, y[0]) if y[0] == y[1] else (max(x[0], r[0]), x[1])
    return dividend, (max(y[0], r[0] + 1), y[1])


def _with_residue(span: Span, residues: Span, modulus: int) -> Span:
    """Move the ends of `span` inward to the nearest numbers whose residues are in range."""
    (lo, hi), (first, last) = span, residues
    if not first <= lo % modulus <= last:
        lo += (first - lo) % modulus
    if not first <= hi % modulus <= last:
        hi -= (hi - last) % modulus
    return lo, hi


def _truncated(result: Integer, a: Integer, from_bits: Width, to_bits: Width) -> Integer | None:
    ranges = [
        _with_residue(x, residues, 1 << to_bits)
        for x in spans(a, from_bits, False)
        for residues in spans(result, to_bits, False)
    ]
    known = PRODUCT.backward("trunc", facts(result, to_bits), TOP, to_bits, False)
    return restrict(a, ranges, from_bits, known)


def cast(op: str, result: Integer, a: Integer, from_bits: Width, to_bits: Width) -> Integer | None:
    if op == "trunc":
        return _truncated(result, a, from_bits, to_bits)
    feasible = meet(result, forward.cast(op, a, from_bits, to_bits), to_bits)
    if feasible is None:
        return None
    return meet(a, forward.cast("trunc", feasible, to_bits, from_bits), from_bits)


def apply(function: str, result: Integer, a: Integer, bits: Width) -> Integer | None:
    feasible = meet(result, forward.apply(function, a, bits), bits)
    if feasible is None:
        return None
    lo, hi = bounds(feasible, bits, False)
    _, greatest = limits(bits, signed=False)
    match function:
        case "abs":
            return restrict(a, [(-hi, -lo), (lo, hi)], bits, signed=True)
        case "ctpop":
            return restrict(a, [(low_mask(lo), low_mask(hi) << (bits - hi))], bits)
        case "ctlz":
            return restrict(a, [(1 << (bits - hi) >> 1, greatest >> lo)], bits)
        case "cttz":
            lowest_one = 1 << lo if lo == hi else 0
            known = of_bits((low_mask(lo) | lowest_one, lowest_one))
            return restrict(a, [(int(hi < bits), greatest)], bits, known)
        case _:
            # `bswap` and `bitreverse` undo themselves.
            return meet(a, forward.apply(function, feasible, bits), bits)
