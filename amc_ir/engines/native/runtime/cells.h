/* Views of bytes, for the runtime's own files. */
#ifndef AMC_CELLS_H
#define AMC_CELLS_H

#include "values.h"

/* The most bytes in a cell. A join looks this far beyond the bytes that it is asked about. */
enum { WIDEST = 8, WIDEST_FOREIGN = 16 };

/* A copy of a chunk or of a cell, with a margin on both sides. */
enum { WINDOW = CHUNK + 2 * WIDEST };
typedef struct { u8 data[WINDOW], tags[WINDOW]; u32 refs[WINDOW]; } Window;

static inline View view_at(u64 at) { return (View){memory.data + at, memory.tags + at, memory.refs + at}; }
static inline View moved(View view, i64 by) { return (View){view.data + by, view.tags + by, view.refs + by}; }
static inline View view_of(Window *w) { return moved((View){w->data, w->tags, w->refs}, WIDEST); }
static inline View view_saved(Saved *saved) { return (View){saved->data, saved->tags, saved->refs}; }

static inline void copy_view(View to, View from, u64 size) {
  __builtin_memmove(to.data, from.data, size);
  __builtin_memmove(to.tags, from.tags, size);
  __builtin_memmove(to.refs, from.refs, size * sizeof *to.refs);
}

static inline u64 is_unchanged(const Saved *saved) {
  View now = view_at(saved->chunk * CHUNK);
  u32 differences = 0;
  for (u64 i = 0; i < CHUNK; i++) differences |= (now.data[i] ^ saved->data[i]) | (now.tags[i] ^ saved->tags[i]);
  for (u64 i = 0; i < CHUNK; i++) differences |= now.refs[i] ^ saved->refs[i];
  return !differences;
}

static inline u64 is_address(u64 tag) { return tag >= ADDRESS && tag < BOXED_ADDRESS + WIDEST; }
static inline u64 is_foreign(u64 tag) { return (tag | 1) == FOREIGN_INT; }
static inline u64 is_in_cell(u64 tag) { return (tag & ~PLAIN) >= ADDRESS; }
static inline u64 position_in_cell(u64 tag) { return tag & (WIDEST - 1); }

static inline u64 size_of_cell(u64 tag) {
  return is_address(tag) ? memory.pointer_bits / 8 : (tag >> 3 & (WIDEST - 1)) + 1;
}

static inline u64 is_whole(View view, u64 tag, u64 size) {
  return get_bytes(view.tags, size) == cell_tags(tag, size);
}

/* How many of these bytes follow the first within its cell. */
static inline u64 length_in_cell(View view, u64 most) {
  u64 tag = *view.tags, length = 1;
  while (length < most && position_in_cell(tag) + length < WIDEST && view.tags[length] == tag + length &&
         (tag & PLAIN || view.refs[length] == *view.refs))
    length++;
  return length;
}

/* Whether the byte continues the cell of the one before it. */
static inline u64 continues(u64 at) {
  u64 tag = memory.tags[at];
  return is_in_cell(tag) && position_in_cell(tag) && memory.tags[at - 1] == tag - 1;
}

/* Whether the bytes are sure to read alike. */
static inline u64 is_same_cell(View a, View b, u64 size) {
  if (size > WIDEST || get_bytes(a.tags, size) != get_bytes(b.tags, size)) return 0;
  if (are_plain(a.tags, size)) return get_bytes(a.data, size) == get_bytes(b.data, size);
  if (is_whole(a, cell_tag(*a.tags & INTEGER, size), size) && !is_address(*a.tags)) return *a.refs == *b.refs;
  return get_bytes(a.tags, size) == UNKNOWN;
}

/* Whether the interpreter would join these bytes with a number of this kind as one such number. */
static inline u64 is_element(View view, u64 size, u64 is_real) {
  u64 tags = get_bytes(view.tags, size);
  if (tags == in_each_byte(FILLED, size)) return 1;
  if (is_real && size % 4) return 0;
  u64 kind = (*view.tags & PLAIN) | (is_real ? 0 : INTEGER);
  return tags == UNKNOWN || is_whole(view, cell_tag(kind, size), size);
}

/* The ends of a target's offsets. One that is missing lies farther out than any sum of a few products. */
static inline i128 lowest(const Pointer *target) {
  if (target->low >= FAR / 2) fall_back(FOR_POINTER, ROW_NOWHERE);
  return target->low > -FAR / 2 ? target->low : -((i128)1 << 120);
}

static inline i128 highest(const Pointer *target) {
  if (target->high <= -FAR / 2) fall_back(FOR_POINTER, ROW_NOWHERE);
  return target->high < FAR / 2 ? target->high : (i128)1 << 120;
}

static inline u64 gcd(u64 a, u64 b) { return b ? gcd(b, a % b) : a; }

static inline u64 is_exact(const Pointer *p) {
  if (!p->block) return !p->is_opaque && !p->range && !block_of(p->number);
  return !p->has_number && !p->stride && !p->next;
}

static inline u64 packed(const Pointer *p) {
  return p->block ? ((u64)p->block << OFFSET_BITS) + p->low : (u64)p->number;
}

/* Whether its number is null, and nothing else. */
static inline u64 has_null(const Pointer *p) {
  return p->has_number && !p->range && !low_bits(p->number, memory.pointer_bits);
}

/* A constant that no file defines may change. */
static inline u64 is_frozen(u64 block) { return (memory.data[block] & (READ_ONLY | EXTERN)) == READ_ONLY; }

static inline u64 has_traits(u64 block, u64 wanted) { return (memory.data[block] & wanted) == wanted; }

static inline u64 has_deferred(u64 block) {
  return (memory.data[block] & (HAS_DEFERRED | EXTERN)) == HAS_DEFERRED;
}

static inline u64 end_of(u64 block) { return memory.block[block].base + memory.shape[block].room; }

/* Only the block and the offsets of a `target` have a meaning. */
#define EACH_TARGET(target, word)                                  \
  for (const Pointer *target = (word)->block ? (word) : 0; target; \
       target = target->next ? &memory.box[target->next].pointer : 0)

#define EACH_COPY(saved, snapshot)                                                                    \
  for (Saved *saved = &memory.saved_chunk[memory.first_saved[snapshot]]; saved != memory.saved_chunk; \
       saved = &memory.saved_chunk[saved->next])

/* joins.c */
u64 has_changed_number(u64 snapshot);

/* snapshots.c */
void discard(u64 snapshot);

/* pointers.c */
u64 offsets_within(Pointer *target, i64 low, i64 high);
void join_offsets(Pointer *target, const Pointer *other);
void set_targets(Pointer *pointer, const Pointer *targets, u64 count);
void set_number(Pointer *pointer, const Int *number);
u64 pointer_same(const Pointer *a, const Pointer *b);

/* words.c */
void target_number(Int *out, const Pointer *target);
void word_number(Int *out, const Pointer *word);

/* cells.c */
u64 read_piece(Int *out, View from, u64 most);

/* elements.c. The other side has a margin at both ends. */
/* Given a `unit`, the result has every mixture that takes each unit from either side. It counts the bytes of
 * cells that it takes apart: beyond MAX_ELEMENTWISE_BYTES of them, the interpreter may treat all alike. */
u64 join_bytes(u64 at, u64 size, View theirs, u64 unit);
/* Joins a chunk, if it differs only in whole numbers. Says whether it does. */
u64 join_chunk_of_numbers(u64 at, View theirs);
/* Adds to what comparing has `found`: see widening.h. */
u64 compare_bytes(View newer, View older, u64 size, u64 found);

/* foreign.c */
u64 read_foreign_piece(Int *out, View from, u64 most);
u64 read_foreign_real(Real *out, View from, u64 size);
void half_of_bits(Real *out, const Int *pattern);
u64 read_wide(Wide *out, View from, u64 size);
void write_foreign_real(View to, u64 size, const Real *value);
void write_wide(View to, u64 size, const Wide *value);
u64 join_foreign(u64 at, View theirs, u64 most, u64 grain);
u64 covers_foreign(View big, View small, u64 most, u64 *length);
u64 foreign_head(View first, u64 size);
u64 foreign_tail(View last, u64 size);

/* addresses.c */
u64 read_address(Pointer *out, View from, u64 size);
u64 next_address(View view, u64 i, u64 size);
void spread(View view, u64 size, u64 traits, u64 *listed);
void escape(const Pointer *pointer, u64 traits);
void escape_held(View view, u64 size);

/* escapes.c. `reason` is why to fall back, if it cannot tell what is exposed. */
u64 expose(u64 wanted, u64 reason, u64 place);
u64 clobber(u64 wanted, u64 reason, u64 place);

/* stretches.c */
void wipe(u64 at, u64 size);
u64 count_repeats(u64 at, u64 stride, u64 size, u64 most);
void paste(u64 to, u64 from, u64 size);
void expect_elementwise(View view, u64 size, u64 place);

/* deferred.c */
void prepare_for_fixpoint(void);
void settle_addresses(void);
void forget_deferred(u64 block);

/* affine.c */
u64 is_joining_forms(void);
u64 has_other_form(View big, View small, u64 size, u64 real);
u64 affine_cells(View mine, View theirs, u64 size, u64 real);

#endif
