/* Forward operations on IEEE 754 numbers, as in `domains/float_ops.py`. */
#include "intervals.h"

static double on_numbers(RealOp op, double x, double y) {
  switch (op) {
    case REAL_fadd: return x + y;
    case REAL_fsub: return x - y;
    case REAL_fmul: return x * y;
    case REAL_fdiv: return x / y;
  }
}

/* Finite and of one sign, so that it scales any number without a pole or a NaN. */
static bool is_gain(double lo, double hi) { return (lo > 0 || hi < 0) && is_finite(lo) && is_finite(hi); }

Real real_at_corners(RealOp op, double a_lo, double a_hi, double b_lo, double b_hi, u64 bits) {
  Real hull = NOTHING;
  if (op == REAL_fsub) return real_at_corners(REAL_fadd, a_lo, a_hi, -b_hi, -b_lo, bits);
  if (a_lo > a_hi || b_lo > b_hi) return hull;
  if (op == REAL_fadd && a_lo + b_lo <= a_hi + b_hi) {
    /* In a feedback loop the bounds are soon infinite, and stay so. */
    hull = (Real){a_lo + b_lo, a_hi + b_hi, (a_lo == -INF && b_hi == INF) || (a_hi == INF && b_lo == -INF)};
  } else if (op == REAL_fdiv ? is_gain(b_lo, b_hi) : op == REAL_fmul &&
             (is_finite(a_lo + a_hi + b_lo + b_hi) || is_gain(a_lo, a_hi) || is_gain(b_lo, b_hi))) {
    /* The inline rule leaves out factors of both signs, which are common too. */
    double p = on_numbers(op, a_lo, b_lo), q = on_numbers(op, a_lo, b_hi);
    double r = on_numbers(op, a_hi, b_lo), s = on_numbers(op, a_hi, b_hi);
    hull.lo = lesser(lesser(p, q), lesser(r, s));
    hull.hi = greater(greater(p, q), greater(r, s));
  } else {
    Corners xs = corners((Real){a_lo, a_hi, false}), ys = corners((Real){b_lo, b_hi, false});
    FOR_EACH(x, xs) FOR_EACH(y, ys) include(&hull, on_numbers(op, *x, *y));
  }
  return (Real){round_to(hull.lo, bits), round_to(hull.hi, bits), hull.nan};
}

Real real_combine(RealOp op, const Real *a, const Real *b, u64 bits) {
  Real result;
  real_binary(op, &result, a, b, bits);
  return result;
}

static Real from_integer(const Int *a, u64 int_bits, bool is_signed, u64 bits) {
  Span x = bounds(a, int_bits, is_signed);
  return (Real){nearest(x.lo, bits), nearest(x.hi, bits), false};
}

void real_sitofp(Real *out, const Int *a, u64 from, u64 to) { *out = from_integer(a, from, true, to); }
void real_uitofp(Real *out, const Int *a, u64 from, u64 to) { *out = from_integer(a, from, false, to); }

static u64 to_integer(Int *out, const Real *a, u64 int_bits, bool is_signed) {
  Span type = limits(int_bits, is_signed), whole = {truncated(a->lo), truncated(a->hi)};
  u64 faults = a->nan || whole.lo < type.lo || whole.hi > type.hi ? INVALID_CONVERSION : 0;
  Span fitting = {max(whole.lo, type.lo), min(whole.hi, type.hi)};
  return faults | int_from_ranges(out, &fitting, 1, int_bits);
}

u64 real_fptosi(Int *out, const Real *a, UNUSED u64 from, u64 to) {
  return to_integer(out, a, to, true);
}

u64 real_fptoui(Int *out, const Real *a, UNUSED u64 from, u64 to) {
  return to_integer(out, a, to, false);
}
