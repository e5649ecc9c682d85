/* Writing values and blocks down as words, and reading them back. */
#include "transcripts.h"

void list_block(Transcript *to, u64 block) {
  for (u64 i = 0; i < to->block_count; i++)
    if (to->blocks[i] == block) return;
  if (block >= to->first_new_block || to->block_count == MAX_FOOTPRINT) to->is_spoilt = 1;
  else if (block) to->blocks[to->block_count++] = block;
}

static u64 words_of(const Box *value, u64 type) {
  if (type & REAL_TYPE) return sizeof(Real) / 8;
  return int_is_constant(&value->integer) ? 2 : sizeof(Int) / 8;
}

void put_value(Transcript *to, const Box *value, u64 type) {
  if (!(type & POINTER_TYPE)) {
    for (u64 i = 0; i < words_of(value, type); i++) put_word(to, ((const u64 *)value)[i]);
    return;
  }
  const Pointer *p = &value->pointer;
  to->is_spoilt |= p->is_opaque || p->next;
  list_block(to, p->block);
  put_word(to, p->block << 2 | !!p->range << 1 | p->has_number);
  put_word(to, p->has_number ? p->number : 0);
  put_word(to, p->low), put_word(to, p->high), put_word(to, p->stride);
  if (p->range) put_value(to, &memory.box[p->range], 0);
}

const u64 *get_value(const u64 *from, Box *value, u64 type) {
  if (type & POINTER_TYPE) {
    value->pointer = (Pointer){from[2], from[3], from[4], from[1],
                               .block = from[0] >> 2, .has_number = from[0] & 1};
    if (!(from[0] & 2)) return from + 5;
    Box number;
    from = get_value(from + 5, &number, 0);
    set_number(&value->pointer, &number.integer);
    return from;
  }
  u64 count = words_of((const Box *)from, type);
  for (u64 i = 0; i < count; i++) ((u64 *)value)[i] = from[i];
  return from + count;
}

static u64 is_plain_address(u64 tag) { return tag >= ADDRESS && tag < BOXED_ADDRESS; }
static u64 has_box(u64 tag) { return !(tag & PLAIN) && tag >= BOXED_ADDRESS; }
static u64 type_in_box(u64 tag) { return is_address(tag) ? POINTER_TYPE : tag & INTEGER ? 0 : REAL_TYPE; }

/* Each word of bytes has its tags, its data as far as that counts, and then what its cells refer to. */
void put_block(Transcript *to, u64 block) {
  u64 start = memory.block[block].base, end = start + memory.block[block].size;
  Shape shape = memory.shape[block];
  to->is_spoilt |= end - start > 8 * MAX_TRANSCRIPT || has_deferred(block);
  to->is_spoilt |= end - start < shape.room || shape.is_cut_short;
  for (u64 at = start; at < end && !to->is_spoilt; at += WIDEST) {
    u64 size = end - at < WIDEST ? end - at : WIDEST, tags = get_bytes(memory.tags + at, size), data = 0;
    put_word(to, tags);
    if (are_plain(memory.tags + at, size)) put_word(to, get_bytes(memory.data + at, size));
    if (!tags || are_plain(memory.tags + at, size)) continue;
    for (u64 i = 0; i < size; i++)
      if (memory.tags[at + i] & PLAIN || is_plain_address(memory.tags[at + i]))
        data |= (u64)memory.data[at + i] << 8 * i;
    put_word(to, data);
    for (u64 i = at; i < at + size; i++) {
      u64 tag = memory.tags[i];
      to->is_spoilt |= is_foreign(tag);
      if (tag == ADDRESS) {
        u64 target = block_of(stored_address(memory.data + i, memory.refs + i, memory.pointer_bits / 8));
        list_block(to, target);
        put_word(to, target);
      } else if (has_box(tag) && !position_in_cell(tag)) {
        put_value(to, &memory.box[memory.refs[i]], type_in_box(tag));
      } else if (has_box(tag) &&
                 (i == start || memory.tags[i - 1] != tag - 1 || memory.refs[i - 1] != memory.refs[i])) {
        to->is_spoilt = 1;
      }
    }
  }
}

const u64 *get_block(const u64 *from, u64 block) {
  u64 start = memory.block[block].base, end = start + memory.block[block].size;
  if (start < end) touch_range(start, end - start);
  for (u64 at = start; at < end; at += WIDEST) {
    u64 size = end - at < WIDEST ? end - at : WIDEST, tags = *from++;
    put_bytes(memory.tags + at, size, tags);
    if (tags) put_bytes(memory.data + at, size, *from++);
    if (!tags || are_plain(memory.tags + at, size)) continue;
    for (u64 i = at; i < at + size; i++) {
      u64 tag = memory.tags[i];
      if (tag == ADDRESS) {
        memory.refs[i] = *from++;
      } else if (has_box(tag) && !position_in_cell(tag)) {
        Box *box = new_cell_box();
        from = get_value(from, box, type_in_box(tag));
        memory.refs[i] = box - memory.box;
      } else if (has_box(tag)) {
        memory.refs[i] = memory.refs[i - 1];
      }
    }
  }
  return from;
}
