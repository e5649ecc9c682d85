/* The lattice of machine integers, as in `domains/integers.py`. */
#ifndef AMC_INTEGERS_H
#define AMC_INTEGERS_H

#include "base.h"
#include "protocol.h"

/* The patterns that lie in `first` or `last`, and agree with `value` outside the `free` bits.
 * `others` has the facts of the components after known bits, which only the derived rules read.
 *
 * The spans are unsigned, one for each sign half, and equal if there is only one. A constant has no free
 * bits, and the rest means nothing: it takes two stores to make, and zeroed memory is the constant 0.
 */
typedef struct {
  u64 value, free;
  struct { u64 lo, hi; } first, last;
  u64 others[OTHER_WORDS];
} Int;

_Static_assert(sizeof(Int) == INT_BYTES, "layout.py says so");

static inline u64 int_all_ones(u64 bits) { return ~0ULL >> (64 - bits); }

static inline i64 int_to_signed(u64 pattern, u64 bits) {
  return (i64)(pattern << (64 - bits)) >> (64 - bits);
}

INLINE void int_constant(Int *out, u64 value) {
  out->value = value;
  out->free = 0;
}

INLINE u64 int_is_constant(const Int *a) { return a->free == 0; }

/* Of a constant. */
INLINE u64 int_value(const Int *a) { return a->value; }

INLINE u64 int_known_mask(const Int *a, u64 bits) { return ~a->free & int_all_ones(bits); }

INLINE void int_top(Int *out, u64 bits) {
  u64 full = int_all_ones(bits), half = full >> 1;
  *out = (Int){0, full, {0, half}, {half + 1, full}, {OTHERS_OF_TOP}};
}

/* The unsigned bounds. */
EXPANDED u64 int_lowest(const Int *a) { return a->free ? a->first.lo : a->value; }
EXPANDED u64 int_highest(const Int *a) { return a->free ? a->last.hi : a->value; }

/* The signed bounds. */
INLINE i64 int_least(const Int *a, u64 bits) {
  return int_to_signed(a->free ? a->last.lo : a->value, bits);
}

INLINE i64 int_greatest(const Int *a, u64 bits) {
  return int_to_signed(a->free ? a->first.hi : a->value, bits);
}

/* A value is *dense* if it has every number between its signed bounds. Most are, and the rules that keep them
 * so come down to arithmetic on the bounds. With more components than known bits, none counts as dense. */
EXPANDED u64 int_spread(u64 lo, u64 hi) { return ~0ULL >> __builtin_clzll((lo ^ hi) | 1); }

EXPANDED bool int_is_dense(const Int *a, u64 bits) {
  u64 full = int_all_ones(bits), is_one_span = a->first.lo == a->last.lo;
  u64 spread = is_one_span ? int_spread(a->first.lo, a->first.hi) : full;
  return !a->free | (!OTHER_WORDS & (a->free == spread) & (is_one_span | (!a->first.lo & (a->last.hi == full))));
}

/* The bounds are in order, and fit the type. */
EXPANDED void int_dense(Int *out, i64 lo, i64 hi, u64 bits) {
  u64 full = int_all_ones(bits), low = lo & full, high = hi & full;
  bool has_both_signs = (lo ^ hi) < 0;
  u64 free = lo == hi ? 0 : int_spread(low, high);
  *out = (Int){.value = low & ~free,
               .free = free,
               .first = {has_both_signs ? 0 : low, high},
               .last = {low, has_both_signs ? full : high}};
}

EXPANDED bool int_fits(i64 x, u64 bits) { return int_to_signed(x, bits) == x; }

u64 int_same(const Int *a, const Int *b);
void int_join(Int *into, const Int *other, u64 bits);
u64 int_includes(const Int *big, const Int *small, u64 bits);
/* The thresholds ascend. */
void int_widen(Int *newer, const Int *older, u64 bits, const i128 *thresholds, u64 count);
/* In place: EMPTY or CHANGED_FIRST or 0. */
u64 int_meet(Int *a, const Int *b, u64 bits);

#endif
