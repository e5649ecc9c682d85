/* Python's arithmetic, for the code that `derive/` writes. Each function is exact, or declines. */
#ifndef AMC_PYTHON_H
#define AMC_PYTHON_H

#include "base.h"
#include "host.h"

/* Translation leaves these behind where it decides a test, or passes a value that is not needed. */
#pragma clang diagnostic ignored "-Wunused"
#pragma clang diagnostic ignored "-Wunused-parameter"
#pragma clang diagnostic ignored "-Wmissing-field-initializers"

EXPANDED void require(bool condition) {
  if (!LIKELY(condition)) decline();
}

EXPANDED i128 within(i128 x, i128 lo, i128 hi) {
  require(lo <= x && x <= hi);
  return x;
}

EXPANDED i128 add(i128 x, i128 y) {
  require(!__builtin_add_overflow(x, y, &x));
  return x;
}

EXPANDED i128 subtract(i128 x, i128 y) {
  require(!__builtin_sub_overflow(x, y, &x));
  return x;
}

EXPANDED u128 absolute(i128 x) { return x < 0 ? -(u128)x : (u128)x; }

OUT_OF_LINE static i128 multiply_wide(i128 x, i128 y) {
  u128 size;
  require(!__builtin_mul_overflow(absolute(x), absolute(y), &size) && (i128)size >= 0);
  return (x < 0) != (y < 0) ? -size : size;
}

EXPANDED i128 multiply(i128 x, i128 y) {
  return LIKELY(x == (i64)x && y == (i64)y) ? (i128)(i64)x * (i64)y : multiply_wide(x, y);
}

/* The quotient of the magnitudes is found in 64 bits, for the sake of `base.h`'s rule. */
OUT_OF_LINE static i128 floor_divide(i128 x, i128 y) {
  u128 size = absolute(x), by = absolute(y);
  require(y && size == (u64)size);
  i128 quotient = by > size ? 0 : (u64)size / (u64)by;
  return (x < 0) == (y < 0) ? quotient : -quotient - (quotient * by != size);
}

static inline i128 modulo(i128 x, i128 y) { return x - (u128)floor_divide(x, y) * y; }

EXPANDED u64 shift_left_u64(u64 x, u64 n) { return n < 64 ? x << n : 0; }
EXPANDED u64 shift_right_u64(u64 x, u64 n) { return n < 64 ? x >> n : 0; }
EXPANDED i64 shift_right_i64(i64 x, u64 n) { return x >> (n < 64 ? n : 63); }
EXPANDED i128 shift_right_i128(i128 x, u64 n) { return x >> (n < 128 ? n : 127); }

static inline i128 shift_left(i128 x, u64 n) {
  require(n < 128 && (i128)((u128)x << n) >> n == x);
  return (u128)x << n;
}

EXPANDED u64 bit_length(i128 x) {
  u64 high = absolute(x) >> 64, low = absolute(x);
  return high ? 128 - __builtin_clzll(high) : low ? 64 - __builtin_clzll(low) : 0;
}

/* `pow(odd, -1, modulus)` for a power of two. An odd number is its own inverse modulo 8, and each Newton
 * step doubles the bits. */
static inline u64 reciprocal(u64 odd, i128 modulus) {
  require(odd & 1 && !(within(modulus, 1, (i128)1 << 64) & (modulus - 1)));
  u64 x = odd;
  for (int right = 3; right < 64; right *= 2) x *= 2 - odd * x;
  return x & (modulus - 1);
}

EXPANDED double true_divide(double x, double y) {
  require(y != 0);
  return x / y;
}

EXPANDED i64 to_integer(double whole) {
  require(-0x1p63 <= whole && whole < 0x1p63);
  return whole;
}

static inline double ulp(double x) {
  double step = __builtin_bit_cast(double, __builtin_bit_cast(u64, x) & 0x7FFull << 52) * __DBL_EPSILON__;
  return x != x ? x : step ? step : __DBL_DENORM_MIN__;
}

EXPANDED double host_result(double result, bool of_finite_operands) {
  require(result == result && (__builtin_isfinite(result) || !of_finite_operands));
  return result;
}

#endif
