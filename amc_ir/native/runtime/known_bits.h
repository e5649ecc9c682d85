/* The rules of `domains/known_bits.py`, modulo 2^64. */
#ifndef AMC_KNOWN_BITS_H
#define AMC_KNOWN_BITS_H

#include "base.h"

typedef struct { u64 mask, value; } Bits;

#define UNKNOWN ((Bits){0, 0})

static inline u64 low_mask(u64 count) { return count < 64 ? (1ULL << count) - 1 : ~0ULL; }
static inline u64 bit_length(u64 x) { return x ? 64 - __builtin_clzll(x) : 0; }
static inline u64 trailing_ones(u64 x) { return ~x ? __builtin_ctzll(~x) : 64; }
static inline u64 trailing_zeros(Bits a) { return trailing_ones(a.mask & ~a.value); }

/* The highest bit of `x`, and all below it. */
static inline u64 smeared(u64 x) { return x ? ~0ULL >> __builtin_clzll(x) : 0; }

/* The least match that is `x` or more. If 64 bits hold none, the result is less than `x`. */
static inline u64 round_up(u64 x, Bits known) {
  u64 wrong = (x ^ known.value) & known.mask;
  if (!wrong) return x;
  u64 tail = smeared(wrong);
  if ((x & tail) < (known.value & tail)) return (x & ~tail) | (known.value & tail);
  return (((x | known.mask | tail) + 1) & ~known.mask) | known.value;
}

static inline Bits bits_invert(Bits a) { return (Bits){a.mask, a.value ^ a.mask}; }
static inline u64 round_down(u64 x, Bits known) { return ~round_up(~x, bits_invert(known)); }
static inline Bits bits_of(u64 mask, u64 pattern) { return (Bits){mask, pattern & mask}; }
static inline Bits bits_join(Bits a, Bits b) {
  return bits_of(a.mask & b.mask & ~(a.value ^ b.value), a.value);
}

static inline Bits bits_and(Bits a, Bits b) {
  u64 ones = a.value & b.value;
  return (Bits){ones | (a.mask ^ a.value) | (b.mask ^ b.value), ones};
}

static inline Bits bits_or(Bits a, Bits b) { return bits_invert(bits_and(bits_invert(a), bits_invert(b))); }
static inline Bits bits_xor(Bits a, Bits b) { return bits_of(a.mask & b.mask, a.value ^ b.value); }

static inline Bits bits_add(Bits a, Bits b) {
  u64 least = a.value + b.value, greatest = least + ~a.mask + ~b.mask;
  return bits_of(a.mask & b.mask & ~(least ^ greatest), least);
}

static inline Bits bits_sub(Bits a, Bits b) { return bits_invert(bits_add(bits_invert(a), b)); }

static inline Bits bits_mul(Bits a, Bits b) {
  u64 by_a = trailing_ones(a.mask) + trailing_zeros(b), by_b = trailing_ones(b.mask) + trailing_zeros(a);
  return bits_of(low_mask(by_a < by_b ? by_a : by_b), a.value * b.value);
}

static inline Bits bits_modulo(Bits a, Bits b) {
  return bits_of(a.mask & low_mask(trailing_zeros(b)), a.value);
}

/* The trailing zeros alone. */
static inline Bits bits_alignment(Bits a) { return (Bits){low_mask(trailing_zeros(a)), 0}; }

static inline Bits bits_shift_left(Bits a, u64 amount) {
  return (Bits){a.mask << amount | low_mask(amount), a.value << amount};
}

static inline Bits bits_shift_right(Bits a, u64 amount) {
  return (Bits){a.mask >> amount, a.value >> amount};
}

#endif
