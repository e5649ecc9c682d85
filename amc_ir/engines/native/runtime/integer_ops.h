/* Forward operations on machine integers: the short cuts that a kernel expands, before the derived rules. */
#ifndef AMC_INTEGER_OPS_H
#define AMC_INTEGER_OPS_H

#include "integers.h"

#define EACH_INT_OP(X)                                                                            \
  X(add) X(sub) X(mul) X(sdiv) X(udiv) X(srem) X(urem) X(shl) X(lshr) X(ashr) X(and) X(or) X(xor) \
  X(smin) X(smax) X(umin) X(umax)
/* The orders, each as `a + gap <= b`: its name, its operands, its gap, and whether it is signed. */
#define EACH_INT_ORDER(X)                                                                 \
  X(slt, a, b, 1, true) X(sle, a, b, 0, true) X(sgt, b, a, 1, true) X(sge, b, a, 0, true) \
  X(ult, a, b, 1, false) X(ule, a, b, 0, false) X(ugt, b, a, 1, false) X(uge, b, a, 0, false)

#define X(name) INT_##name,
typedef enum { EACH_INT_OP(X) } IntOp;
#undef X

EXPANDED u64 int_on_constants(IntOp op, Int *out, u64 x, u64 y, u64 bits, u64 nsw) {
  u64 spare = 64 - bits, result;
  i64 sx = int_to_signed(x, bits), sy = int_to_signed(y, bits), unused;
  /* Moved to the top of a word, a result overflows its type just when it overflows the word. */
  i64 high_x = (i64)(x << spare), high_y = (i64)(y << spare);
  bool divides = op == INT_sdiv || op == INT_udiv || op == INT_srem || op == INT_urem, overflows = false;
  if (divides && y == 0) return DIVISION_BY_ZERO | EMPTY;
  if ((op == INT_sdiv || op == INT_srem) && sy == -1 && x == 1ULL << (bits - 1))
    return SIGNED_OVERFLOW | EMPTY;
  if ((op == INT_shl || op == INT_lshr || op == INT_ashr) && y >= bits) return INVALID_SHIFT | EMPTY;
  switch (op) {
    case INT_add: result = x + y; overflows = __builtin_add_overflow(high_x, high_y, &unused); break;
    case INT_sub: result = x - y; overflows = __builtin_sub_overflow(high_x, high_y, &unused); break;
    case INT_mul: result = x * y; overflows = __builtin_mul_overflow(high_x, sy, &unused); break;
    case INT_sdiv: result = sx / sy; break;
    case INT_udiv: result = x / y; break;
    case INT_srem: result = sx % sy; break;
    case INT_urem: result = x % y; break;
    case INT_shl: result = x << y; break;
    case INT_lshr: result = x >> y; break;
    case INT_ashr: result = sx >> y; break;
    case INT_and: result = x & y; break;
    case INT_or: result = x | y; break;
    case INT_xor: result = x ^ y; break;
    case INT_smin: result = sx < sy ? x : y; break;
    case INT_smax: result = sx > sy ? x : y; break;
    case INT_umin: result = x < y ? x : y; break;
    case INT_umax: result = x > y ? x : y; break;
  }
  int_constant(out, result & int_all_ones(bits));
  return nsw && overflows ? SIGNED_OVERFLOW | EMPTY : 0;
}

/* Says whether the operands are dense, and the result is too. */
EXPANDED bool int_on_dense(IntOp op, Int *out, const Int *a, const Int *b, u64 bits) {
  bool is_unsigned = op == INT_umin || op == INT_umax, is_min = op == INT_smin || op == INT_umin;
  if (op != INT_add && op != INT_sub && op != INT_smin && op != INT_smax && !is_unsigned) return false;
  if (!int_is_dense(a, bits) || !int_is_dense(b, bits)) return false;
  i64 a_lo = int_least(a, bits), a_hi = int_greatest(a, bits);
  i64 b_lo = int_least(b, bits), b_hi = int_greatest(b, bits);
  i64 lo = (a_lo < b_lo) == is_min ? a_lo : b_lo, hi = (a_hi < b_hi) == is_min ? a_hi : b_hi;
  bool fails = is_unsigned && (a_lo | b_lo) < 0;
  if (op == INT_add) fails = __builtin_add_overflow(a_lo, b_lo, &lo) || __builtin_add_overflow(a_hi, b_hi, &hi);
  if (op == INT_sub) fails = __builtin_sub_overflow(a_lo, b_hi, &lo) || __builtin_sub_overflow(a_hi, b_lo, &hi);
  if (fails || !int_fits(lo, bits) || !int_fits(hi, bits)) return false;
  return int_dense(out, lo, hi, bits), true;
}

/* The general rule gets copies, so that a kernel can keep the values in registers. */
typedef u64 IntRule(Int *out, const Int *a, const Int *b, u64 bits, u64 nsw);

EXPANDED u64 int_on_ranges(IntRule rule, Int *out, const Int *a, const Int *b, u64 bits, u64 nsw) {
  Int x = *a, y = *b, result;
  u64 status = rule(&result, &x, &y, bits, nsw);
  *out = result;
  return status;
}

/* These return the possible faults, with EMPTY if no run is without one. */
#define X(name)                                                                        \
  u64 int_##name##_on_ranges(Int *out, const Int *a, const Int *b, u64 bits, u64 nsw); \
  INLINE u64 int_##name(Int *out, const Int *a, const Int *b, u64 bits, u64 nsw) {     \
    if (!(a->free | b->free))                                                          \
      return int_on_constants(INT_##name, out, a->value, b->value, bits, nsw);         \
    if (LIKELY(int_on_dense(INT_##name, out, a, b, bits))) return 0;                   \
    return int_on_ranges(int_##name##_on_ranges, out, a, b, bits, nsw);                \
  }
EACH_INT_OP(X)
#undef X
u64 int_square(Int *out, const Int *a, u64 bits, u64 nsw);

/* The result of a test, which does at least one of the two. */
EXPANDED void int_truth(Int *out, bool may_hold, bool may_fail) {
  *out = (Int){!may_fail, may_hold & may_fail, {0, 0}, {1, 1}, {OTHERS_OF_TRUTH}};
}

/* The rules that are out of line get copies, so that a kernel can keep the values in registers. */
u64 int_overlap(const Int *a, const Int *b, u64 bits);

EXPANDED bool int_may_differ(const Int *a, const Int *b) { return a->free | b->free | (a->value ^ b->value); }

EXPANDED bool int_may_equal(const Int *a, const Int *b, u64 bits) {
  if (int_lowest(a) == int_lowest(b)) return true;
  if (!(a->free | b->free)) return false;
  Int x = *a, y = *b;
  return int_overlap(&x, &y, bits);
}

INLINE void int_eq(Int *out, const Int *a, const Int *b, u64 bits) {
  int_truth(out, int_may_equal(a, b, bits), int_may_differ(a, b));
}

INLINE void int_ne(Int *out, const Int *a, const Int *b, u64 bits) {
  int_truth(out, int_may_differ(a, b), int_may_equal(a, b, bits));
}

/* Whether `a + gap <= b` may hold. */
EXPANDED bool int_may_precede(const Int *a, const Int *b, bool gap, u64 bits, bool is_signed) {
  u64 shift = is_signed ? 1ULL << 63 : 0;
  u64 x = is_signed ? int_least(a, bits) + shift : int_lowest(a);
  u64 y = is_signed ? int_greatest(b, bits) + shift : int_highest(b);
  return gap ? x < y : x <= y;
}

#define X(name, lower, upper, gap, is_signed)                              \
  INLINE void int_##name(Int *out, const Int *a, const Int *b, u64 bits) { \
    int_truth(out, int_may_precede(lower, upper, gap, bits, is_signed),    \
              int_may_precede(upper, lower, !gap, bits, is_signed));       \
  }
EACH_INT_ORDER(X)
#undef X

typedef void IntCast(Int *out, const Int *a, u64 from, u64 to);

EXPANDED void int_cast(IntCast rule, Int *out, const Int *a, u64 from, u64 to, bool is_signed) {
  if (from == 1 && to > 1 && !is_signed) {
    *out = (Int){a->value, a->free, {0, 1}, {0, 1}, {OTHERS_OF_ZERO_OR_ONE}};
  } else if (!a->free) {
    int_constant(out, (is_signed ? (u64)int_to_signed(a->value, from) : a->value) & int_all_ones(to));
  } else if (a->last.hi <= int_all_ones(from < to ? from : to) >> 1) {
    *out = *a;
  } else if ((is_signed || to < from) && to > 1 && int_is_dense(a, from) && int_fits(int_least(a, from), to) &&
             int_fits(int_greatest(a, from), to)) {
    int_dense(out, int_least(a, from), int_greatest(a, from), to);
  } else {
    Int operand = *a, result;
    rule(&result, &operand, from, to);
    *out = result;
  }
}

#define EACH_INT_CAST(X) X(trunc, false) X(zext, false) X(sext, true)
#define X(name, is_signed)                                           \
  IntCast int_##name##_on_range;                                     \
  INLINE void int_##name(Int *out, const Int *a, u64 from, u64 to) { \
    int_cast(int_##name##_on_range, out, a, from, to, is_signed);    \
  }
EACH_INT_CAST(X)
#undef X

void int_concat(Int *out, const Int *high, const Int *low, u64 high_bits, u64 low_bits);
void int_extract(Int *out, const Int *a, u64 bits, u64 shift, u64 width);

#define EACH_INT_FUNCTION(X) X(abs) X(ctpop) X(ctlz) X(cttz) X(bswap) X(bitreverse)
#define X(name) void int_##name(Int *out, const Int *a, u64 bits);
EACH_INT_FUNCTION(X)
#undef X

#endif
