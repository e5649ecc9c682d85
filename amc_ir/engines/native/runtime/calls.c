/* Calls through abstract pointers, and of outside code: semantics/steps/calls.py and semantics/outside.py. */
#include "cells.h"

/* The interpreter wipes a block in one step. Beyond this much, it is the faster. */
enum { MAX_EXPOSED_BYTES = 1 << 18 };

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

/* Says whether that is news. A pinned run has outside code do nothing. */
static u64 escape_block(u64 block) {
  u64 traits = memory.data[block];
  if (!traits || traits & ESCAPED) return 0;
  set_traits(block, traits | ESCAPED);
  return 1;
}

void escape(const Pointer *pointer) { EACH_TARGET(target, pointer) escape_block(target->block); }

/* Lets all escape that the block points to, and adds to `memory.exposed` what is new. Then wipes it. */
static u64 clobber_block(u64 block, u64 exposed, u64 place) {
  u64 start = memory.block[block].base, end = start + memory.block[block].size;
  u64 width = memory.pointer_bits / 8;
  for (u64 at = start; at < end; at++) {
    while (at + WIDEST < end && (!get_bytes(memory.tags + at, WIDEST) || are_plain(memory.tags + at, WIDEST)))
      at += WIDEST;
    if (!is_address(memory.tags[at])) continue;
    Pointer pointer;
    read_pointer(&pointer, view_at(at), width);
    if (pointer.is_opaque) fall_back(FOR_OUTSIDE_CODE, place);
    EACH_TARGET(target, &pointer) if (escape_block(target->block)) memory.exposed[exposed++] = target->block;
    at += width - 1;
  }
  if (!is_frozen(block)) {
    touch_range(start, end - start);
    __builtin_memset(memory.tags + start, UNKNOWN, end - start);
  }
  return exposed;
}

static u64 add_if_escaped(u64 block, u64 exposed) {
  memory.exposed[exposed] = block;
  return exposed + !!(memory.data[block] & ESCAPED);
}

/* `Memory.clobber`. Callbacks need a fixpoint, so they are the interpreter's. */
void run_outside(u64 place, u64 is_idle_in_witness) {
  if (trial.settings.is_pinned && is_idle_in_witness) return;
  if (trial.has_lost_address) fall_back(FOR_OUTSIDE_CODE, place);
  u64 exposed = 0, bytes = 0, first_function = memory.static_blocks - trial.settings.functions;
  for (u64 block = 1; block < memory.static_blocks; block++) exposed = add_if_escaped(block, exposed);
  for (u64 i = 0; i < memory.locals; i++) exposed = add_if_escaped(memory.local_blocks[i], exposed);
  for (u64 i = 0; i < memory.allocations; i++) exposed = add_if_escaped(memory.heap_blocks[i], exposed);
  while (exposed) {
    u64 block = memory.exposed[--exposed];
    if (!(memory.data[block] & LIVE)) continue;
    bytes += memory.block[block].size;
    if ((block >= first_function && block < memory.static_blocks) || bytes > MAX_EXPOSED_BYTES)
      fall_back(FOR_OUTSIDE_CODE, place);
    exposed = clobber_block(block, exposed, place);
  }
  charge(bytes + memory.static_blocks + memory.locals + memory.allocations);
}
