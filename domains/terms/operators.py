"""What the operators of terms give on constants. Each is total, and means what its SMT-LIB text does.

A value is a bit pattern, for floats too. A float term has only one NaN, as in SMT-LIB.
"""

import struct
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from amc_ir.domains import float_ops, floats, integer_ops, libm
from amc_ir.domains.floats import Real
from amc_ir.domains.integers import to_signed
from amc_ir.domains.known_bits import low_mask

_LAYOUTS = {32: "<f", 64: "<d"}
FLOAT_WIDTHS = tuple(_LAYOUTS)
# The functions of math.h with one argument whose results IEEE 754 fixes.
EXACT_FUNCTIONS = "fneg", "fabs", "sqrt", "floor", "ceil", "trunc", "round", "rint", "nearbyint", "roundeven"


class Sort(NamedTuple):
    bits: int
    real: bool = False


BIT = Sort(1)


@cache
def nan(bits: int) -> int:
    return 0x7FC << 20 if bits == 32 else 0x7FF8 << 48


def encode(number: Real, bits: int) -> int:
    """The pattern of a constant. What is no `float` is taken for NaN."""
    if not isinstance(number, float) or number != number:
        return nan(bits)
    return int.from_bytes(struct.pack(_LAYOUTS[bits], number), "little")


def decode(pattern: int, bits: int) -> Real:
    (number,) = struct.unpack(_LAYOUTS[bits], pattern.to_bytes(bits // 8, "little"))
    return float(number) if number == number else floats.NAN


def evaluate(op: str, sort: Sort, source: Sort, values: Sequence[int], data: object = None) -> int:
    """`source` is the sort of the first operand. The `data` of a lookup are the indices of its entries."""
    x, bits = values[0], source.bits
    match op:
        case "ite":
            return values[1] if x else values[2]
        case "lookup":
            assert isinstance(data, tuple)
            return values[1 + data.index(x)] if x in data else values[-1]
        case "eq" | "ult" | "slt":
            return int(integer_ops.compare(op, x, values[1], bits) == 1)
        case "from_bits":
            return encode(decode(x, bits), bits)
        case "sitofp" | "uitofp":
            return encode(float_ops.from_integer(x, bits, op == "sitofp", sort.bits), sort.bits)
    if source.real:
        return _on_floats(op, [decode(value, bits) for value in values], bits, sort.bits)
    return _on_integers(op, x, values[1], bits)


def _on_integers(op: str, x: int, y: int, bits: int) -> int:
    result, _ = integer_ops.binary(op, x, y, bits)
    if isinstance(result, int):
        return result
    is_negative = to_signed(x, bits) < 0
    match op:
        case "udiv":
            return low_mask(bits)
        case "sdiv":
            return x if y else 1 if is_negative else low_mask(bits)
        case "urem" | "srem":
            return 0 if y else x
    return low_mask(bits) if op == "ashr" and is_negative else 0


def _on_floats(op: str, numbers: Sequence[Real], bits: int, to_bits: int) -> int:
    a = numbers[0]
    match op:
        case "isnan":
            return int(floats.may_be_nan(a))
        case "flt":
            return int(float_ops.compare("folt", a, numbers[1]) == 1)
        case "to_bits":
            return encode(a, bits)
        case "fptosi" | "fptoui":
            result, faults = float_ops.to_integer(a, to_bits, op == "fptosi")
            return result if isinstance(result, int) and not faults else 0
        case "fpcast":
            return encode(float_ops.fpcast(a, bits, to_bits), to_bits)
    if op in EXACT_FUNCTIONS:
        return encode(libm.unary(op, a, bits), bits)
    return encode(float_ops.binary(op, a, numbers[1], bits), bits)
