/* Integers as ranges, for the rules that are written in C. 128 bits stand for Python's integers. */
#ifndef AMC_SPANS_H
#define AMC_SPANS_H

#include "integers.h"

typedef struct { i128 lo, hi; } Span;
typedef struct { int count; Span at[2]; } Spans;

#define FOR_EACH(item, list) for (__auto_type item = (list).at; item < (list).at + (list).count; item++)

static inline i128 min(i128 x, i128 y) { return y < x ? y : x; }
static inline i128 max(i128 x, i128 y) { return y > x ? y : x; }

static inline Span limits(u64 bits, bool is_signed) {
  u64 full = int_all_ones(bits);
  return is_signed ? (Span){~(i128)(full >> 1), full >> 1} : (Span){0, full};
}

static inline Span bounds(const Int *a, u64 bits, bool is_signed) {
  if (is_signed) return (Span){int_least(a, bits), int_greatest(a, bits)};
  return (Span){int_lowest(a), int_highest(a)};
}

Spans int_spans(const Int *a, u64 bits, bool is_signed);
bool int_contains(const Int *a, u64 pattern, u64 bits);
/* Of up to four ranges: EMPTY or 0. */
u64 int_from_ranges(Int *out, const Span *ranges, int count, u64 bits);
/* `covering`, of one range and of the bits that are known. */
void int_covering(Int *out, Span range, u64 bits, u64 mask, u64 value);
/* In place: EMPTY or CHANGED_FIRST or 0. */
u64 int_restrict(Int *a, Span range, u64 bits, bool is_signed);

#endif
