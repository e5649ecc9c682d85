/* Checked accesses, as in domains/access.py. Whatever that leaves open gives the run up. */
#include "machine.h"

/* The tags. A pointer's bytes hold its offset, and their tags its block and their own positions. */
enum { KNOWN, UNKNOWN, LOW = 0x40, HIGH = 0x80, LATER = 0xC0, PART = 0x3F, PART_BITS = 6 };
/* For the report: the first bytes of each variable, with the size of what is stored there. */
enum { SHOWN_BYTES = 64, REAL = 0x10, POINTER = 0x20 };

Memory memory;
static u8 *spare, *shapes;
static u64 capacity;
static bool holds_locals; /* whether any run has stored the address of a local */

static u64 block_of(i64 pointer) { return (pointer + (1ll << (OFFSET_BITS - 1))) >> OFFSET_BITS; }
static i64 offset_of(i64 pointer) { return pointer - (i64)(block_of(pointer) << OFFSET_BITS); }
static u32 end_of(const Block *block) { return (block->start + block->size + 7) & ~7u; }

bool open_memory(u64 origins) {
  capacity = settings.static_bytes + settings.stack_bytes;
  memory.bytes = calloc(2 * capacity + 8, 1);
  memory.tags = memory.bytes + capacity;
  memory.initial = calloc(2 * capacity, 1);
  memory.written = calloc(capacity / 4, sizeof(u32));
  memory.is_written = calloc(capacity / 4, 1);
  memory.blocks = calloc(settings.max_blocks, sizeof(Block));
  spare = calloc(2 * capacity, 1), shapes = calloc(origins, SHOWN_BYTES);
  return memory.bytes && memory.initial && memory.written && memory.is_written && memory.blocks && spare &&
         shapes;
}

void close_memory(void) {
  free(memory.bytes), free(memory.initial), free(memory.written), free(memory.is_written);
  free(memory.blocks), free(spare), free(shapes);
}

static void set(u64 at, u8 byte) {
  if (memory.bytes[at] == byte) return;
  memory.bytes[at] = byte;
  if (!memory.is_written[at / 8])
    memory.is_written[at / 8] = 1, memory.written[memory.written_count++] = at / 8;
}

static void fill_at(u64 at, u64 size, u8 byte, u8 tag) {
  for (u64 n = 0; n < size; n++) set(at + n, byte), set(capacity + at + n, tag);
}

static u64 shift_of(u64 n, u64 size) { return 8 * (settings.big_endian ? size - 1 - n : n); }

static u64 read_at(u64 at, u64 size) {
  u64 value;
  __builtin_memcpy(&value, memory.bytes + at, 8);
  return settings.big_endian ? __builtin_bswap64(value) >> (64 - 8 * size) : value & ~0ull >> (64 - 8 * size);
}

static bool is_known(u64 at, u64 size) {
  u64 tags;
  __builtin_memcpy(&tags, memory.tags + at, 8);
  return !(tags << (64 - 8 * size));
}

static void write_at(u64 at, u64 size, u64 value) {
  for (u64 n = 0; n < size; n++) set(at + n, value >> shift_of(n, size)), set(capacity + at + n, KNOWN);
}

static u8 tag_of(u64 block, u64 n) {
  return n == 0 ? LOW | (block & PART) : n == 1 ? HIGH | block >> PART_BITS : LATER | n;
}

/* The block of the whole pointer whose tags begin here, or else `NUMBER`. */
static u64 tagged_block(const u8 *tags) {
  u64 block = (tags[0] & PART) | (tags[1] & PART) << PART_BITS;
  for (u64 n = 0; n < settings.pointer_bytes; n++)
    if (tags[n] != tag_of(block, n)) return NUMBER;
  return block;
}

static void write_pointer(u64 at, i64 pointer) {
  u64 block = block_of(pointer), size = settings.pointer_bytes;
  if (block == NUMBER) return write_at(at, size, pointer);
  for (u64 n = 0; n < size; n++)
    set(at + n, offset_of(pointer) >> shift_of(n, size)), set(capacity + at + n, tag_of(block, n));
}

/* The statics come first, and then `begin_runs`. */
void define_block(u64 start, u64 size, u64 storage) {
  memory.blocks[memory.count] = (Block){start, size, storage, memory.count};
  memory.statics = ++memory.count;
}

void define_bytes(u64 at, const u8 *bytes, u64 size) { memcpy(memory.bytes + at, bytes, size); }
void define_pointer(u64 at, i64 pointer) { write_pointer(at, pointer); }

void begin_runs(void) {
  memcpy(memory.initial, memory.bytes, settings.static_bytes);
  memcpy(memory.initial + capacity / 8, memory.tags, settings.static_bytes);
  while (memory.written_count) memory.is_written[memory.written[--memory.written_count]] = 0;
}

static u64 locate(i64 pointer, u64 size, bool writes) {
  const Block *block = &memory.blocks[block_of(pointer)];
  u64 offset = offset_of(pointer);
  if (offset > block->size || size > block->size - offset || (writes && block->storage == CONSTANT)) {
    if (block->storage == FOREIGN && (u64)pointer >= NULL_PAGE) give_up();
    end_run(settings.invalid_access);
  }
  return block->start + offset;
}

static u64 locate_store(i64 pointer, u64 size, u8 kind) {
  u64 at = locate(pointer, size, true), offset = offset_of(pointer);
  if (offset < SHOWN_BYTES)
    shapes[memory.blocks[block_of(pointer)].origin * SHOWN_BYTES + offset] = size | kind;
  return at;
}

const u8 *shape_of(u64 origin) { return shapes + origin * SHOWN_BYTES; }
u64 block_at(u64 at) { return tagged_block(memory.tags + at); }

/* Small machines have devices just above null, so there a volatile access need not fault. */
void avoid_devices(i64 pointer) {
  if (block_of(pointer) == NUMBER && pointer) give_up();
}

u64 is_device(i64 pointer, u64 lowest) { return block_of(pointer) == NUMBER && (u64)pointer >= lowest; }

u64 load_number(i64 pointer, u64 size) {
  u64 at = locate(pointer, size, false);
  if (!is_known(at, size)) give_up();
  return read_at(at, size);
}

u64 holds_number(i64 pointer, u64 size) { return is_known(locate(pointer, size, false), size); }

u64 holds_pointer(i64 pointer, u64 size) {
  u64 at = locate(pointer, size, false);
  return is_known(at, size) || tagged_block(memory.tags + at) != NUMBER;
}

i64 pointer_of(u64 number) {
  if (number >> (OFFSET_BITS - 2)) give_up();
  return number;
}

u64 number_of(i64 pointer) {
  if (block_of(pointer) != NUMBER) give_up();
  return pointer;
}

i64 load_pointer(i64 pointer, u64 size) {
  u64 at = locate(pointer, size, false), block = tagged_block(memory.tags + at), unused = 64 - 8 * size;
  if (block == NUMBER) return pointer_of(load_number(pointer, size));
  return (block << OFFSET_BITS) + ((i64)(read_at(at, size) << unused) >> unused);
}

void store_number(i64 pointer, u64 size, u64 value) { write_at(locate_store(pointer, size, 0), size, value); }
void store_real(i64 pointer, u64 size, u64 bits) { write_at(locate_store(pointer, size, REAL), size, bits); }

void store_pointer(i64 pointer, u64 size, i64 value) {
  holds_locals |= block_of(value) >= memory.statics;
  write_pointer(locate_store(pointer, size, POINTER), value);
}

void forget(i64 pointer, u64 size) {
  if (size) fill_at(locate(pointer, size, true), size, 0, UNKNOWN);
}

void fill(i64 pointer, u64 byte, u64 size) {
  if (size) fill_at(locate(pointer, size, true), size, byte, KNOWN);
}

void copy(i64 target, i64 source, u64 size) {
  if (!size) return;
  u64 from = locate(source, size, false), to = locate(target, size, true);
  u8 *bytes = memcpy(spare, memory.bytes + from, size);
  u8 *tags = memcpy(spare + size, memory.tags + from, size);
  for (u64 n = 0, whole = 0; n < size; n++) {
    if (tags[n] > UNKNOWN && n + settings.pointer_bytes <= size && tagged_block(tags + n) != NUMBER)
      whole = n + settings.pointer_bytes;
    /* Parts of two pointers must not be put together as one. */
    bool is_part = tags[n] > UNKNOWN && n >= whole;
    set(to + n, is_part ? 0 : bytes[n]), set(capacity + to + n, is_part ? UNKNOWN : tags[n]);
  }
}

i64 displaced(i64 pointer, i64 index, i64 scale) {
  u64 bits = 8 * settings.pointer_bytes < OFFSET_BITS - 2 ? 8 * settings.pointer_bytes : OFFSET_BITS - 2;
  i64 distance, offset, room = 1ll << bits, least = block_of(pointer) == NUMBER ? 0 : -room / 2;
  if (__builtin_mul_overflow(index, scale, &distance) ||
      __builtin_add_overflow(offset_of(pointer), distance, &offset) ||
      offset < least || offset >= least + room)
    give_up();
  return pointer + distance;
}

/* Whether the address is its block's alone. */
static bool is_inside(i64 pointer) {
  u64 block = block_of(pointer), offset = offset_of(pointer);
  return block > DEAD && (offset < memory.blocks[block].size || !offset);
}

i64 difference(i64 a, i64 b) {
  if (block_of(a) != block_of(b) || block_of(a) == DEAD) give_up();
  return a - b;
}

u64 are_equal(i64 a, i64 b) {
  if (block_of(a) != block_of(b) && (!a || is_inside(a)) && (!b || is_inside(b))) return false;
  return !difference(a, b);
}

u64 extent(i64 pointer) {
  const Block *block = &memory.blocks[block_of(pointer)];
  if (block_of(pointer) == DEAD || block->storage == FOREIGN || (u64)offset_of(pointer) > block->size)
    give_up();
  return block->size - offset_of(pointer);
}

/* A driver or a device must get no address of the program's own. */
void hand_over(i64 value, i64 to) {
  bool is_device = to && memory.blocks[block_of(to)].storage == FOREIGN;
  if (is_device && memory.blocks[block_of(value)].storage != FOREIGN) give_up();
}

static u32 stack_top(void) {
  return memory.count > memory.statics ? end_of(&memory.blocks[memory.count - 1]) : settings.static_bytes;
}

void add_local(u32 size, u32 origin) {
  u32 start = stack_top();
  memory.blocks[memory.count++] = (Block){start, size, WRITABLE, origin};
}

i64 allocate(u64 size, u64 origin) {
  u64 start = stack_top();
  if (memory.count == settings.max_blocks || size > capacity - start) give_up();
  add_local(size, origin);
  fill_at(start, size, 0, UNKNOWN);
  return (u64)(memory.count - 1) << OFFSET_BITS;
}

u64 block_count(void) { return memory.count; }

/* A block's number is used again, so no pointer to it may outlive it. */
i64 surviving(i64 pointer) { return block_of(pointer) < memory.count ? pointer : (i64)DEAD << OFFSET_BITS; }

void release(u64 count) {
  u64 top = stack_top();
  memory.count = count;
  fill_at(stack_top(), top - stack_top(), 0, KNOWN);
  for (u32 n = 0; holds_locals && n < memory.written_count; n++) {
    u64 first = 8 * (u64)memory.written[n];
    if (first < capacity) continue;
    /* A pointer may differ from the initial one in its second tag alone, which may begin a word. */
    for (u64 at = first - (first > capacity); at < first + 8; at++)
      if (tagged_block(memory.bytes + at) >= count) write_pointer(at - capacity, (i64)DEAD << OFFSET_BITS);
  }
}
