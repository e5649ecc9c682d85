/* Which modes to merge: semantics/modes/distances.py. */
#ifndef AMC_DISTANCES_H
#define AMC_DISTANCES_H

#include "fixpoints.h"

typedef struct { double lo, hi; i64 target; } Feature;

/* The blocks from `first_block` on are new. */
Feature feature_of(const Box *value, u64 type, u64 first_block);
u64 are_near(const Feature *first, const Feature *second, u64 count);
u64 is_union_convex(const Feature *first, const Feature *second, u64 count);
/* Of so many `modes`, with `count` features each. `spreads` is room for as many. */
void find_nearest(u64 pair[2], Feature *const *features, u64 modes, u64 count, Feature *spreads);

#endif
