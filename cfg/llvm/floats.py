"""The bit patterns of floating-point constants."""

import struct
from typing import NamedTuple


class FloatLayout(NamedTuple):
    """Field widths. The x87 format stores the significand's leading bit, which the others imply."""

    exponent: int
    fraction: int
    leading: int = 0

    @property
    def bias(self) -> int:
        return (1 << (self.exponent - 1)) - 1

    @property
    def significand(self) -> int:
        return self.fraction + self.leading

    @property
    def infinity(self) -> int:
        return self.power_of_two(self.bias + 1)

    def power_of_two(self, power: int) -> int:
        """The pattern of a normal `2 ** power`, or of infinity if that is too large."""
        biased = min(power, self.bias + 1) + self.bias
        return biased << self.significand | self.leading << self.fraction


FORMATS = {
    16: FloatLayout(5, 10),
    32: FloatLayout(8, 23),
    64: FloatLayout(11, 52),
    80: FloatLayout(15, 63, 1),
    128: FloatLayout(15, 112),
}


def literal(text: str, bits: int) -> int:
    """The pattern of a constant as LLVM prints it."""
    if text.startswith("0xL"):  # The low half comes first.
        return int(text[19:] + text[3:19], 16)
    if text.startswith(("0xH", "0xK")):
        return int(text[3:], 16)
    double = int(text, 16) if text.startswith("0x") else int.from_bytes(struct.pack(">d", float(text)))
    return double if bits == 64 else _narrow(double)


def _narrow(double: int) -> int:
    """A `float` is printed as the `double` of the same value."""
    if double >> 52 & 0x7FF == 0x7FF:  # The hardware's conversion would make a signalling NaN quiet.
        return double >> 63 << 31 | double >> 29 & 0x7FFFFFFF
    return int.from_bytes(struct.pack(">f", *struct.unpack(">d", double.to_bytes(8))))
