/* Backward operations on IEEE 754 numbers, as in `domains/float_inverses.py`. */
#include "float_inverses.h"

#include "intervals.h"
#include "libm.h"

static double below(double limit, u64 bits) { return zero_up(next_down(limit, bits)); }

static u64 keep_related(Real *a, u64 accepted, Real b, u64 bits) {
  bool unordered = accepted & RELATION_UNORDERED, equal = accepted & RELATION_EQUAL;
  if (unordered && b.nan) return 0;
  Real part = only_nan_if(a->nan && unordered);
  if (accepted & ~RELATION_UNORDERED) {
    double lo = a->lo, hi = a->hi;
    if (!(accepted & RELATION_LESS)) lo = greater(lo, equal ? zero_down(b.lo) : -below(-b.lo, bits));
    if (!(accepted & RELATION_GREATER)) hi = lesser(hi, equal ? zero_up(b.hi) : below(b.hi, bits));
    part = interval(lo, hi, part.nan);
  }
  return narrow_to(a, part);
}

static u64 possible_if(const Real *a, u64 relation, const Real *b) {
  return real_may_relate(a, relation, b) ? relation : 0;
}

OUT_OF_LINE static u64 assume(Real *a, Real *b, u64 bits, u64 predicate) {
  u64 possible = possible_if(a, RELATION_LESS, b) | possible_if(a, RELATION_EQUAL, b) |
                 possible_if(a, RELATION_GREATER, b) | possible_if(a, RELATION_UNORDERED, b);
  u64 accepted = possible & predicate;
  if (accepted == possible) return 0;
  u64 mirrored = (accepted & (RELATION_EQUAL | RELATION_UNORDERED)) |
                 (accepted & RELATION_LESS ? RELATION_GREATER : 0) |
                 (accepted & RELATION_GREATER ? RELATION_LESS : 0);
  Real x = *a, y = *b;
  return both_narrowed(keep_related(a, accepted, y, bits), keep_related(b, mirrored, x, bits));
}

/* What `assume` comes to for `a < b` or `a <= b` without NaNs, which is most guards. */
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

static Real numerically(double lo, double hi) { return (Real){zero_down(lo), zero_up(hi), false}; }
static Real either_zero(Real a) { return (Real){zero_down(a.lo), zero_up(a.hi), a.nan}; }
static bool overlap(Real a, Real b) { return !is_nothing(meet(a, b)); }
static Real within(Real a, Real one, Real other) { return join(meet(a, one), meet(a, other)); }

static Real unrounded(Real result, u64 bits) {
  return has_numbers(result) ? (Real){next_down(result.lo, bits), next_up(result.hi, bits), false} : NOTHING;
}

/* Drops each end of `a` that is not to be kept. Callers test the ends even if `a` has no numbers. */
static Real shave(Real a, u64 bits, bool keep_lo, bool keep_hi) {
  if (!has_numbers(a) || (keep_lo && keep_hi)) return a;
  if (identical(a.lo, a.hi)) return only_nan_if(a.nan);
  if (!keep_lo) a.lo = identical(a.lo, -0.0) ? 0.0 : next_up(a.lo, bits);
  if (!keep_hi) a.hi = identical(a.hi, 0.0) ? -0.0 : next_down(a.hi, bits);
  return interval(a.lo, a.hi, a.nan);
}

static Real solution(RealOp op, const Real *a, const Real *b, u64 bits) {
  Real values = real_combine(op, a, b, bits);
  return values.nan ? NUMBERS : numerically(values.lo, values.hi);
}

/* Narrows an operand to a `part` of it, and shaves it. `other` is the other operand. */
OUT_OF_LINE static u64 narrow_operand(Real *a, bool is_left, const Real *part, RealOp op,
                                      const Real *other, const Real *feasible, u64 bits) {
  Real x = *part;
  /* What is feasible came from a constant operand, so shaving would keep it. */
  if (is_constant(*a)) return is_nothing(x) ? EMPTY : 0;
  bool keep[2];
  for (int i = 0; i < 2; i++) {
    Real end = point(i ? x.hi : x.lo);
    keep[i] = overlap(*feasible, real_combine(op, is_left ? &end : other, is_left ? other : &end, bits));
  }
  return narrow_to(a, shave(x, bits, keep[0], keep[1]));
}

static const RealOp INVERSE[] = {
    [REAL_fadd] = REAL_fsub, [REAL_fsub] = REAL_fadd, [REAL_fmul] = REAL_fdiv, [REAL_fdiv] = REAL_fmul};

OUT_OF_LINE static u64 binary(RealOp op, const Real *result, Real *a, Real *b, u64 bits) {
  Real feasible = meet(*result, real_combine(op, a, b, bits));
  if (is_nothing(feasible)) return EMPTY;
  Real exact = unrounded(feasible, bits), x = {a->lo, a->hi, false}, y = {b->lo, b->hi, false};
  Real left = NOTHING, right = NOTHING, left_nan = NOTHING, right_nan = NOTHING;
  if (has_numbers(exact) && has_numbers(x) && has_numbers(y)) {
    bool commutes = op == REAL_fadd || op == REAL_fmul;
    left = solution(INVERSE[op], &exact, &y, bits);
    right = commutes ? solution(INVERSE[op], &exact, &x, bits) : solution(op, &x, &exact, bits);
  }
  if (feasible.nan) {
    bool invalid = real_combine(op, &x, &y, bits).nan;
    left_nan = invalid || b->nan ? *a : NAN_ALONE;
    right_nan = invalid || a->nan ? *b : NAN_ALONE;
  }
  left = within(*a, left, left_nan), right = within(*b, right, right_nan);
  Real old_a = *a;
  u64 first = narrow_operand(a, true, &left, op, b, &feasible, bits);
  return both_narrowed(first, narrow_operand(b, false, &right, op, &old_a, &feasible, bits));
}

#define X(name)                                                               \
  u64 real_##name##_inverse(const Real *result, Real *a, Real *b, u64 bits) { \
    return binary(REAL_##name, result, a, b, bits);                           \
  }
EACH_REAL_OP(X)
#undef X

u64 real_fpcast_inverse(const Real *result, Real *a, u64 from, u64 to) {
  Real exact = to >= from ? *result : unrounded(*result, to), numbers;
  real_fpcast(&numbers, &exact, to, from);
  Real x = within(*a, numbers, only_nan_if(result->nan));
  return narrow_to(a, shave(x, from, has(*result, round_to(x.lo, to)), has(*result, round_to(x.hi, to))));
}

static u64 from_integer(const Real *result, Int *a, u64 int_bits, bool is_signed, u64 bits) {
  Real converted;
  (is_signed ? real_sitofp : real_uitofp)(&converted, a, int_bits, bits);
  Real exact = unrounded(meet(*result, converted), bits);
  if (is_nothing(exact)) return EMPTY;
  Span inside = {truncated(__builtin_floor(exact.lo)) + 1, truncated(__builtin_ceil(exact.hi)) - 1};
  return int_restrict(a, inside, int_bits, is_signed);
}

u64 real_sitofp_inverse(const Real *result, Int *a, u64 from, u64 to) {
  return from_integer(result, a, from, true, to);
}

u64 real_uitofp_inverse(const Real *result, Int *a, u64 from, u64 to) {
  return from_integer(result, a, from, false, to);
}

static bool converts_into(const Int *result, double x, u64 int_bits, bool is_signed) {
  Span type = limits(int_bits, is_signed);
  i128 whole = truncated(x);
  return type.lo <= whole && whole <= type.hi && int_contains(result, whole, int_bits);
}

static u64 to_integer(const Int *result, Real *a, u64 int_bits, bool is_signed, u64 bits) {
  Spans results = int_spans(result, int_bits, is_signed);
  Real x = NOTHING;
  FOR_EACH(r, results) {
    Real sources = {nearest(r->lo - (r->lo <= 0), bits), nearest(r->hi + (r->hi >= 0), bits), false};
    x = join(x, meet(*a, sources));
  }
  bool keep_lo = converts_into(result, x.lo, int_bits, is_signed);
  return narrow_to(a, shave(x, bits, keep_lo, converts_into(result, x.hi, int_bits, is_signed)));
}

u64 real_fptosi_inverse(const Int *result, Real *a, u64 from, u64 to) {
  return to_integer(result, a, to, true, from);
}

u64 real_fptoui_inverse(const Int *result, Real *a, u64 from, u64 to) {
  return to_integer(result, a, to, false, from);
}

typedef void Unary(Real *out, const Real *a, u64 bits);
typedef void Binary(Real *out, const Real *a, const Real *b, u64 bits);
/* The part of `a` with all its numbers that a function maps into `result`. */
typedef Real Preimage(Real result, Real a, u64 bits);

OUT_OF_LINE static Real feasible_part(Real result, Unary *function, Real a, u64 bits) {
  Real values;
  function(&values, &a, bits);
  return meet(result, values);
}

OUT_OF_LINE static u64 unary(Unary *function, Preimage *preimage, const Real *result, Real *a, u64 bits) {
  Real feasible = feasible_part(*result, function, *a, bits);
  if (is_nothing(feasible)) return EMPTY;
  if (!preimage) return 0;
  Real x = join(preimage(feasible, *a, bits), only_nan_if(feasible.nan && a->nan));
  bool keep_lo = !is_nothing(feasible_part(feasible, function, point(x.lo), bits));
  bool keep_hi = !is_nothing(feasible_part(feasible, function, point(x.hi), bits));
  return narrow_to(a, shave(x, bits, keep_lo, keep_hi));
}

static Real before_fneg(Real result, Real a, UNUSED u64 bits) { return meet(a, real_negate(result)); }

static Real before_fabs(Real result, Real a, UNUSED u64 bits) {
  return within(a, result, real_negate(result));
}

static Real before_sqrt(Real result, Real a, u64 bits) {
  Real negatives = result.nan ? (Real){-INF, below(0.0, bits), false} : NOTHING, squares = NOTHING;
  if (has_numbers(result)) {
    Real roots = {larger(next_down(result.lo, bits), 0.0), next_up(result.hi, bits), false};
    real_square(&squares, &roots, bits);
  }
  return within(a, negatives, either_zero(squares));
}

/* A number is within `down` below its rounding, and `up` above it. */
OUT_OF_LINE static Real before_rounding(Real result, Real a, u64 bits, double down, double up) {
  double first = __builtin_ceil(result.lo), last = __builtin_floor(result.hi);
  if (first > last) return NOTHING;
  Real integers = numerically(first, last), slack = {-down, up, false};
  return meet(a, solution(REAL_fadd, &integers, &slack, bits));
}

static Real before_floor(Real result, Real a, u64 bits) { return before_rounding(result, a, bits, 0, 1); }
static Real before_ceil(Real result, Real a, u64 bits) { return before_rounding(result, a, bits, 1, 0); }
static Real before_rint(Real result, Real a, u64 bits) { return before_rounding(result, a, bits, 0.5, 0.5); }
static Real before_round(Real result, Real a, u64 bits) { return before_rint(result, a, bits); }

static Real before_trunc(Real result, Real a, u64 bits) {
  return before_rounding(result, a, bits, result.lo <= 0, result.hi >= 0);
}

#define X(name, like)                                                \
  u64 libm_##name##_inverse(const Real *result, Real *a, u64 bits) { \
    return unary(libm_##name, before_##like, result, a, bits);       \
  }
X(fneg, fneg) X(fabs, fabs) X(sqrt, sqrt) EACH_ROUNDING(X)
#undef X

static Real contender(bool least, Real result, Real a, Real b) {
  Real winner = meet(b, either_zero(result)), losers = NOTHING;
  if (has_numbers(winner))
    losers = either_zero(least ? (Real){winner.lo, INF, true} : (Real){-INF, winner.hi, true});
  return within(a, either_zero(result), losers);
}

OUT_OF_LINE static u64 extremum(bool least, const Real *result, Real *a, Real *b, u64 bits) {
  Real values, x = *a, y = *b;
  (least ? libm_fmin : libm_fmax)(&values, a, b, bits);
  Real feasible = meet(*result, values);
  if (is_nothing(feasible)) return EMPTY;
  return both_narrowed(narrow_to(a, contender(least, feasible, x, y)),
                       narrow_to(b, contender(least, feasible, y, x)));
}

u64 libm_fmin_inverse(const Real *result, Real *a, Real *b, u64 bits) {
  return extremum(true, result, a, b, bits);
}

u64 libm_fmax_inverse(const Real *result, Real *a, Real *b, u64 bits) {
  return extremum(false, result, a, b, bits);
}

#define X(name)                                                      \
  u64 libm_##name##_inverse(const Real *result, Real *a, u64 bits) { \
    return unary(libm_##name, 0, result, a, bits);                   \
  }
EACH_OPAQUE_UNARY(X)
#undef X

OUT_OF_LINE static u64 opaque(Binary *function, const Real *result, const Real *a, const Real *b, u64 bits) {
  Real values;
  function(&values, a, b, bits);
  return overlap(*result, values) ? 0 : EMPTY;
}

#define X(name)                                                               \
  u64 libm_##name##_inverse(const Real *result, Real *a, Real *b, u64 bits) { \
    return opaque(libm_##name, result, a, b, bits);                           \
  }
EACH_OPAQUE_BINARY(X)
#undef X

#define X(name)                                                                        \
  u64 libm_##name##_inverse(const Real *result, Real *a, Real *b, Real *c, u64 bits) { \
    Real values;                                                                       \
    libm_##name(&values, a, b, c, bits);                                               \
    return overlap(*result, values) ? 0 : EMPTY;                                       \
  }
EACH_OPAQUE_TERNARY(X)
#undef X
