/* How the float rules take values apart and put them together: `ieee.py`, and more of `floats.py`. */
#ifndef AMC_INTERVALS_H
#define AMC_INTERVALS_H

#include "float_ops.h"
#include "spans.h"

#define NOTHING ((Real){INF, -INF, false})
#define NAN_ALONE ((Real){INF, -INF, true})
#define NUMBERS ((Real){-INF, INF, false})

typedef struct { double lo, hi; } Bounds;
/* The numbers of a value, as up to two intervals that each have a single sign. */
typedef struct { int count; Bounds at[2]; } Halves;
/* The ends of those intervals, each once. */
typedef struct { int count; double at[4]; } Corners;

static inline double magnitude_of(double x) { return __builtin_fabs(x); }
static inline bool precedes(double x, double y) { return x < y || (x == y && is_negative(x) > is_negative(y)); }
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
static inline bool is_just(Real a, double x) { return is_constant(a) && a.lo == x; }
static inline bool has(Real a, double x) { return !precedes(x, a.lo) && !precedes(a.hi, x); }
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

/* A step of `floats.hull`. The point may be a NaN. */
static inline void include(Real *hull, double x) { *hull = join(*hull, x == x ? point(x) : NAN_ALONE); }

static inline void include_both(Real *hull, Bounds ends) {
  include(hull, ends.lo);
  include(hull, ends.hi);
}

static inline Halves halves(Real a) {
  if (has_numbers(a) && is_negative(a.lo) != is_negative(a.hi))
    return (Halves){2, {{a.lo, -0.0}, {0.0, a.hi}}};
  return (Halves){has_numbers(a), {{a.lo, a.hi}}};
}

static inline Corners ends(double lo, double hi) {
  return (Corners){lo > hi ? 0 : identical(lo, hi) ? 1 : 2, {lo, hi}};
}

static inline Corners corners(Real a) {
  return halves(a).count == 2 ? (Corners){4, {a.lo, -0.0, 0.0, a.hi}} : ends(a.lo, a.hi);
}

/* `float_ops.binary`, with the operator as an argument. */
static inline Real real_combine(RealOp op, const Real *a, const Real *b, u64 bits) {
  Real result;
  real_binary(op, &result, a, b, bits);
  return result;
}

/* The primitives of `rules.py`. */
EXPANDED void floats_parts(Real *out, const Real *a) { *out = *a; }
EXPANDED void floats_interval(Real *out, double lo, double hi, bool nan) { *out = interval(lo, hi, nan); }
EXPANDED void floats_between(Real *out, double lo, double hi, bool nan) { *out = (Real){lo, hi, nan}; }
EXPANDED void floats_join(Real *out, const Real *a, const Real *b) { *out = join(*a, *b); }
EXPANDED void floats_meet(Real *out, const Real *a, const Real *b) { *out = meet(*a, *b); }

/* Turns a double's pattern into an integer that is ordered as `precedes` says, and back. */
static inline i64 ordinal(i64 pattern) { return pattern ^ (u64)(pattern >> 63) >> 1; }

EXPANDED void floats_hull(Real *out, const void *list, bool nan) {
  const struct { u64 count; double at[]; } *points = list;
  i64 lo = ordinal(double_pattern(INF)), hi = ordinal(double_pattern(-INF));
  FOR_EACH(x, *points) {
    i64 place = ordinal(double_pattern(*x));
    if (*x != *x) nan = true;
    else lo = place < lo ? place : lo, hi = place > hi ? place : hi;
  }
  *out = (Real){decode(ordinal(lo), 64), decode(ordinal(hi), 64), nan};
}

EXPANDED void floats_extremes(Bounds *out, const void *list) {
  Real hull;
  floats_hull(&hull, list, false);
  *out = (Bounds){hull.lo, hull.hi};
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
