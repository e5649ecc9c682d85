/* The vectors of coefficients that numpy holds in domains/affine/forms.py.
 *
 * Adding terms only notes the parts and their weights. So a whole expression takes one pass over the lanes.
 */
#include "forms.h"

enum { MAX_PARTS = 4, SHORT = 2, LINE_WORDS = 8, WIDTH = 4 };

typedef struct { double weight; u64 name; } Part;
typedef struct { u64 count; Part parts[MAX_PARTS]; } Sum;
enum { SUM_WORDS = (sizeof(Sum) / 8 + LINE_WORDS - 1) & -LINE_WORDS };
typedef struct { u64 count; Group groups[]; } Header;
/* The width is the same on every host, and so is the order of the additions. */
typedef double Vector __attribute__((vector_size(8 * WIDTH), aligned(8)));

#define EACH_VECTOR(i) _Pragma("unroll") for (int i = 0; i < LANES / WIDTH; i++)
#define VECTOR(lanes, i) ((Vector *)(lanes))[i]
#define SUM_OF(vector) (((vector)[0] + (vector)[2]) + ((vector)[1] + (vector)[3]))

/* Its windows are the lanes of each single symbol, and the first is those of none. */
static const _Alignas(64) double UNIT[2 * LANES] = {[LANES] = 1};

/* Rings. Terms are named by their ring, and by their place in the endless sequence that it holds the end
 * of. A value that outlives its terms makes the trial fall back. Such a value is mostly a parameter with few
 * terms, so those have a ring of their own. */

static u64 ring_of(u64 name) { return name % 2; }
static u64 place_of(u64 name) { return (name & (LAZY - 1)) / 2; }
static u64 whole_lines(u64 words) { return (words + LINE_WORDS - 1) & -LINE_WORDS; }

static void *address(u64 ring, u64 place) {
  return affine->starts[ring] + (place & (affine->ring_words - 1));
}

void begin_terms(void) {
  for (u64 ring = 0; ring < 2; ring++) {
    affine->starts[ring] = (double *)(8 * whole_lines((u64)affine->rings[ring] / 8));
    affine->written[ring] = LINE_WORDS; /* no name is 0 */
  }
}

/* Falls back unless these terms are still there after so many more words. */
static void expect_kept(u64 name, u64 words) {
  if (UNLIKELY(affine->written[ring_of(name)] + words - place_of(name) > affine->ring_words))
    fall_back(FOR_CAPACITY, ROW_NOWHERE);
}

/* The name for the next so many words, which must not pass the end of the ring. */
static u64 make_room(u64 ring, u64 words) {
  u64 *at = &affine->written[ring], last = affine->ring_words - 1;
  if (UNLIKELY((*at & last) + words > last)) {
    if (words > last) fall_back(FOR_CAPACITY, ROW_NOWHERE);
    *at = (*at | last) + 1;
  }
  return 2 * *at + ring;
}

EXPANDED const void *look_up(u64 name) {
  expect_kept(name, 0);
  return address(ring_of(name), place_of(name));
}

EXPANDED void open_terms(Terms *out, u64 name) {
  if (!name || name & SINGLE) {
    u32 symbol = name;
    out->only[0] = (Group){name ? symbol / LANES : END, UNIT + LANES - symbol % LANES, 1};
    out->only[1].number = END;
    out->first = out->only, out->count = name != 0;
  } else {
    const Header *header = look_up(name);
    out->first = header->groups, out->count = header->count;
  }
}

void read_terms(Terms *out, u64 name) { open_terms(out, name); }

/* Sums */

/* Terms that have just been worked out. `least` is the smallest size of a group. */
typedef struct { Header *header; u64 name; double total, least; u8 has_fading; } Merged;

EXPANDED Merged merge_parts(const Part *parts, u64 count, double scale) {
  Terms terms[MAX_PARTS];
  const Group *next[MAX_PARTS];
  double weights[MAX_PARTS];
  u64 most = 0, longest = 0;
#pragma unroll
  for (u64 k = 0; k < count; k++) {
    open_terms(&terms[k], parts[k].name);
    next[k] = terms[k].first, weights[k] = scale * parts[k].weight, most += terms[k].count;
    longest = terms[k].count > longest ? terms[k].count : longest;
  }
  /* There is room for `append_term` too. */
  u64 ring = longest > SHORT, index_words = whole_lines((sizeof(Header) + (most + 2) * sizeof(Group)) / 8);
  u64 words = index_words + (most + 1) * LANES, name = make_room(ring, words);
#pragma unroll
  for (u64 k = 0; k < count; k++)
    if (!(parts[k].name & SINGLE) && ring_of(parts[k].name) == ring) expect_kept(parts[k].name, words);

  Merged merged = {address(ring, place_of(name)), name, 0, INF, 0};
  Group *out = merged.header->groups;
  const u8 *is_fading = affine->is_fading;
  for (double *lanes = (double *)merged.header + index_words;; lanes += LANES) {
    u64 number = END;
#pragma unroll
    for (u64 k = 0; k < count; k++) number = next[k]->number < number ? next[k]->number : number;
    out->number = number;
    if (number == END) break;
    const double *from[MAX_PARTS];
#pragma unroll
    for (u64 k = 0; k < count; k++) {
      const double *own = next[k]->lanes;
      bool has_it = next[k]->number == number;
      from[k] = __builtin_unpredictable(has_it) ? own : UNIT, next[k] += has_it;
    }
    Vector sizes[2];
    EACH_VECTOR(i) {
      Vector sum = weights[0] * VECTOR(from[0], i);
#pragma unroll
      for (u64 k = 1; k < count; k++) sum += weights[k] * VECTOR(from[k], i);
      VECTOR(lanes, i) = sum;
      sizes[i % 2] = i < 2 ? __builtin_elementwise_abs(sum) : sizes[i % 2] + __builtin_elementwise_abs(sum);
    }
    Vector both = sizes[0] + sizes[1];
    double size = SUM_OF(both);
    out->lanes = lanes, out->size = size, out++;
    merged.total += size, merged.least = smaller(merged.least, size);
    merged.has_fading |= is_fading[number];
  }
  merged.header->count = out - merged.header->groups;
  affine->written[ring] += index_words + merged.header->count * LANES;
  return merged;
}

static Merged merge(double scale, u64 name) {
  /* The record may be in the way of the result. */
  Sum sum = name & SUM ? *(const Sum *)look_up(name) : (Sum){1, {{1, name}}};
  switch (sum.count) {
    case 1: return merge_parts(sum.parts, 1, scale);
    case 2: return merge_parts(sum.parts, 2, scale);
    case 3: return merge_parts(sum.parts, 3, scale);
    default: return merge_parts(sum.parts, MAX_PARTS, scale);
  }
}

/* The two factors are applied in turn, since their product may be out of range. */
u64 scale_terms(double x, double scale, u64 name) {
  return merge(x, merge(scale, name).name).name | (name & LAZY);
}

/* For a sum that has too many parts, or a weight that is not moderate. */
static OUT_OF_LINE u64 add_worked_out(double x, u64 s, double y, u64 t) {
  if (s & SUM) return add_terms(1, merge(x, s).name, y, t);
  return add_terms(x, s, 1, merge(y, t).name);
}

/* `x * s + y * t`. Both have terms. A weight that is not moderate must be that of a SINGLE. */
u64 add_terms(double x, u64 s, double y, u64 t) {
  u64 name = make_room(1, SUM_WORDS), count = 1;
  Sum *sum = address(1, place_of(name));
  affine->written[1] += SUM_WORDS;
  if (s & SUM) {
    const Sum *first = look_up(s);
    count = first->count;
#pragma nounroll
    for (u64 k = 0; k < count; k++) {
      sum->parts[k] = (Part){x * first->parts[k].weight, first->parts[k].name};
      if (UNLIKELY(!is_moderate(sum->parts[k].weight))) return add_worked_out(x, s, y, t);
    }
  } else {
    sum->parts[0] = (Part){x, s};
  }
  Part only = {1, t};
  const Sum *second = t & SUM ? look_up(t) : 0;
  const Part *part = second ? second->parts : &only, *end = part + (second ? second->count : 1);
#pragma nounroll
  do {
    double weight = y * part->weight;
    u64 k = 0;
#pragma nounroll
    while (k < count && sum->parts[k].name != part->name) k++;
    if (k < count) weight += sum->parts[k].weight;
    else if (UNLIKELY(count++ == MAX_PARTS)) return add_worked_out(x, s, y, t);
    if (UNLIKELY(!is_moderate(weight))) return add_worked_out(x, s, y, t);
    sum->parts[k] = (Part){weight, part->name};
  } while (++part < end);
  sum->count = count;
  return name | SUM | LAZY;
}

Worked measure_terms(double scale, u64 name) {
  Merged merged = merge(scale, name);
  return (Worked){merged.name | LAZY, merged.total, 0};
}

static bool is_filling(u64 number) {
  return number == (affine->symbols[0] - 1) / LANES || number == (affine->symbols[1] - 1) / LANES;
}

/* Drops the groups up to one size, and up to another if they are fading. */
static void drop_groups(Worked *worked, Header *header, double cutoff, double fading_cutoff) {
  Group *out = header->groups;
  worked->total = 0;
  for (const Group *group = out; group->number != END; group++) {
    u8 *is_fading = &affine->is_fading[group->number];
    if (group->size > (*is_fading ? fading_cutoff : cutoff) || is_filling(group->number))
      worked->total += group->size, *out++ = *group;
    else worked->dropped += group->size, *is_fading = 1;
  }
  out->number = END, header->count = out - header->groups;
}

Worked prune_terms(double scale, u64 name) {
  Merged merged = merge(scale, name);
  Header *header = merged.header;
  Worked worked = {merged.name, merged.total, 0};
  double cutoff = merged.total * NEGLIGIBLE + TINY, fading_cutoff = merged.total * FADING + TINY;
  if (merged.least <= cutoff || merged.has_fading) drop_groups(&worked, header, cutoff, fading_cutoff);
  if (UNLIKELY(header->count > MAX_GROUPS))
    for (cutoff *= 2; header->count > MAX_GROUPS - MAX_GROUPS / 8; cutoff *= 2)
      drop_groups(&worked, header, cutoff, cutoff);
  if (!header->count) worked.name = 0;
  return worked;
}

/* The terms must be the last that were written. They do not have this symbol, and nothing shares them yet. */
void append_term(u64 name, u64 symbol, double coefficient) {
  Header *header = (Header *)look_up(name);
  Group *group = header->groups + header->count;
  while (group > header->groups && group[-1].number >= symbol / LANES) group--;
  if (group->number != symbol / LANES) {
    for (Group *later = header->groups + ++header->count; later > group; later--) later[0] = later[-1];
    double *lanes = address(ring_of(name), affine->written[ring_of(name)]);
    affine->written[ring_of(name)] += LANES;
    EACH_VECTOR(i) VECTOR(lanes, i) = (Vector){0};
    *group = (Group){symbol / LANES, lanes, 0};
  }
  ((double *)group->lanes)[symbol % LANES] = coefficient;
}

/* The inner product of the two, each with its scale. */
double multiply_terms(double x, u64 s, double y, u64 t) {
  Terms first, second;
  Vector sum = {0};
  read_terms(&first, s), read_terms(&second, t);
  for (const Group *p = first.first, *q = second.first; p->number != END && q->number != END;) {
    u64 mine = p->number, theirs = q->number;
    if (mine == theirs) EACH_VECTOR(i) sum += x * VECTOR(p->lanes, i) * (y * VECTOR(q->lanes, i));
    p += mine <= theirs, q += theirs <= mine;
  }
  return SUM_OF(sum);
}
