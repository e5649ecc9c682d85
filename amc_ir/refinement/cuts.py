"""Splitting a box of inputs in two."""

from math import inf, isqrt

from amc_ir.cfg.instructions import Kind
from amc_ir.domains import floats, integers, values
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.semantics.inputs import Box, InputInstance, Number

# An integer range whose ends differ by more than this factor is cut by magnitude, to get to small values.
_WIDE = 4096


def halves(box: Box, choice: InputInstance, seen: Number) -> list[Box]:
    """Two boxes that cover `box`, or none if the input cannot be divided.

    `seen` is where the input's values are thought to lie. It places the cut, and may be wrong.
    """
    bits = choice.type.bits
    whole = box.get(choice, values.top(bits, choice.type.kind is Kind.FLOAT))
    assert isinstance(whole, int | Int | float | Float)
    return [{**box, choice: part} for part in two_parts(whole, seen, bits)]


def two_parts(whole: Number, seen: Number, bits: int) -> list[Number]:
    """The same for one range. The higher part comes first."""
    likely = values.meet(seen, whole, bits)
    sides = (
        _integers(likely, bits)
        if isinstance(likely, Int)
        else _reals(likely, bits)
        if isinstance(likely, Float)
        else ()
    )
    parts = (values.meet(whole, side, bits) for side in sides if side is not None)
    return [part for part in parts if part is not None]


def _integers(likely: Int, bits: int) -> tuple[Number | None, ...]:
    (lo, hi), (least, greatest) = integers.signed_bounds(likely, bits), integers.limits(bits, signed=True)
    near, far = sorted((max(abs(lo), 1), max(abs(hi), 1)))
    if lo < 0 <= hi:
        cut = -1
    elif far > _WIDE * near:
        cut = isqrt(near * far) * (1 if hi > 0 else -1)
    else:
        cut = (lo + hi) // 2
    return integers.signed_range(cut + 1, greatest, bits), integers.signed_range(least, cut, bits)


def _reals(likely: Float, bits: int) -> tuple[Number | None, ...]:
    first, second = floats.bisect(likely, bits)
    if floats.same(first, second):
        return ()
    if likely.nan:
        return floats.NUMBERS, floats.NAN
    return floats.interval(floats.parts(second)[0], inf), floats.interval(-inf, floats.parts(first)[1], True)
