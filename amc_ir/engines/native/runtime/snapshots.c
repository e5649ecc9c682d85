/* Several states in one arena: `Memory.fork` and `Memory.join`. */
#include "cells.h"

/* Beyond this much the interpreter joins whole stretches of a table at once. */
enum { MAX_JOINED_CHUNKS = 8 * DETAIL / CHUNK };

static void keep_copy(u64 chunk, u64 snapshot) {
  u32 index = memory.spare;
  if (index) memory.spare = memory.saved_chunk[index].next;
  else if ((index = ++memory.saved) == MAX_SAVED) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  Saved *saved = &memory.saved_chunk[index];
  copy_view(view_saved(saved), view_at(chunk * CHUNK), CHUNK);
  saved->chunk = chunk;
  saved->next = memory.first_saved[snapshot];
  memory.first_saved[snapshot] = index;
}

/* Called before a chunk is written, for the snapshots that have no copy of it yet. */
void save_chunk(u64 chunk) {
  u64 lacking = memory.snapshots & ~memory.saved_by[chunk];
  memory.is_used = 1;
  if (lacking & 1) {
    memory.dirty_chunks[memory.dirty++] = chunk;
    /* The stack and the heap start each trial empty, so they need no copy. */
    if (chunk * CHUNK >= memory.stack_start) lacking--;
  }
  memory.saved_by[chunk] |= memory.snapshots;
  for (; lacking; lacking &= lacking - 1) keep_copy(chunk, __builtin_ctzll(lacking));
}

void touch_chunks(u64 at, u64 size) {
  if (size > CHUNK) charge(size / WIDEST);
  for (u64 chunk = at / CHUNK; chunk * CHUNK < at + size; chunk++)
    if (memory.snapshots & ~memory.saved_by[chunk]) save_chunk(chunk);
}

u64 snapshot(void) {
  if (!~memory.snapshots) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  u64 index = __builtin_ctzll(~memory.snapshots);
  memory.snapshots |= 1ull << index;
  memory.first_saved[index] = 0;
  memory.is_used = 1;
  return index;
}

#define EACH_COPY(saved, snapshot)                                                                    \
  for (Saved *saved = &memory.saved_chunk[memory.first_saved[snapshot]]; saved != memory.saved_chunk; \
       saved = &memory.saved_chunk[saved->next])

static void discard(u64 snapshot) {
  Saved *last = 0;
  EACH_COPY(saved, snapshot) {
    memory.saved_by[saved->chunk] &= ~(1ull << snapshot);
    memory.saved_as[saved->chunk] = 0;
    last = saved;
  }
  if (last) {
    last->next = memory.spare;
    memory.spare = memory.first_saved[snapshot];
  }
}

/* Makes the snapshot the current memory. This and `join_snapshot` use it up. */
void restore(u64 snapshot) {
  memory.snapshots &= ~(1ull << snapshot);
  EACH_COPY(saved, snapshot) {
    touch_range(saved->chunk * CHUNK, CHUNK);
    copy_view(view_at(saved->chunk * CHUNK), view_saved(saved), CHUNK);
  }
  discard(snapshot);
}

void restore_statics(void) {
  EACH_COPY(saved, 0) copy_view(view_at(saved->chunk * CHUNK), view_saved(saved), CHUNK);
}

/* The other side's bytes, during a join. */
static View their_view(u64 at) {
  u32 index = memory.saved_as[at / CHUNK];
  return index ? moved(view_saved(&memory.saved_chunk[index]), at % CHUNK) : view_at(at);
}

/* Says whether both sides have contents there. A block that is dead or absent on one side has none. */
static u64 join_chunk(Saved *saved) {
  u64 at = saved->chunk * CHUNK;
  if (at >= memory.stack_top && at < memory.stack_start + STACK_BYTES) return 0;
  if (at >= memory.stack_start) {
    u64 block = owner_of(at);
    if (!(*their_view(block).data & LIVE)) return 0;
    if (!(memory.data[block] & LIVE)) {
      touch_range(at, CHUNK);
      copy_view(view_at(at), view_saved(saved), CHUNK);
      return 0;
    }
  }
  Window window;
  View theirs = view_of(&window);
  copy_view(moved(theirs, -WIDEST), their_view(at - WIDEST), WIDEST);
  copy_view(theirs, view_saved(saved), CHUNK);
  copy_view(moved(theirs, CHUNK), their_view(at + CHUNK), WIDEST);
  join_bytes(at, CHUNK, theirs);
  return 1;
}

void join_snapshot(u64 snapshot) {
  u64 joined = 0;
  memory.snapshots &= ~(1ull << snapshot);
  EACH_COPY(saved, snapshot) memory.saved_as[saved->chunk] = saved - memory.saved_chunk;
  EACH_COPY(saved, snapshot) {
    if (saved->chunk * CHUNK >= MAX_BLOCKS) joined += join_chunk(saved);
  }
  EACH_COPY(saved, snapshot) {
    u64 at = saved->chunk * CHUNK;
    if (at >= MAX_BLOCKS) continue;
    touch_range(at, CHUNK);
    for (u64 i = 0; i < CHUNK; i++) memory.data[at + i] |= saved->data[i];
  }
  discard(snapshot);
  if (joined > MAX_JOINED_CHUNKS) fall_back(FOR_BYTES, ROW_NOWHERE);
}
