/* Reading and writing cells: `Contents` of domains/contents.py. */
#include "cells.h"

/* The first piece of `Contents._assemble`. Returns its length, or 0. */
u64 read_piece(Int *out, View from, u64 most) {
  u64 tag = *from.tags;
  if (is_foreign(tag)) return read_foreign_piece(out, from, most);
  if (tag & PLAIN) {
    u64 length = 1, value = *from.data;
    for (; length < most && from.tags[length] & PLAIN; length++)
      value |= (u64)from.data[length] << 8 * length;
    int_constant(out, value);
    return length;
  }
  if (is_address(tag)) escape_held(from, 1);
  if (tag == UNKNOWN || is_address(tag)) int_top(out, 8);
  else if (tag == OPAQUE) return 0;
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
  else if (is_address(*from.tags) && read_address(&(Pointer){}, from, size)) return 0;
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
  if (size > WIDEST) return read_foreign_real(out, from, size);
  if (size == 2)
    return read_foreign_real(out, from, size) ||
           (read_int(&pattern, from, size) && (half_of_bits(out, &pattern), 1));
  if (are_plain(from.tags, size)) real_constant(out, real_of_bytes(get_bytes(from.data, size), size));
  else if (is_whole(from, cell_tag(0, size), size)) *out = memory.box[*from.refs].real;
  else if (read_int(&pattern, from, size)) real_from_bits(out, &pattern, 8 * size);
  else if (read_address(&(Pointer){}, from, size)) escape_held(from, size), real_top(out);
  else return 0;
  return 1;
}

void read_pointer(Pointer *out, View from, u64 size) {
  Int number;
  if (read_address(out, from, size)) return;
  if (8 * size == memory.pointer_bits && read_int(&number, from, size)) return pointer_of_int(out, &number);
  for (u64 i = 0; i < size; i++) trial.has_lost_address |= is_address(from.tags[i]);
  *out = (Pointer){.is_opaque = 1};
}

static void write_cell(View to, u64 size, u64 tag, u64 bytes) {
  put_bytes(to.data, size, bytes);
  put_bytes(to.tags, size, cell_tags(tag, size));
}

static Box *write_box(View to, u64 size, u64 tag) {
  Box *box = new_cell_box();
  write_cell(to, size, tag, 0);
  for (u64 i = 0; i < size; i++) to.refs[i] = box - memory.box;
  return box;
}

void write_int(View to, u64 size, const Int *value) {
  if (int_is_constant(value)) write_cell(to, size, cell_tag(PLAIN | INTEGER, size), int_value(value));
  else write_box(to, size, cell_tag(INTEGER, size))->integer = *value;
}

void write_real(View to, u64 size, const Real *value) {
  if (size != 4 && size != 8) write_foreign_real(to, size, value);
  else if (real_is_constant(value))
    write_cell(to, size, cell_tag(PLAIN, size), bytes_of_real(real_value(value), size));
  else write_box(to, size, cell_tag(0, size))->real = *value;
}

void write_pointer(View to, u64 size, const Pointer *value) {
  if (value->is_opaque) {
    put_bytes(to.tags, size, in_each_byte(OPAQUE, size));
  } else if (!value->block) {
    Int number;
    pointer_number(&number, value);
    write_int(to, size, &number);
  } else if (is_exact(value) && sign_extend(value->low, 8 * size) == value->low) {
    write_cell(to, size, ADDRESS, packed(value));
    *to.refs = value->block;
  } else {
    write_box(to, size, BOXED_ADDRESS)->pointer = *value;
  }
}
