/* The algebra of forms, and their joins: domains/affine/forms.py and joins.py. */
#include "forms.h"

#define fabs __builtin_fabs

Bounds bounds_of(const Form *a) {
  double reach = (a->radius + a->slack) * OUTWARD + ROUNDING * fabs(a->center);
  return (Bounds){a->center - reach, a->center + reach};
}

Form enclosing(double lo, double hi) {
  double center = lo / 2 + hi / 2;
  double slack = larger(hi - center, center - lo) * OUTWARD + ROUNDING * larger(-lo, hi) + TINY;
  return with_slack(exactly(center), slack);
}

/* The form of a draft, which this finishes. */
static Form drafted(double center, double slack, const Draft *draft) {
  return (Form){center, slack * OUTWARD, draft->total * OUTWARD, 1, finish_terms(draft)};
}

/* A scale this far from 1 is worked into the terms, before it can underflow or overflow. */
static bool is_moderate(double scale) { return fabs(scale) > 0x1p-400 && fabs(scale) < 0x1p400; }

static Draft expand(const Form *a, double x) {
  Terms terms;
  read_terms(&terms, a->terms);
  return scale_terms(x, a->scale, &terms);
}

static Form times(double x, Form a) {
  a.radius *= fabs(x) * OUTWARD;
  if (is_moderate(x * a.scale)) return a.scale *= x, a;
  Draft draft = expand(&a, x);
  return a.scale = 1, a.terms = finish_terms(&draft), a;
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
  read_terms(&s, first.terms), read_terms(&t, second.terms);
  Draft draft = merge_terms(first.scale, &s, second.scale, &t);
  u64 longer = s.count > t.count ? s.count : t.count;
  if (draft.count / PRUNING_INTERVAL > longer / PRUNING_INTERVAL || draft.count >= MAX_TERMS)
    slack += prune_terms(&draft);
  return drafted(center, slack, &draft);
}

Form scaled(double x, const Form *a, double constant, double error) {
  Form zero = exactly(0);
  return combine(x, a, 0, &zero, constant, error);
}

Form name_slack(Form a) {
  if (a.slack <= NOTABLE * a.radius) return a;
  if (++affine->symbols == MAX_SYMBOLS) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  affine->keys[affine->symbols] = 0;
  if (!a.terms) return (Form){a.center, 0, a.slack * OUTWARD, a.slack, single_term(affine->symbols)};
  Draft draft = expand(&a, 1);
  draft.total = a.radius;
  if (draft.count >= MAX_TERMS) a.slack = (a.slack + prune_terms(&draft)) * OUTWARD;
  append_term(&draft, affine->symbols, a.slack);
  draft.total += a.slack;
  return drafted(a.center, 0, &draft);
}

static double inner_product(const Form *a, const Form *b) {
  Terms s, t;
  read_terms(&s, a->terms), read_terms(&t, b->terms);
  return multiply_terms(a->scale, &s, b->scale, &t);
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
