/* The lives of blocks. The arena holds their traits, then the statics, the stack and the heap.
 *
 * No block's number is used twice in a trial, so a dangling pointer stays dangling.
 */
#include "cells.h"

static u64 room_for(u64 size) { return size ? (size + CHUNK - 1) / CHUNK * CHUNK : CHUNK; }

void begin_statics(u64 pointer_bits) {
  memory.pointer_bits = pointer_bits;
  memory.static_blocks = memory.boxes = 1;
  memory.stack_start = MAX_BLOCKS + CHUNK;
  memory.is_used = 1;
}

/* Adds the next static block, of zeros or of unknown bytes. Says whether there was room. */
u64 define_static(u64 size, u64 traits) {
  u64 base = memory.stack_start, block = memory.static_blocks++;
  if (block >= MAX_BLOCKS / 2 || size > ARENA_BYTES || base + size > ARENA_BYTES - 2 * STACK_BYTES) return 0;
  memory.block[block] = (Block){base, size};
  memory.data[block] = traits;
  if (!(traits & EXTERN)) __builtin_memset(memory.tags + base, FILLED, size);
  memory.stack_start += room_for(size);
  return 1;
}

void define_bytes(u64 pointer, const u8 *bytes, u64 size) {
  Block block = memory.block[block_of(pointer)];
  u64 at = block.base + offset_of(pointer);
  __builtin_memcpy(memory.data + at, bytes, size);
  memory.tags[at] = FILL_START;
  if (at + size < block.base + block.size) memory.tags[at + size] = FILL_START;
}

void define_address(u64 pointer, u64 value) {
  Pointer address;
  pointer_constant(&address, value);
  u64 at = memory.block[block_of(pointer)].base + offset_of(pointer);
  write_pointer(view_at(at), memory.pointer_bits / 8, &address);
}

void define_volatile(u64 block, u64 start, u64 stop) {
  u64 size = memory.block[block].size;
  memory.volatile_bytes[block] = (Stretch){start < size ? start : size, stop < size ? stop : size};
}

void reset_memory(void) {
  restore_statics();
  for (u64 i = 0; i < memory.dirty; i++) {
    u64 chunk = memory.dirty_chunks[i];
    memory.saved_by[chunk] = memory.saved_as[chunk] = 0;
    if (chunk * CHUNK >= memory.stack_start) __builtin_memset(memory.tags + chunk * CHUNK, UNKNOWN, CHUNK);
  }
  /* The first reset follows the definitions, whose boxes stay. */
  static u32 static_boxes;
  if (!memory.snapshots) static_boxes = memory.boxes;
  memory.boxes = static_boxes;
  memory.snapshots = 1;
  memory.blocks = memory.static_blocks;
  memory.first_saved[0] = memory.saved = memory.spare = memory.dirty = memory.locals = memory.allocations = 0;
  memory.stack_top = memory.stack_used = memory.stack_start;
  memory.heap_top = memory.stack_start + STACK_BYTES;
  memory.is_used = 0;
}

void set_traits(u64 block, u64 traits) {
  touch_range(block, 1);
  memory.data[block] = traits;
}

u64 allocate(u64 size, u64 heap, u64 place) {
  u32 *top = heap ? &memory.heap_top : &memory.stack_top;
  u64 base = *top, end = heap ? ARENA_BYTES : memory.stack_start + STACK_BYTES, block = memory.blocks++;
  memory.is_used = 1;
  if (block >= MAX_BLOCKS - 1 || size > ARENA_BYTES || base + room_for(size) > end)
    fall_back(FOR_CAPACITY, place);
  *top += room_for(size);
  memory.block[block] = (Block){base, size};
  set_traits(block, heap ? LIVE | HEAP : LIVE);
  if (heap) {
    memory.heap_blocks[memory.allocations++] = block;
  } else {
    memory.local_blocks[memory.locals++] = block;
    if (size > NULL_PAGE) charge(size / WIDEST);
    /* Earlier calls have left their bytes here. */
    for (u64 at = base; at < *top && at < memory.stack_used; at += CHUNK) {
      touch_range(at, CHUNK);
      __builtin_memset(memory.tags + at, UNKNOWN, CHUNK);
    }
    if (*top > memory.stack_used) memory.stack_used = *top;
  }
  return block << OFFSET_BITS;
}

/* Drops the stack blocks beyond the first `locals`. */
void release(u64 locals) {
  while (memory.locals > locals) {
    u64 block = memory.local_blocks[--memory.locals];
    set_traits(block, 0);
    memory.stack_top = memory.block[block].base;
  }
}

/* `access.free`. The end of a variable-length array's scope cannot fail. */
u64 free_block(const Pointer *pointer, u64 heap, u64 place) {
  u64 null = has_null(pointer), faulty = 0, count = 0, freed[MAX_TARGETS];
  if (pointer->is_opaque || (pointer->has_number && !null)) fall_back(FOR_POINTER, place);
  EACH_TARGET(target, pointer) {
    Pointer start = *target;
    u64 traits = memory.data[target->block];
    u64 is_local = target->block >= memory.static_blocks && !(traits & HEAP);
    u64 valid = traits & LIVE && (heap ? traits & HEAP : is_local) && offsets_within(&start, 0, 0);
    if (valid) freed[count++] = target->block;
    faulty |= !valid || traits & DEAD || target->stride;
  }
  u64 ended = count == 1 && !null ? LIVE : 0;
  for (u64 i = 0; i < count; i++) set_traits(freed[i], (memory.data[freed[i]] | DEAD) & ~ended);
  return !heap || !faulty || report(INVALID_MEMORY_ACCESS | (count || null ? 0 : EMPTY), place);
}

u64 extent(u64 pointer, u64 place) {
  u64 block = block_of(pointer), at = locate(pointer, 0, 0);
  if (!at) fall_back(FOR_POINTER, place);
  return memory.block[block].size - offset_of(pointer);
}

/* The stack or heap block that holds an address of the arena. */
u64 owner_of(u64 at) {
  u64 on_stack = at < memory.stack_start + STACK_BYTES;
  const u32 *blocks = on_stack ? memory.local_blocks : memory.heap_blocks;
  u64 low = 0, high = on_stack ? memory.locals : memory.allocations;
  while (high - low > 1) {
    u64 middle = (low + high) / 2;
    if (memory.block[blocks[middle]].base <= at) low = middle;
    else high = middle;
  }
  return blocks[low];
}
