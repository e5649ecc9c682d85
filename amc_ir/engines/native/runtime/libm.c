/* The kernel's calling convention for the rules of math.h, and what Python does in fractions. */
#include "libm.h"

#include "intervals.h"
#include "python.h"

/* A positive, finite double as `odd * 2^exponent`. */
typedef struct { u64 odd; i64 exponent; } Dyadic;

static Dyadic dyadic(double x) {
  u64 stored = __DBL_MANT_DIG__ - 1, biased = double_pattern(x) >> stored;
  u64 digits = (double_pattern(x) & int_all_ones(stored)) | (u64)(biased != 0) << stored;
  int zeros = __builtin_ctzll(digits);
  i64 last_place = (biased ? (i64)biased - 1 : 0) + __DBL_MIN_EXP__ - __DBL_MANT_DIG__;
  return (Dyadic){digits >> zeros, last_place + zeros};
}

/* With y = n/d in lowest terms, x^n == z^d just if the exponents agree and the odd parts are t^d and t^n. */
OUT_OF_LINE static bool is_power(double x, double y, double z) {
  if (z == 0 || z == INF || __builtin_fabs(y) > POWER_OF_TWO_LIMIT) return false;
  Dyadic base = dyadic(x), result = dyadic(z);
  i64 denominator = 1;
  u64 root = base.odd, power = 1;
  for (; y != (double)(i64)y; y *= 2, denominator *= 2) {
    u64 square = root;
    root = (u64)__builtin_sqrt((double)square);
    if (root * root != square || 2 * denominator > ROOT_LIMIT) return false;
  }
  if (base.exponent * (i64)y != result.exponent * denominator) return false;
  if (root == 1) return result.odd == 1 && __builtin_fabs(y) <= POWER_OF_TWO_LIMIT;
  if (y < 0 || y > POWER_LIMIT) return false;
  for (int i = 0; i < (int)y; i++)
    if (__builtin_mul_overflow(power, root, &power)) return false;
  return power == result.odd;
}

static double exponent_of(double x) { return logb(x); }
static double host(u64 function, double x) { return ((double (*)(double))function)(x); }
static double host_pow(double x, double y) { return pow(x, y); }
static double host_hypot(double x, double y) { return hypot(x, y); }
static double exp10(double x) { return pow(10.0, x); }

static void scaled(Bounds *out, double x, i64 exponent, u64 bits) {
  out->lo = out->hi = round_to(ldexp(x, exponent), bits);
}

EXPANDED void tolerance(Bounds *out, double ulps, u64 bits) {
  *out = bits == 32 ? (Bounds){ulps * __FLT_EPSILON__, ulps * smallest(32)}
                    : (Bounds){ulps * __DBL_EPSILON__, ulps * smallest(64)};
}

#include "libm_rules.h"

#define X(name, ...) void libm_##name(Real *out, const Real *a, u64 bits) { *out = rule_##name(a, bits); }
X(sqrt) X(logb) X(sin) X(cos) X(tan) EACH_ROUNDING(X)
#undef X

#define X(name) \
  void libm_##name(Real *out, const Real *a, const Real *b, u64 bits) { *out = rule_##name(a, b, bits); }
X(fmin) X(fmax) EACH_OPAQUE_BINARY(X)
#undef X

#define X(name)                                          \
  void libm_##name(Real *out, const Real *a, u64 bits) { \
    static const Arcs arcs = ARCS_##name;                \
    *out = rule_curve((u64)name, &arcs, a, bits);        \
  }
EACH_CURVE(X)
#undef X

/* The doubles around an exact result. Only the sign of the rounding's `error` counts, and a NaN is none. */
static Bounds enclosure(double rounded, double error) {
  return (Bounds){error < 0 ? next_down(rounded, 64) : rounded, error > 0 ? next_up(rounded, 64) : rounded};
}

static Bounds wide_product(double x, double y) {
  double product = x * y, scale = 0x1p600;
  if (x == 0 || y == 0) return (Bounds){product, product};
  /* The error of a tiny product would underflow. */
  if (__builtin_fabs(product) < 0x1p-900)
    return enclosure(product, fma(x * scale, y * scale, -product * scale * scale));
  return enclosure(product, fma(x, y, -product));
}

/* The error is that of Dekker's sum. */
static Bounds wide_sum(double x, double y) {
  double sum = x + y;
  return enclosure(sum, __builtin_fabs(x) >= __builtin_fabs(y) ? y - (sum - x) : x - (sum - y));
}

/* `float_ops.binary` in a wide format, which rounds outward. */
OUT_OF_LINE static Real wide(Bounds (*rule)(double, double), Real a, Real b) {
  Real hull = only_nan_if(a.nan | b.nan);
  __auto_type xs = rule_corners(&a);
  __auto_type ys = rule_corners(&b);
  FOR_EACH(x, xs) FOR_EACH(y, ys) {
    Bounds z = rule(*x, *y);
    hull = join(hull, z.lo == z.lo ? (Real){z.lo, z.hi, false} : NAN_ALONE);
  }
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

double plain_logb(double a, UNUSED u64 bits) { return logb(a); }
double plain_fmod(double a, double b, UNUSED u64 bits) { return fmod(a, b); }

#define X(name) double plain_##name(double a, double b, u64 bits) { return plain(libm_##name, a, b, bits); }
X(copysign) X(minimum) X(maximum) X(fdim) X(remainder) X(ldexp) X(nextafter)
#undef X
