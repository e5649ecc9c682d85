/* Abstract pointers: domains/pointers.py, for words with a few targets and at most one number. */
#include "cells.h"

static u64 gcd(u64 a, u64 b) { return b ? gcd(b, a % b) : a; }
static u64 magnitude(i64 x) { return x < 0 ? -(u64)x : (u64)x; }
static u64 is_near(i64 offset) { return !block_of(offset); }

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
  first.number = pointer->number, first.has_number = pointer->has_number, first.next = 0;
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
  pointer_top(pointer);
}

void pointer_join(Pointer *into, const Pointer *other) {
  if (into->is_opaque || other->is_opaque ||
      (into->has_number && other->has_number && into->number != other->number))
    return give_up(into, into->block | other->block);
  if (other->has_number) into->has_number = 1, into->number = other->number;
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

/* Adds `Offsets.scaled(index, scale)`. */
void pointer_shift(Pointer *pointer, const Int *index, i64 scale) {
  u64 bits = memory.pointer_bits, known = int_known_mask(index, bits), count = 0;
  i64 least = int_least(index, bits), greatest = int_greatest(index, bits), low, high;
  if (pointer->is_opaque || __builtin_mul_overflow(scale < 0 ? greatest : least, scale, &low) ||
      __builtin_mul_overflow(scale < 0 ? least : greatest, scale, &high) || !is_near(low) || !is_near(high) ||
      (pointer->has_number && (low != high || !is_near(pointer->number += low))))
    return give_up(pointer, pointer->block);
  u64 stride = low == high ? 0 : gcd((known + 1) & ~known, greatest - least) * magnitude(scale);
  Pointer targets[MAX_TARGETS];
  EACH_TARGET(target, pointer) {
    Pointer *moved = &targets[count++];
    *moved = *target;
    moved->low += low, moved->high += high, moved->stride = gcd(moved->stride, stride);
    if (!is_near(moved->low) || !is_near(moved->high)) return give_up(pointer, 1);
  }
  set_targets(pointer, targets, count);
}

u64 expect_plain_pointer(const Pointer *pointer, u64 place) {
  if (!is_exact(pointer)) fall_back(FOR_POINTER, place);
  return packed(pointer);
}
