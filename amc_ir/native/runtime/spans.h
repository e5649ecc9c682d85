/* How the integer rules take values apart and put them together. 128 bits stand for Python's integers. */
#ifndef AMC_SPANS_H
#define AMC_SPANS_H

#include "integers.h"
#include "known_bits.h"

typedef struct { i128 lo, hi; } Span;
typedef struct { int count; Span at[2]; } Spans;

/* An unsigned span, with the bits that are set in all of its members and in some. */
typedef struct { u64 lo, hi, surely, maybe; } Piece;
typedef struct { int count; Piece at[2]; } Pieces;

#define FOR_EACH(item, list) for (__auto_type item = (list).at; item < (list).at + (list).count; item++)

static inline i128 min(i128 x, i128 y) { return y < x ? y : x; }
static inline i128 max(i128 x, i128 y) { return y > x ? y : x; }
static inline i128 shifted_up(i128 x, u64 amount) { return (i128)((u128)x << amount); }
static inline Span intersection(Span x, Span y) { return (Span){max(x.lo, y.lo), min(x.hi, y.hi)}; }
static inline Span negated_if(bool negative, Span x) { return negative ? (Span){-x.hi, -x.lo} : x; }
static inline Span magnitude(Span x) { return negated_if(x.lo < 0, x); }
static inline bool is_only(Span x, i128 member) { return x.lo == member && x.hi == member; }

/* For a dividend in [0, 2^64), and any positive divisor. */
static inline i128 quotient(i128 x, i128 y) { return y > x ? 0 : (u64)x / (u64)y; }

static inline Span limits(u64 bits, bool is_signed) {
  u64 full = int_all_ones(bits);
  return is_signed ? (Span){~(i128)(full >> 1), full >> 1} : (Span){0, full};
}

static inline Int constant(u64 value) { return (Int){.value = value}; }
static inline Bits known_bits(const Int *a, u64 bits) { return (Bits){int_known_mask(a, bits), a->value}; }
static inline bool has_one_sign(const Int *a) { return !a->free || a->first.lo == a->last.lo; }
static inline u64 lowest_pattern(const Int *a) { return a->free ? a->first.lo : a->value; }
static inline u64 highest_pattern(const Int *a) { return a->free ? a->last.hi : a->value; }

static inline Span bounds(const Int *a, u64 bits, bool is_signed) {
  if (is_signed) return (Span){int_least(a, bits), int_greatest(a, bits)};
  return (Span){lowest_pattern(a), highest_pattern(a)};
}

EXPANDED Spans spans(const Int *a, u64 bits, bool is_signed) {
  Span whole = bounds(a, bits, is_signed);
  if (has_one_sign(a)) return (Spans){1, {whole, whole}};
  if (is_signed) return (Spans){2, {{whole.lo, int_to_signed(a->last.hi, bits)}, {a->first.lo, whole.hi}}};
  return (Spans){2, {{whole.lo, a->first.hi}, {a->last.lo, whole.hi}}};
}

static inline Piece piece(const Int *a, u64 lo, u64 hi) {
  u64 free = a->free & smeared(lo ^ hi);
  return (Piece){lo, hi, lo & ~free, lo | free};
}

static inline Pieces pieces(const Int *a) {
  if (!a->free) return (Pieces){1, {piece(a, a->value, a->value)}};
  Piece first = piece(a, a->first.lo, a->first.hi), last = piece(a, a->last.lo, a->last.hi);
  return (Pieces){has_one_sign(a) ? 1 : 2, {first, last}};
}

static inline bool within_spans(u64 lo, u64 hi, const Int *a) {
  return (a->first.lo <= lo && hi <= a->first.hi) || (a->last.lo <= lo && hi <= a->last.hi);
}

static inline bool contains(const Int *a, u64 pattern) {
  return (pattern & ~a->free) == a->value && (!a->free || within_spans(pattern, pattern, a));
}

/* Whether the signed bounds and the known bits say all: there is no hole around zero. */
static inline bool is_unbroken(const Int *a, u64 bits) {
  return has_one_sign(a) || (a->first.lo == 0 && a->last.hi == int_all_ones(bits));
}

/* The end of `from_ranges`, given the hull of the patterns of each sign, or twice that of the only sign. */
u64 int_from_hulls(Int *out, u64 lo, u64 hi, u64 first, u64 last, u64 free, u64 value);

/* The same, with a short cut for ends that have the `known` bits already. */
EXPANDED u64 from_hulls(Int *out, u64 lo, u64 hi, u64 first, u64 last, u64 bits, Bits known) {
  u64 free = ~known.mask & int_all_ones(bits), value = known.value & known.mask & int_all_ones(bits);
  u64 varying = (lo ^ hi) | (first ^ last);
  if (!LIKELY(((varying | (lo ^ first) | (lo ^ value)) & ~free) == 0))
    return int_from_hulls(out, lo, hi, first, last, free, value);
  free = (free & smeared(varying)) | (lo ^ first);
  *out = (Int){lo & ~free, free, {lo, hi}, {first, last}};
  return 0;
}

/* `from_ranges` for one range that is not empty, and fits the signed type. */
EXPANDED u64 from_signed(Int *out, i64 lo, i64 hi, u64 bits, Bits known) {
  u64 full = int_all_ones(bits);
  if ((lo ^ hi) < 0) return from_hulls(out, 0, hi, lo & full, full, bits, known);
  return from_hulls(out, lo & full, hi & full, lo & full, hi & full, bits, known);
}

/* EMPTY or 0. */
u64 int_from_ranges(Int *out, const Span *ranges, int count, u64 bits, Bits known);
/* In place: EMPTY or CHANGED_FIRST or 0. */
u64 int_restrict(Int *a, const Span *ranges, int count, u64 bits, Bits known, bool is_signed);
/* Overwrites `a` with a part of it, and tells whether that is a change. */
u64 int_narrow_to(Int *a, const Int *part);

#endif
