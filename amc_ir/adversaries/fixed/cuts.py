"""Cutting the range of one input in two."""

import math
from fractions import Fraction

from amc_ir.adversaries.fixed.places import PLACE, PLACE_BITS
from amc_ir.adversaries.fixed.survey import Execution
from amc_ir.domains import integers, values
from amc_ir.domains.integers import Int
from amc_ir.refinement.cuts import halves
from amc_ir.semantics.inputs import MIDDLE, Box, InputInstance, Number


def within(box: Box, instance: InputInstance, whole: Number) -> Number:
    """What the box leaves of an input's range."""
    part = values.meet(box[instance], whole, instance.type.bits) if instance in box else None
    return whole if part is None else part


def middle(box: Box, instance: InputInstance, whole: Number) -> Number:
    return MIDDLE.point(within(box, instance, whole), instance.type.bits, 0, 0)


def cut(box: Box, instance: InputInstance, input: Execution) -> list[Box]:
    """Two boxes that cover this one, or none. The `instance` is the input's own, or its site."""
    part, bits = within(box, instance, input.range), instance.type.bits
    if not (input.name.endswith(PLACE) and isinstance(part, Int)):
        parts = halves(box, instance, input.range)
        return parts if len(parts) == 2 else []
    # Values change at simple fractions of a range. A box that holds one would keep both values for ever.
    low, high = integers.signed_bounds(part, bits)
    margin, unit = (high - low) // 4, 1 << PLACE_BITS
    at = math.ceil(
        unit * _simplest(Fraction(2 * (low + margin) + 1, 2 * unit), Fraction(high - margin, unit))
    )
    sides = integers.signed_range(at, high, bits), integers.signed_range(low, at - 1, bits)
    return [{**box, instance: side} for side in sides if side is not None]


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    """The one with the least denominator in this closed range."""
    if (whole := math.ceil(low)) <= high:
        return Fraction(whole)
    return whole - 1 + 1 / _simplest(1 / (high - whole + 1), 1 / (low - whole + 1))
