/* Backward operations on IEEE 754 numbers, from `domains/float_inverses.py`. See `libm.h` for the rest. */
#ifndef AMC_FLOAT_INVERSES_H
#define AMC_FLOAT_INVERSES_H

#include "float_ops.h"

#define X(name, accepted) u64 real_##name##_assume(Real *a, Real *b, u64 bits);
EACH_REAL_PREDICATE(X)
#undef X

#define X(name) u64 real_##name##_inverse(const Real *result, Real *a, Real *b, u64 bits);
EACH_REAL_OP(X)
#undef X

u64 real_fpcast_inverse(const Real *result, Real *a, u64 from, u64 to);
u64 real_sitofp_inverse(const Real *result, Int *a, u64 from, u64 to);
u64 real_uitofp_inverse(const Real *result, Int *a, u64 from, u64 to);
u64 real_fptosi_inverse(const Int *result, Real *a, u64 from, u64 to);
u64 real_fptoui_inverse(const Int *result, Real *a, u64 from, u64 to);
/* Overwrites `a` with its `part`, less each end that is not to be kept. */
u64 real_shave(Real *a, const Real *part, u64 bits, bool keep_lo, bool keep_hi);

#endif
