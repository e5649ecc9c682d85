/* Reads and writes through any pointer: domains/access.py and semantics/steps/memory.py. */
#include "cells.h"

/* `count` addresses of the arena, `stride` apart. */
typedef struct { u64 first, stride, count; } Places;
/* Where an access lands in the runs that survive it: in one of so many blocks, or in a device. */
typedef struct { u64 blocks, device, faulty; Places in[MAX_TARGETS]; } Access;

static void add_target(Access *access, Pointer target, u64 size, u64 write, u64 is_volatile, u64 place) {
  u64 traits = memory.data[target.block];
  if (is_unsized(target.block)) fall_back(FOR_POINTER, place);
  if (!(traits & LIVE) || (write && is_frozen(target.block)) || size > ARENA_BYTES) {
    access->faulty = 1;
    return;
  }
  Block block = memory.block[target.block];
  i64 last = (i64)block.size - (i64)size;
  access->faulty |= traits & DEAD || target.low < 0 || target.high > last;
  access->faulty |= write && !is_volatile && traits & READ_ONLY;
  if (!offsets_within(&target, 0, last)) return;
  if (!write && !is_volatile && traits & VOLATILE) {
    Stretch bytes = memory.volatile_bytes[target.block];
    if (target.low < bytes.stop && bytes.start < target.high + size) fall_back(FOR_POINTER, place);
  }
  u64 device = is_volatile && traits & EXTERN;
  u64 count = target.stride ? (target.high - target.low) / target.stride + 1 : 1;
  access->device |= device;
  if (write || !device) {
    access->in[access->blocks++] = (Places){block.base + target.low, target.stride, count};
    return;
  }
  /* A pointer that lies there escapes. */
  for (u64 at = block.base + target.low; at < block.base + target.high + size; at++)
    if (is_address(memory.tags[at])) fall_back(FOR_POINTER, place);
}

static void resolve(Access *access, const Pointer *pointer, u64 size, u64 write, u64 is_volatile, u64 place) {
  if (pointer->is_opaque) fall_back(FOR_POINTER, place);
  access->blocks = access->device = access->faulty = 0;
  if (pointer->has_number) {
    u64 address = low_bits(pointer->number, memory.pointer_bits);
    access->device = is_volatile && address >= NULL_PAGE && !pointer->block;
    if (!access->device && address >= (is_volatile ? 1 : NULL_PAGE)) fall_back(FOR_POINTER, place);
    access->faulty = !access->device;
  }
  EACH_TARGET(target, pointer) add_target(access, *target, size, write, is_volatile, place);
}

/* Records what can go wrong with an access, and says whether any run survives it. */
static u64 check(Access *access, const Pointer *pointer, u64 size, u64 write, u64 is_volatile, u64 place) {
  resolve(access, pointer, size, write, is_volatile, place);
  if (access->device) note(place, FOUND_DEVICE);
  trial.has_read_device = access->device && !access->blocks;
  u64 fatal = access->blocks || access->device ? 0 : EMPTY;
  return !access->faulty || report(INVALID_MEMORY_ACCESS | fatal, place);
}

/* The arena's address if the access is to one known place, made ready for a write. Otherwise 0. */
static u64 touch_exactly(const Access *access, u64 size) {
  if (access->blocks != 1 || access->in[0].count != 1 || access->device) return 0;
  touch_range(access->in[0].first, size);
  return access->in[0].first;
}

#define EACH_PLACE(at, access)                                                                  \
  for (const Places *places = (access)->in; places < (access)->in + (access)->blocks; places++) \
    for (u64 left = places->count, at = places->first; left; left--, at += places->stride)

/* The interpreter treats no more than so many places in a block one by one. */
static void expect_few(const Access *access, u64 most, u64 least_stride, u64 place) {
  for (const Places *places = access->in; places < access->in + access->blocks; places++) {
    if (places->count > most || (places->count > 1 && places->stride < least_stride))
      fall_back(FOR_BYTES, place);
    charge(places->count);
  }
}

static u64 read_any_pointer(Pointer *out, View from, u64 size) { return read_pointer(out, from, size), 1; }
static void any_int(Int *out, u64 size) { int_top(out, 8 * size); }
static void any_real(Real *out, u64 size) { (void)size, real_top(out); }
static void any_pointer(Pointer *out, u64 size) { (void)size, pointer_top(out); }
static void join_int(Int *into, const Int *other, u64 size) { int_join(into, other, 8 * size); }
static void join_real(Real *into, const Real *other, u64 size) { (void)size, real_join(into, other); }
static void join_pointer(Pointer *into, const Pointer *other, u64 size) {
  (void)size, pointer_join(into, other);
}

/* The general load and store, for each kind of abstract value. A guard writes what it has learnt of a loaded
 * value back, if that came from one known place. */
#define ACCESSES(Value, kind, read)                                                                      \
  u64 load_##kind(Value *out, const Pointer *pointer, u64 size, u64 is_volatile, u64 place) {            \
    Access access;                                                                                       \
    Value found;                                                                                         \
    if (!check(&access, pointer, size, 0, is_volatile, place)) return 0;                                 \
    expect_few(&access, 64 * MAX_ELEMENTWISE, 0, place);                                                 \
    u64 joins = access.device;                                                                           \
    if (access.device) any_##kind(out, size);                                                            \
    EACH_PLACE(at, &access) {                                                                            \
      if (!read(joins ? &found : out, view_at(at), size)) fall_back(FOR_BYTES, place);                   \
      if (joins++) join_##kind(out, &found, size);                                                       \
    }                                                                                                    \
    return 1;                                                                                            \
  }                                                                                                      \
                                                                                                         \
  u64 store_##kind(const Pointer *pointer, const Value *value, u64 size, u64 is_volatile, u64 place) {   \
    Access access;                                                                                       \
    Window window;                                                                                       \
    if (!check(&access, pointer, size, 1, is_volatile, place)) return 0;                                 \
    u64 exact = touch_exactly(&access, size);                                                            \
    if (!exact) __builtin_memset(window.tags, OPAQUE, sizeof window.tags);                               \
    write_##kind(exact ? view_at(exact) : view_of(&window), size, value);                                \
    if (!exact) write_weakly(&access, size, view_of(&window), place);                                    \
    return 1;                                                                                            \
  }                                                                                                      \
                                                                                                         \
  void refine_##kind(const Pointer *pointer, const Value *value, u64 size, u64 is_volatile, u64 place) { \
    Access access;                                                                                       \
    resolve(&access, pointer, size, 0, is_volatile, place);                                              \
    u64 exact = touch_exactly(&access, size);                                                            \
    if (exact) write_##kind(view_at(exact), size, value);                                                \
  }

static void write_weakly(const Access *access, u64 size, View cell, u64 place) {
  trial.has_lost_address |= access->device && is_address(*cell.tags);
  expect_few(access, MAX_ELEMENTWISE, size, place);
  EACH_PLACE(at, access) join_bytes(at, size, cell);
}

ACCESSES(Int, int, read_int)
ACCESSES(Real, real, read_real)
ACCESSES(Pointer, pointer, read_any_pointer)

/* The same through a plain pointer, for a plain value. `site` names a load that was wrongly thought plain. */
#define PLAIN_ACCESSES(Plain, Value, kind, is_plain, value_of)                                        \
  u64 load_##kind##_slowly(Plain *out, u64 address, u64 size, u64 is_volatile, u64 place, u64 site) { \
    Pointer pointer;                                                                                  \
    Value value;                                                                                      \
    pointer_constant(&pointer, address);                                                              \
    if (!load_##kind(&value, &pointer, size, is_volatile, place)) return 0;                           \
    if (!is_plain(&value)) fall_back(FOR_UNFORESEEN_INPUT, site << 32 | place);                       \
    *out = value_of(&value);                                                                          \
    return 1;                                                                                         \
  }                                                                                                   \
                                                                                                      \
  u64 store_##kind##_slowly(u64 address, Plain plain, u64 size, u64 is_volatile, u64 place) {         \
    Pointer pointer;                                                                                  \
    Value value;                                                                                      \
    pointer_constant(&pointer, address);                                                              \
    kind##_constant(&value, plain);                                                                   \
    return store_##kind(&pointer, &value, size, is_volatile, place);                                  \
  }

PLAIN_ACCESSES(u64, Int, int, int_is_constant, int_value)
PLAIN_ACCESSES(double, Real, real, real_is_plain, real_value)
PLAIN_ACCESSES(u64, Pointer, pointer, is_exact, packed)

/* The arena's address of a run of bytes, or 0 if no run survives the access. */
static u64 locate_bytes(u64 address, u64 size, u64 write, u64 place) {
  Pointer pointer;
  Access access;
  u64 at = locate(address, size, write ? READ_ONLY : VOLATILE);
  if (at && size <= ARENA_BYTES) return at;
  pointer_constant(&pointer, address);
  return check(&access, &pointer, size, write, 0, place) ? access.in[0].first : 0;
}

/* A volatile copy or fill that may reach a device is the interpreter's. */
void expect_no_device(u64 address, u64 place) {
  if (!locate(address, 1, EXTERN)) fall_back(FOR_POINTER, place);
}

/* Notes that the interpreter starts a new run here. */
void begin_run(u64 at) {
  if (memory.tags[at] != FILLED) return;
  touch_range(at, 1);
  memory.tags[at] = FILL_START;
}

/* A copy took only part of a cell. Its tags must not pass for a whole one with their new neighbours. */
static void tear(u64 at) {
  trial.has_lost_address |= is_address(memory.tags[at]);
  memory.tags[at] = memory.tags[at] & PLAIN ? TORN : OPAQUE;
}

u64 copy_bytes(u64 target, u64 source, u64 size, u64 place) {
  if (!size) return 1;
  u64 from = locate_bytes(source, size, 0, place), to = from ? locate_bytes(target, size, 1, place) : 0;
  if (!to) return 0;
  u64 first = memory.tags[from], last = memory.tags[from + size - 1];
  u64 head = is_in_cell(first) && position_in_cell(first) ? size_of_cell(first) - position_in_cell(first) : 0;
  u64 taken = position_in_cell(last) + 1, tail = is_in_cell(last) && taken < size_of_cell(last) ? taken : 0;
  touch_range(to, size);
  copy_view(view_at(to), view_at(from), size);
  for (u64 i = 0; i < head && i < size; i++) tear(to + i);
  for (u64 i = 0; i < tail && i < size; i++) tear(to + size - 1 - i);
  begin_run(to);
  begin_run(to + size);
  return 1;
}

u64 fill_bytes(u64 target, u64 byte, u64 size, u64 place) {
  if (!size) return 1;
  u64 to = locate_bytes(target, size, 1, place);
  if (!to) return 0;
  touch_range(to, size);
  __builtin_memset(memory.data + to, byte, size);
  __builtin_memset(memory.tags + to, FILLED, size);
  begin_run(to);
  begin_run(to + size);
  return 1;
}

u64 havoc_bytes(u64 target, u64 size, u64 place) {
  if (!size) return 1;
  u64 to = locate_bytes(target, size, 1, place);
  if (!to) return 0;
  touch_range(to, size);
  __builtin_memset(memory.tags + to, UNKNOWN, size);
  return 1;
}
