/* Joining a snapshot into the arena: `Memory.join` and `Memory.includes`, and those of `Contents`. */
#include "widening.h"

/* Beyond this much the interpreter joins whole stretches of a table at once. */
enum { MAX_JOINED_CHUNKS = MAX_ELEMENTWISE_BYTES / CHUNK };

/* What comparing has found. */
static u64 found;

/* Whether the interpreter has these bytes in one run, so that it joins them as one element. */
static u64 is_one_run(View view, u64 size) {
  u64 tag = *view.tags;
  if (tag == FILLED || tag == FILL_START)
    return get_bytes(view.tags, size) >> 8 == in_each_byte(FILLED, size) >> 8;
  if (tag == UNKNOWN) return trial.combination == COMPARING && !get_bytes(view.tags, size);
  if (is_address(tag)) return size == size_of_cell(tag) && is_whole(view, tag & ~(WIDEST - 1), size);
  if (!is_in_cell(tag)) return 0;
  u64 length = length_in_cell(view, size), width = size_of_cell(tag);
  /* Neighbours that share a box were made by one write. */
  while (length < size && length % width == 0 && !(tag & PLAIN) &&
         is_same_cell(view, moved(view, length), width))
    length += width;
  return length >= size;
}

/* The size of the whole cell that `mine` points into, if `theirs` is one run there. Otherwise 0. */
static u64 common_cell(View mine, View theirs) {
  u64 tag = *mine.tags, position = position_in_cell(tag), size = size_of_cell(tag);
  if (!is_in_cell(tag) || !is_whole(moved(mine, -position), tag - position, size)) return 0;
  if (is_address(tag) && get_bytes(theirs.tags - position, size) == UNKNOWN) return size;
  return is_one_run(moved(theirs, -position), size) ? size : 0;
}

static u64 is_real_cell(View view, u64 size) {
  return size % 4 == 0 && is_whole(view, cell_tag(*view.tags & PLAIN, size), size);
}

/* Joins one element, as the kind that has most to lose. Says whether that could be done. */
static u64 join_element(u64 at, u64 size, View theirs) {
  View mine = view_at(at);
  Box a, b;
  u64 writes = trial.combination != COMPARING;
  if (writes) touch_range(at, size);
  if (is_address(*mine.tags) || is_address(*theirs.tags)) {
    if (is_real_cell(mine, size) || is_real_cell(theirs, size)) return 0;
    read_pointer(&a.pointer, mine, size);
    read_pointer(&b.pointer, theirs, size);
    found |= combine_pointers(&a.pointer, &b.pointer, trial.combination);
    if (writes) write_pointer(mine, size, &a.pointer);
  } else if (is_joining_forms()) {
    return affine_cells(mine, theirs, size, is_real_cell(mine, size) || is_real_cell(theirs, size));
  } else if (is_real_cell(mine, size) || is_real_cell(theirs, size)) {
    if (!read_real(&a.real, mine, size) || !read_real(&b.real, theirs, size)) return 0;
    found |= combine_reals(&a.real, &b.real, 8 * size, trial.combination);
    if (writes) write_real(mine, size, &a.real);
  } else {
    if (!read_int(&a.integer, mine, size) || !read_int(&b.integer, theirs, size)) return 0;
    found |= combine_ints(&a.integer, &b.integer, 8 * size, trial.combination);
    if (writes) write_int(mine, size, &a.integer);
  }
  return 1;
}

static u64 is_same_byte(View a, View b) {
  u64 tag = *a.tags;
  if (tag != *b.tags) return 0;
  if (tag & PLAIN) return *a.data == *b.data;
  if (tag == UNKNOWN || tag == OPAQUE) return 1;
  if (is_foreign(tag)) return *a.data == *b.data && *a.refs == *b.refs;
  if (tag < BOXED_ADDRESS && (tag > ADDRESS || memory.pointer_bits == 64)) return *a.data == *b.data;
  return *a.data == *b.data && *a.refs == *b.refs;
}

/* The tag of a byte that is joined by itself, where the two sides have no element in common. */
static u64 lone_tag(View mine, View theirs) {
  u64 a = *mine.tags, b = *theirs.tags;
  trial.has_lost_address |= is_address(a) || is_address(b);
  if (a == UNKNOWN || b == UNKNOWN) return is_address(a | b) || (a | b) == OPAQUE ? OPAQUE : UNKNOWN;
  return a & b & PLAIN && *mine.data == *theirs.data ? TORN : OPAQUE;
}

static u64 compare_lone(View mine, View theirs) {
  u64 a = *mine.tags, b = *theirs.tags;
  if (a & b & PLAIN && *mine.data == *theirs.data) return 0;
  if (!((a | b) & PLAIN) || (a && b)) fall_back(FOR_BYTES, ROW_NOWHERE);
  return a == UNKNOWN ? EXCEEDS : FALLS_SHORT;
}

/* Joins what is at one byte, and returns how many bytes from there on that settles. */
static u64 join_byte(u64 at, View theirs, u64 most) {
  View mine = view_at(at);
  u64 size = common_cell(mine, theirs), position = size ? position_in_cell(*mine.tags) : 0, other;
  if (size < size_of_cell(*theirs.tags) && (other = common_cell(theirs, mine)))
    size = other, position = position_in_cell(*theirs.tags);
  if (!size) size = is_filled(*mine.tags) && is_filled(*theirs.tags);
  if (!size && (is_foreign(*mine.tags) || is_foreign(*theirs.tags)) &&
      (other = join_foreign(at, theirs, most, &found)))
    return other;
  if (size && join_element(at - position, size, moved(theirs, -position))) return size - position;
  if (trial.combination == COMPARING) return found |= compare_lone(mine, theirs), 1;
  touch_range(at, 1);
  *mine.tags = lone_tag(mine, theirs);
  return 1;
}

/* Joins the arena's bytes with `theirs`, which has a margin on both sides. */
void join_bytes(u64 at, u64 size, View theirs) {
  for (u64 done = 0; done < size;) {
    View mine = view_at(at + done), other = moved(theirs, done);
    if (size - done >= WIDEST && are_plain(mine.tags, WIDEST) &&
        get_bytes(mine.tags, WIDEST) == get_bytes(other.tags, WIDEST) &&
        get_bytes(mine.data, WIDEST) == get_bytes(other.data, WIDEST))
      done += WIDEST;
    else done += is_same_byte(mine, other) ? 1 : join_byte(at + done, other, size - done + WIDEST);
  }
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
      if (trial.combination == COMPARING) return 0;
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

static void join_traits(const Saved *saved) {
  u64 at = saved->chunk * CHUNK;
  if (trial.combination != COMPARING) touch_range(at, CHUNK);
  for (u64 i = 0; i < CHUNK; i++) {
    u64 mine = memory.data[at + i], theirs = saved->data[i];
    if (trial.combination != COMPARING) memory.data[at + i] |= theirs;
    else if (mine && !theirs) fall_back(FOR_SUMMARY, ROW_NOWHERE);
    else found |= !!(mine & ~theirs) * EXCEEDS | !!(theirs & ~mine) * FALLS_SHORT;
  }
}

static void join_copies(u64 snapshot) {
  u64 joined = 0;
  EACH_COPY(saved, snapshot) memory.saved_as[saved->chunk] = saved - memory.saved_chunk;
  EACH_COPY(saved, snapshot) if (saved->chunk * CHUNK >= MAX_BLOCKS) joined += join_chunk(saved);
  EACH_COPY(saved, snapshot) if (saved->chunk * CHUNK < MAX_BLOCKS) join_traits(saved);
  if (joined > MAX_JOINED_CHUNKS && memory.has_long_image) fall_back(FOR_BYTES, ROW_NOWHERE);
}

void join_snapshot(u64 snapshot) {
  memory.snapshots &= ~(1ull << snapshot);
  join_copies(snapshot);
  discard(snapshot);
}

u64 combine_snapshot(u64 snapshot, Combination combination) {
  trial.combination = combination, found = 0;
  join_copies(snapshot);
  trial.combination = JOINING;
  EACH_COPY(saved, snapshot) memory.saved_as[saved->chunk] = 0;
  return found;
}
