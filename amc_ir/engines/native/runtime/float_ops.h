/* Forward operations on IEEE 754 numbers, as in `domains/float_ops.py`. The finite cases are inline. */
#ifndef AMC_FLOAT_OPS_H
#define AMC_FLOAT_OPS_H

#include "floats.h"
#include "integer_ops.h"

#define EACH_REAL_OP(X) X(fadd) X(fsub) X(fmul) X(fdiv)

#define X(name) REAL_##name,
typedef enum { EACH_REAL_OP(X) } RealOp;
#undef X

/* The hull of the operation at the corners, which is right for all operands. It takes their bounds, since
 * taking their addresses would keep a kernel's values out of registers. */
Real real_at_corners(RealOp op, double a_lo, double a_hi, double b_lo, double b_hi, u64 bits);

EXPANDED void real_binary(RealOp op, Real *out, const Real *a, const Real *b, u64 bits) {
  double a_lo = a->lo, a_hi = a->hi, b_lo = b->lo, b_hi = b->hi, lo, hi;
  /* Where `b` has one sign, the signs tell which corners are extreme. With a constant the choices fold. */
  double low = is_negative(b_lo) ? a_hi : a_lo, high = is_negative(b_lo) ? a_lo : a_hi;
  bool one_sign = is_negative(b_lo) == is_negative(b_hi), applies = true;
  switch (op) {
    case REAL_fadd: lo = a_lo + b_lo, hi = a_hi + b_hi; break;
    case REAL_fsub: lo = a_lo - b_hi, hi = a_hi - b_lo; break;
    case REAL_fmul:
      lo = low * (is_negative(low) ? b_hi : b_lo), hi = high * (is_negative(high) ? b_lo : b_hi);
      applies = one_sign | identical(a_lo, a_hi);
      break;
    case REAL_fdiv:
      lo = low / (is_negative(low) ? b_lo : b_hi), hi = high / (is_negative(high) ? b_hi : b_lo);
      applies = one_sign;
      break;
  }
  /* A pole, an invalid corner and an operand without numbers all leave a bound that is not finite. */
  Real result = {round_to(lo, bits), round_to(hi, bits), a->nan | b->nan};
  if (!LIKELY(applies & is_finite(hi - lo))) {
    Real general = real_at_corners(op, a_lo, a_hi, b_lo, b_hi, bits);
    result = (Real){general.lo, general.hi, result.nan | general.nan};
  }
  out->lo = result.lo, out->hi = result.hi, out->nan = result.nan;
}

#define X(name)                                                                \
  INLINE void real_##name(Real *out, const Real *a, const Real *b, u64 bits) { \
    real_binary(REAL_##name, out, a, b, bits);                                 \
  }
EACH_REAL_OP(X)
#undef X

EXPANDED Real real_negate(Real a) { return (Real){-a.hi, -a.lo, a.nan}; }

EXPANDED Real real_absolute(Real a) {
  return (Real){larger(0.0, larger(a.lo, -a.hi)), larger(-a.lo, a.hi) + 0.0, a.nan};
}

INLINE void real_square(Real *out, const Real *a, u64 bits) {
  Real size = real_absolute(*a);
  /* The upper bound keeps its sign, which is negative if there are no numbers. */
  *out = (Real){round_to(size.lo * size.lo, bits), round_to(size.hi * __builtin_fabs(size.hi), bits), a->nan};
}

/* Whether `a` may stand to `b` in one of the `relations`. */
EXPANDED bool real_may_relate(const Real *a, u64 relations, const Real *b) {
  bool less = relations & RELATION_LESS, more = relations & RELATION_GREATER, nan = a->nan | b->nan;
  bool unordered = relations & RELATION_UNORDERED;
  if (!(relations & RELATION_EQUAL))
    return (less & (a->lo < b->hi)) | (more & (a->hi > b->lo)) | (unordered & nan);
  bool ordered = (more | (a->lo <= b->hi)) & (less | (a->hi >= b->lo));
  /* The bounds of NaN alone pass these tests against an infinity. */
  return unordered ? ordered | nan : ordered & (a->lo <= a->hi) & (b->lo <= b->hi);
}

#define X(name, accepted)                                                              \
  INLINE void real_##name(Int *out, const Real *a, const Real *b) {                    \
    int_truth(out, real_may_relate(a, accepted, b), real_may_relate(a, ~accepted, b)); \
  }
EACH_REAL_PREDICATE(X)
#undef X

INLINE void real_fpcast(Real *out, const Real *a, u64 from, u64 to) {
  *out = to >= from ? *a : (Real){round_to(a->lo, to), round_to(a->hi, to), a->nan};
}

void real_sitofp(Real *out, const Int *a, u64 from, u64 to);
void real_uitofp(Real *out, const Int *a, u64 from, u64 to);
/* These return the possible fault, with EMPTY if no run is without it. */
u64 real_fptosi(Int *out, const Real *a, u64 from, u64 to);
u64 real_fptoui(Int *out, const Real *a, u64 from, u64 to);

#endif
