/* Views of bytes, for the runtime's own files. */
#ifndef AMC_CELLS_H
#define AMC_CELLS_H

#include "values.h"

/* The most bytes in a cell. A join looks this far beyond the bytes that it is asked about. */
enum { WIDEST = 8 };

/* A copy of a chunk or of a cell, with a margin on both sides. */
typedef struct { u8 data[CHUNK + 2 * WIDEST], tags[CHUNK + 2 * WIDEST]; u32 refs[CHUNK + 2 * WIDEST]; } Window;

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

static inline u64 is_exact(const Pointer *p) { return !p->is_opaque && !(p->block && (p->has_number || p->stride)); }
static inline u64 packed(const Pointer *p) { return p->block ? ((u64)p->block << OFFSET_BITS) + p->low : (u64)p->number; }

/* linking.c */
u64 is_joining_forms(void);
u64 link_cells(View mine, View theirs, u64 size, u64 real);

#endif
