/* The states that a piece has met at its moments: semantics/modes/visited.py.
 *
 * A state is known by a hash of 64 bits, as a draw is by its key. What has no hash gets one that is new.
 */
#include "cells.h"
#include "decisions.h"

enum { TABLE = 1 << 14, MAX_PROBES = 64, MAX_STACK_BYTES = 1 << 14 };

static struct { u64 hash, piece; } table[TABLE];

u64 fold_unknown(u64 hash) { return fold(hash, ++trial.nonce); }

/* A variable gets a new number on each path, and the same place. */
static u64 name_of(u64 block) {
  u64 is_local = block >= memory.static_blocks && memory.data[block] && !(memory.data[block] & HEAP);
  return is_local ? (u64)MAX_BLOCKS + memory.block[block].base : block;
}

u64 fold_address(u64 hash, u64 address) { return fold(fold(hash, name_of(block_of(address))), offset_of(address)); }

u64 fold_value(u64 hash, const Box *value, u64 type) {
  if (type & POINTER_TYPE) {
    const Pointer *word = &value->pointer;
    if (word->is_opaque) return fold_unknown(hash);
    EACH_TARGET(target, word)
      hash = fold(fold(fold(fold(hash, name_of(target->block)), target->low), target->high), target->stride);
    if (!word->has_number) return hash;
    return word->range ? fold_value(~hash, &memory.box[word->range], 0) : fold(hash, word->number);
  }
  u64 words = type & REAL_TYPE ? sizeof(Real) / 8 : int_is_constant(&value->integer) ? 2 : sizeof(Int) / 8;
  for (u64 i = 0; i < words; i++) hash = fold(hash, ((const u64 *)value)[i]);
  return hash;
}

/* For a byte that is neither plain nor unknown. A cell counts at its first byte, and must be whole. */
static u64 fold_cell(u64 hash, View chunk, u64 i) {
  u64 tag = chunk.tags[i], position = position_in_cell(tag), size = size_of_cell(tag);
  View cell = moved(chunk, i - position);
  if (!is_in_cell(tag) || position > i || i - position + size > CHUNK || !is_whole(cell, tag - position, size))
    return fold_unknown(hash);
  if (tag - position == ADDRESS) return position ? hash : fold_address(hash + i, stored_address(cell.data, cell.refs, size));
  if (position) return chunk.refs[i] == *cell.refs ? hash : fold_unknown(hash);
  u64 type = is_address(tag) ? POINTER_TYPE : tag & INTEGER ? 0 : REAL_TYPE;
  return fold_value(fold(hash, i << 8 | tag), &memory.box[*cell.refs], type);
}

static u64 hash_chunk(View chunk, u64 at) {
  u64 hash = mix(at);
  for (u64 i = 0; i < CHUNK; i += WIDEST) {
    u64 tags = get_bytes(chunk.tags + i, WIDEST), plain = (tags >> 7 & in_each_byte(1, WIDEST)) * 0xFF;
    u64 data = get_bytes(chunk.data + i, WIDEST) & plain;
    if (tags) hash = fold(hash + plain + i, data); /* A small variable leaves most of its chunk unknown. */
    for (u64 rest = tags & ~plain, n = i; rest; rest >>= 8, n++)
      if (rest & 0xFF) hash = fold_cell(hash, chunk, n);
  }
  return hash;
}

/* The traits of the blocks that the piece began with. Those of later variables count with the stack. */
static u64 hash_traits(const u8 *traits, u64 first, u64 first_block) {
  u64 hash = first;
  for (u64 block = first; block < first + CHUNK && block < first_block; block++) hash = fold(hash, traits[block - first]);
  return hash;
}

/* The statics and the heap count by how they differ from the piece's start. */
static u64 hash_memory(const Decisions *piece) {
  u64 hash = 0, stack_end = memory.stack_start + STACK_BYTES;
  if (memory.allocations > piece->allocations || get_bytes(memory.data + DEFERRED_SET, 8) ||
      memory.stack_top - memory.stack_start > MAX_STACK_BYTES)
    return fold_unknown(hash);
  EACH_COPY(saved, piece->start) {
    u64 at = saved->chunk * CHUNK;
    if (at < MAX_BLOCKS)
      hash += hash_traits(memory.data + at, at, piece->first_block) - hash_traits(saved->data, at, piece->first_block);
    else if ((at < memory.stack_start || at >= stack_end) && !is_unchanged(saved))
      hash += hash_chunk(view_at(at), at) - hash_chunk(view_saved(saved), at);
  }
  for (u64 i = 0; i < memory.locals; i++) {
    u64 block = memory.local_blocks[i], traits = memory.data[block];
    if (!(traits & LIVE)) continue;
    hash = fold(fold(hash, traits), (u64)memory.shape[block].room << 32 | memory.block[block].size);
    for (u64 at = memory.block[block].base; at < end_of(block); at += CHUNK) hash = fold(hash, hash_chunk(view_at(at), at));
  }
  return hash;
}

static u64 is_in_progress(const Decisions *piece, u64 number) {
  while (piece && piece->number != number) piece = piece->outer;
  return !!piece;
}

/* `Visited.add`. `place` is the hash of the key and the registers. */
u64 visit(const Decisions *piece, u64 place) {
  u64 hash = fold(fold(place, trial.whole && trial.splits == piece->splits), hash_memory(piece));
  for (u64 i = hash; i - hash < MAX_PROBES; i++) {
    __auto_type slot = &table[i % TABLE];
    if (slot->piece == piece->number && slot->hash == hash) return 0;
    if (!is_in_progress(piece, slot->piece)) return slot->hash = hash, slot->piece = piece->number, 1;
  }
  return 1;
}
