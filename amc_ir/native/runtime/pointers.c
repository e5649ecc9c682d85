/* Abstract pointers: domains/pointers.py and pointer_ops.py, for words with at most one target. */
#include "cells.h"

static u64 gcd(u64 a, u64 b) { return b ? gcd(b, a % b) : a; }
static u64 magnitude(i64 x) { return x < 0 ? -(u64)x : (u64)x; }
static u64 is_near(i64 offset) { return !block_of(offset); }

void pointer_join(Pointer *into, const Pointer *other) {
  into->is_opaque |= other->is_opaque || (into->block && other->block && into->block != other->block) ||
                     (into->has_number && other->has_number && into->number != other->number);
  if (into->is_opaque) return;
  if (other->has_number) into->has_number = 1, into->number = other->number;
  if (!other->block) return;
  if (!into->block) {
    into->block = other->block, into->low = other->low, into->high = other->high, into->stride = other->stride;
  }
  into->stride = gcd(gcd(into->stride, other->stride), magnitude(into->low - other->low));
  if (other->low < into->low) into->low = other->low;
  if (other->high > into->high) into->high = other->high;
}

/* Adds `Offsets.scaled(index, scale)`. */
void pointer_shift(Pointer *pointer, const Int *index, i64 scale) {
  u64 bits = memory.pointer_bits, known = int_known_mask(index, bits);
  i64 least = int_least(index, bits), greatest = int_greatest(index, bits), low, high;
  /* An index that may be anything is common, and the access then narrows it to the block. */
  if (pointer->is_opaque || __builtin_mul_overflow(scale < 0 ? greatest : least, scale, &low) ||
      __builtin_mul_overflow(scale < 0 ? least : greatest, scale, &high) || !is_near(low) || !is_near(high) ||
      (pointer->has_number && low != high))
    return pointer_top(pointer);
  if (low != high) pointer->stride = gcd(pointer->stride, gcd((known + 1) & ~known, greatest - least) * magnitude(scale));
  pointer->low += low, pointer->high += high, pointer->number += pointer->has_number ? low : 0;
  if (!is_near(pointer->low) || !is_near(pointer->high) || !is_near(pointer->number)) pointer_top(pointer);
}

u64 expect_plain_pointer(const Pointer *pointer, u64 place) {
  if (!is_exact(pointer)) hand_back(FOR_POINTER, place);
  return packed(pointer);
}

/* Whether these offsets are the block's alone, or with `end`, at least far from null. */
static u64 is_inside(u64 block, i64 low, i64 high, u64 end) {
  u64 size = memory.block[block].size;
  return (memory.data[block] & (LIVE | DEAD)) == LIVE && low >= 0 && (u64)high < (size ? size + end : 1);
}

static u64 is_null(u64 pointer) { return !rank(pointer, memory.pointer_bits); }

/* Of two pointers with different targets, only that they differ can be known. */
void check_comparable(u64 a, u64 b, u64 equality, u64 place) {
  u64 end = is_null(a) || is_null(b);
  for (u64 i = 0, pointer = a; i < 2; i++, pointer = b)
    if (!equality || !(is_null(pointer) || is_inside(block_of(pointer), offset_of(pointer), offset_of(pointer), end)))
      hand_back(FOR_POINTER, place);
}

/* Compares an abstract pointer with null. */
void pointer_is_null(Int *out, const Pointer *pointer, u64 negated, u64 place) {
  u64 near_start = memory.pointer_bits > 16 && pointer->low >= 0 && pointer->high < NULL_PAGE;
  if (pointer->is_opaque || (pointer->block && !near_start && !is_inside(pointer->block, pointer->low, pointer->high, 1)))
    hand_back(FOR_POINTER, place);
  u64 null = pointer->has_number && is_null(pointer->number);
  if (null && pointer->block) int_top(out, 1);
  else int_constant(out, null ^ negated);
}

/* The inverse of `pointer_is_null`, where that has left both answers open. */
u64 pointer_assume_null(Pointer *pointer, u64 null) {
  if (!pointer->block || !pointer->has_number || !is_null(pointer->number))
    return (pointer->has_number && is_null(pointer->number)) == null ? 0 : EMPTY;
  if (null) pointer_constant(pointer, 0);
  else pointer->has_number = 0;
  return CHANGED_FIRST;
}
