"""The reduced product of two components, which is a component. `components` makes a copy for each pair."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from amc_ir.domains import known_bits
from amc_ir.domains.known_bits import Bits, Pattern, Width

first: Any = globals().get("first", known_bits)
second: Any = globals().get("second", known_bits)

Facts: TypeAlias = tuple[first.Facts, second.Facts]

TOP: Facts = first.TOP, second.TOP
# Two components can take long to agree on the end of a span. After this many rounds the second gives way.
MAX_ROUNDS = 256


def as_bits(a: Facts) -> Bits:
    known: Bits = first.as_bits(a[0])
    return known


def of_bits(known: Bits) -> Facts:
    return first.of_bits(known), second.TOP


def constant(x: Pattern, bits: Width) -> Facts:
    return first.constant(x, bits), second.constant(x, bits)


def hull(members: Sequence[int], bits: Width) -> Facts:
    return first.hull(members, bits), second.hull(members, bits)


def contains(a: Facts, x: Pattern, bits: Width) -> bool:
    return bool(first.contains(a[0], x, bits) and second.contains(a[1], x, bits))


def includes(big: Facts, small: Facts, bits: Width) -> bool:
    return bool(first.includes(big[0], small[0], bits) and second.includes(big[1], small[1], bits))


def join(a: Facts, b: Facts, bits: Width) -> Facts:
    return first.join(a[0], b[0], bits), second.join(a[1], b[1], bits)


def meet(a: Facts, b: Facts, bits: Width) -> Facts | None:
    x, y = first.meet(a[0], b[0], bits), second.meet(a[1], b[1], bits)
    return None if x is None or y is None else _pair(x, y)


def _pair(x: first.Facts, y: second.Facts) -> Facts:
    return x, y


def widen(old: Facts, joined: Facts, bits: Width) -> Facts:
    return first.widen(old[0], joined[0], bits), second.widen(old[1], joined[1], bits)


def reduce(a: Facts, lo: Pattern, hi: Pattern, bits: Width) -> tuple[Pattern, Pattern, Facts]:
    for _ in range(MAX_ROUNDS):
        least, greatest, x = first.reduce(a[0], lo, hi, bits)
        if least > greatest:
            return least, greatest, a
        lo, hi, y = second.reduce(a[1], least, greatest, bits)
        if lo > hi or (lo == least and hi == greatest):
            return lo, hi, (x, y)
    return least, greatest, (x, second.TOP)


def binary(op: str, a: Facts, b: Facts, bits: Width, exact: bool) -> Facts:
    return first.binary(op, a[0], b[0], bits, exact), second.binary(op, a[1], b[1], bits, exact)


def unary(op: str, a: Facts, bits: Width, exact: bool) -> Facts:
    return first.unary(op, a[0], bits, exact), second.unary(op, a[1], bits, exact)


def backward(op: str, result: Facts, b: Facts, bits: Width, exact: bool) -> Facts:
    return first.backward(op, result[0], b[0], bits, exact), second.backward(op, result[1], b[1], bits, exact)


def show(a: Facts) -> str:
    return " and ".join(filter(None, (first.show(a[0]), second.show(a[1]))))
