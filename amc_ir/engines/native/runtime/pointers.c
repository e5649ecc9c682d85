/* Abstract pointers: domains/pointers.py, for words with a few targets. */
#include "cells.h"
#include "spans.h"

static u64 magnitude(i64 x) { return x < 0 ? -(u64)x : (u64)x; }

/* `Offsets.within`, in place. Says whether any is left. */
u64 offsets_within(Pointer *target, i64 low, i64 high) {
  i64 step = target->stride ?: 1;
  if (target->low < low) target->low += (low - target->low + step - 1) / step * step;
  if (target->high > high) target->high -= (target->high - high + step - 1) / step * step;
  if (target->low == target->high) target->stride = 0;
  return target->low <= target->high;
}

void join_offsets(Pointer *target, const Pointer *other) {
  target->stride = gcd(gcd(target->stride, other->stride), magnitude(target->low - other->low));
  if (other->low < target->low) target->low = other->low;
  if (other->high > target->high) target->high = other->high;
}

/* The targets come by rising block. The pointer keeps its number. */
void set_targets(Pointer *pointer, const Pointer *targets, u64 count) {
  Pointer first = count ? targets[0] : (Pointer){0};
  first.number = pointer->number, first.range = pointer->range, first.has_number = pointer->has_number;
  first.next = 0;
  while (count-- > 1) {
    Box *box = new_box();
    box->pointer = targets[count];
    box->pointer.next = first.next;
    first.next = box - memory.box;
  }
  *pointer = first;
}

static void give_up(Pointer *pointer, u64 had_target) {
  trial.has_lost_address |= had_target;
  *pointer = (Pointer){.is_opaque = 1};
}

/* The pointer keeps its targets. */
void set_number(Pointer *pointer, const Int *number) {
  pointer->has_number = 1, pointer->number = pointer->range = 0;
  if (int_is_constant(number)) {
    pointer->number = int_value(number);
  } else if (int_same(number, &memory.box[UNKNOWN_NUMBER].integer)) {
    pointer->range = UNKNOWN_NUMBER;
  } else {
    Box *box = new_box();
    box->integer = *number;
    pointer->range = box - memory.box;
  }
}

void pointer_of_int(Pointer *out, const Int *number) {
  *out = (Pointer){0};
  set_number(out, number);
}

static u64 has_same_number(const Pointer *a, const Pointer *b) {
  Int x, y;
  if (!a->has_number || !b->has_number) return a->has_number == b->has_number;
  pointer_number(&x, a), pointer_number(&y, b);
  return int_same(&x, &y);
}

u64 pointer_same(const Pointer *a, const Pointer *b) {
  if (a->is_opaque || b->is_opaque) fall_back(FOR_POINTER, ROW_NOWHERE);
  const Pointer *theirs = b->block ? b : 0;
  EACH_TARGET(mine, a) {
    if (!theirs || mine->block != theirs->block || mine->low != theirs->low || mine->high != theirs->high ||
        mine->stride != theirs->stride)
      return 0;
    theirs = theirs->next ? &memory.box[theirs->next].pointer : 0;
  }
  return !theirs && has_same_number(a, b);
}

static void join_numbers(Pointer *into, const Pointer *other) {
  Int mine, theirs;
  if (!into->has_number) {
    into->has_number = 1, into->number = other->number, into->range = other->range;
  } else if (into->number != other->number || into->range != other->range) {
    pointer_number(&mine, into), pointer_number(&theirs, other);
    int_join(&mine, &theirs, memory.pointer_bits);
    set_number(into, &mine);
  }
}

void pointer_join(Pointer *into, const Pointer *other) {
  if (into->is_opaque || other->is_opaque) return give_up(into, into->block | other->block);
  if (other->has_number) join_numbers(into, other);
  if (!other->block) return;
  if (into->block == other->block && into->next == other->next) return join_offsets(into, other);
  Pointer targets[2 * MAX_TARGETS];
  u64 count = 0;
  EACH_TARGET(target, into) targets[count++] = *target;
  EACH_TARGET(target, other) {
    u64 at = 0;
    while (at < count && targets[at].block < target->block) at++;
    if (at < count && targets[at].block == target->block) {
      join_offsets(&targets[at], target);
    } else {
      __builtin_memmove(&targets[at + 1], &targets[at], (count++ - at) * sizeof *targets);
      targets[at] = *target;
    }
  }
  if (count > MAX_TARGETS) give_up(into, 1);
  else set_targets(into, targets, count);
}

static void shift_number(Pointer *pointer, i64 least, i64 greatest, u64 step, i64 scale) {
  Int number, distance, sum;
  i128 first = (i128)least * scale, last = (i128)greatest * scale;
  u64 bits = memory.pointer_bits, stride = first == last ? 0 : step * magnitude(scale);
  pointer_number(&number, pointer);
  int_covering(&distance, (Span){min(first, last), max(first, last)}, bits, (stride & -stride) - 1, first);
  int_add(&sum, &number, &distance, bits, 0);
  set_number(pointer, &sum);
}

/* `pointers.shift` for one target, by the products of `scale` and some indices that are `step` apart.
 * A range that goes very far has no end there. Says whether the kernel can hold the result. */
static u64 shift_target(Pointer *target, i64 least, i64 greatest, u64 step, i64 scale) {
  i128 first = (i128)least * scale, last = (i128)greatest * scale;
  i128 low = lowest(target) + min(first, last), high = highest(target) + max(first, last);
  if ((u128)step * magnitude(scale) >= FAR / 2) return 0;
  i64 stride = target->stride = gcd(target->stride, step * magnitude(scale));
  if (low >= FAR / 2 || high <= -FAR / 2) return 0;
  if (low > -FAR / 2 && high < FAR / 2) return target->low = low, target->high = high, 1;
  i64 member = (target->low + (step ? least % (i64)step : least) * scale) % stride;
  target->low = low > -FAR / 2 ? low : member - (FAR / stride + 2) * stride;
  target->high = high < FAR / 2 ? high : member + (FAR / stride + 2) * stride;
  return 1;
}

/* Adds `Offsets.scaled(index, scale)`. */
void pointer_shift(Pointer *pointer, const Int *index, i64 scale) {
  u64 bits = memory.pointer_bits, known = int_known_mask(index, bits), count = 0;
  i64 least = int_least(index, bits), greatest = int_greatest(index, bits);
  u64 step = least == greatest ? 0 : gcd((known + 1) & ~known, (u64)greatest - least);
  Pointer targets[MAX_TARGETS];
  if (pointer->has_number) shift_number(pointer, least, greatest, step, scale);
  EACH_TARGET(target, pointer) {
    targets[count] = *target;
    if (!shift_target(&targets[count++], least, greatest, step, scale)) return give_up(pointer, 1);
  }
  if (count) set_targets(pointer, targets, count);
}

u64 expect_plain_pointer(const Pointer *pointer, u64 place) {
  if (!is_exact(pointer)) not_plain(FOR_POINTER, place);
  return packed(pointer);
}
