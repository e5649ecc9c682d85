/* Poisson draws, as in `semantics/poisson.py` and `semantics/distributions.py`. */
#include "distributions.h"
#include "intervals.h"

/* A program has a mean for each handler. */
#define MAX_TABLES 32

typedef struct {
  double mean;
  u64 length;
  double tails[POISSON_MAX_TABLED];
} Tails;

static Tails tables[MAX_TABLES];
static u64 tables_made;

static void tabulate(Tails *table, double mean) {
  double *weights = table->tails, sum = 0;
  u64 last = mean;
  weights[last] = 1;
  for (u64 k = last; k; k--) weights[k - 1] = weights[k] * k / mean;
  for (; weights[last] >= POISSON_LEAST_WEIGHT; last++) weights[last + 1] = weights[last] * mean / (last + 1);
  for (u64 k = last + 1; k--;) {
    double weight = weights[k];
    table->tails[k] = sum;
    sum += weight;
  }
  for (u64 k = 0; k < last; k++) table->tails[k] /= sum;
  table->mean = mean, table->length = last;
}

static const Tails *tails_of(double mean) {
  for (u64 n = 0; n < tables_made && n < MAX_TABLES; n++)
    if (tables[n].mean == mean) return &tables[n];
  Tails *table = &tables[tables_made++ % MAX_TABLES];
  tabulate(table, mean);
  return table;
}

u64 sample_poisson(u64 entry, double mean, UNUSED u64 bits) {
  if (entry > LAST_ENTRY) return distribution_unit(entry);
  const Tails *table = tails_of(mean);
  double beyond = 1 - distribution_unit(entry);
  u64 count = 0;
  for (u64 length = table->length; length; length /= 2) /* with no branch that the entry decides */
    count += table->tails[count + length / 2] >= beyond ? length - length / 2 : 0;
  return count;
}

static u64 poisson(Int *out, const u64 *entry, u64 bits, Real mean) {
  if (!has_numbers(mean) || mean.lo > POISSON_MAX_MEAN || mean.hi < 0) return INVALID_ARGUMENT | EMPTY;
  double least = larger(mean.lo, 0), most = smaller(mean.hi, POISSON_MAX_MEAN);
  if (entry && least == most) int_constant(out, sample_poisson(*entry, least, bits));
  else int_from_ranges(out, &(Span){0, POISSON_MAX_COUNT}, 1, bits);
  return mean.nan || mean.lo < 0 || mean.hi > POISSON_MAX_MEAN ? INVALID_ARGUMENT : 0;
}

u64 distribution_poisson(Int *out, u64 entry, u64 bits, const Real *mean) {
  return poisson(out, &entry, bits, *mean);
}

u64 support_poisson(Int *out, u64 bits, const Real *mean) { return poisson(out, 0, bits, *mean); }
