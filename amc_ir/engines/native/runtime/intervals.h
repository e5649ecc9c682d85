/* The primitives of the derived float rules: the steps of `ieee.py` and `floats.py`, for 32 and 64 bits. */
#ifndef AMC_INTERVALS_H
#define AMC_INTERVALS_H

#include "float_ops.h"
#include "spans.h"

#define NOTHING ((Real){INF, -INF, false})
#define NAN_ALONE ((Real){INF, -INF, true})

/* A derived list of any capacity. */
typedef struct { u64 count; double at[]; } List;

static inline bool precedes(double x, double y) { return x == y ? is_negative(x) > is_negative(y) : x < y; }
static inline double smallest(u64 bits) { return bits == 32 ? __FLT_DENORM_MIN__ : __DBL_DENORM_MIN__; }

/* Python's `x or -0.0` and `x or 0.0`: bounds that leave out neither zero. */
static inline double zero_down(double x) { return x == 0 ? -0.0 : x; }
static inline double zero_up(double x) { return x == 0 ? 0.0 : x; }

static inline u64 encode(double x, u64 bits) {
  return bits == 32 ? __builtin_bit_cast(unsigned, (float)x) : double_pattern(x);
}

static inline double decode(u64 pattern, u64 bits) {
  return bits == 32 ? __builtin_bit_cast(float, (unsigned)pattern) : __builtin_bit_cast(double, pattern);
}

static inline double next_up(double x, u64 bits) {
  if (x == INF) return x;
  return x == 0 ? smallest(bits) : decode(encode(x, bits) + (x > 0 ? 1 : -1), bits);
}

static inline double next_down(double x, u64 bits) { return -next_up(-x, bits); }

static inline bool has_numbers(Real a) { return a.lo <= a.hi; }
static inline bool is_nothing(Real a) { return !has_numbers(a) && !a.nan; }
static inline bool is_constant(Real a) { return identical(a.lo, a.hi) & !a.nan; }
static inline Real point(double x) { return (Real){x, x, false}; }
static inline Real only_nan_if(bool nan) { return (Real){INF, -INF, nan}; }

static inline Real interval(double lo, double hi, bool nan) {
  return precedes(hi, lo) ? only_nan_if(nan) : (Real){lo, hi, nan};
}

static inline Real join(Real a, Real b) {
  real_join(&a, &b);
  return a;
}

static inline Real meet(Real a, Real b) {
  return interval(greater(a.lo, b.lo), lesser(a.hi, b.hi), a.nan & b.nan);
}

EXPANDED void floats_parts(Real *out, const Real *a) { *out = *a; }
EXPANDED void floats_interval(Real *out, double lo, double hi, bool nan) { *out = interval(lo, hi, nan); }
EXPANDED void floats_between(Real *out, double lo, double hi, bool nan) { *out = (Real){lo, hi, nan}; }
EXPANDED void floats_absolute(Real *out, const Real *a) { *out = real_absolute(*a); }
EXPANDED void floats_join(Real *out, const Real *a, const Real *b) { *out = join(*a, *b); }
EXPANDED void floats_meet(Real *out, const Real *a, const Real *b) { *out = meet(*a, *b); }

/* Turns a double's pattern into an integer that is ordered as `precedes` says, and back. */
static inline i64 ordinal(i64 pattern) { return pattern ^ (u64)(pattern >> 63) >> 1; }

EXPANDED void floats_hull(Real *out, const void *list, bool nan) {
  const List *points = list;
  i64 lo = ordinal(double_pattern(INF)), hi = ordinal(double_pattern(-INF));
  FOR_EACH(x, *points) {
    i64 place = ordinal(double_pattern(*x));
    if (*x != *x) nan = true;
    else lo = place < lo ? place : lo, hi = place > hi ? place : hi;
  }
  *out = (Real){decode(ordinal(lo), 64), decode(ordinal(hi), 64), nan};
}

/* Of a list that has no NaN. */
EXPANDED void floats_extremes(Bounds *out, const void *list) {
  const List *numbers = list;
  *out = (Bounds){INF, -INF};
  FOR_EACH(x, *numbers) *out = (Bounds){lesser(out->lo, *x), greater(out->hi, *x)};
}

/* `Real | None`, for `RuleSet.layout`. */
EXPANDED bool Real_is_None(Real a) { return is_nothing(a); }
EXPANDED bool Real_is_float(Real a) { return is_constant(a); }
EXPANDED bool Real_is_Float(Real a) { return !is_constant(a) && !is_nothing(a); }
EXPANDED double Real_as_float(Real a) { return a.lo; }
EXPANDED Real Real_as_Float(Real a) { return a; }
EXPANDED Real Real_of_None(void) { return NOTHING; }
EXPANDED Real Real_of_float(double x) { return point(x); }

#endif
