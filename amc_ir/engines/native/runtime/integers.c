/* The kernel's calling convention for the integer rules, which `rules.py` derives from `domains/`. */
#include "integer_inverses.h"
#include "python.h"
#include "integer_rules.h"
#include "spans.h"

typedef struct { u64 mask, value, others[OTHER_WORDS]; } Facts;
_Static_assert(sizeof(Facts) == sizeof((Integer){}.as_Int.facts), "a component's facts are words");
#define NOTHING_KNOWN (void *)(u64[]){NO_FACTS}

EXPANDED Integer unpacked(const Int *a, u64 bits) {
  /* Both members are filled in, so that this has no branch. */
  Integer x = {a->free ? IS_Int : IS_int, .as_int = a->value};
  x.as_Int.spans = (typeof(x.as_Int.spans)){
      a->first.lo == a->last.lo ? 1 : 2, {{a->first.lo, a->first.hi}, {a->last.lo, a->last.hi}}};
  *(Facts *)&x.as_Int.facts = (Facts){int_known_mask(a, bits), a->value};
  __builtin_memcpy(((Facts *)&x.as_Int.facts)->others, a->others, sizeof a->others);
  return x;
}
#define IN(a, bits) (Integer[]){unpacked(a, bits)}

/* EMPTY or 0. */
EXPANDED u64 store(Int *out, Integer a, u64 bits) {
  if (a.tag == IS_None) return EMPTY;
  if (a.tag == IS_int) return int_constant(out, a.as_int), 0;
  __auto_type first = a.as_Int.spans.at[0];
  __auto_type last = a.as_Int.spans.count == 2 ? a.as_Int.spans.at[1] : first;
  Facts facts = __builtin_bit_cast(Facts, a.as_Int.facts);
  *out = (Int){facts.value, facts.mask ^ int_all_ones(bits), {first._0, first._1}, {last._0, last._1}};
  __builtin_memcpy(out->others, facts.others, sizeof out->others);
  return 0;
}

u64 int_same(const Int *a, const Int *b) {
  if (a->free != b->free || a->value != b->value) return false;
  for (u64 i = 0; a->free && i != OTHER_WORDS; i++)
    if (a->others[i] != b->others[i]) return false;
  return !a->free || (a->first.lo == b->first.lo && a->first.hi == b->first.hi &&
                      a->last.lo == b->last.lo && a->last.hi == b->last.hi);
}

/* Overwrites `a` with a part of it: EMPTY or CHANGED_FIRST or 0. */
OUT_OF_LINE static u64 narrow(Int *a, const Integer *part, u64 bits) {
  Int before = *a;
  return store(a, *part, bits) ? EMPTY : int_same(a, &before) ? 0 : CHANGED_FIRST;
}

#define NARROW(a, call, bits) narrow(a, (Integer[]){call}, bits)

Spans int_spans(const Int *a, u64 bits, bool is_signed) {
  __auto_type found = rule_spans(IN(a, bits), bits, is_signed);
  Spans result = {found.count};
  for (u64 i = 0; i < found.count; i++) result.at[i] = (Span){found.at[i]._0, found.at[i]._1};
  return result;
}

bool int_contains(const Int *a, u64 pattern, u64 bits) { return rule_contains(IN(a, bits), pattern, bits); }

u64 int_from_ranges(Int *out, const Span *ranges, int count, u64 bits) {
  Ranges all;
  all.count = count;
  for (int i = 0; i < count; i++) all.at[i]._0 = ranges[i].lo, all.at[i]._1 = ranges[i].hi;
  return store(out, rule_from_ranges(&all, bits, NOTHING_KNOWN), bits);
}

void int_covering(Int *out, Span range, u64 bits, u64 mask, u64 value) {
  Ranges only = {1, {{range.lo, range.hi}}};
  u64 known[] = {NO_FACTS};
  known[0] = mask, known[1] = value;
  store(out, rule_from_ranges(&only, bits, (void *)known), bits);
}

u64 int_restrict(Int *a, Span range, u64 bits, bool is_signed) {
  Ranges only = {1, {{range.lo, range.hi}}};
  return NARROW(a, rule_restrict(IN(a, bits), &only, bits, NOTHING_KNOWN, is_signed), bits);
}

OUT_OF_LINE static void join(Int *into, const Int *other, u64 bits) {
  store(into, rule_join(IN(into, bits), IN(other, bits), bits), bits);
}

void int_join(Int *into, const Int *other, u64 bits) {
  i64 a_lo = int_least(into, bits), a_hi = int_greatest(into, bits);
  i64 b_lo = int_least(other, bits), b_hi = int_greatest(other, bits);
  bool touch = ((i128)a_hi + 1 >= b_lo) & ((i128)b_hi + 1 >= a_lo);
  if (!OTHER_WORDS && touch && int_is_dense(into, bits) && int_is_dense(other, bits))
    int_dense(into, a_lo < b_lo ? a_lo : b_lo, a_hi > b_hi ? a_hi : b_hi, bits);
  else if (!int_same(into, other)) join(into, other, bits);
}

u64 int_includes(const Int *big, const Int *small, u64 bits) {
  return rule_includes(IN(big, bits), IN(small, bits), bits);
}

/* The rule is given only the thresholds next to the bounds. */
void int_widen(Int *newer, const Int *older, u64 bits, const i128 *thresholds, u64 count) {
  Int joined = *newer;
  int_join(&joined, older, bits);
  Spans halves = int_spans(&joined, bits, true);
  Thresholds near = {0};
  FOR_EACH(half, halves) {
    u64 at = 0;
    while (at < count && thresholds[at] <= half->lo) at++;
    if (at) near.at[near.count++] = thresholds[--at];
    while (at < count && thresholds[at] < half->hi) at++;
    if (at < count) near.at[near.count++] = thresholds[at];
  }
  store(newer, rule_widen(IN(older, bits), IN(newer, bits), bits, &near), bits);
}

u64 int_meet(Int *a, const Int *b, u64 bits) {
  return NARROW(a, rule_meet(IN(a, bits), IN(b, bits), bits), bits);
}

u64 int_overlap(const Int *a, const Int *b, u64 bits) {
  return rule_meet(IN(a, bits), IN(b, bits), bits).tag != IS_None;
}

u64 int_square(Int *out, const Int *a, u64 bits, u64 nsw) {
  __auto_type result = rule_square(IN(a, bits), bits, nsw);
  return result._1 | store(out, result._0, bits);
}

void int_concat(Int *out, const Int *high, const Int *low, u64 high_bits, u64 low_bits) {
  store(out, rule_concat(IN(high, high_bits), IN(low, low_bits), high_bits, low_bits), high_bits + low_bits);
}

void int_extract(Int *out, const Int *a, u64 bits, u64 shift, u64 width) {
  store(out, rule_extract(IN(a, bits), bits, shift, width), width);
}

/* Each of these calls any rule of one kind. */

EXPANDED u64 binary(Int *out, const Int *a, const Int *b, u64 bits, u64 nsw, typeof(rule_add) rule) {
  __auto_type result = rule(IN(a, bits), IN(b, bits), bits, nsw);
  return result._1 | store(out, result._0, bits);
}

EXPANDED u64 narrow_both(Int *a, Int *b, const OptionalPair *pair, u64 bits) {
  if (pair->tag == IS_None) return EMPTY;
  return both_narrowed(narrow(a, &pair->as_tuple._0, bits), narrow(b, &pair->as_tuple._1, bits));
}

/* The rules on bits take hundreds of nanoseconds, and mostly meet the same masks and ranges again. */
typedef struct { const void *rule; u64 type; Int operands[3]; } Application;
typedef struct { Application key; u64 status; Int results[2]; } Remembered;
static Remembered remembered[1 << 8];

EXPANDED u64 fold(u64 hash, const Int *a) {
  return (hash ^ hash >> 29 ^ a->value ^ (a->free ? a->free * 3 + a->first.lo * 5 + a->last.hi * 7 : 0)) * MULTIPLIER_0;
}

/* The entry that has this application, or the one that is to get it. */
EXPANDED Remembered *look_up(const void *rule, u64 type, const Int *a, const Int *b, const Int *c, bool *is_known) {
  Remembered *entry = &remembered[fold(fold(fold((u64)rule + type, a), b), c) >> 56];
  const Int *known = entry->key.operands;
  *is_known = entry->key.rule == rule && entry->key.type == type && int_same(known, a) && int_same(known + 1, b) &&
              int_same(known + 2, c);
  return entry;
}

EXPANDED u64 remembered_binary(Int *out, const Int *a, const Int *b, u64 bits, u64 nsw, typeof(rule_add) rule) {
  bool is_known;
  Remembered *entry = look_up(rule, 2 * bits + nsw, a, b, b, &is_known);
  if (!is_known) {
    entry->status = binary(entry->results, a, b, bits, nsw, rule);
    entry->key = (Application){rule, 2 * bits + nsw, {*a, *b, *b}};
  }
  *out = entry->results[0];
  return entry->status;
}

OUT_OF_LINE static u64 binary_inverse(const Int *c, Int *a, Int *b, u64 bits, u64 nsw,
                                      typeof(rule_add_inverse) rule) {
  bool is_known;
  Remembered *entry = look_up(rule, 2 * bits + nsw, a, b, c, &is_known);
  if (!is_known) {
    OptionalPair pair = rule(IN(c, bits), IN(a, bits), IN(b, bits), bits, nsw);
    *entry = (Remembered){{rule, 2 * bits + nsw, {*a, *b, *c}}, 0, {*a, *b}};
    entry->status = narrow_both(entry->results, entry->results + 1, &pair, bits);
  }
  *a = entry->results[0], *b = entry->results[1];
  return entry->status;
}

/* `a + gap <= b`, for dense values whose signed order is the one that is meant. */
EXPANDED u64 assume_dense(Int *a, Int *b, i64 gap, u64 bits, u64 a_changed, u64 b_changed) {
  i64 a_lo = int_least(a, bits), a_hi = int_greatest(a, bits);
  i64 b_lo = int_least(b, bits), b_hi = int_greatest(b, bits);
  if (gap ? a_lo >= b_hi : a_lo > b_hi) return EMPTY;
  u64 answer = 0;
  if (a_hi > b_hi - gap) int_dense(a, a_lo, b_hi - gap, bits), answer |= a_changed;
  if (b_lo < a_lo + gap) int_dense(b, a_lo + gap, b_hi, bits), answer |= b_changed;
  return answer;
}

OUT_OF_LINE static u64 assume(Int *a, Int *b, u64 bits, typeof(rule_eq_assume) rule) {
  return narrow_both(a, b, (OptionalPair[]){rule(IN(a, bits), IN(b, bits), bits)}, bits);
}

OUT_OF_LINE static u64 cast_inverse(const Int *result, Int *a, u64 from, u64 to,
                                    typeof(rule_zext_inverse) rule) {
  return NARROW(a, rule(IN(result, to), IN(a, from), from, to), from);
}

OUT_OF_LINE static void apply(Int *out, const Int *a, u64 bits, typeof(rule_abs) rule) {
  store(out, rule(IN(a, bits), bits), bits);
}

static bool abs_of_dense(Int *out, const Int *a, u64 bits) {
  i64 lo = int_least(a, bits), hi = int_greatest(a, bits);
  if (!int_is_dense(a, bits) || lo == ~(i64)(int_all_ones(bits) >> 1)) return false;
  return int_dense(out, lo > 0 ? lo : hi < 0 ? -hi : 0, hi > -lo ? hi : -lo, bits), true;
}

OUT_OF_LINE static u64 apply_inverse(const Int *result, Int *a, u64 bits, typeof(rule_abs_inverse) rule) {
  return NARROW(a, rule(IN(result, bits), IN(a, bits), bits), bits);
}

#define X(name)                                                                         \
  u64 int_##name##_on_ranges(Int *out, const Int *a, const Int *b, u64 bits, u64 nsw) { \
    bool is_quick = INT_##name == INT_add || INT_##name == INT_sub;                     \
    return (is_quick ? binary : remembered_binary)(out, a, b, bits, nsw, rule_##name);  \
  }                                                                                     \
  u64 int_##name##_inverse(const Int *result, Int *a, Int *b, u64 bits, u64 nsw) {      \
    return binary_inverse(result, a, b, bits, nsw, rule_##name##_inverse);              \
  }
EACH_INT_OP(X)
#undef X

#define X(name, ...) \
  u64 int_##name##_assume(Int *a, Int *b, u64 bits) { return assume(a, b, bits, rule_##name##_assume); }
X(eq) X(ne)
#undef X

#define X(name, lower, upper, gap, is_signed)                                                      \
  u64 int_##name##_assume(Int *a, Int *b, u64 bits) {                                              \
    bool has_order = is_signed || (int_least(a, bits) | int_least(b, bits)) >= 0;                  \
    if (!(has_order & int_is_dense(a, bits) & int_is_dense(b, bits)))                              \
      return assume(a, b, bits, rule_##name##_assume);                                             \
    return assume_dense(lower, upper, gap, bits, lower == a ? CHANGED_FIRST : CHANGED_SECOND,      \
                        lower == a ? CHANGED_SECOND : CHANGED_FIRST);                              \
  }
EACH_INT_ORDER(X)
#undef X

#define X(name, ...)                                                      \
  void int_##name##_on_range(Int *out, const Int *a, u64 from, u64 to) {  \
    store(out, rule_##name(IN(a, from), from, to), to);                   \
  }                                                                       \
  u64 int_##name##_inverse(const Int *result, Int *a, u64 from, u64 to) { \
    return cast_inverse(result, a, from, to, rule_##name##_inverse);      \
  }
EACH_INT_CAST(X)
#undef X

#define X(name)                                                                           \
  void int_##name(Int *out, const Int *a, u64 bits) {                                     \
    if (rule_##name != rule_abs || !abs_of_dense(out, a, bits)) apply(out, a, bits, rule_##name); \
  }                                                                                       \
  u64 int_##name##_inverse(const Int *result, Int *a, u64 bits) {                         \
    return apply_inverse(result, a, bits, rule_##name##_inverse);                         \
  }
EACH_INT_FUNCTION(X)
#undef X
