/* The algebra of forms, and their joins: domains/affine/forms.py and joins.py. */
#include "forms.h"

#define fabs __builtin_fabs

/* Terms are named by their place in the endless sequence that the ring holds the end of. One symbol with
 * the coefficient 1 is named by itself, so that an input's form lasts however long the run is. */
static const u64 SINGLE = 1ull << 63;
enum { MOST_MERGED = 2 * MOST_TERMS, MOST_WORDS = 2 * MOST_TERMS };

typedef struct { u64 count; u32 symbols[MOST_MERGED]; double coefficients[MOST_MERGED]; } Draft;

void read_terms(Terms *out, const Form *a) {
  static const double one = 1;
  if (!a->terms || a->terms & SINGLE) {
    *out = (Terms){a->terms != 0, &out->only, &one, a->terms};
    return;
  }
  if (affine->written - a->terms > RING_WORDS - 2 * MOST_WORDS) hand_back(FOR_CAPACITY, ROW_NOWHERE);
  const double *start = affine->ring + a->terms % RING_WORDS;
  u64 count = *start;
  *out = (Terms){count, (const u32 *)(start + 1 + count), start + 1, 0};
}

static u64 write_terms(const Draft *draft) {
  u64 count = draft->count, at = affine->written;
  if (!count) return 0;
  if (at % RING_WORDS > RING_WORDS - MOST_WORDS) at += RING_WORDS - at % RING_WORDS;
  double *start = affine->ring + at % RING_WORDS;
  *start = count;
  __builtin_memcpy(start + 1, draft->coefficients, count * sizeof(double));
  __builtin_memcpy(start + 1 + count, draft->symbols, count * sizeof(u32));
  affine->written = at + 1 + count + (count + 1) / 2;
  return at;
}

Bounds bounds_of(const Form *a) {
  double reach = (a->radius + a->slack) * OUTWARD + ROUNDING * fabs(a->center);
  return (Bounds){a->center - reach, a->center + reach};
}

Form enclosing(double lo, double hi) {
  double center = lo / 2 + hi / 2;
  return with_slack(exactly(center), larger(hi - center, center - lo) * OUTWARD + ROUNDING * larger(-lo, hi) + TINY);
}

static void merge(Draft *out, double x, const Form *a, double y, const Form *b) {
  Terms s, t;
  read_terms(&s, a), read_terms(&t, b);
  x *= a->scale, y *= b->scale;
  u64 i = 0, j = 0, n = 0;
  for (; i < s.count && j < t.count; n++) {
    u32 p = s.symbols[i], q = t.symbols[j];
    out->symbols[n] = p < q ? p : q;
    if (LIKELY(p == q)) out->coefficients[n] = x * s.coefficients[i++] + y * t.coefficients[j++];
    else out->coefficients[n] = p < q ? x * s.coefficients[i++] : y * t.coefficients[j++];
  }
  for (; i < s.count; i++, n++) out->symbols[n] = s.symbols[i], out->coefficients[n] = x * s.coefficients[i];
  for (; j < t.count; j++, n++) out->symbols[n] = t.symbols[j], out->coefficients[n] = y * t.coefficients[j];
  out->count = n;
}

static double total_size(const Draft *draft) {
  double sums[4] = {0};
  u64 i = 0;
  for (; i + 4 <= draft->count; i += 4)
    for (u64 lane = 0; lane < 4; lane++) sums[lane] += fabs(draft->coefficients[i + lane]);
  for (; i < draft->count; i++) sums[0] += fabs(draft->coefficients[i]);
  return sums[0] + sums[1] + (sums[2] + sums[3]);
}

/* Gives the form all but its terms, which are left in the draft. */
static Form prune(double center, double slack, Draft *draft) {
  double total = total_size(draft), cutoff = total * NEGLIGIBLE + TINY;
  u64 before = draft->count;
  do {
    u64 kept = 0;
    for (u64 i = 0; i < draft->count; i++) {
      double coefficient = draft->coefficients[i];
      if (LIKELY(fabs(coefficient) > cutoff)) {
        draft->symbols[kept] = draft->symbols[i];
        draft->coefficients[kept++] = coefficient;
      } else {
        slack += fabs(coefficient);
      }
    }
    draft->count = kept;
    cutoff *= 2;
  } while (draft->count >= MOST_TERMS);
  return (Form){center, slack * OUTWARD, (draft->count < before ? total_size(draft) : total) * OUTWARD, 1, 0};
}

/* A scale this far from 1 is worked into the terms, before it can underflow or overflow. */
static bool is_moderate(double scale) { return fabs(scale) > 0x1p-400 && fabs(scale) < 0x1p400; }

static void expand(Draft *out, const Form *a) {
  Terms terms;
  read_terms(&terms, a);
  out->count = terms.count;
  for (u64 i = 0; i < terms.count; i++)
    out->symbols[i] = terms.symbols[i], out->coefficients[i] = a->scale * terms.coefficients[i];
}

static Form times(double x, Form a) {
  a.radius *= fabs(x) * OUTWARD;
  if (is_moderate(x * a.scale)) return a.scale *= x, a;
  Draft draft;
  expand(&draft, &a);
  for (u64 i = 0; i < draft.count; i++) draft.coefficients[i] *= x;
  return a.scale = 1, a.terms = write_terms(&draft), a;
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
  Draft draft;
  Form first = times(x, *a), second = times(y, *b);
  merge(&draft, 1, &first, 1, &second);
  Form sum = prune(center, slack, &draft);
  return sum.terms = write_terms(&draft), sum;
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
  Draft draft;
  expand(&draft, &a);
  if (draft.count >= MOST_TERMS) a = prune(a.center, a.slack, &draft);
  draft.symbols[draft.count] = affine->symbols;
  draft.coefficients[draft.count++] = a.slack;
  return (Form){a.center, 0, (a.radius + a.slack) * OUTWARD, 1, write_terms(&draft)};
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

Form extremum(const Form *a, const Form *b, bool greater) {
  Form difference = combine(1, a, -1, b, 0, 0);
  if (!is_usable(&difference)) return difference;
  Constraint sides[2];
  sides_of(sides, &difference, greater);
  return join_forms(a, b, &sides[1], &sides[0]);
}
