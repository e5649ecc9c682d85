/* Comparing pointers: domains/pointer_ops.py. A predicate is a set of ORDER_ flags. */
#include "cells.h"

enum { UNEQUAL = ORDER_LESS | ORDER_GREATER, ANY_ORDER = UNEQUAL | ORDER_EQUAL };

static u64 is_ordering(u64 predicate) { return predicate != ORDER_EQUAL && predicate != UNEQUAL; }
static u64 swapped(u64 predicate) { return is_ordering(predicate) ? predicate ^ UNEQUAL : predicate; }

/* Whether these addresses are the block's alone. */
static u64 is_inside(const Pointer *target, u64 place) {
  if (is_unsized(target->block)) fall_back(FOR_POINTER, place);
  return (memory.data[target->block] & (LIVE | DEAD)) == LIVE && target->low >= 0 &&
         target->high < (i64)(memory.block[target->block].size ?: 1);
}

/* Of an address as a number, the kernel knows only that it is not null. */
static void expect_not_null(const Pointer *addresses, u64 predicate, const Pointer *number, u64 place) {
  i64 margin = memory.pointer_bits > 16 ? NULL_PAGE : 1;
  if (is_ordering(predicate) || !has_null(number)) fall_back(FOR_POINTER, place);
  EACH_TARGET(target, addresses) {
    i64 size = memory.data[target->block] ? memory.block[target->block].size : 0;
    if (target->low <= -margin || target->high - size >= margin) fall_back(FOR_POINTER, place);
  }
}

/* `_against`, in place. Says whether any offset is left. */
static u64 against(Pointer *mine, u64 predicate, const Pointer *theirs, u64 place) {
  if (mine->block != theirs->block)
    return predicate != ORDER_EQUAL || !is_inside(mine, place) || !is_inside(theirs, place);
  if (predicate == UNEQUAL)
    return theirs->stride || offsets_within(mine, mine->low + (mine->low == theirs->low),
                                            mine->high - (mine->high == theirs->low));
  i64 strict = !(predicate & ORDER_EQUAL);
  return offsets_within(mine, predicate & ORDER_LESS ? mine->low : theirs->low + strict,
                        predicate & ORDER_GREATER ? mine->high : theirs->high - strict);
}

static u64 number_satisfies(const Pointer *a, u64 predicate, const Pointer *b) {
  u64 x = low_bits(a->number, memory.pointer_bits), y = low_bits(b->number, memory.pointer_bits);
  u64 relation = x < y ? ORDER_LESS : x > y ? ORDER_GREATER : ORDER_EQUAL;
  return (b->block && predicate == UNEQUAL) || (b->has_number && predicate & relation);
}

/* `_satisfying`, in place: EMPTY or CHANGED_FIRST or 0. */
static u64 satisfy(Pointer *a, u64 predicate, const Pointer *b, u64 place) {
  if (a->is_opaque || b->is_opaque) fall_back(FOR_POINTER, place);
  if (a->block && b->has_number) expect_not_null(a, predicate, b, place);
  if (b->block && a->has_number) expect_not_null(b, predicate, a, place);
  Pointer kept[MAX_TARGETS];
  u64 count = 0, changed = 0;
  EACH_TARGET(mine, a) {
    Pointer *ways = &kept[count];
    u64 possible = b->has_number && predicate == UNEQUAL;
    *ways = *mine;
    EACH_TARGET(theirs, b) {
      Pointer way = *mine;
      if (!against(&way, predicate, theirs, place)) continue;
      if (possible) join_offsets(ways, &way);
      else *ways = way;
      possible = 1;
    }
    changed |= !possible || ways->low != mine->low || ways->high != mine->high;
    count += possible;
  }
  if (changed) set_targets(a, kept, count);
  if (a->has_number && !number_satisfies(a, predicate, b)) a->has_number = 0, changed = 1;
  return !count && !a->has_number ? EMPTY : changed ? CHANGED_FIRST : 0;
}

u64 pointer_assume(Pointer *a, Pointer *b, u64 predicate, u64 place) {
  u64 first = satisfy(a, predicate, b, place);
  return first & EMPTY ? EMPTY : both_narrowed(first, satisfy(b, swapped(predicate), a, place));
}

static u64 may_hold(Pointer a, u64 predicate, Pointer b, u64 place) {
  return !(pointer_assume(&a, &b, predicate, place) & EMPTY);
}

void pointer_compare(Int *out, const Pointer *a, const Pointer *b, u64 predicate, u64 place) {
  u64 holds = may_hold(*a, predicate, *b, place);
  if (holds == may_hold(*a, predicate ^ ANY_ORDER, *b, place)) int_top(out, 1);
  else int_constant(out, holds);
}

/* Of two plain pointers with different targets, only that they differ can be known. */
void check_comparable(u64 a, u64 b, u64 equality, u64 place) {
  Pointer first, second;
  pointer_constant(&first, a);
  pointer_constant(&second, b);
  if (!equality || may_hold(first, ORDER_EQUAL, second, place)) fall_back(FOR_POINTER, place);
}
