"""Which functions of math.h the runtime has rules for."""

from amc_ir.domains import libm, libm_exact

# Each of these has `libm_F` and `libm_F_inverse`, with this many operands.
LIBM = libm.FUNCTIONS

# Their rules hand every trial to the interpreter.
DECLINED = frozenset({"tgamma", "lgamma"})

# These have `plain_F` as well, since constants give them a constant. The padding of the approximate
# functions makes an interval even of a constant, and `fmuladd` may round once or twice.
PLAIN = frozenset(libm_exact.RULES) - {"fmuladd"}
