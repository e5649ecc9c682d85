/* The addresses that bytes hold, and letting their blocks escape: `Contents.referents` and `Reading`. */
#include "cells.h"

/* Says whether the bytes are one whole cell that has an address. */
u64 read_address(Pointer *out, View from, u64 size) {
  if (8 * size != memory.pointer_bits) return 0;
  if (is_whole(from, ADDRESS, size)) pointer_constant(out, stored_address(from.data, from.refs, size));
  else if (is_whole(from, BOXED_ADDRESS, size)) *out = memory.box[*from.refs].pointer;
  else return 0;
  return 1;
}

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
void spread(View view, u64 size, u64 traits, u64 *listed) {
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
