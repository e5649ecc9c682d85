"""Probabilities as decimal numbers, whose exponents leave no room for underflow."""

import decimal
import math
from decimal import Decimal

CONTEXT = decimal.Context(prec=28, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
NOTHING, ALL = Decimal(0), Decimal(1)

# The most by which one cell's mass is off, relative to itself. Normal masses come nearest.
CELL_ERROR = 1e-10
# For all the rounding to 28 digits: some 10^9 operations, each off by 10^-27 at most.
ARITHMETIC_ERROR = 1e-9


def above(mass: Decimal, error: float) -> float:
    """A float that is at least the true probability, given the relative `error`."""
    if not mass:
        return 0.0
    return min(1.0, math.nextafter(float(CONTEXT.multiply(mass, Decimal(1 + error))), math.inf))


def below(mass: Decimal, error: float) -> float:
    return max(0.0, math.nextafter(float(CONTEXT.multiply(mass, Decimal(1 - error))), -math.inf))


def error_of(factors: int) -> float:
    """The relative error of a ratio of two sums of products, each of so many masses of cells."""
    return math.expm1(3 * factors * CELL_ERROR) + ARITHMETIC_ERROR
