/* Between floats and integers, as in `domains/`. Python does these in numbers of any size. */
#include "float_inverses.h"
#include "intervals.h"

/* The number of the format that is nearest to an integer of up to 2^64 in magnitude. */
static double nearest(i128 x, u64 bits) {
  u128 size = x < 0 ? -x : x;
  double rounded = size >> 64 ? 0x1p64 : bits == 32 ? (float)(u64)size : (double)(u64)size;
  return x < 0 ? -rounded : rounded;
}

/* Rounds toward zero, and stops at 2^64 in magnitude. */
static i128 truncated(double x) {
  i128 size = __builtin_fabs(x) < 0x1p64 ? (u64)__builtin_fabs(x) : (i128)1 << 64;
  return x < 0 ? -size : size;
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

static u64 from_integer_inverse(const Real *result, Int *a, u64 int_bits, bool is_signed, u64 bits) {
  Real converted;
  (is_signed ? real_sitofp : real_uitofp)(&converted, a, int_bits, bits);
  if (real_meet(&converted, result) & EMPTY) return EMPTY;
  double below = next_down(converted.lo, bits), above = next_up(converted.hi, bits);
  Span inside = {truncated(__builtin_floor(below)) + 1, truncated(__builtin_ceil(above)) - 1};
  return int_restrict(a, inside, int_bits, is_signed);
}

u64 real_sitofp_inverse(const Real *result, Int *a, u64 from, u64 to) {
  return from_integer_inverse(result, a, from, true, to);
}

u64 real_uitofp_inverse(const Real *result, Int *a, u64 from, u64 to) {
  return from_integer_inverse(result, a, from, false, to);
}

static bool converts_into(const Int *result, double x, u64 int_bits, bool is_signed) {
  Span type = limits(int_bits, is_signed);
  i128 whole = truncated(x);
  return type.lo <= whole && whole <= type.hi && int_contains(result, whole, int_bits);
}

static u64 to_integer_inverse(const Int *result, Real *a, u64 int_bits, bool is_signed, u64 bits) {
  Spans results = int_spans(result, int_bits, is_signed);
  Real x = NOTHING;
  FOR_EACH(r, results) {
    Real sources = {nearest(r->lo - (r->lo <= 0), bits), nearest(r->hi + (r->hi >= 0), bits), false};
    if (!(real_meet(&sources, a) & EMPTY)) real_join(&x, &sources);
  }
  bool keep_lo = converts_into(result, x.lo, int_bits, is_signed);
  return real_shave(a, &x, bits, keep_lo, converts_into(result, x.hi, int_bits, is_signed));
}

u64 real_fptosi_inverse(const Int *result, Real *a, u64 from, u64 to) {
  return to_integer_inverse(result, a, to, true, from);
}

u64 real_fptoui_inverse(const Int *result, Real *a, u64 from, u64 to) {
  return to_integer_inverse(result, a, to, false, from);
}

void real_from_bits(Real *out, const Int *a, u64 bits) {
  u64 sign = 1ULL << (bits - 1), infinity = encode(INF, bits);
  Spans patterns = int_spans(a, bits, false);
  *out = NOTHING;
  FOR_EACH(x, patterns) {
    u64 first = x->lo & ~sign, last = x->hi & ~sign;
    out->nan |= last > infinity;
    if (first <= infinity) {
      double near = decode(x->lo, bits), far = decode(min(last, infinity) | (x->lo & sign), bits);
      real_join(out, &(Real){lesser(near, far), greater(near, far), false});
    }
  }
}

void real_to_bits(Int *out, const Real *a, u64 bits) {
  u64 sign = 1ULL << (bits - 1), first_nan = encode(INF, bits) + 1;
  Span ranges[4] = {{first_nan, sign - 1}, {sign + first_nan, int_all_ones(bits)}};
  int count = a->nan ? 2 : 0;
  if (is_negative(a->lo)) ranges[count++] = (Span){encode(lesser(a->hi, -0.0), bits), encode(a->lo, bits)};
  if (!is_negative(a->hi)) ranges[count++] = (Span){encode(greater(a->lo, 0.0), bits), encode(a->hi, bits)};
  int_from_ranges(out, ranges, count, bits);
}
