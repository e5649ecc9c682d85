/* The lattice of IEEE 754 numbers, as in `domains/floats.py`. */
#ifndef AMC_FLOATS_H
#define AMC_FLOATS_H

#include "integers.h"

/* The numbers from `lo` to `hi`, with -0.0 before 0.0, and every NaN if `nan` is 1.
 *
 * A value without numbers has the bounds (inf, -inf). Inside the rules, that without `nan` is bottom.
 */
typedef struct { double lo, hi; u64 nan; } Real;
typedef struct { double lo, hi; } Bounds;

_Static_assert(sizeof(Real) == 24, "generated code knows this size");

#define INF __builtin_inf()

static inline u64 double_pattern(double x) { return __builtin_bit_cast(u64, x); }
static inline bool is_negative(double x) { return (i64)double_pattern(x) < 0; }
/* LLVM would turn a comparison with infinity into a longer test of the bits. */
static inline bool is_finite(double x) { return __builtin_fabs(x) <= __DBL_MAX__; }
static inline bool identical(double x, double y) { return double_pattern(x) == double_pattern(y); }
static inline double round_to(double x, u64 bits) { return bits == 32 ? (float)x : x; }

/* Python's `min` and `max`, which keep the first of two zeros. */
static inline double smaller(double x, double y) { return y < x ? y : x; }
static inline double larger(double x, double y) { return y > x ? y : x; }

/* These tell the zeros apart, without a branch: the two orders of asking differ only in a zero's sign. */
static inline double lesser(double x, double y) {
  return __builtin_bit_cast(double, double_pattern(smaller(x, y)) | double_pattern(smaller(y, x)));
}

static inline double greater(double x, double y) {
  return __builtin_bit_cast(double, double_pattern(larger(x, y)) & double_pattern(larger(y, x)));
}

INLINE void real_constant(Real *out, double value) {
  bool nan = value != value;
  *out = (Real){nan ? INF : value, nan ? -INF : value, nan};
}

/* Whether it is a constant, or NaN alone. */
INLINE u64 real_is_plain(const Real *a) { return a->nan ? a->lo > a->hi : identical(a->lo, a->hi); }

/* Of a plain value. */
INLINE double real_value(const Real *a) { return a->nan ? __builtin_nan("") : a->lo; }

INLINE void real_top(Real *out) { *out = (Real){-INF, INF, true}; }

INLINE u64 real_same(const Real *a, const Real *b) {
  return identical(a->lo, b->lo) && identical(a->hi, b->hi) && a->nan == b->nan;
}

INLINE void real_join(Real *into, const Real *other) {
  *into = (Real){lesser(into->lo, other->lo), greater(into->hi, other->hi), into->nan | other->nan};
}

u64 real_includes(const Real *big, const Real *small);
/* The thresholds ascend. */
void real_widen(Real *newer, const Real *older, u64 bits, const double *thresholds, u64 count);
/* In place: EMPTY or CHANGED_FIRST or 0. */
u64 real_meet(Real *a, const Real *b);
void real_from_bits(Real *out, const Int *a, u64 bits);
void real_to_bits(Int *out, const Real *a, u64 bits);

#endif
