/* Reading, writing and joining cells: `Contents` of domains/contents.py. */
#include "cells.h"

static u64 is_whole(View view, u64 tag, u64 size) {
  return get_bytes(view.tags, size) == cell_tags(tag, size);
}

/* How many of these bytes follow the first within its cell. */
static u64 length_in_cell(View view, u64 most) {
  u64 tag = *view.tags, length = 1;
  while (length < most && position_in_cell(tag) + length < WIDEST && view.tags[length] == tag + length &&
         (tag & PLAIN || view.refs[length] == *view.refs))
    length++;
  return length;
}

/* The first piece of `Contents._assemble`. Returns its length, or 0. */
static u64 read_piece(Int *out, View from, u64 most) {
  u64 tag = *from.tags;
  if (tag & PLAIN) {
    u64 length = 1, value = *from.data;
    for (; length < most && from.tags[length] & PLAIN; length++)
      value |= (u64)from.data[length] << 8 * length;
    int_constant(out, value);
    return length;
  }
  if (tag == UNKNOWN) int_top(out, 8);
  else if (tag == OPAQUE || is_address(tag)) return 0;
  else {
    const Box *box = &memory.box[*from.refs];
    u64 bits = 8 * size_of_cell(tag), length = length_in_cell(from, most);
    Int whole = box->integer;
    if (!(tag & INTEGER)) real_to_bits(&whole, &box->real, bits);
    int_extract(out, &whole, bits, 8 * position_in_cell(tag), 8 * length);
    return length;
  }
  return 1;
}

u64 read_int(Int *out, View from, u64 size) {
  if (are_plain(from.tags, size)) int_constant(out, get_bytes(from.data, size));
  else if (is_whole(from, cell_tag(INTEGER, size), size)) *out = memory.box[*from.refs].integer;
  else if (get_bytes(from.tags, size) == UNKNOWN) int_top(out, 8 * size);
  else
    for (u64 done = 0, length; done < size; done += length) {
      Int piece, lower = *out;
      if (!(length = read_piece(&piece, moved(from, done), size - done))) return 0;
      if (done) int_concat(out, &piece, &lower, 8 * length, 8 * done);
      else *out = piece;
    }
  return 1;
}

u64 read_real(Real *out, View from, u64 size) {
  Int pattern;
  if (are_plain(from.tags, size)) real_constant(out, real_of_bytes(get_bytes(from.data, size), size));
  else if (is_whole(from, cell_tag(0, size), size)) *out = memory.box[*from.refs].real;
  else if (read_int(&pattern, from, size)) real_from_bits(out, &pattern, 8 * size);
  else return 0;
  return 1;
}

void read_pointer(Pointer *out, View from, u64 size) {
  u64 bytes = get_bytes(from.data, size);
  if (is_whole(from, ADDRESS, size)) pointer_constant(out, stored_address(from.data, from.refs, size));
  else if (is_whole(from, BOXED_ADDRESS, size)) *out = memory.box[*from.refs].pointer;
  else if (are_plain(from.tags, size) && !block_of(bytes)) pointer_constant(out, bytes);
  else {
    for (u64 i = 0; i < size; i++) trial.has_lost_address |= is_address(from.tags[i]);
    pointer_top(out);
  }
}

static void write_cell(View to, u64 size, u64 tag, u64 bytes) {
  put_bytes(to.data, size, bytes);
  put_bytes(to.tags, size, cell_tags(tag, size));
}

static Box *write_box(View to, u64 size, u64 tag) {
  Box *box = new_box();
  write_cell(to, size, tag, 0);
  for (u64 i = 0; i < size; i++) to.refs[i] = box - memory.box;
  return box;
}

void write_int(View to, u64 size, const Int *value) {
  if (int_is_constant(value)) write_cell(to, size, cell_tag(PLAIN | INTEGER, size), int_value(value));
  else write_box(to, size, cell_tag(INTEGER, size))->integer = *value;
}

void write_real(View to, u64 size, const Real *value) {
  if (real_is_constant(value))
    write_cell(to, size, cell_tag(PLAIN, size), bytes_of_real(real_value(value), size));
  else write_box(to, size, cell_tag(0, size))->real = *value;
}

void write_pointer(View to, u64 size, const Pointer *value) {
  if (value->is_opaque) {
    put_bytes(to.tags, size, in_each_byte(OPAQUE, size));
  } else if (!value->block) {
    write_cell(to, size, cell_tag(PLAIN | INTEGER, size), value->number);
  } else if (is_exact(value) && sign_extend(value->low, 8 * size) == value->low) {
    write_cell(to, size, ADDRESS, packed(value));
    *to.refs = value->block;
  } else {
    write_box(to, size, BOXED_ADDRESS)->pointer = *value;
  }
}

/* Whether the interpreter has these bytes in one run, so that it joins them as one element. */
static u64 is_one_run(View view, u64 size) {
  u64 tag = *view.tags;
  if (tag == FILLED || tag == FILL_START)
    return get_bytes(view.tags, size) >> 8 == in_each_byte(FILLED, size) >> 8;
  if (is_address(tag)) return size == size_of_cell(tag) && is_whole(view, tag & ~(WIDEST - 1), size);
  return is_in_cell(tag) && length_in_cell(view, size) == size;
}

/* The size of the whole cell that `mine` points into, if `theirs` is one run there. Otherwise 0. */
static u64 common_cell(View mine, View theirs) {
  u64 tag = *mine.tags, position = position_in_cell(tag), size = size_of_cell(tag);
  if (!is_in_cell(tag) || !is_whole(moved(mine, -position), tag - position, size)) return 0;
  return is_one_run(moved(theirs, -position), size) ? size : 0;
}

static u64 is_real_cell(View view, u64 size) {
  return size % 4 == 0 && is_whole(view, cell_tag(*view.tags & PLAIN, size), size);
}

/* Joins one element, as the kind that has most to lose. Says whether that could be done. */
static u64 join_element(u64 at, u64 size, View theirs) {
  View mine = view_at(at);
  Box a, b;
  touch_range(at, size);
  if (is_address(*mine.tags) || is_address(*theirs.tags)) {
    if (is_real_cell(mine, size) || is_real_cell(theirs, size)) return 0;
    read_pointer(&a.pointer, mine, size);
    read_pointer(&b.pointer, theirs, size);
    pointer_join(&a.pointer, &b.pointer);
    write_pointer(mine, size, &a.pointer);
  } else if (is_joining_forms()) {
    return affine_cells(mine, theirs, size, is_real_cell(mine, size) || is_real_cell(theirs, size));
  } else if (is_real_cell(mine, size) || is_real_cell(theirs, size)) {
    if (!read_real(&a.real, mine, size) || !read_real(&b.real, theirs, size)) return 0;
    real_join(&a.real, &b.real);
    write_real(mine, size, &a.real);
  } else {
    if (!read_int(&a.integer, mine, size) || !read_int(&b.integer, theirs, size)) return 0;
    int_join(&a.integer, &b.integer, 8 * size);
    write_int(mine, size, &a.integer);
  }
  return 1;
}

static u64 is_same_byte(View a, View b) {
  u64 tag = *a.tags;
  if (tag != *b.tags) return 0;
  if (tag & PLAIN) return *a.data == *b.data;
  if (tag == UNKNOWN || tag == OPAQUE) return 1;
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

/* Joins what is at one byte, and returns how many bytes from there on that settles. */
static u64 join_byte(u64 at, View theirs) {
  View mine = view_at(at);
  u64 size, position = 0;
  if ((size = common_cell(mine, theirs))) position = position_in_cell(*mine.tags);
  else if ((size = common_cell(theirs, mine))) position = position_in_cell(*theirs.tags);
  else size = (*mine.tags | 1) == FILL_START && (*theirs.tags | 1) == FILL_START;
  if (size && join_element(at - position, size, moved(theirs, -position))) return size - position;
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
    else done += is_same_byte(mine, other) ? 1 : join_byte(at + done, other);
  }
}
