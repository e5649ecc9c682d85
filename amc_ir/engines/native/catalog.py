"""Which types, and which functions of math.h, the runtime has rules for."""

from amc_ir.cfg.instructions import Kind, Type
from amc_ir.domains import libm, libm_exact

# All but the next have `libm_F` and `libm_F_inverse`, with this many operands.
LIBM = libm.FUNCTIONS

# Python computes these with code of its own, which no function of the C library matches bit for bit.
INTERPRETED = frozenset({"tgamma", "lgamma"})

# These have `plain_F` as well, since constants give them a constant. The padding of the approximate
# functions makes an interval even of a constant, and `fmuladd` may round once or twice.
PLAIN = frozenset(libm_exact.RULES) - {"fmuladd"}


def is_foreign(type: Type) -> bool:
    """Whether the interpreter computes with such values in the kernel's stead, where they are abstract.

    Floats of these types always are.
    """
    return type.bits not in (32, 64) if type.kind is Kind.FLOAT else type.bits > 64
