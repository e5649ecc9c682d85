/* Several states in one arena: `Memory.fork`. */
#include "cells.h"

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

void set_traits(u64 block, u64 traits) {
  touch_range(block, 1);
  memory.data[block] = traits;
}

u64 snapshot(void) {
  if (!~memory.snapshots) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  u64 index = __builtin_ctzll(~memory.snapshots);
  memory.snapshots |= 1ull << index;
  memory.first_saved[index] = 0;
  memory.is_used = 1;
  return index;
}

void discard(u64 snapshot) {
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

/* Such a copy is not passed on, or modes would hand each other the traits of all the blocks that ever were. */
u64 has_same_traits(const Saved *saved) {
  u64 at = saved->chunk * CHUNK, differences = 0;
  if (at >= MAX_BLOCKS) return 0;
  for (u64 i = 0; i < CHUNK; i += WIDEST)
    differences |= get_bytes(memory.data + at + i, WIDEST) ^ get_bytes(saved->data + i, WIDEST);
  return !differences;
}

/* Makes the snapshot the current memory. This and `join_snapshot` use it up. */
void restore(u64 snapshot) {
  memory.snapshots &= ~(1ull << snapshot);
  EACH_COPY(saved, snapshot) {
    if (has_same_traits(saved)) continue;
    touch_range(saved->chunk * CHUNK, CHUNK);
    copy_view(view_at(saved->chunk * CHUNK), view_saved(saved), CHUNK);
  }
  discard(snapshot);
}

void restore_statics(void) {
  EACH_COPY(saved, 0) copy_view(view_at(saved->chunk * CHUNK), view_saved(saved), CHUNK);
}
