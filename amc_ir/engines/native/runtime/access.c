/* Loads and stores through any pointer: domains/access.py and semantics/steps/memory.py. */
#include "access.h"

static void add_target(Access *access, Pointer target, u64 least, u64 most, u64 write, u64 manner, u64 place) {
  u64 traits = memory.data[target.block], is_volatile = manner & IS_VOLATILE;
  if (!(traits & LIVE) || (write && is_frozen(target.block))) {
    access->faulty = 1;
    return;
  }
  Block block = memory.block[target.block];
  Shape shape = memory.shape[target.block];
  if (shape.is_cut_short && target.high + (i64)most > shape.room) fall_back(FOR_CAPACITY, place);
  access->faulty |= traits & DEAD || target.low < 0 || target.high + (i64)most > block.size;
  access->faulty |= write && !is_volatile && traits & READ_ONLY;
  if (!offsets_within(&target, 0, (i64)shape.room - (i64)least)) return;
  u64 device = is_volatile && traits & EXTERN;
  if (!write && traits & EXTERN && traits & VOLATILE) {
    Stretch bytes = memory.volatile_bytes[target.block];
    device |= target.low < bytes.stop && bytes.start < target.high + most;
  }
  u64 count = target.stride ? (target.high - target.low) / target.stride + 1 : 1;
  Places places = {target.block, block.base + target.low, target.stride, count};
  access->fixed |= device;
  if (write || !device) access->in[access->blocks++] = places;
  else escape_held(view_at(places.first), span_of(&places, most)); /* the answer may be what lies there */
}

static void resolve(Access *access, const Pointer *pointer, u64 least, u64 most, u64 write, u64 manner,
                    u64 place) {
  if (pointer->is_opaque) fall_back(FOR_POINTER, place);
  access->blocks = access->fixed = access->wild = access->faulty = 0;
  if (pointer->has_number) {
    Int number;
    pointer_number(&number, pointer);
    u64 low = int_lowest(&number), high = int_highest(&number), half = 1ull << (memory.pointer_bits - 1);
    access->wild = high - low >= (half < FIXED_SPAN ? half : FIXED_SPAN);
    access->fixed = high >= (manner & IS_VOLATILE ? 1 : NULL_PAGE) && !access->wild;
    access->faulty = access->wild || !(manner & IS_VOLATILE) || low < NULL_PAGE;
  }
  EACH_TARGET(target, pointer) add_target(access, *target, least, most, write, manner, place);
}

/* `_checked`: records what can go wrong with an access, and says whether any run survives it. */
u64 check(Access *access, const Pointer *pointer, u64 least, u64 most, u64 write, u64 manner, u64 place) {
  resolve(access, pointer, least ?: 1, most, write, manner, place);
  trial.has_read_device = access->fixed && !access->blocks && !access->wild;
  if (least && !is_possible(access)) return report(INVALID_MEMORY_ACCESS | EMPTY, place);
  if (access->faulty && !(access->fixed && manner & IS_SPELLED_OUT)) report(INVALID_MEMORY_ACCESS, place);
  if (access->wild) {
    if (!((u32)manner >> COLUMN_SHIFT)) refute(manner, place);
    note(place, (u32)manner >> COLUMN_SHIFT);
  }
  if (access->fixed && manner & IS_VOLATILE) note(place, FOUND_DEVICE);
  return 1;
}

/* The part of `Access.scatter` that lands outside its places. */
void write_anywhere(const Access *access, View source, u64 size, u64 place) {
  if (access->fixed || access->wild) escape_held(source, size);
  if (access->wild) clobber(ESCAPED, FOR_POINTER, place);
}

/* The arena's address if the access is to one known place, made ready for a write. Otherwise 0. */
static u64 touch_exactly(const Access *access, u64 size) {
  if (!is_one_place(access)) return 0;
  if (has_deferred(access->in[0].block)) settle(access->in[0].block, access->in[0].first, size);
  touch_range(access->in[0].first, size);
  return access->in[0].first;
}

/* `Contents.paste_maybe`, of one cell. */
static void write_weakly(const Access *access, u64 size, View cell, u64 place) {
  write_anywhere(access, cell, size, place);
  EACH_BLOCK(places, access) {
    u64 span = span_of(places, size);
    if (places->count <= MAX_ELEMENTWISE) {
      join_each(*places, size, cell, place);
    } else if (places->stride % size == 0) {
      join_each((Places){places->block, places->first, size, span / size}, size, cell, place);
    } else {
      settle(places->block, places->first, span);
      escape_held(cell, size), escape_held(view_at(places->first), span);
      wipe(places->first, span);
    }
  }
}

static void any_int(Int *out, u64 size) { int_top(out, 8 * size); }
static void any_real(Real *out, UNUSED u64 size) { real_top(out); }
static void any_wide(Wide *out, u64 size) { wide_top(out, 8 * size); }
static void any_pointer(Pointer *out, UNUSED u64 size) { pointer_top(out); }
static void join_real(Real *into, const Real *other, UNUSED u64 size) { real_join(into, other); }
static void join_wide(Wide *into, const Wide *other, u64 size) { wide_join(into, other, 8 * size); }
static void join_pointer(Pointer *into, const Pointer *other, UNUSED u64 size) { pointer_join(into, other); }
static u64 read_any_pointer(Pointer *out, View from, u64 size) { return read_pointer(out, from, size), 1; }

/* Most entries of a table add nothing to those before them. */
static void join_int(Int *into, const Int *other, u64 size) {
  u64 x = other->value;
  if (OTHER_WORDS || other->free || !into->free || (x & ~into->free) != into->value ||
      !((into->first.lo <= x && x <= into->first.hi) || (into->last.lo <= x && x <= into->last.hi)))
    int_join(into, other, 8 * size);
}

/* Joins the block's deferred writes into `out`, or else carries them out. Says whether `out` has a value. */
#define DEFERRED(kind, member, is_real)                                                     \
  static u64 deferred_##kind(void *out, const Places *places, u64 size) {                   \
    Box found;                                                                              \
    if (!join_deferred(&found, places, size, is_real)) return 0;                            \
    return *(typeof(found.member) *)out = found.member, 1;                                  \
  }
DEFERRED(int, integer, 0)
DEFERRED(real, real, 1)
static u64 deferred_pointer(UNUSED void *out, const Places *places, u64 size) {
  return settle(places->block, places->first, span_of(places, size)), 0;
}
#define deferred_wide deferred_pointer

/* An address where a number was forecast can be foreseen in the next kernel. */
static _Noreturn void fail_to_read(View from, u64 size, u64 manner, u64 place) {
  Pointer pointer;
  if (manner >> SUSPECT_SHIFT && read_address(&pointer, from, size)) refute(manner, place);
  fall_back(FOR_BYTES, place);
}

/* The general load and store, for each kind of abstract value. A guard writes what it has learnt of a loaded
 * value back, if that came from one known place. */
#define ACCESSES(Value, kind, read)                                                                        \
  u64 load_##kind(Value *out, const Pointer *pointer, u64 size, u64 manner, u64 place) {                   \
    Access access;                                                                                         \
    Value found;                                                                                           \
    if (!check(&access, pointer, size, size, 0, manner, place)) return 0;                                  \
    u64 joins = access.fixed || access.wild;                                                               \
    if (joins) any_##kind(out, size);                                                                      \
    if (access.wild) expose(ESCAPED, FOR_POINTER, place);                                                  \
    EACH_BLOCK(places, &access) {                                                                          \
      if (places->count > 64 * MAX_ELEMENTWISE && memory.has_long_image) fall_back(FOR_BYTES, place);      \
      if (places->count > 1) charge(places->count);                                                        \
      if (has_deferred(places->block) && deferred_##kind(joins ? &found : out, places, size) && joins++)   \
        join_##kind(out, &found, size);                                                                    \
      EACH_DISTINCT_PLACE(at, places, size) {                                                              \
        if (!read(joins ? &found : out, view_at(at), size))                                                \
          fail_to_read(view_at(at), size, manner, place);                                                  \
        if (joins++) join_##kind(out, &found, size);                                                       \
      }                                                                                                    \
    }                                                                                                      \
    return 1;                                                                                              \
  }                                                                                                        \
                                                                                                           \
  u64 store_##kind(const Pointer *pointer, const Value *value, u64 size, u64 manner, u64 place) {          \
    Access access;                                                                                         \
    Window window;                                                                                         \
    if (!check(&access, pointer, size, size, 1, manner, place)) return 0;                                  \
    u64 exact = touch_exactly(&access, size);                                                              \
    if (!exact) __builtin_memset(window.tags, OPAQUE, sizeof window.tags);                                 \
    write_##kind(exact ? view_at(exact) : view_of(&window), size, value);                                  \
    if (!exact) write_weakly(&access, size, view_of(&window), place);                                      \
    return 1;                                                                                              \
  }                                                                                                        \
                                                                                                           \
  void refine_##kind(const Pointer *pointer, const Value *value, u64 size, u64 manner, u64 place) {        \
    Access access;                                                                                         \
    resolve(&access, pointer, size, size, 0, manner, place);                                               \
    u64 exact = touch_exactly(&access, size);                                                              \
    if (exact) write_##kind(view_at(exact), size, value);                                                  \
  }

ACCESSES(Int, int, read_int)
ACCESSES(Real, real, read_real)
ACCESSES(Wide, wide, read_wide)
ACCESSES(Pointer, pointer, read_any_pointer)

/* The same through a plain pointer, for a value that was forecast to be plain. */
#define PLAIN_ACCESSES(Plain, Value, kind, is_plain, value_of)                           \
  u64 load_##kind##_slowly(Plain *out, u64 address, u64 size, u64 manner, u64 place) {   \
    Pointer pointer;                                                                     \
    Value value;                                                                         \
    pointer_constant(&pointer, address);                                                 \
    if (!load_##kind(&value, &pointer, size, manner, place)) return 0;                   \
    if (!is_plain(&value)) refute(manner, place);                                        \
    *out = value_of(&value);                                                             \
    return 1;                                                                            \
  }                                                                                      \
                                                                                         \
  u64 store_##kind##_slowly(u64 address, Plain plain, u64 size, u64 manner, u64 place) { \
    Pointer pointer;                                                                     \
    Value value;                                                                         \
    pointer_constant(&pointer, address);                                                 \
    kind##_constant(&value, plain);                                                      \
    return store_##kind(&pointer, &value, size, manner, place);                          \
  }

PLAIN_ACCESSES(u64, Int, int, int_is_constant, int_value)
PLAIN_ACCESSES(double, Real, real, real_is_plain, real_value)
PLAIN_ACCESSES(u64, Pointer, pointer, is_exact, packed)
