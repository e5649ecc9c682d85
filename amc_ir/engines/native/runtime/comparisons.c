/* Comparing pointers: domains/pointer_ops.py. A predicate is a set of ORDER_ flags. */
#include "widening.h"

enum { UNEQUAL = ORDER_LESS | ORDER_GREATER, ANY_ORDER = UNEQUAL | ORDER_EQUAL };

static u64 relations(u64 predicate) { return predicate & ANY_ORDER; }
static u64 is_ordering(u64 predicate) { return predicate != ORDER_EQUAL && predicate != UNEQUAL; }
static u64 swapped(u64 predicate) { return is_ordering(predicate) ? predicate ^ UNEQUAL : predicate; }

/* `integer_inverses.assume`, in place. */
static u64 assume_numbers(Int *a, Int *b, u64 predicate) {
  u64 bits = memory.pointer_bits, is_signed = predicate & ORDER_SIGNED;
  switch (relations(predicate)) {
    case ORDER_EQUAL: return int_eq_assume(a, b, bits);
    case UNEQUAL: return int_ne_assume(a, b, bits);
    case ORDER_LESS: return (is_signed ? int_slt_assume : int_ult_assume)(a, b, bits);
    case ORDER_GREATER: return (is_signed ? int_sgt_assume : int_ugt_assume)(a, b, bits);
    case ORDER_LESS | ORDER_EQUAL: return (is_signed ? int_sle_assume : int_ule_assume)(a, b, bits);
    default: return (is_signed ? int_sge_assume : int_uge_assume)(a, b, bits);
  }
}

/* Whether these addresses are the block's alone. */
static u64 is_inside(const Pointer *target) {
  return (memory.data[target->block] & (LIVE | DEAD)) == LIVE && target->low >= 0 &&
         target->high < (i64)(memory.block[target->block].size ?: 1);
}

/* Whether some of these addresses may compare so with the other word's number. */
static u64 against_number(const Pointer *mine, u64 predicate, const Pointer *other) {
  Int address, number;
  if (has_null(other) && !is_ordering(predicate) && is_inside(mine)) return predicate == UNEQUAL;
  target_number(&address, mine);
  pointer_number(&number, other);
  return !(assume_numbers(&address, &number, predicate) & EMPTY);
}

/* `_against`, in place. Says whether any offset is left. */
static u64 against(Pointer *mine, u64 predicate, const Pointer *theirs) {
  if (mine->block != theirs->block)
    return predicate != ORDER_EQUAL || !is_inside(mine) || !is_inside(theirs);
  if (predicate & ORDER_SIGNED) return 1;
  if (lowest(mine) > highest(theirs)) return !!(predicate & ORDER_GREATER);
  if (highest(mine) < lowest(theirs)) return !!(predicate & ORDER_LESS);
  if (predicate == UNEQUAL)
    return theirs->stride || offsets_within(mine, mine->low + (mine->low == theirs->low),
                                            mine->high - (mine->high == theirs->low));
  i64 strict = !(predicate & ORDER_EQUAL);
  return offsets_within(mine, predicate & ORDER_LESS ? mine->low : theirs->low + strict,
                        predicate & ORDER_GREATER ? mine->high : theirs->high - strict);
}

/* Narrows the word's number, in place: EMPTY or CHANGED_FIRST or 0. */
static u64 narrow_number(Pointer *a, u64 predicate, const Pointer *b) {
  Int mine, theirs;
  if (has_null(a) && has_null(b) && !b->block) return predicate & ORDER_EQUAL ? 0 : EMPTY;
  pointer_number(&mine, a);
  word_number(&theirs, b);
  u64 status = assume_numbers(&mine, &theirs, predicate) & (EMPTY | CHANGED_FIRST);
  if (status == CHANGED_FIRST) set_number(a, &mine);
  return status;
}

/* `_satisfying`, in place: EMPTY or CHANGED_FIRST or 0. */
static u64 satisfy(Pointer *a, u64 predicate, const Pointer *b) {
  Pointer kept[MAX_TARGETS];
  u64 count = 0, changed = 0;
  EACH_TARGET(mine, a) {
    Pointer *ways = &kept[count];
    u64 possible = b->has_number && against_number(mine, predicate, b);
    *ways = *mine;
    EACH_TARGET(theirs, b) {
      Pointer way = *mine;
      if (!against(&way, predicate, theirs)) continue;
      if (possible) join_offsets(ways, &way);
      else *ways = way;
      possible = 1;
    }
    changed |= !possible || ways->low != mine->low || ways->high != mine->high || ways->stride != mine->stride;
    count += possible;
  }
  if (changed) set_targets(a, kept, count);
  u64 status = a->has_number ? narrow_number(a, predicate, b) : 0;
  if (status & EMPTY) a->has_number = a->number = a->range = 0;
  changed |= status;
  return !count && !a->has_number ? EMPTY : changed ? CHANGED_FIRST : 0;
}

static u64 assume_mere_numbers(Pointer *a, Pointer *b, u64 predicate) {
  Int x, y;
  pointer_number(&x, a), pointer_number(&y, b);
  u64 status = assume_numbers(&x, &y, predicate);
  if (status & CHANGED_FIRST) set_number(a, &x);
  if (status & CHANGED_SECOND) set_number(b, &y);
  return status;
}

u64 pointer_assume(Pointer *a, Pointer *b, u64 predicate, u64 place) {
  if (is_mere_number(a, (u32)place) & is_mere_number(b, (u32)place))
    return assume_mere_numbers(a, b, predicate);
  u64 first = satisfy(a, predicate, b);
  return first & EMPTY ? EMPTY : both_narrowed(first, satisfy(b, swapped(predicate), a));
}

static u64 may_hold(Pointer a, u64 predicate, Pointer b, u64 place) {
  return !(pointer_assume(&a, &b, predicate, place) & EMPTY);
}

void pointer_compare(Int *out, const Pointer *a, const Pointer *b, u64 predicate, u64 place) {
  if (trial.fixpoints && is_mere_number(a, place) && is_mere_number(b, place)) {
    Int x, y;
    pointer_number(&x, a), pointer_number(&y, b);
    note_int_threshold(&x, &y, memory.pointer_bits);
  }
  u64 holds = may_hold(*a, predicate, *b, place);
  if (holds == may_hold(*a, predicate ^ ANY_ORDER, *b, place)) int_top(out, 1);
  else int_constant(out, holds);
}

/* Of two plain pointers with different targets, only that they differ can be known. */
void check_comparable(u64 a, u64 b, u64 equality, u64 place) {
  Pointer first, second;
  pointer_constant(&first, a);
  pointer_constant(&second, b);
  if (!equality || may_hold(first, ORDER_EQUAL, second, place)) not_plain(FOR_POINTER, place);
}
