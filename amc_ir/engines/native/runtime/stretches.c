/* Stretches of the arena that may span many cells: cutting them out, wiping them, and comparing them. */
#include "cells.h"

/* These bytes are but a part of a cell, and become one of their own. An address has escaped by now. */
static void detach(u64 at, u64 size) {
  u64 tag = memory.tags[at];
  Int part;
  touch_range(at, size);
  if (tag & PLAIN || is_foreign(tag))
    return (void)__builtin_memset(memory.tags + at, tag & PLAIN ? FILLED : OPAQUE, size);
  if (is_address(tag)) int_top(&part, 8 * size);
  else read_piece(&part, view_at(at), size);
  write_int(view_at(at), size, &part);
}

/* `Contents.cut`: copies the bytes, unless they are to stay where they are. */
void paste(u64 to, u64 from, u64 size) {
  u64 first = memory.tags[from], last = memory.tags[from + size - 1], head = 0, tail = 0;
  if (is_in_cell(first) && position_in_cell(first))
    for (head = 1; head < size && continues(from + head);) head++;
  if (is_in_cell(last) && position_in_cell(last) + 1 < size_of_cell(last))
    for (tail = 1; tail < size && continues(from + size - tail);) tail++;
  if (is_foreign(first)) head = foreign_head(view_at(from), size);
  if (is_foreign(last)) tail = foreign_tail(view_at(from + size - 1), size);
  if (head) escape_held(view_at(from), 1);
  if (tail) escape_held(view_at(from + size - 1), 1);
  if (to != from) touch_range(to, size), copy_view(view_at(to), view_at(from), size);
  if (head) detach(to, head);
  if (tail && head < size) detach(to + size - tail, tail);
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

/* The interpreter joins a long stretch of an initialiser as one element, and the kernel cannot. */
void expect_elementwise(View view, u64 size, u64 place) {
  if (size <= MAX_ELEMENTWISE_BYTES || !memory.has_long_image) return;
  for (u64 i = 1, length = 1, varies = 0; i < size; i++) {
    if (view.tags[i] != FILLED) length = 1, varies = 0;
    else length++, varies |= view.data[i] != view.data[i - 1];
    if (varies && length > MAX_ELEMENTWISE_BYTES) fall_back(FOR_BYTES, place);
  }
}

/* How many of the first bytes equal those `distance` before them. */
static u64 length_of_period(const u8 *bytes, u64 distance, u64 most) {
  u64 i = 0;
  for (u128 a, b; i + sizeof a <= most; i += sizeof a) {
    __builtin_memcpy(&a, bytes + i, sizeof a), __builtin_memcpy(&b, bytes + i - distance, sizeof b);
    if (a != b) break;
  }
  while (i < most && bytes[i] == bytes[i - distance]) i++;
  return i;
}

/* How many of the next `most` places are sure to read as this one does. A dense table is compared in bulk. */
u64 count_repeats(u64 at, u64 stride, u64 size, u64 most) {
  u64 count = 0, next = at + stride, ref = sizeof *memory.refs;
  if (!most || !is_same_cell(view_at(at), view_at(next), size)) return 0;
  if (stride != size) {
    while (count < most && is_same_cell(view_at(at), view_at(next + count * stride), size)) count++;
    return count;
  }
  u64 length = length_of_period(memory.tags + next, size, most * size);
  if (memory.tags[at] & PLAIN) length = length_of_period(memory.data + next, size, length);
  else if (memory.tags[at] != UNKNOWN)
    length = length_of_period((u8 *)(memory.refs + next), ref * size, ref * length) / ref;
  return length / size;
}
