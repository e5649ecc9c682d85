/* What generated code does with abstract values, beyond the rules of numbers.h. */
#ifndef AMC_VALUES_H
#define AMC_VALUES_H

#include "memory.h"

INLINE u64 expect_plain_int(const Int *a, u64 place) {
  if (UNLIKELY(!int_is_constant(a))) not_plain(FOR_BYTES, place);
  return int_value(a);
}

INLINE double expect_plain_real(const Real *a, u64 place) {
  if (UNLIKELY(!real_is_plain(a))) not_plain(FOR_BYTES, place);
  return real_value(a);
}

INLINE void expect_plain_wide(const Wide *a, u64 place) {
  if (UNLIKELY(!wide_is_constant(a))) not_plain(FOR_TYPE, place);
}

/* For an input that the kernel cannot hold to a part of its range. */
INLINE void expect_whole_inputs(u64 reason, u64 place) {
  if (trial.settings.narrows) fall_back(reason, place);
}

/* inputs.c: `InputRestriction.choose` and `.fill`. The first two say whether any run is left. */
u64 narrow_int(Int *value, u64 key, u64 site, u64 bits, u64 exact_ends, u64 is_polled);
u64 narrow_real(Real *value, u64 key, u64 site, u64 bits, u64 exact_ends, u64 is_polled);
void narrow_bytes(u64 target, u64 size, u64 key, u64 site, u64 exempt, u64 e0, u64 e1, u64 e2, u64 e3);

/* The rule gets a copy, so that a pass which narrows nothing can keep the value in registers. */
#define CHOOSE(Value, kind)                                                                            \
  INLINE u64 choose_##kind(Value *value, u64 key, u64 site, u64 bits, u64 exact_ends, u64 is_polled) { \
    if (LIKELY(!trial.settings.narrows)) return 1;                                                     \
    Value part = *value;                                                                               \
    u64 feasible = narrow_##kind(&part, key, site, bits, exact_ends, is_polled);                       \
    *value = part;                                                                                     \
    return feasible;                                                                                   \
  }
CHOOSE(Int, int)
CHOOSE(Real, real)

/* words.c */
u64 pointer_meet(Pointer *a, const Pointer *b, u64 bits);

INLINE u64 has_read_device(void) { return trial.has_read_device; }
INLINE u64 real_is_constant(const Real *a) { return real_is_plain(a) && !a->nan; }

/* An abstract number through a plain pointer. The common cases are a whole cell in a valid place. */
#define DIRECT_ACCESSES(Value, kind, member, KIND, from_bytes)                                     \
  INLINE u64 load_direct_##kind(Value *out, u64 address, u64 size, u64 manner, u64 place) {        \
    u64 at = locate_load(address, size, manner);                                                   \
    if (manner & IS_VOLATILE) trial.has_read_device = 0;                                           \
    if (at && are_plain(memory.tags + at, size)) {                                                 \
      kind##_constant(out, from_bytes(get_bytes(memory.data + at, size), size));                   \
    } else if (at && get_bytes(memory.tags + at, size) == cell_tags(cell_tag(KIND, size), size)) { \
      *out = memory.box[memory.refs[at]].member;                                                   \
    } else {                                                                                       \
      Pointer pointer;                                                                             \
      Value found;                                                                                 \
      pointer_constant(&pointer, address);                                                         \
      if (!load_##kind(&found, &pointer, size, manner, place)) return 0;                           \
      *out = found;                                                                                \
    }                                                                                              \
    return 1;                                                                                      \
  }                                                                                                \
                                                                                                   \
  INLINE u64 store_direct_##kind(u64 address, const Value *value, u64 size, u64 manner,            \
                                 u64 place) {                                                      \
    if (kind##_is_constant(value))                                                                 \
      return store_plain_##kind(address, kind##_value(value), size, manner, place);                \
    u64 at = put_cell(address, size, cell_tag(KIND, size), 0);                                     \
    if (UNLIKELY(!at)) {                                                                           \
      Pointer pointer;                                                                             \
      Value copy = *value;                                                                         \
      pointer_constant(&pointer, address);                                                         \
      return store_##kind(&pointer, &copy, size, manner, place);                                   \
    }                                                                                              \
    u32 box = new_cell_box() - memory.box;                                                         \
    for (u64 i = 0; i < size; i++) memory.refs[at + i] = box;                                      \
    memory.box[box].member = *value;                                                               \
    return 1;                                                                                      \
  }
#define INT_OF_BYTES(pattern, size) (pattern)
DIRECT_ACCESSES(Int, int, integer, INTEGER, INT_OF_BYTES)
DIRECT_ACCESSES(Real, real, real, 0, real_of_bytes)

/* A guard writes what it has learnt back. */
#define DIRECT_REFINEMENT(Value, kind)                                                              \
  void refine_##kind(const Pointer *pointer, const Value *value, u64 size, u64 manner, u64 place);  \
  INLINE void refine_direct_##kind(u64 address, const Value *value, u64 size, u64 manner, u64 place) { \
    Pointer pointer;                                                                                \
    Value copy = *value;                                                                            \
    pointer_constant(&pointer, address);                                                            \
    if (locate(address, size, FORBIDDEN_TO_STORE)) store_direct_##kind(address, &copy, size, manner, place); \
    else refine_##kind(&pointer, &copy, size, manner, place);                                       \
  }
DIRECT_REFINEMENT(Int, int)
DIRECT_REFINEMENT(Real, real)

/* bulk.c, after short cuts for a few bytes within one chunk. */
u64 copy_bytes(u64 target, u64 source, u64 size, u64 writing, u64 reading, u64 place);
u64 fill_bytes(u64 target, u64 byte, u64 size, u64 manner, u64 place);
u64 havoc_bytes(u64 target, u64 size, u64 manner, u64 place);

EXPANDED u64 touch_few(u64 target, u64 size) {
  u64 at = locate(target, size, FORBIDDEN_TO_STORE);
  if (UNLIKELY(!at || at % CHUNK + size > CHUNK)) return 0;
  return touch_range(at, size), at;
}

INLINE u64 fill_few(u64 target, u64 byte, u64 size, u64 manner, u64 place) {
  u64 at = touch_few(target, size);
  if (UNLIKELY(!at)) return fill_bytes(target, byte, size, manner, place);
  __builtin_memset(memory.data + at, byte, size);
  __builtin_memset(memory.tags + at, FILLED, size);
  return 1;
}

INLINE u64 havoc_few(u64 target, u64 size, u64 manner, u64 place) {
  u64 at = touch_few(target, size);
  if (UNLIKELY(!at)) return havoc_bytes(target, size, manner, place);
  __builtin_memset(memory.tags + at, UNKNOWN, size);
  return target;
}

/* Of one whole, plain integer. */
INLINE u64 copy_few(u64 target, u64 source, u64 size, u64 writing, u64 reading, u64 place) {
  u64 from = size <= 8 ? locate_load(source, size, reading) : 0, tag = cell_tag(PLAIN | INTEGER, size);
  return (from && get_bytes(memory.tags + from, size) == cell_tags(tag, size) &&
          put_cell(target, size, tag, get_bytes(memory.data + from, size))) ||
         copy_bytes(target, source, size, writing, reading, place);
}

INLINE void reach_if(const Int *condition, u64 place, u64 outcome) {
  if (!int_is_constant(condition) || int_value(condition)) reach(place, outcome, int_is_constant(condition));
}

INLINE void int_select(Int *out, const Int *condition, const Int *a, const Int *b, u64 bits) {
  *out = int_is_constant(condition) && !int_value(condition) ? *b : *a;
  if (!int_is_constant(condition)) int_join(out, b, bits);
}

/* Which side is taken is often a matter of chance, so this has no branch. */
INLINE void real_select(Real *out, const Int *condition, const Real *a, const Real *b, u64 bits) {
  u64 open = !int_is_constant(condition), second = !open & !int_value(condition);
  (void)bits;
  out->lo = __builtin_unpredictable(second) ? b->lo : a->lo;
  out->hi = __builtin_unpredictable(second) ? b->hi : a->hi;
  out->nan = __builtin_unpredictable(second) ? b->nan : a->nan;
  if (open) real_join(out, b);
}

INLINE void pointer_select(Pointer *out, const Int *condition, const Pointer *a, const Pointer *b, u64 bits) {
  (void)bits;
  *out = int_is_constant(condition) && !int_value(condition) ? *b : *a;
  if (!int_is_constant(condition)) pointer_join(out, b);
}

/* A function's pending states: a snapshot or 0 for each position, and a mark after the last. */
INLINE void open_pending(u8 *snapshots, u64 count) {
  __builtin_memset(snapshots, 0, count);
  snapshots[count] = 1;
}

#endif
