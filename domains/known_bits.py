"""Known bits: a pair `(mask, value)` stands for every `x` with `x & mask == value`.

The rules here know no width. A result may have bits set above the operands' width, or be negative,
and `integers.from_ranges` cuts it down.
"""

from typing import Annotated, TypeAlias

# The limits are for the kernel's version of a rule, which declines beyond them. The interpreter has none.
Pattern: TypeAlias = Annotated[int, range(2**64)]
Width: TypeAlias = Annotated[int, range(1, 65)]
Count: TypeAlias = Annotated[int, range(65)]
# To cut both words of a pair only forgets bits, and none that a value of the kernel has.
Word: TypeAlias = Annotated[int, "modulo 2^64"]

Bits: TypeAlias = tuple[Word, Word]

UNKNOWN: Bits = (0, 0)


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


def join(a: Bits, b: Bits) -> Bits:
    mask = a[0] & b[0] & ~(a[1] ^ b[1])
    return mask, a[1] & mask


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


def shift_left(a: Bits, amount: Count) -> Bits:
    return a[0] << amount | low_mask(amount), a[1] << amount


def shift_right(a: Bits, amount: Count) -> Bits:
    """The bits that come in are left unknown, which suits both kinds of shift."""
    return a[0] >> amount, a[1] >> amount
