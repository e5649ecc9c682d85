"""Known bits, as a component of integers: `(mask, value)` stands for every `x` with `x & mask == value`.

A rule's result may have bits set above the operands' width, or be negative, and `reduce` cuts it down.
"""

import functools
import operator
from collections.abc import Sequence
from typing import Annotated, TypeAlias

# The limits are for the kernel's version of a rule, which declines beyond them. The interpreter has none.
Pattern: TypeAlias = Annotated[int, range(2**64)]
Width: TypeAlias = Annotated[int, range(1, 65)]
Count: TypeAlias = Annotated[int, range(65)]
# To cut both words of a pair only forgets bits, and none that a value of the kernel has.
Word: TypeAlias = Annotated[int, "modulo 2^64"]

Bits: TypeAlias = tuple[Word, Word]
Facts: TypeAlias = Bits

TOP: Bits = (0, 0)


def as_bits(a: Bits) -> Bits:
    return a


of_bits = as_bits


def low_mask(count: Count) -> int:
    return (1 << count) - 1


def trailing_ones(x: int) -> int:
    """For `x >= 0`. Of a mask, this is the number of low bits that are known."""
    return (x & ~(x + 1)).bit_length()


def trailing_zeros(a: Bits) -> int:
    """The number of low bits that are known to be 0."""
    mask, value = a
    return trailing_ones(mask & ~value)


def round_up(x: int, mask: int, value: int) -> int:
    """The least match that is `x` or more."""
    wrong = (x ^ value) & mask
    if not wrong:
        return x
    tail = low_mask(wrong.bit_length())
    if x & tail < value & tail:
        return x & ~tail | value & tail
    # The highest wrong bit is a 1. Clearing it takes a carry into the next free bit above.
    return ((x | mask | tail) + 1) & ~mask | value


def round_down(x: int, mask: int, value: int) -> int:
    """The greatest match that is `x` or less."""
    return ~round_up(~x, mask, value ^ mask)


def constant(x: Pattern, bits: Width) -> Bits:
    return (1 << bits) - 1, x


def hull(members: Sequence[int], bits: Width) -> Bits:
    surely, maybe = functools.reduce(operator.and_, members), functools.reduce(operator.or_, members)
    return ~(surely ^ maybe), surely


def contains(a: Bits, x: Pattern, bits: Width) -> bool:
    return x & a[0] == a[1]


def includes(big: Bits, small: Bits, bits: Width) -> bool:
    return not big[0] & ~small[0] and small[1] & big[0] == big[1]


def join(a: Bits, b: Bits, bits: Width) -> Bits:
    mask = a[0] & b[0] & ~(a[1] ^ b[1])
    return mask, a[1] & mask


def meet(a: Bits, b: Bits, bits: Width) -> Bits | None:
    return None if (a[1] ^ b[1]) & a[0] & b[0] else (a[0] | b[0], a[1] | b[1])


def widen(old: Bits, joined: Bits, bits: Width) -> Bits:
    """Keep those of the known bits that are worth another round."""
    mask, value = joined
    # Leading known bits only restate the bounds, and would hold them back to the next power of two.
    kept = low_mask((mask ^ low_mask(bits)).bit_length())
    if old[0] != low_mask(bits) and old[0] & kept != mask & kept:
        # Bits are being lost, perhaps one a round. Only the alignment stays, and it falls by halves.
        aligned = trailing_ones(mask)
        if 0 < aligned < trailing_ones(old[0]):
            aligned = 1 << (aligned.bit_length() - 1)
        kept = low_mask(aligned)
    return mask & kept, value & kept


def reduce(a: Bits, lo: Pattern, hi: Pattern, bits: Width) -> tuple[Pattern, Pattern, Bits]:
    full = (1 << bits) - 1
    mask = a[0] & full
    value = a[1] & mask
    if lo & mask != value or hi & mask != value:
        lo, hi = _matching(lo, hi, mask, value)
    # All that lies between the ends has their common prefix.
    mask |= -1 << (lo ^ hi).bit_length() & full
    return lo, hi, (mask, lo & mask)


def _matching(lo: int, hi: int, mask: int, value: int) -> tuple[Pattern, Pattern]:
    first, last = round_up(lo, mask, value), round_down(hi, mask, value)
    return (first, last) if first <= last else (1, 0)


def invert(a: Bits) -> Bits:
    return a[0], a[1] ^ a[0]


def and_(a: Bits, b: Bits) -> Bits:
    ones = a[1] & b[1]
    return ones | (a[0] ^ a[1]) | (b[0] ^ b[1]), ones


def or_(a: Bits, b: Bits) -> Bits:
    return invert(and_(invert(a), invert(b)))


def xor(a: Bits, b: Bits) -> Bits:
    mask = a[0] & b[0]
    return mask, (a[1] ^ b[1]) & mask


def add(a: Bits, b: Bits) -> Bits:
    # A carry is known where it is the same with all the free bits clear as with all of them set.
    least: Word = a[1] + b[1]
    greatest: Word = least + ~a[0] + ~b[0]
    mask = a[0] & b[0] & ~(least ^ greatest)
    return mask, least & mask


def sub(a: Bits, b: Bits) -> Bits:
    # a - b == ~(~a + b)
    mask, value = add((a[0], a[1] ^ a[0]), b)
    return mask, value ^ mask


def mul(a: Bits, b: Bits) -> Bits:
    # A free bit of one factor is moved up by the other's trailing zeros.
    count = min(trailing_ones(a[0]) + trailing_zeros(b), trailing_ones(b[0]) + trailing_zeros(a))
    mask: Word = (1 << count) - 1
    return mask, a[1] * b[1] & mask


def modulo(a: Bits, b: Bits) -> Bits:
    """The bits that survive adding any multiple of `b` to `a`."""
    mask = a[0] & low_mask(trailing_zeros(b))
    return mask, a[1] & mask


def shift_left(a: Bits, amount: Bits) -> Bits:
    count: Count = amount[1]
    return a[0] << count | low_mask(count), a[1] << count


def shift_right(a: Bits, amount: Bits) -> Bits:
    """The bits that come in are left unknown, which suits both kinds of shift."""
    count: Count = amount[1]
    return a[0] >> count, a[1] >> count


_BINARY = {
    "add": add, "sub": sub, "mul": mul, "srem": modulo, "urem": modulo, "and": and_, "or": or_, "xor": xor,
    "shl": shift_left, "lshr": shift_right, "ashr": shift_right,
}  # fmt: skip


def binary(op: str, a: Bits, b: Bits, bits: Width, exact: bool) -> Bits:
    return _BINARY[op](a, b) if op in _BINARY else TOP


def unary(op: str, a: Bits, bits: Width, exact: bool) -> Bits:
    match op:
        case "trunc" | "zext" | "sext":
            return a
        case "abs":
            return mul(a, TOP)
        case "bswap" | "bitreverse":
            group = 8 if op == "bswap" else 1
            return _reverse(a[0], bits, group), _reverse(a[1], bits, group)
    return TOP


def _reverse(pattern: int, bits: Width, group: int) -> int:
    result = 0
    for at in range(0, bits, group):
        result = result << group | pattern >> at & low_mask(group)
    return result


def backward(op: str, result: Bits, b: Bits, bits: Width, exact: bool) -> Bits:
    match op:
        case "trunc":
            return result
        case "and":
            return result[1] | result[0] & b[1], result[1]
        case "lshr" | "ashr":
            count: Count = b[1]
            return result[0] << count, result[1] << count
        case "srem" | "urem":
            return modulo(result, b)
    return TOP


def show(a: Bits) -> str:
    return f"x & {a[0]:#x} == {a[1]:#x}"
