/* The lattice of IEEE 754 numbers, as in `domains/floats.py`. */
#include "intervals.h"

u64 real_meet(Real *a, const Real *b) { return narrow_to(a, meet(*a, *b)); }

void real_from_bits(Real *out, const Int *a, u64 bits) {
  u64 sign = 1ULL << (bits - 1), infinity = encode(INF, bits);
  Spans patterns = int_spans(a, bits, false);
  *out = NOTHING;
  FOR_EACH(x, patterns) {
    u64 first = x->lo & ~sign, last = x->hi & ~sign;
    out->nan |= last > infinity;
    if (first <= infinity) {
      include(out, decode(x->lo, bits));
      include(out, decode(min(last, infinity) | (x->lo & sign), bits));
    }
  }
}

void real_to_bits(Int *out, const Real *a, u64 bits) {
  u64 sign = 1ULL << (bits - 1), first_nan = encode(INF, bits) + 1;
  Span ranges[4] = {{first_nan, sign - 1}, {sign + first_nan, int_all_ones(bits)}};
  int count = a->nan ? 2 : 0;
  Halves numbers = halves(*a);
  FOR_EACH(x, numbers) {
    u64 lo = encode(x->lo, bits), hi = encode(x->hi, bits);
    ranges[count++] = is_negative(x->lo) ? (Span){hi, lo} : (Span){lo, hi};
  }
  int_from_ranges(out, ranges, count, bits);
}
