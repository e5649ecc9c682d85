/* The vectors of coefficients that numpy holds in domains/affine/forms.py. */
#include "forms.h"

/* Terms are named by their ring, and by their place in the endless sequence that it holds the end of. A
 * value that outlives its terms makes it fall back. Such a value is mostly a parameter with few terms, so
 * those have a ring of their own, and one symbol with the coefficient 1 is named by itself. */
static const u64 SINGLE = 1ull << 63;
enum { SHORT = 4, GROUP_WORDS = sizeof(Group) / 8, MAX_WORDS = 1 + 2 * MAX_TERMS * GROUP_WORDS };

typedef struct { u32 groups, count; } Header;
/* Two lanes, which every host has registers for. */
typedef double Pair __attribute__((vector_size(16), aligned(8)));
typedef i64 Flags __attribute__((vector_size(16)));

#define EACH_PAIR(i) _Pragma("unroll") for (int i = 0; i < LANES / 2; i++)
#define PAIR(group, i) ((Pair *)&(group)->lanes)[i]

/* The baseline of x86-64 has no instruction for it. */
static u64 ones(u8 bits) { return (bits * 0x08040201ull >> 3 & 0x11111111) * 0x11111111 >> 28 & 15; }

u64 single_term(u64 symbol) { return SINGLE | symbol; }

void read_terms(Terms *out, u64 name) {
  if (!name || name & SINGLE) {
    u32 symbol = name;
    out->only = (Group){symbol / LANES, 1 << symbol % LANES, {0}};
    out->only.lanes[symbol % LANES] = 1;
    out->count = name != 0, out->first = &out->only, out->end = out->first + out->count;
    return;
  }
  u64 ring = name % 2, at = name / 2;
  /* They must last through the next draft, which may have to skip the end of the ring. */
  if (affine->written[ring] - at + 2 * MAX_WORDS > affine->ring_words) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  const Header *header = (const Header *)(affine->rings[ring] + (at & (affine->ring_words - 1)));
  out->count = header->count;
  out->first = (const Group *)(header + 1), out->end = out->first + header->groups;
}

static Draft begin_terms(u64 groups) {
  u64 ring = groups > SHORT, *at = &affine->written[ring], last = affine->ring_words - 1;
  if ((*at & last) + MAX_WORDS > last) *at = (*at | last) + 1;
  Group *first = (Group *)(affine->rings[ring] + (*at & last) + 1);
  return (Draft){first, first, 0, ring, 0};
}

u64 finish_terms(const Draft *draft) {
  u64 at = affine->written[draft->ring], groups = draft->end - draft->first;
  ((Header *)draft->first)[-1] = (Header){groups, draft->count};
  affine->written[draft->ring] += 1 + groups * GROUP_WORDS;
  return groups ? 2 * at + draft->ring : 0;
}

static double sum_of(const Pair sums[LANES / 2]) {
  Pair all = {0};
  EACH_PAIR(i) all += sums[i];
  return all[0] + all[1];
}

/* The two factors are applied in turn, since their product may be out of range. It leaves `total` at 0. */
Draft scale_terms(double x, double scale, const Terms *terms) {
  Draft draft = begin_terms(terms->end - terms->first + 1);
  Group *out = draft.first;
  for (const Group *p = terms->first; p < terms->end; p++, out++) {
    out->number = p->number, out->used = p->used;
    EACH_PAIR(i) PAIR(out, i) = x * (scale * PAIR(p, i));
  }
  return draft.end = out, draft.count = terms->count, draft;
}

Draft merge_terms(double x, const Terms *s, double y, const Terms *t) {
  static const Group NONE;
  const Group *p = s->first, *q = t->first, *p_end = s->end, *q_end = t->end;
  Draft draft = begin_terms((p_end - p) + (q_end - q));
  Group *out = draft.first;
  u64 count = s->count;
  Pair sums[LANES / 2] = {0};
  for (; p < p_end || q < q_end; out++) {
    u32 mine = p < p_end ? p->number : ~0u, theirs = q < q_end ? q->number : ~0u;
    const Group *a = p, *b = q;
    if (LIKELY(mine == theirs)) p++, q++;
    else if (mine < theirs) p++, b = &NONE;
    else q++, a = &NONE;
    out->number = mine < theirs ? mine : theirs, out->used = a->used | b->used;
    count += ones(b->used & ~a->used);
    EACH_PAIR(i) {
      Pair sum = x * PAIR(a, i) + y * PAIR(b, i);
      PAIR(out, i) = sum, sums[i] += __builtin_elementwise_abs(sum);
    }
  }
  return draft.end = out, draft.count = count, draft.total = sum_of(sums), draft;
}

/* The symbol comes after all that the draft has. */
void append_term(Draft *draft, u64 symbol, double coefficient) {
  if (draft->end == draft->first || draft->end[-1].number != symbol / LANES)
    *draft->end++ = (Group){symbol / LANES, 0, {0}};
  draft->end[-1].used |= 1 << symbol % LANES;
  draft->end[-1].lanes[symbol % LANES] = coefficient;
  draft->count++;
}

/* Returns the sum of the magnitudes of the terms that it drops. */
static double drop_terms(Draft *draft, double cutoff) {
  Pair kept[LANES / 2] = {0}, dropped = {0};
  Group *out = draft->first;
  u64 count = 0;
  for (const Group *p = draft->first, *end = draft->end; p < end; p++) {
    Flags bits = {0};
    EACH_PAIR(i) {
      Pair size = __builtin_elementwise_abs(PAIR(p, i));
      Flags keeps = size > cutoff;
      PAIR(out, i) = (Pair)((Flags)PAIR(p, i) & keeps);
      kept[i] += (Pair)((Flags)size & keeps), dropped += (Pair)((Flags)size & ~keeps);
      bits |= keeps & (Flags){1 << 2 * i, 2 << 2 * i};
    }
    u8 used = bits[0] | bits[1];
    out->number = p->number, out->used = used;
    count += ones(used), out += used != 0;
  }
  draft->end = out, draft->count = count, draft->total = sum_of(kept);
  return dropped[0] + dropped[1];
}

/* Drops the smallest terms until there is room for more, and returns what the slack has to take up. */
double prune_terms(Draft *draft) {
  double cutoff = draft->total * NEGLIGIBLE + TINY, slack = drop_terms(draft, cutoff);
  while (draft->count > MAX_TERMS - PRUNING_INTERVAL) slack += drop_terms(draft, cutoff *= 2);
  return slack;
}

/* The inner product of the two, each with its scale. */
double multiply_terms(double x, const Terms *s, double y, const Terms *t) {
  Pair sums[LANES / 2] = {0};
  for (const Group *p = s->first, *q = t->first; p < s->end && q < t->end;) {
    u32 mine = p->number, theirs = q->number;
    if (mine == theirs) EACH_PAIR(i) sums[i] += x * PAIR(p, i) * (y * PAIR(q, i));
    p += mine <= theirs, q += theirs <= mine;
  }
  return sum_of(sums);
}
