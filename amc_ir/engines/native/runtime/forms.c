/* The algebra of forms, and their joins: domains/affine/forms.py and joins.py. */
#include "forms.h"

Form combine_tightly(double x, const Form *a, double y, const Form *b, double constant, double error) {
  Form sum = is_usable(b) ? combine(x, a, y, b, constant, error) : NO_FORM;
  if (sum.terms & LAZY) take_terms(&sum, measure_terms(sum.scale, sum.terms));
  return sum;
}

Form scaled(double x, const Form *a, double constant, double error) {
  Form zero = exactly(0);
  return combine(x, a, 0, &zero, constant, error);
}

static u64 new_symbol(u64 key) {
  u64 *next = &affine->symbols[key != 0];
  if (*next % LANES == 0) affine->is_fading[affine->groups] = 0, *next = LANES * affine->groups++;
  if (*next >= MAX_SYMBOLS) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  affine->keys[*next] = key;
  return (*next)++;
}

/* See `Affine.choose`. */
static u64 shared_symbol(u64 key) {
  static struct { u64 trial, key, symbol; } table[RECENT_INPUTS];
  __auto_type recent = &table[(key >> 1) % RECENT_INPUTS];
  if (recent->trial != trial.serial || recent->key != key)
    recent->trial = trial.serial, recent->key = key, recent->symbol = new_symbol(key);
  return recent->symbol;
}

/* `Symbols._with_symbol`, for a form whose terms are new. `key` is that of the input, or 0 for an error. */
void give_symbol(Form *a, u64 key) {
  u64 symbol = key && trial.settings.modes ? shared_symbol(key) : new_symbol(key);
  if (a->terms) append_term(a->terms, symbol, a->slack);
  else a->terms = SINGLE | symbol, a->scale = a->slack;
  a->radius = (a->radius + a->slack) * OUTWARD, a->slack = 0;
}

static double inner_product(const Form *a, const Form *b) {
  return multiply_terms(a->scale, a->terms, b->scale, b->terms);
}

Form project(const Constraint *constraint, const Form *other, double *share) {
  double norm = inner_product(&constraint->form, &constraint->form);
  *share = norm ? inner_product(other, &constraint->form) / norm : 0;
  return combine_tightly(1, other, -*share, &constraint->form, 0, 0);
}

static Bounds restricted(const Constraint *constraint, const Form *other) {
  Bounds all = bounds_of(other);
  if (!constraint || !constraint->form.terms) return all;
  double share;
  Form rest = project(constraint, other, &share);
  if (!is_usable(&rest)) return all;
  Bounds left = bounds_of(&rest);
  Form tested = enclosing(constraint->lo, constraint->hi), remainder = enclosing(left.lo, left.hi);
  Form sum = combine(share, &tested, 1, &remainder, 0, 0);
  Bounds known = bounds_of(&sum);
  if (!is_usable(&sum) || known.lo > all.hi || all.lo > known.hi) return all;
  return (Bounds){larger(all.lo, known.lo), smaller(all.hi, known.hi)};
}

/* Narrows the bounds that have been `found` for the form. */
Bounds bounds_under(const Constraint *constraints, u64 count, const Form *form, Bounds found) {
  while (count--) {
    Bounds own = restricted(constraints++, form);
    if (own.lo <= found.hi && found.lo <= own.hi) found = (Bounds){larger(found.lo, own.lo), smaller(found.hi, own.hi)};
  }
  return found;
}

void sides_of(Constraint sides[2], const Form *difference, bool rising) {
  Form pure = with_slack(*difference, 0);
  Bounds all = bounds_of(&pure);
  sides[!rising] = (Constraint){pure, all.lo, larger(all.lo, smaller(all.hi, difference->slack))};
  sides[rising] = (Constraint){pure, smaller(all.hi, larger(all.lo, -difference->slack)), all.hi};
}

Form join_forms(const Form *a, const Form *b, const Constraint *if_a, const Constraint *if_b) {
  Form pure_a = with_slack(*a, 0), pure_b = with_slack(*b, 0);
  Form gap = combine_tightly(1, &pure_a, -1, &pure_b, 0, 0);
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
  Form difference = combine_tightly(1, a, -1, b, 0, 0);
  if (!is_usable(&difference)) return difference;
  Bounds all = bounds_of(&difference);
  if (all.lo >= 0 || all.hi <= 0) return (all.lo >= 0) == greater ? *a : *b;
  Constraint sides[2];
  sides_of(sides, &difference, greater);
  return join_forms(a, b, &sides[1], &sides[0]);
}
