/* LLVM's code for dividing plain 128-bit integers calls these, and the process need not have them.
 * The kernel has ruled out a divisor of 0. */
#include "base.h"

typedef struct { u128 quotient, remainder; } Division;

static int leading_zeros(u128 x) { return x >> 64 ? __builtin_clzll(x >> 64) : 64 + __builtin_clzll(x); }

static Division divide(u128 a, u128 b) {
  u128 quotient = 0;
  if (a < b) return (Division){0, a};
  if (!(a >> 64)) return (Division){(u64)a / (u64)b, (u64)a % (u64)b};
  int shift = leading_zeros(b) - leading_zeros(a);
  for (b <<= shift; shift >= 0; shift--, b >>= 1) {
    bool fits = a >= b;
    a -= b & -(u128)fits;
    quotient = 2 * quotient + fits;
  }
  return (Division){quotient, a};
}

static u128 negated_if(bool condition, u128 x) { return condition ? -x : x; }
static Division divide_sizes(i128 a, i128 b) { return divide(negated_if(a < 0, a), negated_if(b < 0, b)); }

u128 __udivti3(u128 a, u128 b) { return divide(a, b).quotient; }
u128 __umodti3(u128 a, u128 b) { return divide(a, b).remainder; }
i128 __divti3(i128 a, i128 b) { return negated_if((a < 0) != (b < 0), divide_sizes(a, b).quotient); }
i128 __modti3(i128 a, i128 b) { return negated_if(a < 0, divide_sizes(a, b).remainder); }
