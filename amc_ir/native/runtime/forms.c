/* The algebra of forms, and their joins: domains/affine/forms.py and joins.py. */
#include "forms.h"

#define fabs __builtin_fabs

/* Terms are named by their ring, and by their place in the endless sequence that it holds the end of. A
 * value that outlives its terms hands the trial back. Such a value is mostly a parameter with few terms, so
 * those have a ring of their own, and one symbol with the coefficient 1 is named by itself. */
static const u64 SINGLE = 1ull << 63;
enum { SHORT = 16, MOST_WORDS = 4 * MOST_TERMS };

/* Terms that are being written, at the end of a ring: the count, the room, coefficients, and symbols. */
typedef struct { u64 count, ring; double *coefficients; u32 *symbols; } Draft;

void read_terms(Terms *out, const Form *a) {
  static const double one = 1;
  if (!a->terms || a->terms & SINGLE) {
    *out = (Terms){a->terms != 0, &out->only, &one, a->terms};
    return;
  }
  u64 ring = a->terms % 2, at = a->terms / 2;
  if (affine->written[ring] - at > affine->ring_words - 4 * MOST_WORDS) hand_back(FOR_CAPACITY, ROW_NOWHERE);
  const double *start = affine->rings[ring] + (at & (affine->ring_words - 1));
  const u32 *sizes = (const u32 *)start;
  *out = (Terms){sizes[0], (const u32 *)(start + 1 + sizes[1]), start + 1, 0};
}

static Draft begin_terms(u64 room) {
  u64 ring = room > SHORT, *at = &affine->written[ring];
  u64 last = affine->ring_words - 1;
  if ((*at & last) > last - MOST_WORDS) *at = (*at | last) + 1;
  double *start = affine->rings[ring] + (*at & last);
  ((u32 *)start)[1] = room;
  return (Draft){0, ring, start + 1, (u32 *)(start + 1 + room)};
}

static u64 end_terms(const Draft *draft) {
  u32 *sizes = (u32 *)(draft->coefficients - 1);
  u64 at = affine->written[draft->ring];
  sizes[0] = draft->count;
  affine->written[draft->ring] += 1 + sizes[1] + (draft->count + 1) / 2;
  return draft->count ? 2 * at + draft->ring : 0;
}

Bounds bounds_of(const Form *a) {
  double reach = (a->radius + a->slack) * OUTWARD + ROUNDING * fabs(a->center);
  return (Bounds){a->center - reach, a->center + reach};
}

Form enclosing(double lo, double hi) {
  double center = lo / 2 + hi / 2;
  return with_slack(exactly(center), larger(hi - center, center - lo) * OUTWARD + ROUNDING * larger(-lo, hi) + TINY);
}

typedef double Pair __attribute__((vector_size(16), aligned(8)));

static bool are_alike(const u32 *p, const u32 *q) {
  return !((get_bytes((const u8 *)p, 8) ^ get_bytes((const u8 *)q, 8)) |
           (get_bytes((const u8 *)(p + 2), 8) ^ get_bytes((const u8 *)(q + 2), 8)));
}

/* Most symbols are in both forms, so they are taken four at a time. Returns the sum of the magnitudes. */
static double merge(Draft *out, double x, const Terms *s, double y, const Terms *t) {
  const u32 *p = s->symbols, *q = t->symbols, *p_end = p + s->count, *q_end = q + t->count;
  const double *a = s->coefficients, *b = t->coefficients;
  double *c = out->coefficients, total = 0;
  u32 *r = out->symbols;
  Pair first = {0}, second = {0};
  while (p < p_end || q < q_end) {
    for (; p + 4 <= p_end && q + 4 <= q_end && are_alike(p, q); p += 4, q += 4, r += 4) {
      Pair low = x * *(const Pair *)a + y * *(const Pair *)b;
      Pair high = x * *(const Pair *)(a + 2) + y * *(const Pair *)(b + 2);
      *(Pair *)c = low, *(Pair *)(c + 2) = high;
      first += __builtin_elementwise_abs(low), second += __builtin_elementwise_abs(high);
      __builtin_memcpy(r, p, 4 * sizeof *r);
      a += 4, b += 4, c += 4;
    }
    bool from_p = p < p_end && (q == q_end || *p <= *q), from_q = q < q_end && (p == p_end || *q <= *p);
    if (!from_p && !from_q) break;
    *r++ = from_p ? *p : *q;
    *c = (from_p ? x * *a : 0) + (from_q ? y * *b : 0);
    total += fabs(*c++);
    p += from_p, a += from_p, q += from_q, b += from_q;
  }
  out->count = r - out->symbols;
  return total + (first[0] + first[1]) + (second[0] + second[1]);
}

/* Gives the form all but its terms, which are left in the draft. */
static Form prune(double center, double slack, Draft *draft, double total) {
  double cutoff = total * NEGLIGIBLE + TINY;
  do {
    u64 kept = 0;
    total = 0;
    for (u64 i = 0; i < draft->count; i++) {
      double coefficient = draft->coefficients[i];
      if (LIKELY(fabs(coefficient) > cutoff)) {
        draft->symbols[kept] = draft->symbols[i];
        draft->coefficients[kept++] = coefficient;
        total += fabs(coefficient);
      } else {
        slack += fabs(coefficient);
      }
    }
    draft->count = kept;
    cutoff *= 2;
  } while (draft->count > MOST_TERMS - PRUNING_INTERVAL);
  return (Form){center, slack * OUTWARD, total * OUTWARD, 1, 0};
}

/* A scale this far from 1 is worked into the terms, before it can underflow or overflow. */
static bool is_moderate(double scale) { return fabs(scale) > 0x1p-400 && fabs(scale) < 0x1p400; }

/* The terms times the form's scale and then `x`, with room for one more. */
static Draft expand(const Form *a, double x) {
  Terms terms;
  read_terms(&terms, a);
  Draft draft = begin_terms(terms.count + 1);
  draft.count = terms.count;
  __builtin_memcpy(draft.symbols, terms.symbols, terms.count * sizeof(u32));
  for (u64 i = 0; i < terms.count; i++) draft.coefficients[i] = x * (a->scale * terms.coefficients[i]);
  return draft;
}

static Form times(double x, Form a) {
  a.radius *= fabs(x) * OUTWARD;
  if (is_moderate(x * a.scale)) return a.scale *= x, a;
  Draft draft = expand(&a, x);
  return a.scale = 1, a.terms = end_terms(&draft), a;
}

Form combine(double x, const Form *a, double y, const Form *b, double constant, double error) {
  double size = fabs(x) * magnitude_of(a) + fabs(y) * magnitude_of(b) + fabs(constant);
  if (!(size < 1 / TINY)) return NO_FORM;
  double slack = fabs(x) * a->slack + fabs(y) * b->slack + error + ROUNDING * size + TINY;
  double center = x * a->center + y * b->center + constant;
  bool has_a = x && a->terms, has_b = y && b->terms;
  if (!has_a || !has_b) {
    Form only = has_a ? times(x, *a) : has_b ? times(y, *b) : exactly(0);
    return only.center = center, with_slack(only, slack * OUTWARD);
  }
  Form first = times(x, *a), second = times(y, *b);
  Terms s, t;
  read_terms(&s, &first), read_terms(&t, &second);
  Draft draft = begin_terms(s.count + t.count);
  double total = merge(&draft, first.scale, &s, second.scale, &t);
  u64 longer = s.count > t.count ? s.count : t.count;
  Form sum = {center, slack * OUTWARD, total * OUTWARD, 1, 0};
  if (draft.count / PRUNING_INTERVAL > longer / PRUNING_INTERVAL || draft.count >= MOST_TERMS)
    sum = prune(center, slack, &draft, total);
  return sum.terms = end_terms(&draft), sum;
}

Form scaled(double x, const Form *a, double constant, double error) {
  Form zero = exactly(0);
  return combine(x, a, 0, &zero, constant, error);
}

Form name_slack(Form a) {
  if (a.slack <= NOTABLE * a.radius) return a;
  if (++affine->symbols == MOST_SYMBOLS) hand_back(FOR_CAPACITY, ROW_NOWHERE);
  affine->keys[affine->symbols] = 0;
  if (!a.terms) return (Form){a.center, 0, a.slack * OUTWARD, a.slack, SINGLE | affine->symbols};
  Draft draft = expand(&a, 1);
  if (draft.count >= MOST_TERMS) a = prune(a.center, a.slack, &draft, a.radius);
  draft.symbols[draft.count] = affine->symbols;
  draft.coefficients[draft.count++] = a.slack;
  return (Form){a.center, 0, (a.radius + a.slack) * OUTWARD, 1, end_terms(&draft)};
}

static double inner_product(const Form *a, const Form *b) {
  Terms s, t;
  read_terms(&s, a), read_terms(&t, b);
  double sum = 0;
  for (u64 i = 0, j = 0; i < s.count && j < t.count;) {
    u32 p = s.symbols[i], q = t.symbols[j];
    if (p == q) sum += a->scale * s.coefficients[i] * (b->scale * t.coefficients[j]);
    i += p <= q, j += q <= p;
  }
  return sum;
}

static Bounds restricted(const Constraint *constraint, const Form *other) {
  Bounds all = bounds_of(other);
  if (!constraint || !constraint->form.terms) return all;
  double norm = inner_product(&constraint->form, &constraint->form);
  double share = norm ? inner_product(other, &constraint->form) / norm : 0;
  Form rest = combine(1, other, -share, &constraint->form, 0, 0);
  if (!is_usable(&rest)) return all;
  Bounds left = bounds_of(&rest);
  Form tested = enclosing(constraint->lo, constraint->hi), remainder = enclosing(left.lo, left.hi);
  Form sum = combine(share, &tested, 1, &remainder, 0, 0);
  Bounds known = bounds_of(&sum);
  if (!is_usable(&sum) || known.lo > all.hi || all.lo > known.hi) return all;
  return (Bounds){larger(all.lo, known.lo), smaller(all.hi, known.hi)};
}

void sides_of(Constraint sides[2], const Form *difference, bool rising) {
  Form pure = with_slack(*difference, 0);
  Bounds all = bounds_of(&pure);
  sides[!rising] = (Constraint){pure, all.lo, larger(all.lo, smaller(all.hi, difference->slack))};
  sides[rising] = (Constraint){pure, smaller(all.hi, larger(all.lo, -difference->slack)), all.hi};
}

Form join_forms(const Form *a, const Form *b, const Constraint *if_a, const Constraint *if_b) {
  Form pure_a = with_slack(*a, 0), pure_b = with_slack(*b, 0), gap = combine(1, &pure_a, -1, &pure_b, 0, 0);
  if (!is_usable(&gap)) return gap;
  Bounds in_a = restricted(if_a, &gap), in_b = restricted(if_b, &gap);
  double far_a = larger(-in_a.lo, in_a.hi), far_b = larger(-in_b.lo, in_b.hi);
  double weight = far_a + far_b > 0 ? far_a / (far_a + far_b) : 0.5;
  Form error = enclosing(smaller((1 - weight) * in_a.lo - a->slack, -weight * in_b.hi - b->slack),
                         larger((1 - weight) * in_a.hi + a->slack, -weight * in_b.lo + b->slack));
  double rounding = ROUNDING * (far_a + far_b + a->slack + b->slack);
  return combine(weight, &pure_a, 1 - weight, &pure_b, error.center, error.slack + rounding);
}

Form extreme_form(const Form *a, const Form *b, bool greater) {
  Form difference = combine(1, a, -1, b, 0, 0);
  if (!is_usable(&difference)) return difference;
  Bounds all = bounds_of(&difference);
  if (all.lo >= 0 || all.hi <= 0) return (all.lo >= 0) == greater ? *a : *b;
  Constraint sides[2];
  sides_of(sides, &difference, greater);
  return join_forms(a, b, &sides[1], &sides[0]);
}
