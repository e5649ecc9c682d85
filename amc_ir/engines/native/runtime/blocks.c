/* The lives of blocks. The arena holds their traits, then the statics, the stack and the heap.
 *
 * No number that a pointer may still hold is used twice in a trial, so a dangling pointer stays dangling.
 */
#include "cells.h"
#include "spans.h"

static u64 room_for(u64 size) { return size ? (size + CHUNK - 1) / CHUNK * CHUNK : CHUNK; }

void begin_statics(u64 pointer_bits) {
  memory.pointer_bits = pointer_bits;
  memory.static_blocks = 1;
  memory.boxes = UNKNOWN_NUMBER + 1;
  reset_cell_boxes(MAX_BOXES);
  int_top(&memory.box[UNKNOWN_NUMBER].integer, pointer_bits);
  /* Every snapshot seems to have its copy of the scratch areas already. */
  __builtin_memset(memory.saved_by + SCRATCH / CHUNK, 0xFF, (ALL_BYTES - SCRATCH) / CHUNK * sizeof(u64));
  memory.stack_start = MAX_BLOCKS + CHUNK;
  memory.is_used = 1;
}

/* Adds the next static block, of zeros or of unknown bytes. Says whether there was room. */
u64 define_static(u64 size, u64 is_sized, u64 alignment, u64 traits) {
  u64 base = memory.stack_start, block = memory.static_blocks++, room = is_sized ? size : NULL_PAGE;
  if (block >= MAX_BLOCKS / 2 || room > ARENA_BYTES || base + room > ARENA_BYTES - 2 * STACK_BYTES) return 0;
  memory.block[block] = (Block){base, size};
  memory.shape[block] = (Shape){room, __builtin_ctzll(alignment), !is_sized};
  memory.data[block] = traits;
  if (!(traits & EXTERN)) __builtin_memset(memory.tags + base, FILLED, size);
  memory.stack_start += room_for(room);
  return 1;
}

void define_bytes(u64 pointer, const u8 *bytes, u64 size) {
  __builtin_memcpy(memory.data + memory.block[block_of(pointer)].base + offset_of(pointer), bytes, size);
  memory.has_long_image |= size > MAX_ELEMENTWISE_BYTES;
}

void define_address(u64 pointer, u64 value) {
  Pointer address;
  pointer_constant(&address, value);
  u64 at = memory.block[block_of(pointer)].base + offset_of(pointer);
  write_pointer(view_at(at), memory.pointer_bits / 8, &address);
}

void define_volatile(u64 block, u64 start, u64 stop) {
  u64 size = memory.shape[block].room;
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
  reset_cell_boxes(memory.snapshots ? memory.static_cell_boxes : memory.lowest_cell_box);
  memory.snapshots = 1;
  memory.blocks = memory.static_blocks;
  memory.first_saved[0] = memory.saved = memory.spare = memory.dirty = memory.locals = memory.allocations = 0;
  memory.stack_top = memory.stack_used = memory.stack_start;
  memory.heap_top = memory.stack_start + STACK_BYTES;
  memory.is_used = memory.used_records = 0;
}

EXPANDED u64 allocate_block(u64 least, u64 size, u64 is_cut_short, u64 alignment, u64 heap, u64 place) {
  u32 *top = heap ? &memory.heap_top : &memory.stack_top;
  u64 base = *top, end = heap ? ARENA_BYTES : memory.stack_start + STACK_BYTES, block = memory.blocks++;
  memory.is_used = 1;
  if (block >= DEFERRED_SET || size > ARENA_BYTES || base + room_for(size) > end)
    fall_back(FOR_CAPACITY, place);
  *top += room_for(size);
  memory.block[block] = (Block){base, least};
  memory.shape[block] = (Shape){size, __builtin_ctzll(alignment), is_cut_short};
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

u64 allocate(u64 size, u64 alignment, u64 heap, u64 place) {
  return allocate_block(size, size, 0, alignment, heap, place);
}

u64 allocate_any(const Int *size, u64 alignment, u64 heap, u64 place) {
  u64 least = int_lowest(size), most = int_highest(size), room = most;
  if (room > MAX_UNCERTAIN_BYTES) room = least > MAX_UNCERTAIN_BYTES ? least : MAX_UNCERTAIN_BYTES;
  return allocate_block(least, room, room < most, alignment, heap, place);
}

/* Drops the stack blocks beyond the first `locals`. If they are confined, no pointer to them is left. */
void release(u64 locals, u64 is_confined) {
  while (memory.locals > locals) {
    u64 block = memory.local_blocks[--memory.locals];
    if (has_deferred(block)) forget_deferred(block);
    set_traits(block, 0);
    memory.stack_top = memory.block[block].base;
    memory.blocks -= is_confined && block + 1 == memory.blocks;
  }
}

/* `access.free`. The end of a variable-length array's scope cannot fail. */
u64 free_block(const Pointer *pointer, u64 heap, u64 place) {
  u64 null = has_null(pointer), faulty = 0, count = 0, freed[MAX_TARGETS];
  if (pointer->is_opaque || (pointer->has_number && !null && !heap)) fall_back(FOR_POINTER, place);
  EACH_TARGET(target, pointer) {
    Pointer start = *target;
    u64 traits = memory.data[target->block];
    u64 is_local = target->block >= memory.static_blocks && !(traits & HEAP);
    u64 valid = traits & LIVE && (heap ? traits & HEAP : is_local) && offsets_within(&start, 0, 0);
    if (valid) freed[count++] = target->block;
    faulty |= !valid || traits & DEAD || target->stride;
  }
  if (pointer->has_number && !null) {
    faulty = 1;
    for (u64 i = expose(ESCAPED, FOR_POINTER, place); i--;) {
      u64 block = memory.exposed[i];
      if (memory.data[block] & HEAP) set_traits(block, memory.data[block] | DEAD);
    }
  }
  u64 ended = count == 1 && !pointer->has_number ? LIVE : 0;
  if (ended) forget_deferred(freed[0]);
  for (u64 i = 0; i < count; i++) set_traits(freed[i], (memory.data[freed[i]] | DEAD) & ~ended);
  return !heap || !faulty || report(INVALID_MEMORY_ACCESS | (count || pointer->has_number ? 0 : EMPTY), place);
}

/* `access.extent` */
void extent(Int *out, const Pointer *pointer, u64 place) {
  Span sizes = {pointer->has_number ? 0 : __LONG_LONG_MAX__, 0};
  int_top(out, memory.pointer_bits);
  if (is_mere_number(pointer, place) && !pointer->range && pointer->number)
    return int_constant(out, low_bits(-pointer->number, memory.pointer_bits));
  if (is_mere_number(pointer, place) || (pointer->has_number && !has_null(pointer))) return;
  EACH_TARGET(target, pointer) if (!memory.data[target->block]) return;
  EACH_TARGET(target, pointer) {
    if (memory.shape[target->block].is_cut_short || target->high - target->low >= FAR / 2)
      fall_back(FOR_CAPACITY, place);
    sizes.lo = min(sizes.lo, memory.block[target->block].size - target->high);
    sizes.hi = max(sizes.hi, memory.shape[target->block].room - target->low);
  }
  int_from_ranges(out, &sizes, 1, memory.pointer_bits);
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
