/* The kernel's calling convention for the float rules, which `rules.py` derives from `domains/`. */
#include "float_inverses.h"
#include "intervals.h"
#include "libm.h"
#include "python.h"
/* This needs those above. */
#include "float_rules.h"

OUT_OF_LINE Real real_at_corners(RealOp op, double a_lo, double a_hi, double b_lo, double b_hi, u64 bits) {
  Real a = {a_lo, a_hi, a_lo > a_hi}, b = {b_lo, b_hi, b_lo > b_hi};
#define X(name) case REAL_##name: return rule_##name(&a, &b, bits);
  switch (op) { EACH_REAL_OP(X) }
#undef X
}

/* This is not in `libm.c`, which must not call back into this file. */
void libm_fmuladd(Real *out, const Real *a, const Real *b, const Real *c, u64 bits) {
  Real product, sum;
  real_fmul(&product, a, b, bits);
  real_fadd(&sum, &product, c, bits);
  libm_fma(out, a, b, c, bits);
  real_join(out, &sum);
}

/* Overwrites `a` with a part of it: EMPTY or CHANGED_FIRST or 0. */
static inline u64 narrow(Real *a, Real part) {
  if (is_nothing(part)) return EMPTY;
  if (real_same(a, &part)) return 0;
  *a = part;
  return CHANGED_FIRST;
}

EXPANDED u64 narrow_both(Real *a, Real *b, OptionalPair pair) {
  if (pair.tag == IS_None) return EMPTY;
  return both_narrowed(narrow(a, pair.as_tuple._0), narrow(b, pair.as_tuple._1));
}

OUT_OF_LINE u64 real_meet(Real *a, const Real *b) { return narrow(a, meet(*a, *b)); }

u64 real_includes(const Real *big, const Real *small) { return rule_includes(big, small); }

/* The rule is given only the thresholds next to the bounds. */
void real_widen(Real *newer, const Real *older, u64 bits, const double *thresholds, u64 count) {
  Thresholds near = {0};
  u64 below = 0, above = count;
  while (below < count && round_to(thresholds[below], bits) <= newer->lo) below++;
  while (above && round_to(thresholds[above - 1], bits) >= newer->hi) above--;
  if (below) near.at[near.count++] = thresholds[below - 1];
  if (above < count) near.at[near.count++] = thresholds[above];
  *newer = rule_widen(older, newer, bits, &near);
}

u64 real_shave(Real *a, const Real *part, u64 bits, bool keep_lo, bool keep_hi) {
  return narrow(a, rule_shave(part, bits, &(Verdicts){has_numbers(*part) ? 2 : 0, {keep_lo, keep_hi}}));
}

OUT_OF_LINE static u64 assume(Real *a, Real *b, u64 bits, u64 predicate) {
  return narrow_both(a, b, rule_assume(predicate, a, b, bits));
}

static double below(double limit, u64 bits) { return zero_up(next_down(limit, bits)); }

/* A short cut for `a < b` or `a <= b` without NaNs, which is most guards. */
EXPANDED u64 assume_order(Real *a, Real *b, u64 bits, bool strict, u64 a_changed, u64 b_changed) {
  if (strict ? a->lo >= b->hi : a->lo > b->hi) return EMPTY;
  double hi = strict ? below(b->hi, bits) : zero_up(b->hi);
  double lo = strict ? -below(-a->lo, bits) : zero_down(a->lo);
  u64 answer = 0;
  if (hi < a->hi) a->hi = hi, answer |= a_changed;
  if (lo > b->lo) b->lo = lo, answer |= b_changed;
  return answer;
}

EXPANDED u64 assume_quickly(Real *a, Real *b, u64 bits, u64 predicate) {
  bool less = predicate & RELATION_LESS, more = predicate & RELATION_GREATER;
  bool strict = !(predicate & RELATION_EQUAL);
  if (less == more || a->nan || b->nan) return assume(a, b, bits, predicate);
  if (less) return assume_order(a, b, bits, strict, CHANGED_FIRST, CHANGED_SECOND);
  return assume_order(b, a, bits, strict, CHANGED_SECOND, CHANGED_FIRST);
}

#define X(name, accepted) \
  u64 real_##name##_assume(Real *a, Real *b, u64 bits) { return assume_quickly(a, b, bits, accepted); }
EACH_REAL_PREDICATE(X)
#undef X

#define X(name)                                                               \
  u64 real_##name##_inverse(const Real *result, Real *a, Real *b, u64 bits) { \
    return narrow_both(a, b, rule_##name##_inverse(result, a, b, bits));      \
  }
EACH_REAL_OP(X)
#undef X

u64 real_fpcast_inverse(const Real *result, Real *a, u64 from, u64 to) {
  return narrow(a, rule_fpcast_inverse(result, a, from, to));
}

/* `float_inverses.apply`: what is feasible, and then the function's own rule, if it has one. */
#define INVERSE(name, parameters, answer, ...)                    \
  u64 libm_##name##_inverse parameters {                          \
    Real feasible;                                                \
    libm_##name(&feasible, __VA_ARGS__, bits);                    \
    return real_meet(&feasible, result) & EMPTY ? EMPTY : answer; \
  }
#define ONE (const Real *result, Real *a, u64 bits)
#define TWO (const Real *result, Real *a, Real *b, u64 bits)
#define THREE (const Real *result, Real *a, Real *b, Real *c, u64 bits)

#define X(name, like) INVERSE(name, ONE, narrow(a, rule_##like##_inverse(&feasible, a, bits)), a)
X(fneg, fneg) X(fabs, fabs) X(sqrt, sqrt) EACH_ROUNDING(X)
#undef X

#define X(name) INVERSE(name, TWO, narrow_both(a, b, rule_##name##_inverse(&feasible, a, b)), a, b)
X(fmin) X(fmax)
#undef X

#define UNARY(name) INVERSE(name, ONE, 0, a)
#define BINARY(name) INVERSE(name, TWO, 0, a, b)
#define TERNARY(name) INVERSE(name, THREE, 0, a, b, c)
EACH_OPAQUE_UNARY(UNARY) EACH_OPAQUE_BINARY(BINARY) EACH_OPAQUE_TERNARY(TERNARY)
