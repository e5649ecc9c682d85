/* Calls through abstract pointers, and of outside code: semantics/steps/calls.py and semantics/outside.py. */
#include "cells.h"

/* One call with several callees. `before` and `after` are snapshots, or 0. */
typedef struct { const Pointer *next; u64 has_unknown, before, after, is_alone, has_returned; } Fork;
_Static_assert(sizeof(Fork) == 48, "emit/calls.py gives this size");

/* Says whether any run gets to a callee. */
u64 begin_fork(Fork *fork, const Pointer *callee, u64 place) {
  Int number;
  if (callee->is_opaque) fall_back(FOR_CALL, place);
  if (callee->has_number) pointer_number(&number, callee);
  u64 has_unknown = callee->has_number && int_highest(&number) >= NULL_PAGE, count = has_unknown;
  EACH_TARGET(target, callee) {
    if (target->stride) fall_back(FOR_CALL, place);
    count++;
  }
  if (callee->has_number && !report(INVALID_MEMORY_ACCESS | (count ? 0 : EMPTY), place)) return 0;
  trial.splits += count - 1;
  *fork = (Fork){callee->block ? callee : 0, has_unknown, .is_alone = count == 1};
  return 1;
}

/* Puts memory back as the call found it, and gives the next callee's address. That is 1 for an unknown one,
 * and 0 after the last. */
u64 next_callee(Fork *fork) {
  const Pointer *target = fork->next;
  if (!target && !fork->has_unknown) return 0;
  if (fork->before) restore(fork->before);
  if (target) fork->next = target->next ? &memory.box[target->next].pointer : 0;
  else fork->has_unknown = 0;
  fork->before = fork->next || fork->has_unknown ? snapshot() : 0;
  return target ? packed(target) : 1;
}

/* A callee has returned. Says whether another had before it: the caller then joins the results. */
u64 keep_return(Fork *fork) {
  if (fork->after) {
    trial.splits--;
    join_snapshot(fork->after);
  }
  if (!fork->is_alone) fork->after = snapshot();
  return fork->has_returned++;
}

/* Says whether any callee returned. */
u64 end_fork(Fork *fork) {
  if (fork->after) restore(fork->after);
  return fork->has_returned;
}

void run_outside(u64 place, u64 is_idle_in_witness) {
  if (trial.settings.is_pinned && is_idle_in_witness) return;
  u64 first_function = memory.static_blocks - trial.settings.functions;
  /* Callbacks need a summary, so they are the interpreter's. */
  for (u64 i = clobber(ESCAPED, FOR_OUTSIDE_CODE, place); i--;)
    if (memory.exposed[i] >= first_function && memory.exposed[i] < memory.static_blocks)
      fall_back(FOR_OUTSIDE_CODE, place);
}

void late_write(u64 place, u64 finding) {
  if (!trial.settings.is_pinned && clobber(ESCAPED | SHARED, FOR_OUTSIDE_CODE, place)) note(place, finding);
}

void share(u64 place) { expose(ESCAPED | SHARED, FOR_OUTSIDE_CODE, place); }

u64 may_be_device(const Pointer *pointer, u64 place) {
  if (pointer->is_opaque) fall_back(FOR_POINTER, place);
  u64 found = pointer->has_number && !has_null(pointer);
  EACH_TARGET(target, pointer) found |= memory.data[target->block] & EXTERN;
  return found;
}
