"""Backward operations on IEEE 754 numbers, with the contract of `integer_inverses`.

A rounded result says only that the exact one lay strictly between its neighbours. So an inverse pads
the result by one place, and solves for the operand. Rounding that solution to nearest is sound, since
the operand is a number of the format. Last, it drops each end that the forward operation rules out,
which wins back the padding and makes strict bounds strict.
"""

import math
from collections.abc import Sequence
from math import inf, isinf
from typing import TypeAlias

from amc_ir.domains import float_ops as forward
from amc_ir.domains import integers, libm
from amc_ir.domains.float_ops import EQUAL, GREATER, LESS, RELATIONS, UNORDERED, negate
from amc_ir.domains.floats import (
    NAN,
    NUMBERS,
    Ends,
    Real,
    between,
    bounds,
    ends,
    interval,
    join,
    may_be_nan,
    meet,
    parts,
    same,
    union,
)
from amc_ir.domains.ieee import enclose, greater, identical, is_wide, lesser, next_down, next_up
from amc_ir.domains.integers import Integer
from amc_ir.domains.libm_exact import ROUNDINGS, integral

Pair: TypeAlias = tuple[Real, Real]

NEGATED = {
    pred: other
    for pred, accepted in RELATIONS.items()
    for other, rejected in RELATIONS.items()
    if accepted ^ rejected == LESS | EQUAL | GREATER | UNORDERED
}


def assume(pred: str, a: Real, b: Real, bits: int) -> Pair | None:
    """Keep the operands for which `a pred b` can hold."""
    return relate(RELATIONS[pred], a, b, bits)


def relate(accepted: int, a: Real, b: Real, bits: int) -> Pair | None:
    possible = forward.relations(a, b)
    accepted &= possible
    if accepted == possible:
        return a, b
    mirrored = (
        accepted & (EQUAL | UNORDERED) | GREATER * bool(accepted & LESS) | LESS * bool(accepted & GREATER)
    )
    return _pair(_related(a, accepted, b, bits), _related(b, mirrored, a, bits))


def _related(a: Real, accepted: int, b: Real, bits: int) -> Real | None:
    """The part of `a` that stands to some of `b` in an `accepted` relation. Each of those is possible."""
    (a_lo, a_hi, a_nan), (b_lo, b_hi, b_nan) = parts(a), parts(b)
    if accepted & UNORDERED and b_nan:
        return a
    if not accepted & ~UNORDERED:
        return meet(a, NAN) if accepted else None
    lo, hi, nan = a_lo, a_hi, a_nan and bool(accepted & UNORDERED)
    if not accepted & LESS:
        lo = greater(lo, (b_lo or -0.0) if accepted & EQUAL else -_below(-b_lo, bits))
    if not accepted & GREATER:
        hi = lesser(hi, (b_hi or 0.0) if accepted & EQUAL else _below(b_hi, bits))
    return a if nan == a_nan and identical(lo, a_lo) and identical(hi, a_hi) else interval(lo, hi, nan)


def _below(limit: float, bits: int) -> float:
    """The greatest number below `limit`. In a wide format no double is near enough to leave it out."""
    return (limit or -0.0) if is_wide(bits) else (next_down(limit, bits) or 0.0)


def _numerically(lo: float, hi: float) -> Real:
    """The numbers with `lo <= x <= hi` as C means it, so with both zeros or neither."""
    return between(lo or -0.0, hi or 0.0)


def _within(a: Real, one: Real | None, other: Real | None = None) -> Real | None:
    """The part of `a` that is in `one` or the `other`: `a` itself if unchanged."""
    narrowed = union(None if one is None else meet(a, one), None if other is None else meet(a, other))
    return a if narrowed is not None and same(narrowed, a) else narrowed


def _pair(a: Real | None, b: Real | None) -> Pair | None:
    return None if a is None or b is None else (a, b)


def _unrounded(result: Real, bits: int) -> Real | None:
    """An interval with every real number that rounds into `result`."""
    lo, hi, _ = parts(result)
    return None if lo > hi else between(next_down(lo, bits), next_up(hi, bits))


def _ends(a: Real | None, bits: int) -> Ends:
    """The ends that `shave` could drop."""
    return [] if a is None or is_wide(bits) else ends(a)


def shave(a: Real | None, bits: int, feasible: Sequence[bool]) -> Real | None:
    """Drop each of the `_ends` of `a` that is not `feasible`."""
    if a is None or not feasible or (feasible[0] and feasible[-1]):
        return a
    lo, hi, nan = parts(a)
    if identical(lo, hi):
        return NAN if nan else None
    if not feasible[0]:
        lo = 0.0 if identical(lo, -0.0) else next_up(lo, bits)
    if not feasible[-1]:
        hi = -0.0 if identical(hi, 0.0) else next_down(hi, bits)
    return interval(lo, hi, nan)


def _overlap(a: Real, b: Real) -> bool:
    return meet(a, b) is not None


def binary(op: str, result: Real, a: Real, b: Real, bits: int) -> Pair | None:
    feasible = meet(result, forward.binary(op, a, b, bits))
    if feasible is None:
        return None
    exact, x, y = _unrounded(feasible, bits), meet(a, NUMBERS), meet(b, NUMBERS)
    left = right = left_nan = right_nan = None
    if exact is not None and x is not None and y is not None:
        left = _solution(_INVERSE[op], exact, y, bits)
        if op in ("fadd", "fmul"):
            right = _solution(_INVERSE[op], exact, x, bits)
        else:
            right = _solution(op, x, exact, bits)
    if may_be_nan(feasible):
        invalid = x is not None and y is not None and may_be_nan(forward.binary(op, x, y, bits))
        left_nan = a if invalid or may_be_nan(b) else NAN
        right_nan = b if invalid or may_be_nan(a) else NAN
    x, y = _within(a, left, left_nan), _within(b, right, right_nan)
    # A constant needs no shaving, since all that is feasible came from it.
    if not isinstance(a, float):
        x = shave(x, bits, [_overlap(feasible, forward.binary(op, end, b, bits)) for end in _ends(x, bits)])
    if not isinstance(b, float):
        y = shave(y, bits, [_overlap(feasible, forward.binary(op, a, end, bits)) for end in _ends(y, bits)])
    return _pair(x, y)


_INVERSE = {"fadd": "fsub", "fsub": "fadd", "fmul": "fdiv", "fdiv": "fmul"}


def _solution(op: str, a: Real, b: Real, bits: int) -> Real:
    # An invalid operation here means an equation that anything solves, such as x * 0 == 0.
    lo, hi, nan = parts(forward.binary(op, a, b, bits))
    return NUMBERS if nan else _numerically(lo, hi)


def fpcast(result: Real, a: Real, from_bits: int, to_bits: int) -> Real | None:
    exact = result if to_bits >= from_bits else _unrounded(result, to_bits)
    numbers = None if exact is None else forward.fpcast(exact, to_bits, from_bits)
    narrowed = _within(a, numbers, meet(result, NAN))
    images = [forward.fpcast(end, from_bits, to_bits) for end in _ends(narrowed, from_bits)]
    return shave(narrowed, from_bits, [_overlap(result, image) for image in images])


def from_integer(result: Real, a: Integer, int_bits: int, signed: bool, bits: int) -> Integer | None:
    feasible = meet(result, forward.from_integer(a, int_bits, signed, bits))
    if feasible is None:
        return None
    lo, hi, _ = parts(feasible)
    below, above = next_down(lo, bits), next_up(hi, bits)
    least, greatest = integers.limits(int_bits, signed)
    first = least if isinf(below) else math.floor(below) + 1
    last = greatest if isinf(above) else math.ceil(above) - 1
    return integers.restrict(a, [(first, last)], int_bits, signed=signed)


def to_integer(result: Integer, a: Real, int_bits: int, signed: bool, bits: int) -> Real | None:
    # Rounding toward zero brings in up to 1 more on the side that faces away from zero.
    cases = [
        between(enclose(lo - (lo <= 0), bits)[0], enclose(hi + (hi >= 0), bits)[1])
        for lo, hi in integers.spans(result, int_bits, signed)
    ]
    narrowed = _within(a, *cases)
    images = [forward.to_integer(end, int_bits, signed)[0] for end in _ends(narrowed, bits)]
    return shave(narrowed, bits, [x is not None and integers.includes(result, x, int_bits) for x in images])


def apply(function: str, result: Real, arguments: Sequence[Real], bits: int) -> tuple[Real, ...] | None:
    feasible = meet(result, libm.apply(function, arguments, bits))
    if feasible is None:
        return None
    if function in ("fmin", "fmax"):
        return extremum(function, feasible, *arguments)
    if function not in INVERTIBLE:
        return tuple(arguments)
    narrowed = unary(function, feasible, arguments[0], bits)
    return None if narrowed is None else (narrowed,)


INVERTIBLE = "fneg", "fabs", "sqrt", *ROUNDINGS


def unary(function: str, feasible: Real, a: Real, bits: int) -> Real | None:
    """For one of the `INVERTIBLE`. The function of `a` includes all that is `feasible`."""
    one, other = _preimage(function, feasible, bits)
    narrowed = _within(a, union(one, meet(feasible, NAN)), other)
    images = [libm.unary(function, end, bits) for end in _ends(narrowed, bits)]
    return shave(narrowed, bits, [_overlap(feasible, image) for image in images])


def _preimage(function: str, result: Real, bits: int) -> tuple[Real | None, Real | None]:
    """Up to two intervals, with all the numbers that `function` maps into `result`."""
    lo, hi, nan = parts(result)
    match function:
        case "fneg":
            return negate(result), None
        case "fabs":
            return result, negate(result)
        case "sqrt":
            negatives = between(-inf, _below(0.0, bits)) if nan else None
            if lo > hi:
                return negatives, None
            roots = between(max(next_down(lo, bits), 0.0), next_up(hi, bits))
            return negatives, _either_zero(forward.square(roots, bits))
    first, last = integral("ceil", lo), integral("floor", hi)
    if first > last:
        return None, None
    if function == "trunc":
        slack = between(-float(first <= 0), float(last >= 0))
    else:
        slack = between(*_SLACKS.get(function, (-0.5, 0.5)))
    return _solution("fadd", _numerically(first, last), slack, bits), None


# How far a number may lie from its rounding, if that is not to the nearest.
_SLACKS = {"floor": (0.0, 1.0), "ceil": (-1.0, 0.0)}


def extremum(function: str, feasible: Real, a: Real, b: Real) -> Pair | None:
    return _pair(_contender(function, feasible, a, b), _contender(function, feasible, b, a))


def _contender(function: str, result: Real, a: Real, b: Real) -> Real | None:
    """Narrow `a` in `fmin(a, b)` or `fmax(a, b)`: it is the result, or `b` is and `a` loses to it."""
    winner = meet(b, _either_zero(result))
    span = None if winner is None else bounds(winner)
    if span is None:
        return _within(a, _either_zero(result))
    losers = _numerically(span[0], inf) if function == "fmin" else _numerically(-inf, span[1])
    return _within(a, _either_zero(result), join(losers, NAN))


def _either_zero(a: Real) -> Real:
    lo, hi, nan = parts(a)
    return between(lo or -0.0, hi or 0.0, nan)
