"""Backward operations on IEEE 754 numbers, with the contract of `integer_inverses`.

A rounded result says only that the exact one lay strictly between its neighbours. So an inverse pads
the result by one place, and solves for the operand. Rounding that solution to nearest is sound, since
the operand is a number of the format. Last, it drops each end that the forward operation rules out,
which wins back the padding and makes strict bounds strict.
"""

import math
from collections.abc import Callable, Sequence
from math import inf, isinf
from typing import TypeAlias

from amc_ir.domains import float_ops as forward
from amc_ir.domains import integers, libm
from amc_ir.domains.float_ops import EQUAL, GREATER, LESS, RELATIONS, UNORDERED, negate
from amc_ir.domains.floats import (
    NAN,
    NUMBERS,
    Real,
    between,
    bounds,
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
from amc_ir.domains.libm_exact import integral

Pair: TypeAlias = tuple[Real, Real]

NEGATED = {
    pred: other
    for pred, accepted in RELATIONS.items()
    for other, rejected in RELATIONS.items()
    if accepted ^ rejected == LESS | EQUAL | GREATER | UNORDERED
}


def assume(pred: str, a: Real, b: Real, bits: int) -> Pair | None:
    """Keep the operands for which `a pred b` can hold."""
    possible = forward.relations(a, b)
    accepted = possible & RELATIONS[pred]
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


def _within(a: Real, cases: Sequence[Real | None]) -> Real | None:
    """The part of `a` that is in one of the `cases`: `a` itself if unchanged."""
    narrowed = union(meet(a, case) for case in cases if case is not None)
    return a if narrowed is not None and same(narrowed, a) else narrowed


def _pair(a: Real | None, b: Real | None) -> Pair | None:
    return None if a is None or b is None else (a, b)


def _unrounded(result: Real, bits: int) -> Real | None:
    """An interval with every real number that rounds into `result`."""
    ends = bounds(result)
    return None if ends is None else between(next_down(ends[0], bits), next_up(ends[1], bits))


def _shave(a: Real | None, bits: int, feasible: Callable[[float], bool]) -> Real | None:
    """Drop each end of `a` that is not `feasible`."""
    if a is None or is_wide(bits) or bounds(a) is None:
        return a
    lo, hi, nan = parts(a)
    keep_lo, keep_hi = feasible(lo), feasible(hi)
    if keep_lo and keep_hi:
        return a
    if identical(lo, hi):
        return NAN if nan else None
    if not keep_lo:
        lo = 0.0 if identical(lo, -0.0) else next_up(lo, bits)
    if not keep_hi:
        hi = -0.0 if identical(hi, 0.0) else next_down(hi, bits)
    return interval(lo, hi, nan)


def _overlap(a: Real, b: Real) -> bool:
    return meet(a, b) is not None


def binary(op: str, result: Real, a: Real, b: Real, bits: int) -> Pair | None:
    feasible = meet(result, forward.binary(op, a, b, bits))
    if feasible is None:
        return None
    exact, x, y = _unrounded(feasible, bits), meet(a, NUMBERS), meet(b, NUMBERS)
    left: list[Real | None] = []
    right: list[Real | None] = []
    if exact is not None and x is not None and y is not None:
        left.append(_solution(_INVERSE[op], exact, y, bits))
        if op in ("fadd", "fmul"):
            right.append(_solution(_INVERSE[op], exact, x, bits))
        else:
            right.append(_solution(op, x, exact, bits))
    if may_be_nan(feasible):
        invalid = x is not None and y is not None and may_be_nan(forward.binary(op, x, y, bits))
        left.append(a if invalid or may_be_nan(b) else NAN)
        right.append(b if invalid or may_be_nan(a) else NAN)
    return _pair(
        _shave(_within(a, left), bits, lambda end: _overlap(feasible, forward.binary(op, end, b, bits))),
        _shave(_within(b, right), bits, lambda end: _overlap(feasible, forward.binary(op, a, end, bits))),
    )


_INVERSE = {"fadd": "fsub", "fsub": "fadd", "fmul": "fdiv", "fdiv": "fmul"}


def _solution(op: str, a: Real, b: Real, bits: int) -> Real:
    # An invalid operation here means an equation that anything solves, such as x * 0 == 0.
    lo, hi, nan = parts(forward.binary(op, a, b, bits))
    return NUMBERS if nan else _numerically(lo, hi)


def fpcast(result: Real, a: Real, from_bits: int, to_bits: int) -> Real | None:
    exact = result if to_bits >= from_bits else _unrounded(result, to_bits)
    numbers = None if exact is None else forward.fpcast(exact, to_bits, from_bits)
    narrowed = _within(a, [numbers, meet(result, NAN)])
    return _shave(narrowed, from_bits, lambda end: _overlap(result, forward.fpcast(end, from_bits, to_bits)))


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
    def feasible(end: float) -> bool:
        converted, _ = forward.to_integer(end, int_bits, signed)
        return converted is not None and integers.includes(result, converted, int_bits)

    # Rounding toward zero brings in up to 1 more on the side that faces away from zero.
    cases = [
        between(enclose(lo - (lo <= 0), bits)[0], enclose(hi + (hi >= 0), bits)[1])
        for lo, hi in integers.spans(result, int_bits, signed)
    ]
    return _shave(_within(a, cases), bits, feasible)


def apply(function: str, result: Real, arguments: Sequence[Real], bits: int) -> tuple[Real, ...] | None:
    feasible = meet(result, libm.apply(function, arguments, bits))
    if feasible is None:
        return None
    if function in ("fmin", "fmax"):
        a, b = arguments
        return _pair(_contender(function, feasible, a, b), _contender(function, feasible, b, a))
    cases = _preimage(function, feasible, bits)
    if cases is None:
        return tuple(arguments)
    narrowed = _within(arguments[0], [*cases, meet(feasible, NAN)])
    narrowed = _shave(narrowed, bits, lambda end: _overlap(feasible, libm.apply(function, [end], bits)))
    return None if narrowed is None else (narrowed,)


def _preimage(function: str, result: Real, bits: int) -> list[Real] | None:
    """Intervals with all the numbers that `function` maps into `result`, or `None` if it has no rule."""
    lo, hi, nan = parts(result)
    match function:
        case "fneg":
            return [negate(result)]
        case "fabs":
            return [result, negate(result)]
        case "sqrt":
            cases = [between(-inf, _below(0.0, bits))] if nan else []
            if lo <= hi:
                roots = between(max(next_down(lo, bits), 0.0), next_up(hi, bits))
                cases.append(_numerically(*parts(forward.square(roots, bits))[:2]))
            return cases
        case "floor" | "ceil" | "trunc" | "round" | "rint" | "nearbyint" | "roundeven":
            first, last = integral("ceil", lo), integral("floor", hi)
            if first > last:
                return []
            if function == "trunc":
                slack = between(-float(first <= 0), float(last >= 0))
            else:
                slack = between(*{"floor": (0.0, 1.0), "ceil": (-1.0, 0.0)}.get(function, (-0.5, 0.5)))
            return [_solution("fadd", _numerically(first, last), slack, bits)]
    return None


def _contender(function: str, result: Real, a: Real, b: Real) -> Real | None:
    """Narrow `a` in `fmin(a, b)` or `fmax(a, b)`: it is the result, or `b` is and `a` loses to it."""
    cases = [_either_zero(result)]
    winner = meet(b, _either_zero(result))
    if winner is not None and (ends := bounds(winner)) is not None:
        losers = _numerically(ends[0], inf) if function == "fmin" else _numerically(-inf, ends[1])
        cases.append(join(losers, NAN))
    return _within(a, cases)


def _either_zero(a: Real) -> Real:
    lo, hi, nan = parts(a)
    return between(lo or -0.0, hi or 0.0, nan)
