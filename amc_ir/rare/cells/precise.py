"""Masses to all 28 digits. A chain over ticks multiplies the error of a cell by the horizon."""

import math
from decimal import Decimal, localcontext
from functools import lru_cache

from amc_ir.rare.cells.axes import Cell, Exponential, Normal
from amc_ir.rare.cells.masses import CONTEXT

# The difference between neighbouring doubles cancels 17 of them.
_DIGITS = 60


@lru_cache(maxsize=1 << 14)
def precise_mass(cell: Cell) -> Decimal:
    axis, lo, hi = cell
    with localcontext(CONTEXT) as context:
        if isinstance(axis, Normal):
            farthest = max(abs(end) for end in (lo, hi, 0) if math.isfinite(end))
            context.prec = _DIGITS + int(farthest**2 / 4)
            mass = _from_centre(hi, context.prec) - _from_centre(lo, context.prec)
        elif isinstance(axis, Exponential):
            context.prec = _DIGITS + max(0, -Decimal(min(hi - lo, 1)).adjusted())
            mass = Decimal(-lo).exp() - Decimal(-hi).exp()
        else:
            mass = cell.mass
    return CONTEXT.plus(mass)


@lru_cache(maxsize=1 << 12)
def _from_centre(end: float, digits: int) -> Decimal:
    """Of a standard normal number between 0 and this end: the density times z + z³/3 + z⁵/(3·5) + ..."""
    if math.isinf(end):
        return Decimal(math.copysign(0.5, end))
    z = Decimal(end)
    total, term, divisor = z, z, 3
    while total + (term := term * z * z / divisor) != total:
        total, divisor = total + term, divisor + 2
    return total * (-z * z / 2).exp() / (2 * _pi(digits)).sqrt()


@lru_cache(maxsize=64)
def _pi(digits: int) -> Decimal:
    """By Gauss and Legendre. Each round doubles the digits that are right."""
    a, b, t = Decimal(1), Decimal("0.5").sqrt(), Decimal("0.25")
    for round in range(digits.bit_length()):
        a, b, t = (a + b) / 2, (a * b).sqrt(), t - 2**round * ((a - b) / 2) ** 2
    return (a + b) ** 2 / (4 * t)
