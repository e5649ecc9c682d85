/* The functions of math.h, as in `domains/libm.py`, and their inverses. `catalog.py` lists them.
 *
 * `plain_F` is the rule for plain operands. It declines where the result is not plain.
 */
#ifndef AMC_LIBM_H
#define AMC_LIBM_H

#include "float_ops.h"

/* Each with the function of C that rounds so, in the default mode. */
#define EACH_ROUNDING(X)                                        \
  X(floor, floor) X(ceil, ceil) X(trunc, trunc) X(round, round) \
  X(rint, rint) X(nearbyint, rint) X(roundeven, rint)
/* The functions whose inverses narrow nothing. They can still find that no run is left. */
#define EACH_OPAQUE_UNARY(X) EACH_CURVE(X) X(sin) X(cos) X(tan) X(logb)
#define EACH_OPAQUE_BINARY(X)                                                          \
  X(copysign) X(minimum) X(maximum) X(fdim) X(fmod) X(remainder) X(ldexp) X(nextafter) \
  X(pow) X(hypot) X(atan2)
#define EACH_OPAQUE_TERNARY(X) X(fma) X(fmuladd)

INLINE void libm_fneg(Real *out, const Real *a, UNUSED u64 bits) { *out = real_negate(*a); }
INLINE void libm_fabs(Real *out, const Real *a, UNUSED u64 bits) { *out = real_absolute(*a); }
u64 libm_fneg_inverse(const Real *result, Real *a, u64 bits);
u64 libm_fabs_inverse(const Real *result, Real *a, u64 bits);

#define X(name, ...)                                    \
  void libm_##name(Real *out, const Real *a, u64 bits); \
  u64 libm_##name##_inverse(const Real *result, Real *a, u64 bits);
X(sqrt) EACH_ROUNDING(X) EACH_OPAQUE_UNARY(X)
#undef X

#define X(name)                                                        \
  void libm_##name(Real *out, const Real *a, const Real *b, u64 bits); \
  u64 libm_##name##_inverse(const Real *result, Real *a, Real *b, u64 bits);
X(fmin) X(fmax) EACH_OPAQUE_BINARY(X)
#undef X

#define X(name)                                                                       \
  void libm_##name(Real *out, const Real *a, const Real *b, const Real *c, u64 bits); \
  u64 libm_##name##_inverse(const Real *result, Real *a, Real *b, Real *c, u64 bits);
EACH_OPAQUE_TERNARY(X)
#undef X

INLINE double plain_fneg(double a, UNUSED u64 bits) { return -a; }
INLINE double plain_fabs(double a, UNUSED u64 bits) { return __builtin_fabs(a); }
INLINE double plain_sqrt(double a, u64 bits) { return round_to(__builtin_sqrt(a), bits); }

#define X(name, host)                                                            \
  static inline double integral_##name(double a) { return __builtin_##host(a); } \
  INLINE double plain_##name(double a, UNUSED u64 bits) { return integral_##name(a); }
EACH_ROUNDING(X)
#undef X

double plain_logb(double a, u64 bits);
double plain_fma(double a, double b, double c, u64 bits);

#define X(name) double plain_##name(double a, double b, u64 bits);
X(copysign) X(minimum) X(maximum) X(fmin) X(fmax) X(fdim) X(fmod) X(remainder) X(ldexp) X(nextafter)
#undef X

#endif
