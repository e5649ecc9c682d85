/* Calls through abstract pointers, and of outside code: semantics/steps/calls.py and semantics/outside.py. */
#include "cells.h"

/* One call with several callees. `before` and `after` are snapshots, or 0. */
typedef struct { const Pointer *next; u64 before, after, is_alone, has_returned; } Fork;
_Static_assert(sizeof(Fork) == 40, "emit/calls.py gives this size");

/* Says whether any run gets to a callee. */
u64 begin_fork(Fork *fork, const Pointer *callee, u64 place) {
  if (callee->is_opaque || (callee->has_number && !has_null(callee))) fall_back(FOR_CALL, place);
  if (callee->has_number && !report(INVALID_MEMORY_ACCESS | (callee->block ? 0 : EMPTY), place)) return 0;
  EACH_TARGET(target, callee) {
    if (target->stride) fall_back(FOR_CALL, place);
    trial.splits += target != callee;
  }
  *fork = (Fork){.next = callee, .is_alone = !callee->next};
  return 1;
}

/* Puts memory back as the call found it, and gives the next callee's address, or 0 after the last. */
u64 next_callee(Fork *fork) {
  const Pointer *target = fork->next;
  if (!target) return 0;
  if (fork->before) restore(fork->before);
  fork->next = target->next ? &memory.box[target->next].pointer : 0;
  fork->before = fork->next ? snapshot() : 0;
  return packed(target);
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
