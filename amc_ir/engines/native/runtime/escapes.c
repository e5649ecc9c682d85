/* Blocks whose addresses outside code or a plain number may hold: `Memory.exposed` and its kin. */
#include "cells.h"

/* The interpreter wipes a block in one step. Beyond this much, it is the faster. */
enum { MAX_EXPOSED_BYTES = 4 << 20 };

static u64 list_if(u64 block, u64 listed, u64 wanted) {
  memory.exposed[listed] = block;
  return listed + has_traits(block, wanted);
}

/* Lists in `memory.exposed` the blocks with these traits, after giving them to all that those lead to. */
u64 expose(u64 wanted, u64 reason, u64 place) {
  u64 listed = 0, bytes = 0;
  if (trial.is_recording) trial.is_recording = 2; /* the loop's key does not hold all that is exposed */
  settle_addresses();
  for (u64 block = 1; block < memory.static_blocks; block++) listed = list_if(block, listed, wanted);
  for (u64 i = 0; i < memory.locals; i++) listed = list_if(memory.local_blocks[i], listed, wanted);
  for (u64 i = 0; i < memory.allocations; i++) listed = list_if(memory.heap_blocks[i], listed, wanted);
  for (u64 i = 0; i < listed; i++) {
    u64 block = memory.exposed[i], room = memory.shape[block].room;
    if (!(memory.data[block] & LIVE)) continue;
    if ((bytes += room) > MAX_EXPOSED_BYTES) fall_back(reason, place);
    spread(view_at(memory.block[block].base), room, wanted, &listed);
  }
  if (trial.has_lost_address) fall_back(reason, place);
  charge(bytes + memory.static_blocks + memory.locals + memory.allocations);
  return listed;
}

/* Returns how many blocks were exposed. */
u64 clobber(u64 wanted, u64 reason, u64 place) {
  u64 listed = expose(wanted, reason, place);
  for (u64 i = 0; i < listed; i++) {
    u64 block = memory.exposed[i];
    if (!(memory.data[block] & LIVE) || is_frozen(block)) continue;
    forget_deferred(block);
    wipe(memory.block[block].base, memory.shape[block].room);
  }
  return listed;
}
