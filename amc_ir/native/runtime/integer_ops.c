/* Forward operations on machine integers, as in `domains/integer_ops.py`. */
#include "integer_ops.h"

#include "spans.h"

static Span sum(Span x, Span y) { return (Span){x.lo + y.lo, x.hi + y.hi}; }
static Span difference(Span x, Span y) { return (Span){x.lo - y.hi, x.hi - y.lo}; }

/* Each span has a single sign, so the extremes are those of the magnitudes. */
static Span product(Span x, Span y) {
  Span p = magnitude(x), q = magnitude(y);
  Span both = {(i128)(u64)p.lo * (u64)q.lo, (i128)(u64)p.hi * (u64)q.hi};
  return negated_if((x.lo < 0) != (y.lo < 0), both);
}

static u64 fit(Int *out, Span *ranges, int count, Bits known, u64 bits, u64 nsw) {
  u64 faults = 0;
  Span type = limits(bits, true);
  for (int i = 0; nsw && i < count; i++) {
    if (ranges[i].lo < type.lo || ranges[i].hi > type.hi) faults = SIGNED_OVERFLOW;
    ranges[i] = intersection(ranges[i], type);
  }
  return faults | int_from_ranges(out, ranges, count, bits, known);
}

u64 int_square(Int *out, const Int *a, u64 bits, u64 nsw) {
  Spans xs = spans(a, bits, true);
  FOR_EACH(x, xs) *x = product(*x, *x);
  return fit(out, xs.at, xs.count, bits_mul(known_bits(a, bits), known_bits(a, bits)), bits, nsw);
}

OUT_OF_LINE static u64 arithmetic(IntOp op, Int *out, const Int *a, const Int *b, u64 bits, u64 nsw) {
  Spans xs = spans(a, bits, true), ys = spans(b, bits, true);
  Span ranges[4];
  int count = 0;
  FOR_EACH(x, xs) FOR_EACH(y, ys)
    ranges[count++] = op == INT_add ? sum(*x, *y) : op == INT_sub ? difference(*x, *y) : product(*x, *y);
  Bits p = known_bits(a, bits), q = known_bits(b, bits);
  Bits known = op == INT_add ? bits_add(p, q) : op == INT_sub ? bits_sub(p, q) : bits_mul(p, q);
  return fit(out, ranges, count, known, bits, nsw);
}

/* `arithmetic`, with a short cut for the common case: the ranges merge into one, and that fits the type. */
EXPANDED u64 additive(IntOp op, Int *out, const Int *a, const Int *b, u64 bits, u64 nsw) {
  i64 a_lo = int_least(a, bits), a_hi = int_greatest(a, bits), lo, hi;
  i64 b_lo = int_least(b, bits), b_hi = int_greatest(b, bits), greatest = int_all_ones(bits) >> 1;
  bool overflows = op == INT_add
                       ? __builtin_add_overflow(a_lo, b_lo, &lo) || __builtin_add_overflow(a_hi, b_hi, &hi)
                       : __builtin_sub_overflow(a_lo, b_hi, &lo) || __builtin_sub_overflow(a_hi, b_lo, &hi);
  if (overflows || lo < ~greatest || hi > greatest || !is_unbroken(a, bits) || !is_unbroken(b, bits))
    return arithmetic(op, out, a, b, bits, nsw);
  Bits p = known_bits(a, bits), q = known_bits(b, bits);
  return from_signed(out, lo, hi, bits, op == INT_add ? bits_add(p, q) : bits_sub(p, q));
}

OUT_OF_LINE static u64 add(Int *out, const Int *a, const Int *b, u64 bits, u64 nsw) {
  return additive(INT_add, out, a, b, bits, nsw);
}

OUT_OF_LINE static u64 subtract(Int *out, const Int *a, const Int *b, u64 bits, u64 nsw) {
  return additive(INT_sub, out, a, b, bits, nsw);
}

OUT_OF_LINE static u64 divide(IntOp op, Int *out, const Int *a, const Int *b, u64 bits) {
  bool is_signed = op == INT_sdiv || op == INT_srem, is_quotient = op == INT_sdiv || op == INT_udiv;
  Span type = limits(bits, is_signed), ranges[4];
  u64 faults = contains(b, 0) ? DIVISION_BY_ZERO : 0;
  if (is_signed && contains(a, 1ULL << (bits - 1)) && contains(b, int_all_ones(bits)))
    faults |= SIGNED_OVERFLOW;
  Spans xs = spans(a, bits, is_signed), ys = spans(b, bits, is_signed);
  int count = 0;
  FOR_EACH(x, xs) FOR_EACH(y, ys) {
    if (is_only(*y, 0) || (is_only(*x, type.lo) && is_only(*y, -1))) continue;
    Span p = magnitude(*x), d = magnitude(*y);
    d.lo = max(d.lo, 1);
    Span q = {quotient(p.lo, d.hi), quotient(p.hi, d.lo)};
    if (is_quotient)
      ranges[count++] = intersection(negated_if((x->lo < 0) != (y->lo < 0), q), type);
    else if (q.lo == q.hi)
      ranges[count++] = negated_if(x->lo < 0, (Span){p.lo - q.lo * d.hi, p.hi - q.lo * d.lo});
    else
      ranges[count++] = negated_if(x->lo < 0, (Span){0, min(p.hi, d.hi - 1)});
  }
  Bits known = is_quotient ? UNKNOWN : bits_modulo(known_bits(a, bits), known_bits(b, bits));
  return faults | int_from_ranges(out, ranges, count, bits, known);
}

OUT_OF_LINE static u64 shift(IntOp op, Int *out, const Int *a, const Int *b, u64 bits) {
  u64 faults = highest_pattern(b) >= bits ? INVALID_SHIFT : 0;
  Int amount = *b;
  if (faults && int_restrict(&amount, &(Span){0, bits - 1}, 1, bits, UNKNOWN, false) == EMPTY)
    return faults | EMPTY;
  u64 fewest = lowest_pattern(&amount), most = highest_pattern(&amount);
  Spans xs = spans(a, bits, op != INT_lshr);
  Bits known = known_bits(a, bits);
  if (op == INT_shl) {
    FOR_EACH(x, xs) *x = product(*x, (Span){1ULL << fewest, 1ULL << most});
    known = bits_shift_left(fewest == most ? known : bits_alignment(known), fewest);
  } else {
    FOR_EACH(x, xs) *x = (Span){min(x->lo >> fewest, x->lo >> most), max(x->hi >> fewest, x->hi >> most)};
    known = fewest == most ? bits_shift_right(known, fewest) : UNKNOWN;
  }
  return faults | int_from_ranges(out, xs.at, xs.count, bits, known);
}

static Span and_span(Piece x, Piece y) {
  Span by_x = {(i128)x.lo - (x.maybe & ~y.surely), (i128)x.hi - (x.surely & ~y.maybe)};
  Span by_y = {(i128)y.lo - (y.maybe & ~x.surely), (i128)y.hi - (y.surely & ~x.maybe)};
  return intersection((Span){x.surely & y.surely, x.maybe & y.maybe}, intersection(by_x, by_y));
}

static Span or_span(Piece x, Piece y) {
  Span by_x = {(i128)x.lo + (y.surely & ~x.maybe), (i128)x.hi + (y.maybe & ~x.surely)};
  Span by_y = {(i128)y.lo + (x.surely & ~y.maybe), (i128)y.hi + (x.maybe & ~y.surely)};
  return intersection((Span){x.surely | y.surely, x.maybe | y.maybe}, intersection(by_x, by_y));
}

static Span xor_span(Piece x, Piece y) {
  Span by_bits = {0, (x.maybe | y.maybe) & ~(x.surely & y.surely)};
  return intersection(difference(or_span(x, y), and_span(x, y)), by_bits);
}

OUT_OF_LINE static u64 bitwise(IntOp op, Int *out, const Int *a, const Int *b, u64 bits) {
  Pieces xs = pieces(a), ys = pieces(b);
  Span ranges[4];
  int count = 0;
  FOR_EACH(x, xs) FOR_EACH(y, ys)
    ranges[count++] = op == INT_and ? and_span(*x, *y) : op == INT_or ? or_span(*x, *y) : xor_span(*x, *y);
  Bits p = known_bits(a, bits), q = known_bits(b, bits);
  Bits known = op == INT_and ? bits_and(p, q) : op == INT_or ? bits_or(p, q) : bits_xor(p, q);
  return int_from_ranges(out, ranges, count, bits, known);
}

void int_complement(Int *out, const Int *a, u64 bits) {
  Spans xs = spans(a, bits, false);
  FOR_EACH(x, xs) *x = (Span){~x->hi, ~x->lo};
  int_from_ranges(out, xs.at, xs.count, bits, bits_invert(known_bits(a, bits)));
}

OUT_OF_LINE static u64 extremum(IntOp op, Int *out, const Int *a, const Int *b, u64 bits) {
  bool is_signed = op == INT_smin || op == INT_smax, least = op == INT_smin || op == INT_umin;
  Spans xs = spans(a, bits, is_signed), ys = spans(b, bits, is_signed);
  Span ranges[4];
  int count = 0;
  FOR_EACH(x, xs) FOR_EACH(y, ys)
    ranges[count++] = least ? (Span){min(x->lo, y->lo), min(x->hi, y->hi)}
                            : (Span){max(x->lo, y->lo), max(x->hi, y->hi)};
  return int_from_ranges(out, ranges, count, bits, bits_join(known_bits(a, bits), known_bits(b, bits)));
}

u64 int_on_ranges(IntOp op, Int *out, const Int *a, const Int *b, u64 bits, u64 nsw) {
  switch (op) {
    case INT_add: return add(out, a, b, bits, nsw);
    case INT_sub: return subtract(out, a, b, bits, nsw);
    case INT_mul: return arithmetic(op, out, a, b, bits, nsw);
    case INT_and: case INT_or: case INT_xor: return bitwise(op, out, a, b, bits);
    case INT_shl: case INT_lshr: case INT_ashr: return shift(op, out, a, b, bits);
    case INT_sdiv: case INT_udiv: case INT_srem: case INT_urem: return divide(op, out, a, b, bits);
    case INT_smin: case INT_smax: case INT_umin: case INT_umax: return extremum(op, out, a, b, bits);
  }
}

u64 int_overlap(const Int *a, const Int *b, u64 bits) {
  if (!b->free) return contains(a, b->value);
  Int common = *a;
  return int_meet(&common, b, bits) != EMPTY;
}

void int_cast_range(Int *out, const Int *a, u64 from, u64 to, bool is_signed) {
  if (is_signed && is_unbroken(a, from)) {
    from_signed(out, int_least(a, from), int_greatest(a, from), to, known_bits(a, from));
  } else {
    Spans xs = spans(a, from, is_signed);
    int_from_ranges(out, xs.at, xs.count, to, known_bits(a, from));
  }
}

void int_concat(Int *out, const Int *high, const Int *low, u64 high_bits, u64 low_bits) {
  Spans xs = spans(high, high_bits, false);
  FOR_EACH(x, xs)
    *x = (Span){x->lo << low_bits | lowest_pattern(low), x->hi << low_bits | highest_pattern(low)};
  Bits above = known_bits(high, high_bits), below = known_bits(low, low_bits);
  Bits known = {above.mask << low_bits | below.mask, above.value << low_bits | below.value};
  int_from_ranges(out, xs.at, xs.count, high_bits + low_bits, known);
}

void int_extract(Int *out, const Int *a, u64 bits, u64 shift, u64 width) {
  Spans xs = spans(a, bits, false);
  FOR_EACH(x, xs) *x = (Span){(u64)x->lo >> shift, (u64)x->hi >> shift};
  int_from_ranges(out, xs.at, xs.count, width, bits_shift_right(known_bits(a, bits), shift));
}

void int_abs(Int *out, const Int *a, u64 bits) {
  Spans xs = spans(a, bits, true);
  FOR_EACH(x, xs) *x = magnitude(*x);
  int_from_ranges(out, xs.at, xs.count, bits, bits_alignment(known_bits(a, bits)));
}

static Span ones_in(Piece x, UNUSED u64 bits) {
  return (Span){max(__builtin_popcountll(x.surely), x.lo != 0), __builtin_popcountll(x.maybe)};
}

static Span leading_zeros_in(Piece x, u64 bits) {
  return (Span){bits - bit_length(x.hi), bits - bit_length(x.lo)};
}

static Span trailing_zeros_in(Piece x, u64 bits) {
  u64 full = int_all_ones(bits);
  u64 fewest = trailing_ones(x.maybe ^ full), most = trailing_ones(x.surely ^ full);
  return (Span){fewest, x.lo ? min(most, bit_length(x.hi) - 1) : bits};
}

OUT_OF_LINE static void count_bits(Span (*rule)(Piece, u64), Int *out, const Int *a, u64 bits) {
  Pieces xs = pieces(a);
  Span ranges[2];
  for (int i = 0; i < xs.count; i++) ranges[i] = rule(xs.at[i], bits);
  int_from_ranges(out, ranges, xs.count, bits, UNKNOWN);
}

void int_ctpop(Int *out, const Int *a, u64 bits) { count_bits(ones_in, out, a, bits); }
void int_ctlz(Int *out, const Int *a, u64 bits) { count_bits(leading_zeros_in, out, a, bits); }
void int_cttz(Int *out, const Int *a, u64 bits) { count_bits(trailing_zeros_in, out, a, bits); }

/* `reversed` holds the known bits of a whole word, reversed. */
static void from_reversed(Int *out, Bits reversed, u64 bits) {
  Span type = limits(bits, false);
  int_from_ranges(out, &type, 1, bits, bits_shift_right(reversed, 64 - bits));
}

void int_bswap(Int *out, const Int *a, u64 bits) {
  from_reversed(out, (Bits){__builtin_bswap64(~a->free), __builtin_bswap64(a->value)}, bits);
}

void int_bitreverse(Int *out, const Int *a, u64 bits) {
  from_reversed(out, (Bits){__builtin_bitreverse64(~a->free), __builtin_bitreverse64(a->value)}, bits);
}
