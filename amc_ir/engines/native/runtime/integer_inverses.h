/* Backward operations on machine integers, as in `domains/integer_inverses.py`. */
#ifndef AMC_INTEGER_INVERSES_H
#define AMC_INTEGER_INVERSES_H

#include "integer_ops.h"

u64 int_eq_assume(Int *a, Int *b, u64 bits);
u64 int_ne_assume(Int *a, Int *b, u64 bits);
#define X(name, ...) u64 int_##name##_assume(Int *a, Int *b, u64 bits);
EACH_INT_ORDER(X)
#undef X

#define X(name) u64 int_##name##_inverse(const Int *result, Int *a, Int *b, u64 bits, u64 nsw);
EACH_INT_OP(X)
#undef X

u64 int_trunc_inverse(const Int *result, Int *a, u64 from, u64 to);
u64 int_zext_inverse(const Int *result, Int *a, u64 from, u64 to);
u64 int_sext_inverse(const Int *result, Int *a, u64 from, u64 to);

#define X(name) u64 int_##name##_inverse(const Int *result, Int *a, u64 bits);
EACH_INT_FUNCTION(X)
#undef X

#endif
