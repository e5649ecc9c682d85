/* Joining a snapshot into the arena: `Memory.join` and `Memory.includes`. */
#include "widening.h"

/* What comparing has found, and what `join_bytes` has counted. */
static u64 found, mixed;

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
      if (trial.combination == COMPARING) return 0;
      touch_range(at, CHUNK);
      copy_view(view_at(at), view_saved(saved), CHUNK);
      return 0;
    }
  }
  if (trial.combination == COMPARING && is_unchanged(saved)) return 1;
  if (trial.combination != COMPARING && join_chunk_of_numbers(at, view_saved(saved))) return 1;
  Window window;
  View theirs = view_of(&window);
  copy_view(moved(theirs, -WIDEST), their_view(at - WIDEST), WIDEST);
  copy_view(theirs, view_saved(saved), CHUNK);
  copy_view(moved(theirs, CHUNK), their_view(at + CHUNK), WIDEST);
  if (trial.combination == COMPARING) found = compare_bytes(view_at(at), theirs, CHUNK, found);
  else mixed += join_bytes(at, CHUNK, theirs, 0);
  return 1;
}

static void join_traits(const Saved *saved) {
  u64 at = saved->chunk * CHUNK;
  if (has_same_traits(saved)) return;
  if (trial.combination != COMPARING) touch_range(at, CHUNK);
  for (u64 i = 0; i < CHUNK; i++) {
    u64 mine = memory.data[at + i], theirs = saved->data[i];
    if (trial.combination != COMPARING) memory.data[at + i] |= theirs;
    else if (mine && !theirs) fall_back(FOR_SUMMARY, ROW_NOWHERE);
    else found |= !!(mine & ~theirs) * EXCEEDS | !!(theirs & ~mine) * FALLS_SHORT;
  }
}

static void join_copies(u64 snapshot) {
  u64 joined = mixed = 0;
  EACH_COPY(saved, snapshot) memory.saved_as[saved->chunk] = saved - memory.saved_chunk;
  EACH_COPY(saved, snapshot) if (saved->chunk * CHUNK >= MAX_BLOCKS) joined += join_chunk(saved);
  EACH_COPY(saved, snapshot) if (saved->chunk * CHUNK < MAX_BLOCKS) join_traits(saved);
  if (mixed > MAX_ELEMENTWISE_BYTES || (joined * CHUNK > MAX_ELEMENTWISE_BYTES && memory.has_long_image))
    fall_back(FOR_BYTES, ROW_NOWHERE);
}

void join_snapshot(u64 snapshot) {
  memory.snapshots &= ~(1ull << snapshot);
  join_copies(snapshot);
  discard(snapshot);
}

/* Whether some static surely holds another number than it did. That is quick to see, and the usual case. */
u64 has_changed_number(u64 snapshot) {
  EACH_COPY(saved, snapshot) {
    u64 at = saved->chunk * CHUNK, differences = 0;
    if (at < MAX_BLOCKS || at >= memory.stack_start) continue;
    for (u64 i = 0; i < CHUNK; i++)
      differences |= memory.tags[at + i] & saved->tags[i] & PLAIN && memory.data[at + i] != saved->data[i];
    if (differences) return 1;
  }
  return 0;
}

u64 combine_snapshot(u64 snapshot, Combination combination) {
  trial.combination = combination, found = 0;
  join_copies(snapshot);
  trial.combination = JOINING;
  EACH_COPY(saved, snapshot) memory.saved_as[saved->chunk] = 0;
  return found;
}
