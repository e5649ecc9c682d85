/* Views of bytes, for the runtime's own files. */
#ifndef AMC_CELLS_H
#define AMC_CELLS_H

#include "values.h"

/* The most bytes in a cell. A join looks this far beyond the bytes that it is asked about. */
enum { WIDEST = 8 };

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

static inline u64 is_address(u64 tag) { return tag >= ADDRESS && tag < BOXED_ADDRESS + WIDEST; }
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

static inline u64 is_exact(const Pointer *p) {
  return !p->is_opaque && !(p->block && (p->has_number || p->stride || p->next));
}

static inline u64 packed(const Pointer *p) {
  return p->block ? ((u64)p->block << OFFSET_BITS) + p->low : (u64)p->number;
}

static inline u64 has_null(const Pointer *p) {
  return p->has_number && !low_bits(p->number, memory.pointer_bits);
}

/* A constant that no file defines may change. */
static inline u64 is_frozen(u64 block) { return (memory.data[block] & (READ_ONLY | EXTERN)) == READ_ONLY; }

/* A variable whose size is not declared. */
static inline u64 is_unsized(u64 block) { return (memory.data[block] & (DEAD | EXTERN)) == (DEAD | EXTERN); }

/* Only the block and the offsets of a `target` have a meaning. */
#define EACH_TARGET(target, word)                                  \
  for (const Pointer *target = (word)->block ? (word) : 0; target; \
       target = target->next ? &memory.box[target->next].pointer : 0)

#define EACH_COPY(saved, snapshot)                                                                    \
  for (Saved *saved = &memory.saved_chunk[memory.first_saved[snapshot]]; saved != memory.saved_chunk; \
       saved = &memory.saved_chunk[saved->next])

/* snapshots.c */
void discard(u64 snapshot);

/* pointers.c */
u64 offsets_within(Pointer *target, i64 low, i64 high);
void join_offsets(Pointer *target, const Pointer *other);
void set_targets(Pointer *pointer, const Pointer *targets, u64 count);

/* affine.c */
u64 is_joining_forms(void);
u64 affine_cells(View mine, View theirs, u64 size, u64 real);

#endif
