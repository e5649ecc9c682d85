/* The inverse of a selection, and pending states. */
#include "values.h"

#define SELECT_INVERSE(Value, kind, MEET)                                                              \
  u64 kind##_select_inverse(const Value *result, Int *condition, Value *a, Value *b, u64 bits) {       \
    Value sides[2] = {*b, *a};                                                                         \
    u64 status[2], open = !int_is_constant(condition);                                                 \
    for (u64 side = 0; side < 2; side++)                                                               \
      status[side] = open || int_value(condition) == side ? MEET(&sides[side], result, bits) : EMPTY;  \
    if (!((status[0] ^ status[1]) & EMPTY)) return status[0] & EMPTY;                                  \
    u64 taken = !(status[1] & EMPTY);                                                                  \
    int_constant(condition, taken);                                                                    \
    *(taken ? a : b) = sides[taken];                                                                   \
    return (open ? CHANGED_FIRST : 0) | (!status[taken] ? 0 : taken ? CHANGED_SECOND : CHANGED_THIRD); \
  }
#define REAL_MEET(a, b, bits) ((void)(bits), real_meet(a, b))

SELECT_INVERSE(Int, int, int_meet)
SELECT_INVERSE(Real, real, REAL_MEET)
SELECT_INVERSE(Pointer, pointer, pointer_meet)

/* Says whether a state was there already. The caller then joins the registers. */
u64 defer(u8 *snapshots, u64 index) {
  u64 met = snapshots[index] == NO_STATE ? 0 : snapshots[index];
  if (met) {
    trial.splits--;
    join_snapshot(met);
  }
  snapshots[index] = snapshot();
  return met;
}

/* Returns the position of the next pending state. */
u64 resume(u8 *snapshots, u64 index) {
  if (snapshots[index] == NO_STATE) trial.has_no_state = 1;
  else restore(snapshots[index]);
  snapshots[index] = 0;
  while (!get_bytes(snapshots + index, 8)) index += 8;
  index += __builtin_ctzll(get_bytes(snapshots + index, 8)) / 8;
  return index;
}
