/* Copies, fills and havocs: `overwrite` of semantics/steps/memory.py, with `Access.gather` and `.scatter`. */
#include "access.h"

/* The two scratch areas, and the address that stands for unknown bytes. */
enum { NO_BYTES = 0, GATHERED = SCRATCH + CHUNK, SLICE = GATHERED + MAX_SCRATCH_BYTES + CHUNK };

typedef struct { u64 least, most, unit; } Sizes;

static u64 smallest(u64 a, u64 b) { return a < b ? a : b; }

static void paste_byte(u64 to, u64 byte, u64 size) {
  touch_range(to, size);
  __builtin_memset(memory.data + to, byte, size);
  __builtin_memset(memory.tags + to, FILLED, size);
}

/* `Contents._blend` */
static void blend(u64 to, u64 from, u64 size, u64 unit, u64 place) {
  charge(size);
  paste(to, to, size);
  expect_elementwise(view_at(to), size, place), expect_elementwise(view_at(from), size, place);
  if (join_bytes(to, size, view_at(from), unit) > MAX_ELEMENTWISE_BYTES) fall_back(FOR_BYTES, place);
}

/* Nothing before or after the bytes may pass for a part of them. */
static void fence(u64 scratch, u64 size, u64 place) {
  if (size > MAX_SCRATCH_BYTES) fall_back(FOR_CAPACITY, place);
  __builtin_memset(memory.tags + scratch - WIDEST, OPAQUE, WIDEST);
  __builtin_memset(memory.tags + scratch + size, OPAQUE, WIDEST);
}

static u64 are_unknown(u64 at, u64 size) {
  u64 any = 0, i = 0;
  for (; i + WIDEST <= size; i += WIDEST) any |= get_bytes(memory.tags + at + i, WIDEST);
  for (; i < size; i++) any |= memory.tags[at + i];
  return !any;
}

/* Whether unknown bytes would leave nothing of these. An address would live on, even an opaque one. */
static u64 is_absorbed(u64 at, u64 size) {
  for (u64 i = 0; i < size; i++)
    if (memory.tags[at + i] == OPAQUE || is_address(memory.tags[at + i])) return 0;
  return 1;
}

/* Whether the bytes are sure to be several runs to the interpreter. */
static u64 is_mixed(u64 at, u64 size) {
  u64 tag = memory.tags[at], width = is_in_cell(tag) ? size_of_cell(tag) : 1;
  for (u64 i = width; is_in_cell(tag) && i < size; i++) {
    u64 mine = memory.tags[at + i], first = memory.tags[at + i % width];
    u64 differs = mine != first || (mine & PLAIN && memory.data[at + i] != memory.data[at + i % width]);
    if (differs && mine != OPAQUE) return is_in_cell(mine);
  }
  return 0;
}

/* Whether they are one run, and no initialiser's. */
static u64 is_uniform(u64 at, u64 size) {
  u64 tag = memory.tags[at], width = is_in_cell(tag) ? size_of_cell(tag) : 1;
  return size % width == 0 && count_repeats(at, width, width, size / width - 1) == size / width - 1;
}

/* The scratch area gets so many of a byte, or of unknown ones if that is null. */
static void repeat(const Int *byte, u64 size, u64 place) {
  fence(GATHERED, size, place);
  if (!byte) return (void)__builtin_memset(memory.tags + GATHERED, UNKNOWN, size);
  if (int_is_constant(byte)) return paste_byte(GATHERED, int_value(byte), size);
  if (trial.settings.affine_state) fall_back(FOR_BYTES, place); /* the byte may have a form */
  write_int(view_at(GATHERED), 1, byte);
  for (u64 i = 1; i < size; i++) copy_view(view_at(GATHERED + i), view_at(GATHERED), 1);
}

/* What is to be written: the bytes `from` there on, or else one `byte` many times, or else unknown ones. */
typedef struct { u64 from; const Int *byte; } Source;

/* `Contents.paste_maybe` */
static void paste_maybe(Places places, Source source, u64 size, u64 unit, u64 place) {
  size = smallest(size, end_of(places.block) - places.first);
  u64 span = span_of(&places, size);
  if (!size) return;
  settle(places.block, places.first, span);
  if (places.count > MAX_ELEMENTWISE && source.from) {
    if (!is_mixed(source.from, size)) fall_back(FOR_BYTES, place);
    escape_held(view_at(source.from), size), escape_held(view_at(places.first), span);
    return wipe(places.first, span);
  }
  u64 is_one_stretch = places.count > MAX_ELEMENTWISE || places.stride == size;
  u64 is_unknown = !source.from && !source.byte;
  if (is_unknown && (is_one_stretch || places.stride < size) && is_absorbed(places.first, span))
    return wipe(places.first, span);
  if (is_one_stretch && (!source.from || is_uniform(source.from, size)))
    unit = gcd(gcd(size, places.stride), unit);
  if (!source.from) {
    if (is_one_stretch || (unit == 1 && places.stride < size)) size = span, places.count = 1;
    repeat(source.byte, size, place);
    source.from = GATHERED;
  }
  EACH_PLACE(at, &places) {
    u64 length = smallest(size, end_of(places.block) - at);
    /* The block's end would cut a cell. */
    if (continues(source.from + length) || is_foreign(memory.tags[source.from + length]))
      fall_back(FOR_BYTES, place);
    blend(at, source.from, length, unit, place);
  }
}

/* `Access.scatter` */
static void scatter(const Access *access, Source source, Sizes sizes, u64 place) {
  write_anywhere(access, view_at(source.from), source.from ? sizes.most : 0, place);
  if (!sizes.least || !is_one_place(access)) {
    u64 unit = sizes.least < sizes.most ? gcd(sizes.least, sizes.unit) : 0;
    EACH_BLOCK(places, access) paste_maybe(*places, source, sizes.most, unit, place);
    return;
  }
  Places places = access->in[0];
  settle(places.block, places.first, sizes.least);
  if (source.from) paste(places.first, source.from, sizes.least);
  else if (!source.byte) wipe(places.first, sizes.least);
  else if (int_is_constant(source.byte)) paste_byte(places.first, int_value(source.byte), sizes.least);
  else repeat(source.byte, sizes.least, place), paste(places.first, GATHERED, sizes.least);
  if (sizes.least == sizes.most) return;
  places.first += sizes.least;
  if (source.from) {
    fence(SLICE, sizes.most - sizes.least, place);
    paste(SLICE, source.from + sizes.least, sizes.most - sizes.least);
    source.from = SLICE;
  }
  paste_maybe(places, source, sizes.most - sizes.least, sizes.unit, place);
}

/* `Access.gather`. Lowers `size` to what the source has, and returns the address of the bytes. */
static u64 gather(const Access *access, u64 *size, u64 place) {
  u64 count = 0, longest = 0, start = 0, is_unknown = 1;
  EACH_BLOCK(places, access) {
    settle(places->block, places->first, span_of(places, *size));
    is_unknown &= are_unknown(places->first, span_of(places, *size));
    count += places->count;
    u64 length = smallest(*size, end_of(places->block) - places->first);
    if (length > longest) longest = length, start = places->first;
  }
  if (!access->fixed && !access->wild) *size = longest;
  if (access->fixed || access->wild || count > MAX_ELEMENTWISE) {
    settle_addresses();
    EACH_BLOCK(places, access)
      escape_held(view_at(memory.block[places->block].base), memory.shape[places->block].room);
    if (access->wild) expose(ESCAPED, FOR_POINTER, place);
    return NO_BYTES;
  }
  if (is_unknown) return NO_BYTES;
  fence(GATHERED, longest, place);
  paste(GATHERED, start, longest);
  EACH_BLOCK(places, access) EACH_PLACE(at, places) {
    u64 length = smallest(longest, end_of(places->block) - at);
    if (at == start) continue;
    fence(SLICE, length, place);
    paste(SLICE, at, length);
    blend(GATHERED, SLICE, length, 0, place);
  }
  return GATHERED;
}

/* No block is nearly as long as the sizes that this cuts down. */
static Sizes sizes_of(const Int *size) {
  u64 may_be_set = size->free | size->value, limit = 1ull << (OFFSET_BITS + 1);
  u64 unit = may_be_set & -may_be_set;
  return (Sizes){smallest(int_lowest(size), limit), smallest(int_highest(size), limit), unit};
}

/* Each of these says whether any run survives. */

u64 copy_any(const Pointer *target, const Pointer *source, const Int *size, u64 writing, u64 reading,
             u64 place) {
  Access access;
  Sizes sizes = sizes_of(size);
  u64 available = sizes.most;
  if (!sizes.most) return 1;
  if (!check(&access, source, sizes.least, sizes.most, 0, reading, place)) return 0;
  if (!is_possible(&access)) return 1;
  u64 from = gather(&access, &available, place);
  if (!check(&access, target, sizes.least, sizes.most, 1, writing, place)) return 0;
  sizes.most = available;
  scatter(&access, (Source){from, 0}, sizes, place);
  return 1;
}

u64 fill_any(const Pointer *target, const Int *byte, const Int *size, u64 manner, u64 place) {
  Access access;
  Sizes sizes = sizes_of(size);
  if (!sizes.most) return 1;
  if (!check(&access, target, sizes.least, sizes.most, 1, manner, place)) return 0;
  scatter(&access, (Source){NO_BYTES, byte}, sizes, place);
  return 1;
}

/* If the bytes are known in place and number, so that they are an input, it answers with their address. */
u64 havoc_any(const Pointer *target, const Int *size, u64 manner, u64 place) {
  Access access;
  Sizes sizes = sizes_of(size);
  if (!sizes.most) return 1;
  if (!check(&access, target, sizes.least, sizes.most, 1, manner, place)) return 0;
  scatter(&access, (Source){NO_BYTES, 0}, sizes, place);
  if (sizes.least != sizes.most || !is_one_place(&access)) return 1;
  Places places = access.in[0];
  touch_range(places.first, sizes.least);
  return (places.block << OFFSET_BITS) + places.first - memory.block[places.block].base;
}

/* The same for plain operands. The common case is a valid stretch of a variable. */

static u64 locate_bytes(u64 address, u64 size, u64 forbidden) {
  return size && size <= ARENA_BYTES ? locate(address, size, forbidden) : 0;
}

#define ABSTRACT(Value, kind, name, plain) \
  Value name;                              \
  kind##_constant(&name, plain)

u64 copy_bytes(u64 target, u64 source, u64 size, u64 writing, u64 reading, u64 place) {
  u64 from = locate_bytes(source, size, forbidden_to_load(reading));
  u64 to = locate_bytes(target, size, FORBIDDEN_TO_STORE);
  if (from && to) return paste(to, from, size), 1;
  ABSTRACT(Pointer, pointer, any_target, target);
  ABSTRACT(Pointer, pointer, any_source, source);
  ABSTRACT(Int, int, any_size, size);
  return copy_any(&any_target, &any_source, &any_size, writing, reading, place);
}

u64 fill_bytes(u64 target, u64 byte, u64 size, u64 manner, u64 place) {
  u64 to = locate_bytes(target, size, FORBIDDEN_TO_STORE);
  if (to) return paste_byte(to, byte, size), 1;
  ABSTRACT(Pointer, pointer, any_target, target);
  ABSTRACT(Int, int, any_byte, byte);
  ABSTRACT(Int, int, any_size, size);
  return fill_any(&any_target, &any_byte, &any_size, manner, place);
}

u64 havoc_bytes(u64 target, u64 size, u64 manner, u64 place) {
  u64 to = locate_bytes(target, size, FORBIDDEN_TO_STORE);
  if (to) {
    touch_range(to, size);
    __builtin_memset(memory.tags + to, UNKNOWN, size);
    return target;
  }
  ABSTRACT(Pointer, pointer, any_target, target);
  ABSTRACT(Int, int, any_size, size);
  return havoc_any(&any_target, &any_size, manner, place);
}
