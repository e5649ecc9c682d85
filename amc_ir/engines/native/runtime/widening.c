/* Inclusion and widening of values, and its thresholds: domains/values.py and semantics/fixpoint.py. */
#include "widening.h"

#include "intervals.h"

enum { MAX_COMPARED = 1024 };

/* All of these ascend. Floats are held by their ordinals. */
static struct { u64 count; i64 at[MAX_COMPARED]; } compared[2];
static struct { u64 count; i128 at[3 * MAX_COMPARED]; } integers;
static struct { u64 count; double at[MAX_COMPARED]; } floats;

static void note_compared(u64 is_real, i64 constant) {
  __auto_type set = &compared[is_real];
  u64 at = set->count;
  while (at && set->at[at - 1] > constant) at--;
  if (at && set->at[at - 1] == constant) return;
  if (set->count == MAX_COMPARED) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  for (u64 i = set->count++; i > at; i--) set->at[i] = set->at[i - 1];
  set->at[at] = constant;
}

static void note_real(double constant) { note_compared(1, ordinal(double_pattern(constant + 0.0))); }

void forget_thresholds(void) { compared[0].count = compared[1].count = 0; }

void note_int_threshold(const Int *a, const Int *b, u64 bits) {
  if (trial.fixpoints && !a->free != !b->free) note_compared(0, int_to_signed((a->free ? b : a)->value, bits));
}

void note_real_threshold(const Real *a, const Real *b, UNUSED u64 bits) {
  if (trial.fixpoints && is_constant(*a) != is_constant(*b)) note_real((is_constant(*a) ? a : b)->lo);
}

void note_wide_threshold(const Wide *a, const Wide *b, u64 bits) {
  if (!trial.fixpoints || wide_is_constant(a) == wide_is_constant(b)) return;
  const u64 *words = (wide_is_constant(a) ? a : b)->words;
  if (int_to_signed(words[1], bits - 64) != (i64)words[0] >> 63) fall_back(FOR_TYPE, ROW_NOWHERE);
  note_compared(0, words[0]);
}

#define THIN(list, times)                                                                     \
  if ((times) >= ALL_THRESHOLDS_WIDENINGS + 2 && (list).count) {                              \
    u64 kept = 0, stride = 1 << ((times) - ALL_THRESHOLDS_WIDENINGS) / 2;                     \
    for (u64 i = 0; i < (list).count - 1; i += stride) (list).at[kept++] = (list).at[i];      \
    (list).at[kept] = (list).at[(list).count - 1];                                            \
    (list).count = kept + 1;                                                                  \
  }

/* `States.widen`, for the widenings that follow. The floats wait until one is widened. */
static u64 floats_due;

void choose_thresholds(u64 times) {
  integers.count = floats.count = floats_due = 0;
  if (times >= THRESHOLD_WIDENINGS / trial.fixpoints) return;
  for (u64 i = 0; i < compared[0].count; i++)
    for (i128 x = (i128)compared[0].at[i] - 1; x <= (i128)compared[0].at[i] + 1; x++)
      if (!integers.count || integers.at[integers.count - 1] < x) integers.at[integers.count++] = x;
  THIN(integers, times)
  floats_due = times + 1;
}

static void choose_floats(u64 times) {
  for (const double *x = (const double[]){MAGNITUDES, 0}; *x; x++) note_real(*x);
  for (floats.count = 0; floats.count < compared[1].count; floats.count++)
    floats.at[floats.count] = decode(ordinal(compared[1].at[floats.count]), 64);
  THIN(floats, times)
  floats_due = 0;
}

u64 combine_ints(Int *newer, const Int *older, u64 bits, Combination how) {
  if (int_same(newer, older)) return 0;
  if (how == COMPARING)
    return !int_includes(older, newer, bits) * EXCEEDS | !int_includes(newer, older, bits) * FALLS_SHORT;
  if (how == JOINING) int_join(newer, older, bits);
  else int_widen(newer, older, bits, integers.at, integers.count);
  return 0;
}

u64 combine_reals(Real *newer, const Real *older, u64 bits, Combination how) {
  if (real_same(newer, older)) return 0;
  if (how == COMPARING)
    return !real_includes(older, newer) * EXCEEDS | !real_includes(newer, older) * FALLS_SHORT;
  if (how == WIDENING && floats_due) choose_floats(floats_due - 1);
  if (how == JOINING) real_join(newer, older);
  else real_widen(newer, older, bits, floats.at, floats.count);
  return 0;
}

static i64 modulo(i64 x, i64 stride) { return (x % stride + stride) % stride; }

static const Pointer *target_in(const Pointer *pointer, u64 block) {
  EACH_TARGET(target, pointer) if (target->block == block) return target;
  return 0;
}

/* `pointers.includes` */
static u64 pointer_includes(const Pointer *big, const Pointer *small) {
  if (small->has_number) {
    Int mine, theirs;
    if (!big->has_number) return 0;
    pointer_number(&mine, big), pointer_number(&theirs, small);
    if (!int_includes(&mine, &theirs, memory.pointer_bits)) return 0;
  }
  EACH_TARGET(target, small) {
    const Pointer *mine = target_in(big, target->block);
    if (!mine) return 0;
    Pointer joined = *mine;
    join_offsets(&joined, target);
    u64 has_low = mine->low == joined.low || mine->low <= -FAR / 2;
    if (joined.stride != mine->stride || !has_low || (mine->high != joined.high && mine->high < FAR / 2)) return 0;
  }
  return 1;
}

/* `Offsets.widen`, for each target of a pointer that is joined already. */
static void widen_targets(Pointer *joined, const Pointer *older) {
  Pointer targets[MAX_TARGETS];
  u64 count = 0;
  EACH_TARGET(target, joined) {
    Pointer *at = &targets[count++];
    const Pointer *old = target_in(older, target->block);
    *at = *target;
    if (old && at->low < old->low && at->low > -FAR)
      at->low = at->low >= 0 ? at->low % at->stride : modulo(at->low + FAR, at->stride) - FAR - at->stride;
    if (old && at->high > old->high && at->high < FAR) at->high = FAR + modulo(at->high - FAR, at->stride);
  }
  set_targets(joined, targets, count);
}

/* The interpreter gives the blocks of an iteration new names, which the kernel cannot. */
static void expect_older_blocks(const Pointer *pointer) {
  if (pointer->is_opaque) fall_back(FOR_POINTER, ROW_NOWHERE);
  EACH_TARGET(target, pointer) if (target->block >= trial.first_block) fall_back(FOR_SUMMARY, ROW_NOWHERE);
}

u64 combine_pointers(Pointer *newer, const Pointer *older, Combination how) {
  if (how == COMPARING) {
    expect_older_blocks(newer), expect_older_blocks(older);
    return !pointer_includes(older, newer) * EXCEEDS | !pointer_includes(newer, older) * FALLS_SHORT;
  }
  if (how == WIDENING && newer->has_number && older->has_number) {
    Int mine, theirs;
    pointer_number(&mine, newer), pointer_number(&theirs, older);
    combine_ints(&mine, &theirs, memory.pointer_bits, how);
    set_number(newer, &mine);
  }
  pointer_join(newer, older);
  if (how == WIDENING) widen_targets(newer, older);
  return 0;
}
