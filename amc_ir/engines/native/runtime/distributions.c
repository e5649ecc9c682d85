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

u64 distribution_bernoulli_on_ranges(Int *out, u64 entry, u64 bits, Real p) {
  if (!has_numbers(p) || p.lo > 1 || p.hi < 0) return INVALID_ARGUMENT | EMPTY;
  int_from_ranges(out, &(Span){distribution_unit(entry) < p.lo, distribution_unit(entry) < p.hi}, 1, bits);
  return p.nan || p.lo < 0 || p.hi > 1 ? INVALID_ARGUMENT : 0;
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

#define DRAW(rule, ...)                                                \
  __auto_type drawn = rule(&(Entries){entry, entry}, 64, __VA_ARGS__); \
  return (Real){drawn._0.lo, drawn._0.hi, drawn._1}

Real distribution_uniform_on_ranges(u64 entry, Real low, Real high) { DRAW(rule_uniform, &low, &high); }
Real distribution_normal_on_ranges(u64 entry, Real mean, Real sigma) { DRAW(rule_normal, &mean, &sigma); }
Real distribution_exponential_on_ranges(u64 entry, Real rate) { DRAW(rule_exponential, &rate); }
