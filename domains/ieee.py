"""The IEEE 754 formats, as far as doubles can stand for them: order, rounding, neighbours, encoding.

Every number of 16, 32 or 64 bits is a double. The wide formats (x87's 80 bits, and 128) have numbers
between any two doubles, so these are only enclosed.
"""

import math
import struct
import sys
from fractions import Fraction
from math import copysign, inf
from typing import NamedTuple


class Format(NamedTuple):
    """`precision` counts the leading bit. `largest` and `smallest` are the extreme positive doubles."""

    precision: int
    exponent_bits: int
    largest: float
    smallest: float


FORMATS = {
    16: Format(11, 5, 65504.0, 2.0**-24),
    32: Format(24, 8, (2 - 2.0**-23) * 2.0**127, 2.0**-149),
    64: Format(53, 11, sys.float_info.max, math.ulp(0.0)),
    80: Format(64, 15, sys.float_info.max, math.ulp(0.0)),
    128: Format(113, 15, sys.float_info.max, math.ulp(0.0)),
}
_LAYOUTS = {16: struct.Struct("<e"), 32: struct.Struct("<f"), 64: struct.Struct("<d")}


def is_wide(bits: int) -> bool:
    return bits > 64


def is_negative(x: float) -> bool:
    """The sign bit, which -0.0 has too."""
    return copysign(1.0, x) < 0


def precedes(x: float, y: float) -> bool:
    """`x < y`, in the order that has -0.0 before 0.0."""
    return x < y or (x == y == 0 and is_negative(x) and not is_negative(y))


def identical(x: float, y: float) -> bool:
    return x == y and (x != 0 or is_negative(x) == is_negative(y))


def lesser(x: float, y: float) -> float:
    return y if precedes(y, x) else x


def greater(x: float, y: float) -> float:
    return y if precedes(x, y) else x


def round_to(x: float, bits: int) -> float:
    """The nearest number of the format, with ties to even."""
    if bits >= 64:
        return x
    layout = _LAYOUTS[bits]
    try:
        rounded: float = layout.unpack(layout.pack(x))[0]
    except OverflowError:
        return copysign(inf, x)
    return rounded


def enclose(exact: Fraction | int, bits: int) -> tuple[float, float]:
    """Bounds on the correctly rounded value of `exact`. They can differ only in a wide format."""
    try:
        nearest = float(exact)
    except OverflowError:
        nearest = inf if exact > 0 else -inf
    if bits == 64:
        return nearest, nearest
    below = math.nextafter(nearest, -inf) if nearest > exact else nearest
    above = math.nextafter(nearest, inf) if nearest < exact else nearest
    if is_wide(bits):
        return below, above
    # The nearest double may be a tie of the narrow format when `exact` is not. The odd one never is.
    rounded = round_to(below if rank(abs(below), 64) & 1 else above, bits)
    return rounded, rounded


def rank(x: float, bits: int) -> int:
    """The place of `x` among the numbers of a format of up to 64 bits: 0 for 0.0, and -1 for -0.0."""
    place = int.from_bytes(_LAYOUTS[bits].pack(abs(x)), "little")
    return ~place if is_negative(x) else place


def unrank(place: int, bits: int) -> float:
    if place < 0:
        return -unrank(~place, bits)
    x: float = _LAYOUTS[bits].unpack(place.to_bytes(bits // 8, "little"))[0]
    return x


def next_up(x: float, bits: int) -> float:
    """The least number above `x`, or in a wide format the least double. Infinity stays."""
    if bits >= 64 or x == inf:
        return math.nextafter(x, inf)
    return unrank(rank(x, bits) + 1, bits) if x else FORMATS[bits].smallest


def next_down(x: float, bits: int) -> float:
    return -next_up(-x, bits)


def encode(magnitude: float, bits: int) -> int:
    """The bit pattern of a number without its sign."""
    if not is_wide(bits):
        return rank(magnitude, bits)
    if magnitude == 0:
        return 0
    precision, exponent_bits, _, _ = FORMATS[bits]
    if magnitude == inf:
        fraction, exponent = 0.5, (1 << exponent_bits) - 1
    else:
        fraction, exponent = math.frexp(magnitude)
        exponent += (1 << (exponent_bits - 1)) - 2
    stored = bits - 1 - exponent_bits  # Only x87 stores the leading bit.
    return exponent << stored | int(math.ldexp(fraction, precision)) % (1 << stored)


def decode(pattern: int, bits: int) -> tuple[float, float]:
    """Bounds on the number that a well-formed pattern stands for. It has no sign, and is no NaN."""
    if not is_wide(bits):
        x = unrank(pattern, bits)
        return x, x
    precision, exponent_bits, _, _ = FORMATS[bits]
    exponent, significand = divmod(pattern, 1 << (bits - 1 - exponent_bits))
    if exponent == (1 << exponent_bits) - 1:
        return inf, inf
    if exponent:
        significand |= 1 << (precision - 1)
    bias = (1 << (exponent_bits - 1)) - 1
    return enclose(significand * Fraction(2) ** (max(exponent, 1) - bias - (precision - 1)), bits)
