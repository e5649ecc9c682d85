/* The distributions, as in `semantics/distributions.py`. */
#include "distributions.h"

#include "host.h"
#include "intervals.h"

#define LARGEST __DBL_MAX__

double distribution_standard_normal(u64 entry) {
  if (entry > LAST_ENTRY) return distribution_unit(entry);
  if (!host_ndtri) decline();
  /* Either half is as likely as the other, so a branch on it would be mispredicted. */
  u64 upper = entry >> (UNIT_BITS - 1), mirrored = entry ^ (-upper & LAST_ENTRY);
  double z = host_ndtri(distribution_unit(mirrored) + distribution_unit(1) / 2, 0);
  return __builtin_bit_cast(double, double_pattern(z) ^ upper << 63);
}

double distribution_standard_exponential(u64 entry) {
  return entry > LAST_ENTRY ? distribution_unit(entry) : -log1p(-distribution_unit(entry));
}

/* The part of a parameter within these limits. `nan` tells whether there is another part. */
static Real valid(Real parameter, double least, double most) {
  bool invalid = parameter.nan || parameter.lo < least || parameter.hi > most;
  if (!has_numbers(parameter) || parameter.lo > most || parameter.hi < least) return NAN_ALONE;
  return (Real){larger(parameter.lo, least), smaller(parameter.hi, most), invalid};
}

u64 distribution_bernoulli_on_ranges(Int *out, u64 entry, u64 bits, Real p) {
  p = valid(p, 0.0, 1.0);
  if (!has_numbers(p)) return INVALID_ARGUMENT | EMPTY;
  int_from_ranges(out, &(Span){distribution_unit(entry) < p.lo, distribution_unit(entry) < p.hi}, 1, bits);
  return p.nan ? INVALID_ARGUMENT : 0;
}

u64 distribution_uniform_int_on_ranges(Int *out, u64 entry, u64 bits, const Int *low, const Int *high) {
  Span lows = bounds(low, bits, true), highs = bounds(high, bits, true);
  if (lows.lo > highs.hi) return INVALID_ARGUMENT | EMPTY;
  i128 start = min(lows.hi, highs.hi);
  Span drawn = {lows.lo + distribution_face(entry, max(highs.lo, lows.lo) - lows.lo + 1, bits),
                start + distribution_face(entry, highs.hi - start + 1, bits)};
  return int_from_ranges(out, &drawn, 1, bits) | (lows.hi > highs.lo ? INVALID_ARGUMENT : 0);
}

u64 int_between(Int *out, const Int *low, const Int *high, u64 bits) {
  Span lows = bounds(low, bits, true), highs = bounds(high, bits, true);
  u64 faults = lows.hi > highs.lo ? INVALID_ARGUMENT : 0;
  return faults | int_from_ranges(out, &(Span){lows.lo, highs.hi}, 1, bits);
}

static double ulp(double x) {
  x = magnitude_of(x);
  return x == LARGEST ? x - next_down(x, 64) : next_up(x, 64) - x;
}

Real distribution_uniform_on_ranges(u64 entry, Real low, Real high) {
  low = valid(low, -LARGEST, LARGEST), high = valid(high, -LARGEST, LARGEST);
  if (!has_numbers(low) || !has_numbers(high) || low.lo > high.hi) return NAN_ALONE;
  double a = low.lo, b = low.hi, c = high.lo, d = high.hi;
  if (d - a == INF) return a == b && c == d ? NAN_ALONE : (Real){a, d, true};
  double start = smaller(b, d), u = distribution_unit(entry);
  double first = a + u * (larger(c, a) - a), last = start + u * (d - start);
  if (a < b) {
    double error = 8 * ulp(larger(-a, d));
    first = larger(first - error, a), last += error;
  }
  return (Real){smaller(first, larger(c, a)) + 0.0, smaller(last, d) + 0.0, low.nan || high.nan || b > c};
}

Real distribution_normal_on_ranges(u64 entry, Real mean, Real deviation) {
  mean = valid(mean, -LARGEST, LARGEST), deviation = valid(deviation, 0.0, LARGEST);
  if (!has_numbers(mean) || !has_numbers(deviation)) return NAN_ALONE;
  double z = distribution_standard_normal(entry), near = z * deviation.lo, far = z * deviation.hi;
  double first = mean.lo + smaller(near, far), last = mean.hi + larger(near, far);
  return (Real){distribution_finite(first), distribution_finite(last), mean.nan | deviation.nan};
}

Real distribution_exponential_on_ranges(u64 entry, Real rate) {
  rate = valid(rate, smallest(64), LARGEST);
  if (!has_numbers(rate)) return NAN_ALONE;
  double x = distribution_standard_exponential(entry);
  return (Real){distribution_finite(x / rate.hi), distribution_finite(x / rate.lo), rate.nan};
}
