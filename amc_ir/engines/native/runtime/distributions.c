/* The distributions of `semantics/distributions.py`. Those of real numbers are derived from it. */
#include "distributions.h"

#include "intervals.h"
#include "python.h"
/* This needs those above. */
#include "distribution_rules.h"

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

static u64 bernoulli(Int *out, u64 first, u64 last, u64 bits, Real p) {
  if (!has_numbers(p) || p.lo > 1 || p.hi < 0) return INVALID_ARGUMENT | EMPTY;
  int_from_ranges(out, &(Span){distribution_unit(last) < p.lo, distribution_unit(first) < p.hi}, 1, bits);
  return p.nan || p.lo < 0 || p.hi > 1 ? INVALID_ARGUMENT : 0;
}

u64 distribution_bernoulli_on_ranges(Int *out, u64 entry, u64 bits, Real p) {
  return bernoulli(out, entry, entry, bits, p);
}

u64 distribution_uniform_int_on_ranges(Int *out, u64 entry, u64 bits, const Int *low, const Int *high) {
  Span lows = bounds(low, bits, true), highs = bounds(high, bits, true);
  if (lows.lo > highs.hi) return INVALID_ARGUMENT | EMPTY;
  i128 start = min(lows.hi, highs.hi);
  Span drawn = {lows.lo + distribution_face(entry, max(highs.lo, lows.lo) - lows.lo + 1, bits),
                start + distribution_face(entry, highs.hi - start + 1, bits)};
  return int_from_ranges(out, &drawn, 1, bits) | (lows.hi > highs.lo ? INVALID_ARGUMENT : 0);
}

u64 int_between_ranges(Int *out, Int low, Int high, u64 bits) {
  Span lows = bounds(&low, bits, true), highs = bounds(&high, bits, true);
  u64 faults = lows.hi > highs.lo ? INVALID_ARGUMENT : 0;
  return faults | int_from_ranges(out, &(Span){lows.lo, highs.hi}, 1, bits);
}

#define DRAW(rule, first, last, ...)                                  \
  __auto_type drawn = rule(&(Entries){first, last}, 64, __VA_ARGS__); \
  return (Real){drawn._0.lo, drawn._0.hi, drawn._1}

static Real uniform(u64 first, u64 last, Real low, Real high) { DRAW(rule_uniform, first, last, &low, &high); }
static Real normal(u64 first, u64 last, Real mean, Real sigma) {
  DRAW(rule_normal, first, last, &mean, &sigma);
}
static Real exponential(u64 first, u64 last, Real rate) { DRAW(rule_exponential, first, last, &rate); }

Real distribution_uniform_on_ranges(u64 entry, Real low, Real high) { return uniform(entry, entry, low, high); }
Real distribution_normal_on_ranges(u64 entry, Real mean, Real sigma) {
  return normal(entry, entry, mean, sigma);
}
Real distribution_exponential_on_ranges(u64 entry, Real rate) { return exponential(entry, entry, rate); }

/* With every entry of the table. */

u64 support_bernoulli(Int *out, u64 bits, const Real *p) { return bernoulli(out, 0, LAST_ENTRY, bits, *p); }

u64 support_uniform_int(Int *out, u64 bits, const Int *low, const Int *high) {
  return int_between(out, low, high, bits);
}

u64 support_uniform(Real *out, UNUSED u64 bits, const Real *low, const Real *high) {
  return distribution_answer(out, uniform(0, LAST_ENTRY, *low, *high));
}

u64 support_normal(Real *out, UNUSED u64 bits, const Real *mean, const Real *sigma) {
  return distribution_answer(out, normal(0, LAST_ENTRY, *mean, *sigma));
}

u64 support_exponential(Real *out, UNUSED u64 bits, const Real *rate) {
  return distribution_answer(out, exponential(0, LAST_ENTRY, *rate));
}
