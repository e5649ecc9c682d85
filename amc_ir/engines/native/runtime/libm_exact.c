/* The functions of math.h whose results IEEE 754 fixes, as in `domains/libm_exact.py`. */
#include "host.h"
#include "intervals.h"
#include "libm.h"

#define X(name, host)                                                            \
  void libm_##name(Real *out, const Real *a, u64 bits) {                         \
    *out = (Real){plain_##name(a->lo, bits), plain_##name(a->hi, bits), a->nan}; \
  }
EACH_ROUNDING(X)
#undef X

void libm_copysign(Real *out, const Real *a, const Real *b, UNUSED u64 bits) {
  Real size = real_absolute(*a);
  *out = NOTHING;
  if (b->nan || is_negative(b->lo)) *out = real_negate(size);
  if (b->nan || !is_negative(b->hi)) *out = join(*out, size);
}

void libm_sqrt(Real *out, const Real *a, u64 bits) {
  if (!has_numbers(*a) || a->hi < 0) *out = NAN_ALONE;
  else *out = (Real){plain_sqrt(greater(a->lo, -0.0), bits), plain_sqrt(a->hi, bits), a->nan || a->lo < 0};
}

static Real extremum(bool least, Real a, Real b) {
  if (!has_numbers(a) || !has_numbers(b)) return NAN_ALONE;
  if (least) return (Real){lesser(a.lo, b.lo), lesser(a.hi, b.hi), a.nan | b.nan};
  return (Real){greater(a.lo, b.lo), greater(a.hi, b.hi), a.nan | b.nan};
}

static Real lenient_extremum(bool least, Real a, Real b) {
  Real hull = extremum(least, a, b);
  if (b.nan) hull = join(hull, a);
  if (a.nan) hull = join(hull, b);
  if ((has(a, -0.0) && has(b, 0.0)) || (has(b, -0.0) && has(a, 0.0)))
    hull = join(hull, (Real){-0.0, 0.0, false});
  return (Real){hull.lo, hull.hi, a.nan & b.nan};
}

void libm_minimum(Real *out, const Real *a, const Real *b, UNUSED u64 bits) {
  *out = extremum(true, *a, *b);
}

void libm_maximum(Real *out, const Real *a, const Real *b, UNUSED u64 bits) {
  *out = extremum(false, *a, *b);
}

void libm_fmin(Real *out, const Real *a, const Real *b, UNUSED u64 bits) {
  *out = lenient_extremum(true, *a, *b);
}

void libm_fmax(Real *out, const Real *a, const Real *b, UNUSED u64 bits) {
  *out = lenient_extremum(false, *a, *b);
}

static double excess(double x, double y, u64 bits) { return x > y ? round_to(x - y, bits) : 0.0; }

void libm_fdim(Real *out, const Real *a, const Real *b, u64 bits) {
  if (!has_numbers(*a) || !has_numbers(*b)) *out = NAN_ALONE;
  else *out = (Real){excess(a->lo, b->hi, bits), excess(a->hi, b->lo, bits), a->nan | b->nan};
}

OUT_OF_LINE static Real residue(Bounds (*rule)(Bounds, Bounds, u64), Real a, Real b, u64 bits) {
  Real y = real_absolute(b), hull = only_nan_if(y.nan || a.nan || y.lo == 0);
  Halves xs = halves(a);
  FOR_EACH(half, xs) {
    double sign = is_negative(half->lo) ? -1 : 1;
    Bounds x = sign < 0 ? (Bounds){-half->hi, -half->lo} : *half;
    hull.nan |= x.hi == INF;
    if (x.lo < INF && y.hi > 0) {
      Bounds rest = rule(x, (Bounds){y.lo, y.hi}, bits);
      include_both(&hull, (Bounds){sign * rest.lo, sign * rest.hi});
    }
  }
  return hull;
}

static Bounds fmod_of_magnitudes(Bounds x, Bounds y, u64 bits) {
  if (x.hi < y.lo || y.lo == INF) return x;
  if (y.lo == y.hi && x.hi < INF) {
    double first = fmod(x.lo, y.lo), last = x.lo == x.hi ? first : fmod(x.hi, y.lo);
    /* With one quotient the exact widths are equal. With two, the remainders' is negative, or else is less
     * than the divisor while the other is not. Rounding changes neither. */
    if (x.hi - x.lo == last - first) return (Bounds){first, last};
  }
  return (Bounds){0.0, smaller(x.hi, next_down(y.hi, bits))};
}

static Bounds remainder_of_magnitudes(Bounds x, Bounds y, u64 bits) {
  if (2 * x.hi < y.lo || y.lo == INF) return x;
  if (x.lo == x.hi && y.lo == y.hi) {
    double exact = remainder(x.lo, y.lo);
    return (Bounds){exact, exact};
  }
  double limit = smaller(x.hi, round_to(y.hi * 0.5, bits));
  return (Bounds){-limit, limit};
}

void libm_fmod(Real *out, const Real *a, const Real *b, u64 bits) {
  *out = residue(fmod_of_magnitudes, *a, *b, bits);
}

void libm_remainder(Real *out, const Real *a, const Real *b, u64 bits) {
  *out = residue(remainder_of_magnitudes, *a, *b, bits);
}

/* The doubles around an exact result. Only the sign of the rounding's `error` counts, and a NaN is none. */
static Bounds enclosure(double rounded, double error) {
  return (Bounds){error < 0 ? next_down(rounded, 64) : rounded, error > 0 ? next_up(rounded, 64) : rounded};
}

static Bounds wide_product(double x, double y) {
  double product = x * y, scale = 0x1p600;
  if (x == 0 || y == 0) return (Bounds){product, product};
  /* The error of a tiny product would underflow. */
  if (magnitude_of(product) < 0x1p-900)
    return enclosure(product, fma(x * scale, y * scale, -product * scale * scale));
  return enclosure(product, fma(x, y, -product));
}

/* The error is that of Dekker's sum. */
static Bounds wide_sum(double x, double y) {
  double sum = x + y;
  return enclosure(sum, magnitude_of(x) >= magnitude_of(y) ? y - (sum - x) : x - (sum - y));
}

/* `float_ops.binary` in a wide format, which rounds outward. */
OUT_OF_LINE static Real wide(Bounds (*rule)(double, double), Real a, Real b) {
  Real hull = only_nan_if(a.nan | b.nan);
  Corners xs = corners(a), ys = corners(b);
  FOR_EACH(x, xs) FOR_EACH(y, ys) include_both(&hull, rule(*x, *y));
  return hull;
}

double plain_fma(double a, double b, double c, u64 bits) {
  return bits == 32 ? fmaf(a, b, c) : fma(a, b, c);
}

void libm_fma(Real *out, const Real *a, const Real *b, const Real *c, u64 bits) {
  if (is_constant(*a) && is_constant(*b) && is_constant(*c)) {
    real_constant(out, plain_fma(a->lo, b->lo, c->lo, bits));
  } else {
    Real exact = wide(wide_sum, wide(wide_product, *a, *b), *c);
    real_fpcast(out, &exact, 128, bits);
  }
}

void libm_fmuladd(Real *out, const Real *a, const Real *b, const Real *c, u64 bits) {
  libm_fma(out, a, b, c, bits);
  Real product = real_combine(REAL_fmul, a, b, bits);
  *out = join(*out, real_combine(REAL_fadd, &product, c, bits));
}

double plain_logb(double a, UNUSED u64 bits) { return logb(a); }

void libm_logb(Real *out, const Real *a, UNUSED u64 bits) {
  Real size = real_absolute(*a);
  *out = has_numbers(size) ? (Real){logb(size.lo), logb(size.hi), size.nan} : size;
}

void libm_ldexp(Real *out, const Real *a, const Real *b, u64 bits) {
  *out = only_nan_if(a->nan | b->nan);
  Corners xs = ends(a->lo, a->hi), exponents = ends(b->lo, b->hi);
  FOR_EACH(x, xs) FOR_EACH(exponent, exponents)
    include(out, round_to(ldexp(*x, (int)smaller(larger(*exponent, -EXPONENT_SPAN), EXPONENT_SPAN)), bits));
}

void libm_nextafter(Real *out, const Real *a, const Real *b, u64 bits) {
  *out = only_nan_if(a->nan | b->nan);
  if (real_may_relate(a, RELATION_LESS, b))
    include_both(out, (Bounds){next_up(a->lo, bits), next_up(a->hi, bits)});
  if (real_may_relate(a, RELATION_GREATER, b))
    include_both(out, (Bounds){next_down(a->lo, bits), next_down(a->hi, bits)});
  if (real_may_relate(a, RELATION_EQUAL, b))
    include_both(out, (Bounds){greater(b->lo, zero_down(a->lo)), lesser(b->hi, zero_up(a->hi))});
}

OUT_OF_LINE static double plain(void (*rule)(Real *, const Real *, const Real *, u64), double a, double b,
                                u64 bits) {
  Real x, y, result;
  real_constant(&x, a);
  real_constant(&y, b);
  rule(&result, &x, &y, bits);
  if (!real_is_plain(&result)) decline();
  return real_value(&result);
}

/* Operands in a strict order leave nothing to ask about zeros and NaNs. */
double plain_fmin(double a, double b, u64 bits) {
  return __builtin_islessgreater(a, b) ? smaller(a, b) : plain(libm_fmin, a, b, bits);
}

double plain_fmax(double a, double b, u64 bits) {
  return __builtin_islessgreater(a, b) ? larger(a, b) : plain(libm_fmax, a, b, bits);
}

double plain_fmod(double a, double b, UNUSED u64 bits) { return fmod(a, b); }

#define X(name) double plain_##name(double a, double b, u64 bits) { return plain(libm_##name, a, b, bits); }
X(copysign) X(minimum) X(maximum) X(fdim) X(remainder) X(ldexp) X(nextafter)
#undef X
