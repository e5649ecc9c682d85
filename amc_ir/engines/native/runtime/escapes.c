/* Blocks whose addresses outside code or a plain number may hold: `Memory.exposed` and its kin. */
#include "cells.h"

/* The interpreter wipes a block in one step. Beyond this much, it is the faster. */
enum { MAX_EXPOSED_BYTES = 4 << 20 };

static u64 has_traits(u64 block, u64 wanted) { return (memory.data[block] & wanted) == wanted; }

/* Says whether that is news. */
static u64 add_traits(u64 block, u64 traits) {
  if (!memory.data[block] || has_traits(block, traits)) return 0;
  set_traits(block, memory.data[block] | traits);
  return 1;
}

void escape(const Pointer *pointer, u64 traits) {
  EACH_TARGET(target, pointer) add_traits(target->block, traits);
}

/* The first of these bytes from `i` on that is part of an address, or else `size`. */
u64 next_address(View view, u64 i, u64 size) {
  for (; i < size; i++) {
    for (; i + WIDEST < size; i += WIDEST) {
      u64 tags = get_bytes(view.tags + i, WIDEST);
      if (tags && ~(tags | tags << 1) & in_each_byte(PLAIN, WIDEST)) break;
    }
    if (is_address(view.tags[i])) return i;
  }
  return size;
}

/* Gives the traits to all that these bytes point to. Unless `listed` is null, it lists what is new. */
static void spread(View view, u64 size, u64 traits, u64 *listed) {
  for (u64 i = 0; (i = next_address(view, i, size)) < size;) {
    Pointer pointer;
    i64 start = i - position_in_cell(view.tags[i]);
    if (!read_address(&pointer, moved(view, start), memory.pointer_bits / 8)) {
      trial.has_lost_address = 1, i++;
      continue;
    }
    EACH_TARGET(target, &pointer) {
      if (add_traits(target->block, traits) && listed) memory.exposed[(*listed)++] = target->block;
    }
    i = start + memory.pointer_bits / 8;
  }
}

void escape_held(View view, u64 size) { spread(view, size, ESCAPED, 0); }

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

/* Makes the bytes unknown. What is so already needs no copy in a snapshot. */
void wipe(u64 at, u64 size) {
  for (u64 end = at + size, length; at < end; at += length) {
    length = CHUNK - at % CHUNK < end - at ? CHUNK - at % CHUNK : end - at;
    const u64 *tags = (const u64 *)(memory.tags + at / CHUNK * CHUNK);
    if (!(tags[0] | tags[1] | tags[2] | tags[3])) continue;
    touch_range(at, length);
    __builtin_memset(memory.tags + at, UNKNOWN, length);
  }
}
_Static_assert(CHUNK == 4 * sizeof(u64), "`wipe` looks at four words");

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
