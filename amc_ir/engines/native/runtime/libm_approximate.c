/* The functions of math.h whose results depend on the library, as in `domains/libm_approximate.py`. */
#include "host.h"
#include "intervals.h"
#include "libm.h"

OUT_OF_LINE static Bounds padded(double y, u64 bits) {
  double relative = bits == 32 ? ERROR_ULPS * (double)__FLT_EPSILON__ : ERROR_ULPS * __DBL_EPSILON__;
  double least = bits == 32 ? ERROR_ULPS * smallest(32) : ERROR_ULPS * smallest(64), size = magnitude_of(y);
  double lo = round_to(larger(0.0, smaller(size, __DBL_MAX__) * (1 - relative) - least), bits);
  double hi = round_to(size * (1 + relative) + least, bits);
  return is_negative(y) ? (Bounds){-hi, -lo} : (Bounds){lo, hi};
}

OUT_OF_LINE static void include_clamped(Real *hull, Bounds y, double lo, double hi) {
  *hull = join(*hull, (Real){lesser(greater(y.lo, lo), hi), lesser(greater(y.hi, lo), hi), false});
}

/* The ends of the part of an interval that lies between two cuts. */
OUT_OF_LINE static Corners piece_between(double lo, double hi, double start, double stop) {
  Real part = interval(greater(lo, start), lesser(hi, stop), false);
  return ends(part.lo, part.hi);
}

typedef struct { double x, y; bool exact; } Knot;

static double height(Knot knot, u64 bits) { return knot.exact ? knot.y : round_to(knot.y, bits); }

OUT_OF_LINE static void curve(Real *out, double (*function)(double), const Knot *knots, int count,
                              const Real *a, u64 bits) {
  *out = only_nan_if(a->nan || a->lo < knots[0].x || a->hi > knots[count - 1].x);
  for (int i = 0; i + 1 < count; i++) {
    Knot start = knots[i], stop = knots[i + 1];
    if (a->lo > stop.x || a->hi < start.x) continue;
    double first = height(start, bits), second = height(stop, bits);
    Corners xs = piece_between(a->lo, a->hi, start.x, stop.x);
    FOR_EACH(x, xs) {
      if (start.exact && identical(start.x, *x)) include(out, start.y);
      else if (stop.exact && identical(stop.x, *x)) include(out, stop.y);
      else include_clamped(out, padded(function(*x), bits), lesser(first, second), greater(first, second));
    }
  }
}

static double exp10(double x) { return pow(10.0, x); }

#define X(name)                                                     \
  void libm_##name(Real *out, const Real *a, u64 bits) {            \
    static const Knot knots[] = {KNOTS_##name};                     \
    curve(out, name, knots, sizeof knots / sizeof *knots, a, bits); \
  }
EACH_CURVE(X)
#undef X

static unsigned quadrant(double x) {
  bool below = is_negative(sin(x)), left = cos(x) < 0;
  return 2 * below + (below != left);
}

/* A set, with bit k for k * pi/2. */
static unsigned right_angles(double lo, double hi) {
  if (identical(lo, hi)) return 0;
  if (hi - lo < 7) {
    unsigned start = quadrant(lo), count = (quadrant(hi) - start) % 4;
    unsigned passed = ((1u << count) - 1) << (start + 1);
    if (hi - lo < (count + 2) * PI / 2) return (passed | passed >> 4) & 15;
  }
  return 15;
}

/* The function reaches `limit` at the right angles in `peaks`, and `-limit` at those in `troughs`. */
OUT_OF_LINE static Real periodic(double (*function)(double), unsigned peaks, unsigned troughs, double limit,
                                 Real a, u64 bits) {
  Real hull = only_nan_if(a.nan || !is_finite(a.lo) || !is_finite(a.hi));
  if (a.lo == INF || a.hi == -INF) return hull;
  unsigned passed = right_angles(a.lo, a.hi);
  if (passed & peaks) include(&hull, limit);
  if (passed & troughs) include(&hull, -limit);
  Corners xs = ends(a.lo, a.hi);
  FOR_EACH(x, xs) {
    if (*x == 0) include(&hull, function(*x));
    else if (is_finite(*x)) include_clamped(&hull, padded(function(*x), bits), -limit, limit);
  }
  return hull;
}

enum { EAST = 1 << 0, NORTH = 1 << 1, WEST = 1 << 2, SOUTH = 1 << 3 };

void libm_sin(Real *out, const Real *a, u64 bits) { *out = periodic(sin, NORTH, SOUTH, 1.0, *a, bits); }
void libm_cos(Real *out, const Real *a, u64 bits) { *out = periodic(cos, EAST, WEST, 1.0, *a, bits); }

void libm_tan(Real *out, const Real *a, u64 bits) {
  *out = periodic(tan, NORTH | SOUTH, NORTH | SOUTH, INF, *a, bits);
}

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
static bool is_power(double x, double y, double z) {
  if (z == 0 || z == INF || magnitude_of(y) > POWER_OF_TWO_LIMIT) return false;
  Dyadic base = dyadic(x), result = dyadic(z);
  i64 denominator = 1;
  u64 root = base.odd, power = 1;
  for (; y != (double)(i64)y; y *= 2, denominator *= 2) {
    u64 square = root;
    root = (u64)__builtin_sqrt((double)square);
    if (root * root != square || 2 * denominator > ROOT_LIMIT) return false;
  }
  if (base.exponent * (i64)y != result.exponent * denominator) return false;
  if (root == 1) return result.odd == 1 && magnitude_of(y) <= POWER_OF_TWO_LIMIT;
  if (y < 0 || y > POWER_LIMIT) return false;
  for (int i = 0; i < (int)y; i++)
    if (__builtin_mul_overflow(power, root, &power)) return false;
  return power == result.odd;
}

OUT_OF_LINE static Bounds power(double x, double y, u64 bits) {
  double z = pow(x, y);
  bool special = x == 0 || x == 1 || x == INF || y == 0 || !is_finite(y);
  return special || (round_to(z, bits) == z && is_power(x, y, z)) ? (Bounds){z, z} : padded(z, bits);
}

OUT_OF_LINE static Real powers(Bounds bases, Real exponents, u64 bits) {
  Real hull = NOTHING;
  for (int large = 0; large < 2; large++)
    for (int positive = 0; positive < 2; positive++) {
      Corners xs = piece_between(bases.lo, bases.hi, large ? 1.0 : 0.0, large ? INF : 1.0);
      Corners ys = piece_between(exponents.lo, exponents.hi, positive ? 0.0 : -INF, positive ? INF : 0.0);
      Bounds side = large == positive ? (Bounds){1.0, INF} : (Bounds){0.0, 1.0};
      FOR_EACH(x, xs) FOR_EACH(y, ys) include_clamped(&hull, power(*x, *y, bits), side.lo, side.hi);
    }
  return hull;
}

static Real powers_of_negatives(Bounds bases, Real b, u64 bits) {
  Bounds sizes = {-bases.hi, -bases.lo};
  if (b.lo == b.hi && b.lo == __builtin_trunc(b.lo)) {
    Real unsigned_powers = powers(sizes, b, bits);
    return magnitude_of(fmod(b.lo, 2)) == 1 ? real_negate(unsigned_powers) : unsigned_powers;
  }
  Real hull = only_nan_if(bases.lo < 0 && bases.hi > -INF);
  if (b.lo != b.hi) {
    Real unsigned_powers = powers(sizes, b, bits);
    return join(hull, join(unsigned_powers, real_negate(unsigned_powers)));
  }
  Corners xs = ends(sizes.lo, sizes.hi);
  FOR_EACH(x, xs)
    if (*x == 0 || *x == INF) include_both(&hull, power(*x, b.lo, bits));
  return hull;
}

void libm_pow(Real *out, const Real *a, const Real *b, u64 bits) {
  *out = only_nan_if((b->nan && !is_just(*a, 1.0)) || (a->nan && (b->nan || b->lo != 0 || b->hi != 0)));
  if (has(*a, 1.0) || (b->lo <= 0 && 0 <= b->hi)) include(out, 1.0);
  if (!has_numbers(*b)) return;
  Halves bases = halves(*a);
  FOR_EACH(x, bases) *out = join(*out, (is_negative(x->lo) ? powers_of_negatives : powers)(*x, *b, bits));
}

static Bounds hypotenuse(double x, double y, u64 bits) {
  double z = hypot(x, y);
  return x == 0 || x == INF || y == 0 || y == INF ? (Bounds){z, z} : padded(z, bits);
}

void libm_hypot(Real *out, const Real *a, const Real *b, u64 bits) {
  Real x = real_absolute(*a), y = real_absolute(*b);
  *out = only_nan_if((x.nan && !is_just(y, INF)) || (y.nan && !is_just(x, INF)));
  if (x.hi == INF || y.hi == INF) include(out, INF);
  if (!has_numbers(x) || !has_numbers(y)) return;
  include_both(out, hypotenuse(x.lo, y.lo, bits));
  include_both(out, hypotenuse(x.hi, y.hi, bits));
}

void libm_atan2(Real *out, const Real *a, const Real *b, u64 bits) {
  *out = only_nan_if(a->nan | b->nan);
  Corners ys = corners(*a), xs = corners(*b);
  FOR_EACH(y, ys) FOR_EACH(x, xs) {
    double angle = atan2(*y, *x), limit = round_to(is_negative(*x) ? PI : PI / 2, bits);
    if (angle == 0 && (*y == 0 || *x == INF)) include(out, angle);
    else include_clamped(out, padded(angle, bits), -limit, limit);
  }
}

/* Python computes these with code of its own, which no function of the C library matches bit for bit. */
void libm_tgamma(UNUSED Real *out, UNUSED const Real *a, UNUSED u64 bits) { decline(); }
void libm_lgamma(UNUSED Real *out, UNUSED const Real *a, UNUSED u64 bits) { decline(); }
