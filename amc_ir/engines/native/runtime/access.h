/* Checking an access: `resolve` of domains/access.py, for access.c and bulk.c. */
#ifndef AMC_ACCESS_H
#define AMC_ACCESS_H

#include "cells.h"

/* `count` addresses of the arena, `stride` apart. */
typedef struct { u64 block, first, stride, count; } Places;
/* Where an access lands in the runs that survive it: in one of so many blocks, or as the flags say. */
typedef struct { u64 blocks, fixed, wild, faulty; Places in[MAX_TARGETS]; } Access;

#define EACH_BLOCK(places, access) \
  for (const Places *places = (access)->in; places < (access)->in + (access)->blocks; places++)
#define EACH_PLACE(at, places) \
  for (u64 left = (places)->count, at = (places)->first; left; left--, at += (places)->stride)

/* The same, without those that read as the one before does. */
#define EACH_DISTINCT_PLACE(at, places, size)                                                          \
  for (u64 left = (places)->count, at = (places)->first, same; left;                                   \
       same = --left ? count_repeats(at, (places)->stride, size, left) : 0, left -= same,             \
       at += (same + 1) * (places)->stride)

static inline u64 is_possible(const Access *access) { return access->blocks || access->fixed || access->wild; }

static inline u64 is_one_place(const Access *access) {
  return access->blocks == 1 && access->in[0].count == 1 && !access->fixed && !access->wild;
}

/* The bytes from the first place to the end of `size` bytes at the last, as far as the block goes. */
static inline u64 span_of(const Places *places, u64 size) {
  u64 span = (places->count - 1) * places->stride + size, room = end_of(places->block) - places->first;
  return span < room ? span : room;
}

/* access.c */
u64 check(Access *access, const Pointer *pointer, u64 least, u64 most, u64 write, u64 manner, u64 place);
void write_anywhere(const Access *access, View source, u64 size, u64 place);

/* deferred.c */
void join_each(Places places, u64 size, View cell, u64 place);
void settle(u64 block, u64 at, u64 size);
u64 join_deferred(Box *into, const Places *places, u64 size, u64 is_real);

#endif
