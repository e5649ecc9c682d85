/* The analyzed program's memory: bytes in an arena, each with a tag that says what it is part of.
 *
 * A stored scalar is a *cell*, as an element is in domains/contents.py. A plain cell keeps its value in
 * the bytes. An abstract one refers to a box. Where the interpreter would keep something that cells
 * cannot say, the bytes are *opaque*, and a trial that reads them falls back.
 *
 * Undecided branches share the one arena. A snapshot keeps the old contents of each chunk that is
 * written after it, so that it costs what is touched. Resetting between trials works the same way.
 */
#ifndef AMC_MEMORY_H
#define AMC_MEMORY_H

#include "questions.h"

enum {
  CHUNK = 32,
  MAX_BLOCKS = 1 << 21, /* the arena starts with each block's traits, so snapshots cover them too */
  STACK_BYTES = 4 << 20,
  ARENA_BYTES = 32 << 20,
  MAX_BOXES = (72 << 20) / sizeof(Int),
  MAX_SAVED = 1 << 18,
  MAX_SNAPSHOTS = 64,
  MAX_TARGETS = 32,
  /* Two areas after the arena, which no snapshot covers, hold the bytes of a copy on their way. */
  MAX_SCRATCH_BYTES = 1 << 18,
  SCRATCH = ARENA_BYTES + CHUNK,
  ALL_BYTES = SCRATCH + 2 * MAX_SCRATCH_BYTES + 4 * CHUNK,
  /* The last traits are no block's: see deferred.c. */
  DEFERRED_SET = MAX_BLOCKS - 8,
  /* A block whose size is not known gets room for no more than this, or than it surely has. */
  MAX_UNCERTAIN_BYTES = 1 << 16,
  /* Beyond this much the interpreter joins a stretch of a table as one element. */
  MAX_ELEMENTWISE_BYTES = 8 * MAX_ELEMENTWISE,
  UNKNOWN_NUMBER = 1, /* the box with every number of a pointer's width */
};

/* A cell's bytes are tagged `kind | (size - 1) << 3 | position`. The other tags fill the gaps. */
enum {
  PLAIN = 0x80,
  INTEGER = 0x40,
  UNKNOWN = 0x00,
  OPAQUE = 0x01,
  FOREIGN_REAL = 0x02,  /* see foreign.c */
  FOREIGN_INT = 0x03,
  ADDRESS = 0x08,       /* plus position; the bytes hold the offset, and the first one's ref the block */
  BOXED_ADDRESS = 0x10, /* plus position */
  FILLED = PLAIN,       /* a known byte that is in no cell, as of a fill or an initialiser */
};

/* The interpreter's `FAR`. An offset beyond half of this stands for no end at all. */
#define FAR (1ll << (OFFSET_BITS - 2))

/* Only an extern has VOLATILE bytes. In any other block that trait marks deferred writes, which likewise
 * keep an access from the short cuts. */
enum { HAS_DEFERRED = VOLATILE, FORBIDDEN_TO_STORE = READ_ONLY | EXTERN | HAS_DEFERRED };

/* An abstract `Word`: some offsets in each of a few blocks, or a number, or either.
 *
 * It holds its lowest block itself, and `next` numbers a box with the others. A number that is no constant
 * is in the box `range`. Boxes never change. Of an opaque word, the kernel has lost track.
 */
typedef struct { i64 low, high, stride, number; u32 block, next, range; u8 has_number, is_opaque; } Pointer;
typedef union { Int integer; Real real; Pointer pointer; u32 next_free; } Box;
/* A block has at least `size` bytes. It has at most its `room` in the arena, unless that is cut short. */
typedef struct { u32 base, size; } Block;
typedef struct { u32 room; u8 alignment, is_cut_short; } Shape; /* the alignment is a logarithm */
typedef struct { u32 start, stop; } Stretch;
typedef struct { u8 data[CHUNK], tags[CHUNK]; u32 refs[CHUNK]; u32 chunk, next; } Saved;
/* Some bytes, in the arena or in a copy. */
typedef struct { u8 *data, *tags; u32 *refs; } View;

typedef struct {
  u64 is_used, pointer_bits, used_records;
  u64 has_long_image; /* some initialiser has more than MAX_ELEMENTWISE_BYTES in one piece */
  u64 snapshots; /* one bit for each that is live. Bit 0 is the trial's start */
  u32 static_blocks, blocks, boxes, locals, allocations, dirty, saved, spare;
  u32 static_cell_boxes, lowest_cell_box, free_box, sweep_below;
  u32 stack_start, stack_top, stack_used, heap_top;
  u32 first_saved[MAX_SNAPSHOTS];
  _Alignas(64) u8 data[ALL_BYTES], tags[ALL_BYTES];
  u32 refs[ALL_BYTES];
  u64 saved_by[ALL_BYTES / CHUNK];
  u32 saved_as[ARENA_BYTES / CHUNK + 1]; /* during a join, the other side's copy of each chunk */
  u32 dirty_chunks[ARENA_BYTES / CHUNK];
  u32 local_blocks[STACK_BYTES / CHUNK], heap_blocks[ARENA_BYTES / CHUNK];
  u32 exposed[MAX_BLOCKS];             /* the blocks that outside code has yet to visit */
  Block block[MAX_BLOCKS];
  Shape shape[MAX_BLOCKS];
  Stretch volatile_bytes[MAX_BLOCKS / 2]; /* of the static blocks that are VOLATILE */
  u8 is_marked[MAX_BOXES];
  Box box[MAX_BOXES];
  Saved saved_chunk[MAX_SAVED];
  Exchange exchanges[MAX_EXCHANGES];
} Memory;
_Static_assert(sizeof(Memory) <= MACHINE_BYTES && sizeof(Pointer) == 48,
               "protocol.py and emit/frame.py give these sizes");

extern Memory memory;

/* blocks.c */
void reset_memory(void);
void release(u64 locals, u64 is_confined);
u64 free_block(const Pointer *pointer, u64 heap, u64 place);
u64 owner_of(u64 at);

/* boxes.c */
void reset_cell_boxes(u32 lowest);
void sweep_boxes(void);

/* snapshots.c */
void save_chunk(u64 chunk);
void touch_chunks(u64 at, u64 size);
void set_traits(u64 block, u64 traits);
u64 has_same_traits(const Saved *saved);
void restore_statics(void);
u64 snapshot(void);
void restore(u64 snapshot);

/* joins.c */
void join_snapshot(u64 snapshot);

/* cells.c: each `read` says whether the bytes can be read so */
u64 read_int(Int *out, View from, u64 size);
u64 read_real(Real *out, View from, u64 size);
void read_pointer(Pointer *out, View from, u64 size);
void write_int(View to, u64 size, const Int *value);
void write_real(View to, u64 size, const Real *value);
void write_pointer(View to, u64 size, const Pointer *value);

/* pointers.c */
void pointer_join(Pointer *into, const Pointer *other);
void pointer_shift(Pointer *pointer, const Int *index, i64 scale);
void pointer_of_int(Pointer *out, const Int *number);

/* comparisons.c */
void check_comparable(u64 a, u64 b, u64 equality, u64 place);

/* access.c: each says whether any run survives. For the `manner`, see protocol.py */
u64 load_int(Int *out, const Pointer *pointer, u64 size, u64 manner, u64 place);
u64 load_real(Real *out, const Pointer *pointer, u64 size, u64 manner, u64 place);
u64 store_int(const Pointer *pointer, const Int *value, u64 size, u64 manner, u64 place);
u64 store_real(const Pointer *pointer, const Real *value, u64 size, u64 manner, u64 place);
u64 load_int_slowly(u64 *out, u64 pointer, u64 size, u64 manner, u64 place);
u64 load_real_slowly(double *out, u64 pointer, u64 size, u64 manner, u64 place);
u64 load_pointer_slowly(u64 *out, u64 pointer, u64 size, u64 manner, u64 place);
u64 store_int_slowly(u64 pointer, u64 value, u64 size, u64 manner, u64 place);
u64 store_real_slowly(u64 pointer, double value, u64 size, u64 manner, u64 place);
u64 store_pointer_slowly(u64 pointer, u64 value, u64 size, u64 manner, u64 place);

INLINE u64 block_of(u64 pointer) { return (pointer + (1ull << (OFFSET_BITS - 1))) >> OFFSET_BITS; }
INLINE i64 sign_extend(u64 value, u64 bits) { return (i64)(value << (64 - bits)) >> (64 - bits); }
INLINE u64 low_bits(u64 value, u64 bits) { return value & ~0ull >> (64 - bits); }
INLINE i64 offset_of(u64 pointer) { return sign_extend(pointer, OFFSET_BITS); }
INLINE u64 in_each_byte(u64 byte, u64 size) { return low_bits(byte * 0x0101010101010101, 8 * size); }
INLINE u64 cell_tag(u64 kind, u64 size) { return kind | (size - 1) << 3; }
INLINE u64 count_locals(void) { return memory.locals; }

/* The tags of a whole cell whose first byte has this one. */
INLINE u64 cell_tags(u64 tag, u64 size) {
  return in_each_byte(tag, size) + low_bits(0x0706050403020100, 8 * size);
}

INLINE u64 get_bytes(const u8 *from, u64 size) {
  u64 value = 0;
  if (size == 8) __builtin_memcpy(&value, from, 8);
  else if (size == 4) __builtin_memcpy(&value, from, 4);
  else if (size == 2) __builtin_memcpy(&value, from, 2);
  else if (size == 1) value = *from;
  else __builtin_memcpy(&value, from, size);
  return value;
}

INLINE void put_bytes(u8 *to, u64 size, u64 value) {
  if (size == 8) __builtin_memcpy(to, &value, 8);
  else if (size == 4) __builtin_memcpy(to, &value, 4);
  else if (size == 2) __builtin_memcpy(to, &value, 2);
  else if (size == 1) *to = value;
  else __builtin_memcpy(to, &value, size);
}

INLINE u64 are_plain(const u8 *tags, u64 size) {
  return !(~get_bytes(tags, size) & in_each_byte(PLAIN, size));
}

INLINE double real_of_bytes(u64 pattern, u64 size) {
  union { u64 pattern; double wide; float narrow; } bytes = {pattern};
  return size == 8 ? bytes.wide : bytes.narrow;
}

INLINE u64 bytes_of_real(double value, u64 size) {
  union { u64 pattern; double wide; float narrow; } bytes = {0};
  if (size == 8) bytes.wide = value;
  else bytes.narrow = value;
  return bytes.pattern;
}

/* To be called before these bytes are written. */
INLINE void touch_range(u64 at, u64 size) {
  if (at % CHUNK + size > CHUNK) touch_chunks(at, size);
  else if (memory.snapshots & ~memory.saved_by[at / CHUNK]) save_chunk(at / CHUNK);
}

/* It lasts until the trial's end, so a register may refer to it. */
INLINE Box *new_box(void) {
  if (UNLIKELY(memory.boxes == memory.lowest_cell_box)) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  return &memory.box[memory.boxes++];
}

INLINE u64 is_sweep_due(void) { return memory.lowest_cell_box < memory.sweep_below; }

/* For `refs` alone to refer to. */
INLINE Box *new_cell_box(void) {
  u32 box = memory.free_box;
  if (box) return memory.free_box = memory.box[box].next_free, &memory.box[box];
  if (UNLIKELY(memory.boxes == memory.lowest_cell_box)) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  if (UNLIKELY(is_sweep_due())) trial.checkpoint = 0; /* so the next round comes to `decide_round` */
  return &memory.box[--memory.lowest_cell_box];
}

/* A forecast has turned out wrong. The upper half of `doubt` names the register, for the next kernel. */
EXPANDED _Noreturn void refute(u64 doubt, u64 place) {
  fall_back(FOR_UNFORESEEN_INPUT, doubt >> SUSPECT_SHIFT << SUSPECT_SHIFT | (u32)place);
}

/* A value does not fit a plain form. The place may name a suspect too. */
EXPANDED _Noreturn void not_plain(u64 reason, u64 place) {
  fall_back(place >> SUSPECT_SHIFT ? FOR_UNFORESEEN_INPUT : reason, place);
}

/* Plain pointers */

/* Between a number and a pointer that is one. */
INLINE u64 expect_number(u64 either, u64 place) {
  if (UNLIKELY(block_of(either))) not_plain(FOR_POINTER, place);
  return either;
}

INLINE u64 advance(u64 pointer, i64 index, i64 scale, u64 place) {
  i64 distance;
  u64 overflows = __builtin_mul_overflow(index, scale, &distance);
  if (UNLIKELY(overflows || block_of(pointer + distance) != block_of(pointer))) not_plain(FOR_POINTER, place);
  return pointer + distance;
}

INLINE u64 difference(u64 a, u64 b, u64 place) {
  if (UNLIKELY(block_of(a) != block_of(b))) not_plain(FOR_POINTER, place);
  return a - b;
}

/* Falls back unless the pointers compare as their `rank`s do. */
INLINE void expect_comparable(u64 a, u64 b, u64 equality, u64 bits, u64 place) {
  u64 near_start = bits > 16 && low_bits(a, OFFSET_BITS) < NULL_PAGE;
  if (block_of(a) != block_of(b) && !(equality && !b && near_start)) check_comparable(a, b, equality, place);
}

INLINE u64 rank(u64 pointer, u64 bits) {
  return bits < 64 && !block_of(pointer) ? low_bits(pointer, bits) : pointer;
}

INLINE void pointer_top(Pointer *out) { *out = (Pointer){.range = UNKNOWN_NUMBER, .has_number = 1}; }

INLINE void pointer_constant(Pointer *out, u64 pointer) {
  i64 offset = offset_of(pointer);
  u32 block = block_of(pointer);
  *out = (Pointer){offset, offset, 0, offset, block, .has_number = !block};
}

INLINE void pointer_of_number(Pointer *out, u64 number) {
  *out = (Pointer){.number = number, .has_number = 1};
}

/* Of a word that has one. */
INLINE void pointer_number(Int *out, const Pointer *word) {
  if (word->range) *out = memory.box[word->range].integer;
  else int_constant(out, low_bits(word->number, memory.pointer_bits));
}

INLINE u64 is_mere_number(const Pointer *word, u64 place) {
  if (UNLIKELY(word->is_opaque)) fall_back(FOR_POINTER, place);
  return !word->block;
}

INLINE void int_of_pointer(Int *out, const Pointer *word, u64 place) {
  if (UNLIKELY(!is_mere_number(word, place))) fall_back(FOR_POINTER, place);
  pointer_number(out, word);
}

/* Plain accesses. The common case is inline, and all others take the general way. */

/* The arena's address of an access that is sure to be valid, or 0. */
INLINE u64 locate(u64 pointer, u64 size, u64 forbidden) {
  u64 block = pointer >> OFFSET_BITS & (MAX_BLOCKS - 1), offset = pointer - (block << OFFSET_BITS);
  u64 valid = (memory.data[block] & (LIVE | DEAD | forbidden)) == LIVE;
  valid &= offset < memory.block[block].size && offset + size <= memory.block[block].size;
  u64 at = memory.block[block].base + offset;
  __builtin_assume(!valid || at);
  return valid ? at : 0;
}

INLINE u64 forbidden_to_load(u64 manner) { return manner & IS_VOLATILE ? EXTERN | HAS_DEFERRED : VOLATILE; }

INLINE u64 locate_load(u64 pointer, u64 size, u64 manner) {
  return locate(pointer, size, forbidden_to_load(manner));
}

/* Writes a plain cell, if that needs no more than its bytes and tags. Returns its address, or 0. */
INLINE u64 put_cell(u64 pointer, u64 size, u64 tag, u64 value) {
  u64 at = locate(pointer, size, FORBIDDEN_TO_STORE);
  if (UNLIKELY(!at || at % CHUNK + size > CHUNK)) return 0;
  if (UNLIKELY(memory.snapshots & ~memory.saved_by[at / CHUNK])) save_chunk(at / CHUNK);
  put_bytes(memory.data + at, size, value);
  put_bytes(memory.tags + at, size, cell_tags(tag, size));
  return at;
}

INLINE u64 load_plain_int(u64 *out, u64 pointer, u64 size, u64 manner, u64 place) {
  u64 at = locate_load(pointer, size, manner), found;
  if (LIKELY(at && are_plain(memory.tags + at, size))) *out = get_bytes(memory.data + at, size);
  else if (load_int_slowly(&found, pointer, size, manner, place)) *out = found;
  else return 0;
  return 1;
}

INLINE u64 load_plain_real(double *out, u64 pointer, u64 size, u64 manner, u64 place) {
  u64 at = locate_load(pointer, size, manner);
  double found;
  if (LIKELY(at && are_plain(memory.tags + at, size)))
    *out = real_of_bytes(get_bytes(memory.data + at, size), size);
  else if (load_real_slowly(&found, pointer, size, manner, place)) *out = found;
  else return 0;
  return 1;
}

INLINE u64 stored_address(const u8 *data, const u32 *refs, u64 size) {
  u64 bytes = get_bytes(data, size);
  return size == 8 ? bytes : ((u64)*refs << OFFSET_BITS) + sign_extend(bytes, 8 * size);
}

INLINE u64 load_plain_pointer(u64 *out, u64 pointer, u64 size, u64 manner, u64 place) {
  u64 at = locate_load(pointer, size, manner), found;
  if (LIKELY(at && get_bytes(memory.tags + at, size) == cell_tags(ADDRESS, size)))
    *out = stored_address(memory.data + at, memory.refs + at, size);
  else if (at && are_plain(memory.tags + at, size) && !get_bytes(memory.data + at, size)) *out = 0;
  else if (load_pointer_slowly(&found, pointer, size, manner, place)) *out = found;
  else return 0;
  return 1;
}

INLINE u64 store_plain_int(u64 pointer, u64 value, u64 size, u64 manner, u64 place) {
  return LIKELY(put_cell(pointer, size, cell_tag(PLAIN | INTEGER, size), value)) ||
         store_int_slowly(pointer, value, size, manner, place);
}

/* A NaN is no constant to the interpreter, which does not know its bits. */
INLINE u64 store_plain_real(u64 pointer, double value, u64 size, u64 manner, u64 place) {
  u64 bytes = bytes_of_real(value, size);
  return LIKELY(value == value && put_cell(pointer, size, cell_tag(PLAIN, size), bytes)) ||
         store_real_slowly(pointer, value, size, manner, place);
}

INLINE u64 store_plain_pointer(u64 pointer, u64 value, u64 size, u64 manner, u64 place) {
  u64 block = block_of(value), fits = size == 8 || sign_extend(value, 8 * size) == offset_of(value);
  u64 at = fits ? put_cell(pointer, size, block ? ADDRESS : cell_tag(PLAIN | INTEGER, size), value) : 0;
  if (size < 8) memory.refs[at] = block;
  return LIKELY(at) || store_pointer_slowly(pointer, value, size, manner, place);
}

#endif
