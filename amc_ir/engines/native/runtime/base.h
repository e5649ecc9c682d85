/* The machine's types, and what a rule can answer. */
#ifndef AMC_BASE_H
#define AMC_BASE_H

#include <stdbool.h>

#include "constants.h"

typedef unsigned long long u64;
typedef long long i64;
/* Never divide these, or convert them to floats: that would call the compiler's support library. */
typedef unsigned __int128 u128;
typedef __int128 i128;

/* Marks what generated code may call and have inlined. `inline.c` makes these external. */
#ifndef INLINE
#define INLINE static inline
#endif
/* Marks a part of such functions that has to be expanded, so that its constant arguments fold. */
#define EXPANDED static inline __attribute__((always_inline))
#define OUT_OF_LINE __attribute__((noinline))
/* Marks a parameter that is there so that all rules of a kind are called alike. */
#define UNUSED __attribute__((unused))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)

/* What a rule returns. The faults are in the order of `cfg.instructions.Fault`. */
enum {
  DIVISION_BY_ZERO = 1 << 0,
  SIGNED_OVERFLOW = 1 << 1,
  INVALID_SHIFT = 1 << 2,
  INVALID_CONVERSION = 1 << 3,
  INVALID_MEMORY_ACCESS = 1 << 4,
  INVALID_ARGUMENT = 1 << 5,
  EMPTY = 1 << 8,         /* no run is left */
  CHANGED_FIRST = 1 << 9, /* an inverse has narrowed this operand */
  CHANGED_SECOND = 1 << 10,
  CHANGED_THIRD = 1 << 11,
};

/* Gives the trial to the interpreter: the answer of a rule to a case that it leaves out. */
_Noreturn void decline(void);

/* `table.mix` */
INLINE u64 mix(u64 z) {
  z = (z ^ z >> SHIFT_0) * MULTIPLIER_0;
  z = (z ^ z >> SHIFT_1) * MULTIPLIER_1;
  return z ^ z >> SHIFT_2;
}

/* The answer for two operands, from the answers of narrowing each alone. */
static inline u64 both_narrowed(u64 first, u64 second) {
  return (first | second) & EMPTY ? EMPTY : first | (second ? CHANGED_SECOND : 0);
}

#endif
