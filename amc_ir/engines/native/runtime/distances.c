#include "distances.h"

enum { NUMBER, NEW_BLOCK = -1, SEVERAL_BLOCKS = -2 };

static Feature within(double limit, double lo, double hi, i64 target) {
  return (Feature){larger(-limit, smaller(lo, limit)), larger(-limit, smaller(hi, limit)), target};
}

static Feature of_int(const Int *value, u64 bits) {
  return (Feature){int_least(value, bits), int_greatest(value, bits), NUMBER};
}

Feature feature_of(const Box *value, u64 type, u64 first_block) {
  const Pointer *p = &value->pointer;
  Real real = value->real;
  Int number;
  if (type & REAL_TYPE)
    return real.lo <= real.hi ? within(LARGEST, real.lo, real.hi, NUMBER) : (Feature){LARGEST, LARGEST, NUMBER};
  if (!(type & POINTER_TYPE)) return of_int(&value->integer, bits_of(type));
  if (is_mere_number(p, ROW_NOWHERE)) return pointer_number(&number, p), of_int(&number, memory.pointer_bits);
  if (p->next || p->has_number) return (Feature){0, 0, SEVERAL_BLOCKS};
  return within(FARTHEST, p->low, p->high, p->block < first_block ? (i64)p->block : NEW_BLOCK);
}

static u64 is_same(Feature a, Feature b) { return a.lo == b.lo && a.hi == b.hi && a.target == b.target; }
static double gap(Feature a, Feature b) { return larger(0, larger(a.lo, b.lo) - smaller(a.hi, b.hi)); }

static double ends_apart(Feature a, Feature b) {
  return larger(__builtin_fabs(a.lo - b.lo), __builtin_fabs(a.hi - b.hi));
}

u64 are_near(const Feature *a, const Feature *b, u64 count) {
  for (; count--; a++, b++)
    if (a->target != b->target || ends_apart(*a, *b) > NEAR * larger(a->hi - a->lo, b->hi - b->lo)) return 0;
  return 1;
}

u64 is_union_convex(const Feature *a, const Feature *b, u64 count) {
  u64 differing = 0, first_includes = 1, second_includes = 1;
  for (; count--; a++, b++) {
    if (a->target != b->target || gap(*a, *b)) return 0;
    differing += !is_same(*a, *b);
    first_includes &= a->lo <= b->lo && b->hi <= a->hi;
    second_includes &= b->lo <= a->lo && a->hi <= b->hi;
  }
  return differing < 2 || first_includes || second_includes;
}

static u64 distance(const Feature *a, const Feature *b, const Feature *spread, u64 count, u64 enough) {
  u64 total = 0;
  for (; count-- && total < enough; a++, b++, spread++) {
    if (is_same(*a, *b)) continue;
    double apart = 1;
    if (a->target == b->target) apart = (gap(*a, *b) + ENDS_WEIGHT * ends_apart(*a, *b)) / (spread->hi - spread->lo);
    total += (i64)(apart * apart * PARTS);
  }
  return total;
}

void find_nearest(u64 pair[2], Feature *const *features, u64 modes, u64 count, Feature *spreads) {
  for (u64 n = 0; n < count; n++) {
    Feature *spread = &spreads[n];
    *spread = features[0][n];
    for (u64 i = 1; i < modes; i++)
      spread->lo = smaller(spread->lo, features[i][n].lo), spread->hi = larger(spread->hi, features[i][n].hi);
  }
  u64 least = ~0ull;
  for (u64 i = 0; i < modes; i++)
    for (u64 j = i + 1; j < modes; j++) {
      u64 found = distance(features[i], features[j], spreads, count, least);
      if (found < least) least = found, pair[0] = i, pair[1] = j;
    }
}
