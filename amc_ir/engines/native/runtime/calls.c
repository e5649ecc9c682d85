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

static u64 has_traits(u64 block, u64 wanted) { return (memory.data[block] & wanted) == wanted; }

/* Says whether that is news. */
static u64 add_traits(u64 block, u64 traits) {
  if (!memory.data[block] || has_traits(block, traits)) return 0;
  set_traits(block, memory.data[block] | traits);
  return 1;
}

void escape(const Pointer *pointer, u64 traits) { EACH_TARGET(target, pointer) add_traits(target->block, traits); }

/* Gives the traits to all that the block points to, and lists what is new in `memory.exposed`. */
static u64 visit_block(u64 block, u64 listed, u64 wanted, u64 wipes, u64 place) {
  u64 start = memory.block[block].base, end = start + memory.block[block].size;
  u64 width = memory.pointer_bits / 8, is_known = 0;
  for (u64 at = start; at < end; at++) {
    while (at + WIDEST < end && !get_bytes(memory.tags + at, WIDEST)) at += WIDEST;
    is_known |= memory.tags[at];
    while (at + WIDEST < end && are_plain(memory.tags + at, WIDEST)) at += WIDEST;
    if (!is_address(memory.tags[at])) continue;
    Pointer pointer;
    read_pointer(&pointer, view_at(at), width);
    if (pointer.is_opaque) fall_back(FOR_OUTSIDE_CODE, place);
    EACH_TARGET(target, &pointer) if (add_traits(target->block, wanted)) memory.exposed[listed++] = target->block;
    at += width - 1;
    is_known = 1;
  }
  if (wipes && is_known && !is_frozen(block)) {
    touch_range(start, end - start);
    __builtin_memset(memory.tags + start, UNKNOWN, end - start);
  }
  return listed;
}

static u64 list_if(u64 block, u64 listed, u64 wanted) {
  memory.exposed[listed] = block;
  return listed + has_traits(block, wanted);
}

/* Gives the traits to all that can be reached from the blocks that have them. Returns how many those are. */
static u64 spread(u64 wanted, u64 wipes, u64 place) {
  if (trial.has_lost_address) fall_back(FOR_OUTSIDE_CODE, place);
  u64 listed = 0, bytes = 0, first_function = memory.static_blocks - trial.settings.functions;
  for (u64 block = 1; block < memory.static_blocks; block++) listed = list_if(block, listed, wanted);
  for (u64 i = 0; i < memory.locals; i++) listed = list_if(memory.local_blocks[i], listed, wanted);
  for (u64 i = 0; i < memory.allocations; i++) listed = list_if(memory.heap_blocks[i], listed, wanted);
  for (u64 i = 0; i < listed; i++) {
    u64 block = memory.exposed[i];
    if (!(memory.data[block] & LIVE)) continue;
    bytes += memory.block[block].size;
    /* Callbacks need a fixpoint, so they are the interpreter's. */
    u64 calls_back = wanted == ESCAPED && block >= first_function && block < memory.static_blocks;
    if (calls_back || bytes > MAX_EXPOSED_BYTES) fall_back(FOR_OUTSIDE_CODE, place);
    listed = visit_block(block, listed, wanted, wipes, place);
  }
  charge(bytes + memory.static_blocks + memory.locals + memory.allocations);
  return listed;
}

void run_outside(u64 place, u64 is_idle_in_witness) {
  if (!trial.settings.is_pinned || !is_idle_in_witness) spread(ESCAPED, 1, place);
}

void late_write(u64 place, u64 finding) {
  if (!trial.settings.is_pinned && spread(ESCAPED | SHARED, 1, place)) note(place, finding);
}

void share(u64 place) { spread(ESCAPED | SHARED, 0, place); }

u64 may_be_device(const Pointer *pointer, u64 place) {
  if (pointer->is_opaque) fall_back(FOR_POINTER, place);
  u64 found = pointer->has_number && !has_null(pointer);
  EACH_TARGET(target, pointer) found |= memory.data[target->block] & EXTERN;
  return found;
}
