"""The functions of math.h on abstract values, by their `double` names.

Rounding is to nearest, and NaNs are quiet: like C's Annex F, these rules leave signalling NaNs out.
`libm_approximate` says what is assumed of the functions that IEEE 754 leaves to the library.
"""

from collections.abc import Sequence

from amc_ir.domains import libm_approximate, libm_exact
from amc_ir.domains.floats import Real

_RULES = libm_exact.RULES | libm_approximate.RULES

FUNCTIONS = {name: arity for name, (arity, _) in _RULES.items()}


def apply(function: str, arguments: Sequence[Real], bits: int) -> Real:
    """The arguments and the result have one type, the exponent of `ldexp` included."""
    _, rule = _RULES[function]
    return rule(*arguments, bits)


def unary(function: str, a: Real, bits: int) -> Real:
    return apply(function, [a], bits)
