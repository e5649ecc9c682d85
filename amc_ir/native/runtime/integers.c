/* The lattice of machine integers, as in `domains/integers.py`. */
#include "spans.h"

/* For each sign half, the hull of the patterns seen so far. It is empty while `lo > hi`. */
typedef struct { struct { u64 lo, hi; } plus, minus; } Halves;

static const Halves NO_HALVES = {{~0ULL, 0}, {~0ULL, 0}};

EXPANDED void add_span(Halves *halves, u64 lo, u64 hi, u64 half) {
  if (lo <= half) {
    if (lo < halves->plus.lo) halves->plus.lo = lo;
    if (hi > halves->plus.hi) halves->plus.hi = hi;
  } else {
    if (lo < halves->minus.lo) halves->minus.lo = lo;
    if (hi > halves->minus.hi) halves->minus.hi = hi;
  }
}

EXPANDED void add_range(Halves *halves, Span range, u64 bits) {
  if (range.lo > range.hi) return;
  u64 full = int_all_ones(bits), half = full >> 1;
  u128 width = (u128)range.hi - (u128)range.lo;
  u64 lo = (u64)range.lo & full, further = width < full ? (u64)width : full;
  while (further > (lo | half) - lo) {
    add_span(halves, lo, lo | half, half);
    further -= (lo | half) - lo + 1;
    lo = ((lo | half) + 1) & full;
  }
  add_span(halves, lo, lo + further, half);
}

/* Moves the ends of a span inward to patterns with the `known` bits, if it holds any. */
static bool tighten(u64 *lo, u64 *hi, Bits known) {
  u64 first = round_up(*lo, known);
  if (first < *lo || first > *hi) return false;
  *lo = first;
  *hi = round_down(*hi, known);
  return true;
}

OUT_OF_LINE u64 int_from_hulls(Int *out, u64 lo, u64 hi, u64 first, u64 last, u64 free, u64 value) {
  Bits known = {~free, value};
  bool two = lo != first, lower = tighten(&lo, &hi, known), upper = two && tighten(&first, &last, known);
  if (!lower && !upper) return EMPTY;
  if (!lower) lo = first, hi = last;
  if (!upper) first = lo, last = hi;
  return from_hulls(out, lo, hi, first, last, 64, known);
}

EXPANDED u64 from_halves(Int *out, const Halves *halves, u64 bits, Bits known) {
  u64 lo = halves->plus.lo, hi = halves->plus.hi, first = halves->minus.lo, last = halves->minus.hi;
  if (lo > hi) lo = first, hi = last;
  if (first > last) first = lo, last = hi;
  return lo > hi ? EMPTY : from_hulls(out, lo, hi, first, last, bits, known);
}

u64 int_from_ranges(Int *out, const Span *ranges, int count, u64 bits, Bits known) {
  Halves halves = NO_HALVES;
  for (int i = 0; i < count; i++) add_range(&halves, ranges[i], bits);
  return from_halves(out, &halves, bits, known);
}

u64 int_same(const Int *a, const Int *b) {
  if (a->free != b->free || a->value != b->value) return false;
  return !a->free || (a->first.lo == b->first.lo && a->first.hi == b->first.hi &&
                      a->last.lo == b->last.lo && a->last.hi == b->last.hi);
}

u64 int_narrow_to(Int *a, const Int *part) {
  if (int_same(a, part)) return 0;
  *a = *part;
  return CHANGED_FIRST;
}

EXPANDED void add_value(Halves *halves, const Int *a, u64 half) {
  if (has_one_sign(a)) {
    add_span(halves, lowest_pattern(a), highest_pattern(a), half);
  } else {
    add_span(halves, a->first.lo, a->first.hi, half);
    add_span(halves, a->last.lo, a->last.hi, half);
  }
}

/* Equal sets have equal forms, so this needs no test for one operand including the other. */
void int_join(Int *into, const Int *other, u64 bits) {
  Halves halves = NO_HALVES;
  add_value(&halves, into, int_all_ones(bits) >> 1);
  add_value(&halves, other, int_all_ones(bits) >> 1);
  from_halves(into, &halves, bits, bits_join(known_bits(into, bits), known_bits(other, bits)));
}

u64 int_meet(Int *a, const Int *b, u64 bits) {
  if (!a->free) return contains(b, a->value) ? 0 : EMPTY;
  if (!b->free) return contains(a, b->value) ? int_narrow_to(a, b) : EMPTY;
  Spans others = spans(b, bits, false);
  return int_restrict(a, others.at, others.count, bits, known_bits(b, bits), false);
}

u64 int_restrict(Int *a, const Span *ranges, int count, u64 bits, Bits known, bool is_signed) {
  Bits own = known_bits(a, bits);
  if ((own.value ^ known.value) & own.mask & known.mask) return EMPTY;
  u64 full = int_all_ones(bits);
  Spans parts = spans(a, bits, is_signed);
  Halves halves = NO_HALVES;
  for (int i = 0; i < count; i++)
    FOR_EACH(part, parts) {
      Span common = intersection(ranges[i], *part);
      if (common.lo <= common.hi) add_span(&halves, common.lo & full, common.hi & full, full >> 1);
    }
  Int result;
  if (from_halves(&result, &halves, bits, (Bits){own.mask | known.mask, own.value | known.value}))
    return EMPTY;
  return int_narrow_to(a, &result);
}
