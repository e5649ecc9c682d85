/* For the kernel: the rules of `domains/` and `semantics/distributions.py`, result for result.
 *
 * Generated code calls these by name, so a function's name holds the name of its operator. Scalars are
 * `u64` or `double`. An integer has 1 to 64 bits, and a constant is its unsigned pattern. A real has 32
 * or 64 bits, and its bounds are doubles. `out` never aliases an operand.
 *
 * Inverses narrow their operands in place, and return EMPTY or CHANGED_ flags. Their operands do not
 * alias. After EMPTY, what a rule was to write is unspecified.
 *
 * Most rules are derived from the Python: see `rules.py`. The rest follow it by hand.
 * The Python rules say why each step is sound. Comments here say only where C has to differ.
 */
#ifndef AMC_NUMBERS_H
#define AMC_NUMBERS_H

#include "base.h"
#include "float_inverses.h"
#include "float_ops.h"
#include "floats.h"
#include "integer_inverses.h"
#include "integer_ops.h"
#include "integers.h"
#include "distributions.h"
#include "libm.h"

#endif
