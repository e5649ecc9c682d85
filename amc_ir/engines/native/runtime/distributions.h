/* The distributions, as in `semantics/distributions.py`. `entry` is one entry of the table of draws.
 *
 * For plain parameters, `valid_NAME` tells whether they are in its domain, and if so `sample_NAME`
 * gives the draw. `distribution_NAME` takes abstract ones, and returns INVALID_ARGUMENT, EMPTY with it, or 0.
 */
#ifndef AMC_DISTRIBUTIONS_H
#define AMC_DISTRIBUTIONS_H

#include "floats.h"

#define LAST_ENTRY ((1ULL << UNIT_BITS) - 1)

/* `distributions.point`. It is exact, and a signed conversion is a single instruction. */
static inline double distribution_unit(u64 entry) {
  if (entry > LAST_ENTRY) return __builtin_bit_cast(double, entry);
  return (double)(i64)entry * (1.0 / (1ULL << UNIT_BITS));
}

EXPANDED u64 distribution_face(u64 entry, u128 faces, u64 bits) {
  return (entry * faces + (bits > 32 ? mix(entry) * faces >> 64 : 0)) >> UNIT_BITS;
}

/* No draw is infinite or -0.0. */
static inline double distribution_finite(double x) {
  return larger(-__DBL_MAX__, smaller(x, __DBL_MAX__)) + 0.0;
}

double distribution_standard_normal(u64 entry);
double distribution_standard_exponential(u64 entry);

INLINE u64 valid_bernoulli(double p, UNUSED u64 bits) { return (p >= 0) & (p <= 1); }
INLINE u64 sample_bernoulli(u64 entry, double p, UNUSED u64 bits) { return distribution_unit(entry) < p; }

INLINE u64 valid_uniform_int(u64 low, u64 high, u64 bits) {
  return int_to_signed(low, bits) <= int_to_signed(high, bits);
}

INLINE u64 sample_uniform_int(u64 entry, u64 low, u64 high, u64 bits) {
  u128 count = (u128)((high - low) & int_all_ones(bits)) + 1;
  return (low + distribution_face(entry, count, bits)) & int_all_ones(bits);
}

INLINE u64 valid_uniform(double low, double high, UNUSED u64 bits) {
  return (low <= high) & (high - low < INF);
}

INLINE double sample_uniform(u64 entry, double low, double high, UNUSED u64 bits) {
  /* A sum is -0.0 only if both terms are, so the zeros' signs can be dropped from the parameters. */
  return smaller((low + 0.0) + distribution_unit(entry) * (high - low), high + 0.0);
}

INLINE u64 valid_normal(double mean, double deviation, UNUSED u64 bits) {
  return is_finite(mean) & (deviation >= 0) & (deviation < INF);
}

INLINE double sample_normal(u64 entry, double mean, double deviation, UNUSED u64 bits) {
  return distribution_finite(mean + distribution_standard_normal(entry) * deviation);
}

INLINE u64 valid_exponential(double rate, UNUSED u64 bits) { return (rate > 0) & (rate < INF); }

INLINE double sample_exponential(u64 entry, double rate, UNUSED u64 bits) {
  return distribution_finite(distribution_standard_exponential(entry) / rate);
}

INLINE u64 valid_poisson(double mean, UNUSED u64 bits) { return (mean >= 0) & (mean <= POISSON_MAX_MEAN); }
u64 sample_poisson(u64 entry, double mean, u64 bits);

/* The general rules. Parameters come by value, which lets the caller keep its own in registers. */
u64 distribution_bernoulli_on_ranges(Int *out, u64 entry, u64 bits, Real p);
u64 distribution_uniform_int_on_ranges(Int *out, u64 entry, u64 bits, const Int *low, const Int *high);
u64 distribution_poisson(Int *out, u64 entry, u64 bits, const Real *mean);
/* These give no numbers if no run is left. No draw is a NaN, so that flag stands for the fault. */
Real distribution_uniform_on_ranges(u64 entry, Real low, Real high);
Real distribution_normal_on_ranges(u64 entry, Real mean, Real deviation);
Real distribution_exponential_on_ranges(u64 entry, Real rate);

EXPANDED bool distribution_is_constant(const Real *a) { return identical(a->lo, a->hi) & !a->nan; }

EXPANDED u64 distribution_answer(Real *out, Real drawn) {
  out->lo = drawn.lo, out->hi = drawn.hi, out->nan = false;
  return drawn.lo > drawn.hi ? INVALID_ARGUMENT | EMPTY : drawn.nan ? INVALID_ARGUMENT : 0;
}

EXPANDED u64 distribution_sampled(Real *out, double x) {
  *out = (Real){x, x, false};
  return 0;
}

INLINE u64 distribution_bernoulli(Int *out, u64 entry, u64 bits, const Real *p) {
  if (!LIKELY(distribution_is_constant(p) && valid_bernoulli(p->lo, bits)))
    return distribution_bernoulli_on_ranges(out, entry, bits, *p);
  int_constant(out, sample_bernoulli(entry, p->lo, bits));
  return 0;
}

INLINE u64 distribution_uniform_int(Int *out, u64 entry, u64 bits, const Int *low, const Int *high) {
  if (!LIKELY(!(low->free | high->free) && valid_uniform_int(low->value, high->value, bits)))
    return distribution_uniform_int_on_ranges(out, entry, bits, low, high);
  int_constant(out, sample_uniform_int(entry, low->value, high->value, bits));
  return 0;
}

INLINE u64 distribution_uniform(Real *out, u64 entry, u64 bits, const Real *low, const Real *high) {
  if (LIKELY(distribution_is_constant(low) && distribution_is_constant(high) &&
             valid_uniform(low->lo, high->lo, bits)))
    return distribution_sampled(out, sample_uniform(entry, low->lo, high->lo, bits));
  return distribution_answer(out, distribution_uniform_on_ranges(entry, *low, *high));
}

INLINE u64 distribution_normal(Real *out, u64 entry, u64 bits, const Real *mean, const Real *deviation) {
  bool constants = distribution_is_constant(mean) && distribution_is_constant(deviation);
  if (LIKELY(constants && valid_normal(mean->lo, deviation->lo, bits)))
    return distribution_sampled(out, sample_normal(entry, mean->lo, deviation->lo, bits));
  return distribution_answer(out, distribution_normal_on_ranges(entry, *mean, *deviation));
}

INLINE u64 distribution_exponential(Real *out, u64 entry, u64 bits, const Real *rate) {
  if (LIKELY(distribution_is_constant(rate) && valid_exponential(rate->lo, bits)))
    return distribution_sampled(out, sample_exponential(entry, rate->lo, bits));
  return distribution_answer(out, distribution_exponential_on_ranges(entry, *rate));
}

/* `distributions.closed_range`: the values of an input between two ends. They answer as draws do. */
u64 int_between_ranges(Int *out, Int low, Int high, u64 bits);

INLINE u64 int_between(Int *out, const Int *low, const Int *high, u64 bits) {
  i64 lo = int_least(low, bits), hi = int_greatest(high, bits);
  if (LIKELY(!OTHER_WORDS && !(low->free | high->free) && lo <= hi)) return int_dense(out, lo, hi, bits), 0;
  Int result;
  u64 status = int_between_ranges(&result, *low, *high, bits);
  *out = result;
  return status;
}

INLINE u64 real_between(Real *out, const Real *low, const Real *high, UNUSED u64 bits) {
  double a = low->lo, b = low->hi, c = high->lo, d = high->hi;
  *out = (Real){a == 0 ? -0.0 : a, d + 0.0, false};
  if ((a > b) | (c > d) | (a > d)) return INVALID_ARGUMENT | EMPTY;
  return (low->nan | high->nan | (b > c)) ? INVALID_ARGUMENT : 0;
}

#endif
