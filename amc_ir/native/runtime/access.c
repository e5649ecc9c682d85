/* Reads and writes through any pointer: domains/access.py and analysis/steps/memory.py. */
#include "cells.h"

/* `count` addresses of the arena, `stride` apart. With none, the access is to a device. */
typedef struct { u64 first, stride, count; } Places;

/* Records what can go wrong with an access, and says whether any run survives it. */
static u64 resolve(Places *places, const Pointer *pointer, u64 size, u64 write, u64 is_volatile, u64 place) {
  u64 traits = memory.data[pointer->block], faulty = 0, device = 0;
  if (pointer->is_opaque || (traits & LIVE && traits & DEAD)) hand_back(FOR_POINTER, place);
  *places = (Places){0, pointer->stride, 0};
  if (pointer->has_number) {
    u64 address = low_bits(pointer->number, memory.pointer_bits);
    device = is_volatile && address >= NULL_PAGE && !pointer->block;
    if (!device && address >= (is_volatile ? 1 : NULL_PAGE)) hand_back(FOR_POINTER, place);
    faulty = !device;
  }
  if (pointer->block && (!(traits & LIVE) || (write && traits & READ_ONLY))) {
    faulty = 1;
  } else if (pointer->block) {
    Block block = memory.block[pointer->block];
    i64 low = pointer->low, high = pointer->high, step = pointer->stride ?: 1;
    i64 last = size > ARENA_BYTES ? -1 : (i64)block.size - (i64)size;
    faulty |= low < 0 || high > last;
    if (low < 0) low += (-low + step - 1) / step * step;
    if (high > last) high -= (high - last + step - 1) / step * step;
    if (low <= high) *places = (Places){block.base + low, step, low == high ? 1 : (high - low) / step + 1};
    if (places->count && is_volatile && traits & EXTERN) {
      device = 1;
      places->count *= write;
    }
  }
  if (device) note(place, FOUND_DEVICE);
  trial.has_read_device = device;
  if (places->count && device) places->stride = 0;
  return !faulty || report(INVALID_MEMORY_ACCESS | (places->count || device ? 0 : EMPTY), place);
}

/* A guard writes what it has learnt of a loaded value back, if that came from one known place. */
static u64 is_refinable(View *view, const Pointer *pointer, u64 size, u64 is_volatile) {
  Block block = memory.block[pointer->block];
  i64 low = pointer->low, step = pointer->stride ?: 1, last = (i64)block.size - (i64)size;
  if (!pointer->block || (is_volatile && memory.data[pointer->block] & EXTERN)) return 0;
  if (low < 0) low += (-low + step - 1) / step * step;
  if (low + step <= pointer->high && low + step <= last) return 0;
  touch_range(block.base + low, size);
  *view = view_at(block.base + low);
  return 1;
}

static u64 read_any_pointer(Pointer *out, View from, u64 size) { return read_pointer(out, from, size), 1; }
static void any_int(Int *out, u64 size) { int_top(out, 8 * size); }
static void any_real(Real *out, u64 size) { (void)size, real_top(out); }
static void any_pointer(Pointer *out, u64 size) { (void)size, pointer_top(out); }
static void join_int(Int *into, const Int *other, u64 size) { int_join(into, other, 8 * size); }
static void join_real(Real *into, const Real *other, u64 size) { (void)size, real_join(into, other); }
static void join_pointer(Pointer *into, const Pointer *other, u64 size) { (void)size, pointer_join(into, other); }

/* The general load, store and write-back, for each kind of abstract value. */
#define ACCESSES(Value, kind, read)                                                                    \
  u64 load_##kind(Value *out, const Pointer *pointer, u64 size, u64 is_volatile, u64 place) {          \
    Places places;                                                                                     \
    if (!resolve(&places, pointer, size, 0, is_volatile, place)) return 0;                             \
    if (places.count > 64 * DETAIL) hand_back(FOR_BYTES, place);                                       \
    if (!places.count) any_##kind(out, size);                                                          \
    for (u64 i = 0; i < places.count; i++) {                                                           \
      Value found;                                                                                     \
      if (!read(i ? &found : out, view_at(places.first + i * places.stride), size))                    \
        hand_back(FOR_BYTES, place);                                                                   \
      if (i) join_##kind(out, &found, size);                                                           \
    }                                                                                                  \
    return 1;                                                                                          \
  }                                                                                                    \
                                                                                                       \
  u64 store_##kind(const Pointer *pointer, const Value *value, u64 size, u64 is_volatile, u64 place) { \
    Places places;                                                                                     \
    Window window;                                                                                     \
    if (!resolve(&places, pointer, size, 1, is_volatile, place)) return 0;                             \
    if (places.count == 1 && places.stride) {                                                          \
      touch_range(places.first, size);                                                                 \
      write_##kind(view_at(places.first), size, value);                                                \
    } else if (places.count) {                                                                         \
      __builtin_memset(window.tags, OPAQUE, sizeof window.tags);                                       \
      write_##kind(view_of(&window), size, value);                                                     \
      write_weakly(places, size, view_of(&window), place);                                             \
    }                                                                                                  \
    return 1;                                                                                          \
  }                                                                                                    \
                                                                                                       \
  void refine_##kind(const Pointer *pointer, const Value *value, u64 size, u64 is_volatile) {          \
    View view;                                                                                         \
    if (is_refinable(&view, pointer, size, is_volatile)) write_##kind(view, size, value);              \
  }

/* A stride of 0 marks a write that a device may take instead. */
static void write_weakly(Places places, u64 size, View cell, u64 place) {
  if (places.count > DETAIL || (places.count > 1 && places.stride < size)) hand_back(FOR_BYTES, place);
  for (u64 i = 0; i < places.count; i++) join_bytes(places.first + i * places.stride, size, cell);
}

ACCESSES(Int, int, read_int)
ACCESSES(Real, real, read_real)
ACCESSES(Pointer, pointer, read_any_pointer)

/* The same through a plain pointer, for a plain value. `site` names a load that was wrongly thought plain. */
#define PLAIN_ACCESSES(Plain, Value, kind, is_plain, value_of)                                    \
  u64 load_##kind##_slowly(Plain *out, u64 address, u64 size, u64 is_volatile, u64 place, u64 site) { \
    Pointer pointer;                                                                              \
    Value value;                                                                                  \
    pointer_constant(&pointer, address);                                                          \
    if (!load_##kind(&value, &pointer, size, is_volatile, place)) return 0;                       \
    if (!is_plain(&value)) hand_back(FOR_UNFORESEEN_INPUT, site << 32 | place);                   \
    *out = value_of(&value);                                                                      \
    return 1;                                                                                     \
  }                                                                                               \
                                                                                                  \
  u64 store_##kind##_slowly(u64 address, Plain plain, u64 size, u64 is_volatile, u64 place) {     \
    Pointer pointer;                                                                              \
    Value value;                                                                                  \
    pointer_constant(&pointer, address);                                                          \
    kind##_constant(&value, plain);                                                               \
    return store_##kind(&pointer, &value, size, is_volatile, place);                              \
  }

PLAIN_ACCESSES(u64, Int, int, int_is_constant, int_value)
PLAIN_ACCESSES(double, Real, real, real_is_plain, real_value)
PLAIN_ACCESSES(u64, Pointer, pointer, is_exact, packed)

/* The arena's address of a run of bytes, or 0 if no run survives the access. */
static u64 locate_bytes(u64 address, u64 size, u64 write, u64 place) {
  Pointer pointer;
  Places places;
  pointer_constant(&pointer, address);
  return resolve(&places, &pointer, size, write, 0, place) ? places.first : 0;
}

/* Notes that the interpreter starts a new run here. */
void begin_run(u64 at) {
  if (memory.tags[at] != FILLED) return;
  touch_range(at, 1);
  memory.tags[at] = FILL_START;
}

/* A copy took only part of a cell. Its tags must not pass for a whole one with their new neighbours. */
static void tear(u64 at) { memory.tags[at] = memory.tags[at] & PLAIN ? TORN : OPAQUE; }

u64 copy_bytes(u64 target, u64 source, u64 size, u64 place) {
  if (!size) return 1;
  u64 from = locate_bytes(source, size, 0, place), to = from ? locate_bytes(target, size, 1, place) : 0;
  if (!to) return 0;
  u64 first = memory.tags[from], last = memory.tags[from + size - 1];
  u64 head = is_in_cell(first) && position_in_cell(first) ? size_of_cell(first) - position_in_cell(first) : 0;
  u64 tail = is_in_cell(last) && position_in_cell(last) + 1 < size_of_cell(last) ? position_in_cell(last) + 1 : 0;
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
