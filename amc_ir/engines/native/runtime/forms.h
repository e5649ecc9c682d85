/* Affine forms: domains/affine. Results agree with Python's up to the rounding of doubles.
 *
 * A form's terms are shared and never change, so scaling one costs nothing. In an affine kernel each
 * abstract number is followed by its form.
 */
#ifndef AMC_FORMS_H
#define AMC_FORMS_H

#include "terms.h"

/* The coefficients are `scale` times those of `terms`. A value whose `terms` is 0 has no form. */
typedef struct { double center, slack, radius, scale; u64 terms; } Form;
typedef struct { Form form; double lo, hi; } Constraint; /* there is none if its form has no terms */
typedef struct { Form form; double lo, hi; } Operand;

_Static_assert(sizeof(Form) == FORM_BYTES && sizeof(Constraint) == CONSTRAINT_BYTES, "protocol.py says so");

enum { MAX_SYMBOLS = 1 << 22 };

/* What an affine kernel needs on top. Only what a trial touches takes up memory. */
struct Affine {
  double *rooms;  /* for each trial and tracked outcome, that of the best constraint so far */
  u64 *corner;  /* and MAX_TERMS + 1 words: how many inputs the corner names, and their keys */
  u64 ring_words; /* how much of each ring is in use: a power of 2 */
  u64 written[2], is_joining;
  double *starts[2];                   /* of the rings, on a line of the cache */
  u64 groups, symbols[2];              /* as in `Symbols`: the next symbol for an error, and for an input */
  Constraint constraint, mine, theirs; /* of the running state, and of the two that are being joined */
  double rings[2][MAX_RING_WORDS + 8]; /* the latest terms, of short forms and of long ones */
  u8 is_fading[MAX_SYMBOLS / LANES];   /* for each group */
  u64 keys[MAX_SYMBOLS];               /* each symbol's input, or 0 */
  struct { u64 trial; Form form; } boxes[MAX_BOXES];
};
_Static_assert(sizeof(struct Affine) <= AFFINE_BYTES, "protocol.py says so");

#define affine (trial.settings.affine_state)

static const Form NO_FORM = {0, INF, 0, 0, 0};

static inline double magnitude_of(const Form *a) { return __builtin_fabs(a->center) + a->radius + a->slack; }
static inline bool is_usable(const Form *a) { return magnitude_of(a) < 1 / TINY; }
static inline Form exactly(double x) { return (Form){x, 0, 0, 0, 0}; }
static inline Form with_slack(Form a, double slack) { return a.slack = slack, a; }

static inline bool is_same_form(const Form *a, const Form *b) {
  return a->terms && a->terms == b->terms && a->scale == b->scale && a->center == b->center &&
         a->slack == b->slack;
}

EXPANDED Bounds bounds_of(const Form *a) {
  double reach = (a->radius + a->slack) * OUTWARD + ROUNDING * __builtin_fabs(a->center);
  return (Bounds){a->center - reach, a->center + reach};
}

EXPANDED Form enclosing(double lo, double hi) {
  double center = lo / 2 + hi / 2;
  double slack = larger(hi - center, center - lo) * OUTWARD + ROUNDING * larger(-lo, hi) + TINY;
  return with_slack(exactly(center), slack);
}

EXPANDED Form times(double x, Form a) {
  if (__builtin_constant_p(x) && __builtin_fabs(x) == 1) return a.scale *= x, a;
  a.radius *= __builtin_fabs(x) * OUTWARD;
  if (LIKELY(is_moderate(x * a.scale))) a.scale *= x;
  else a.terms = scale_terms(x, a.scale, a.terms), a.scale = 1;
  return a;
}

/* The result is not tight. */
EXPANDED Form combine(double x, const Form *a, double y, const Form *b, double constant, double error) {
  double x_size = __builtin_fabs(x), y_size = __builtin_fabs(y);
  double size = x_size * magnitude_of(a) + __builtin_fabs(constant), slack = x_size * a->slack + error + TINY;
  double center = x * a->center + constant;
  if (y) size += y_size * magnitude_of(b), slack += y_size * b->slack, center += y * b->center;
  if (UNLIKELY(!(size < 1 / TINY))) return NO_FORM;
  bool has_a = x && a->terms, has_b = y && b->terms;
  Form sum = has_a ? times(x, *a) : has_b ? times(y, *b) : exactly(0);
  if (has_a && has_b) {
    Form other = times(y, *b);
    sum.terms = add_terms(sum.scale, sum.terms, other.scale, other.terms);
    sum.radius = (sum.radius + other.radius) * OUTWARD, sum.scale = 1;
  }
  return sum.center = center, with_slack(sum, (slack + ROUNDING * size) * OUTWARD);
}

EXPANDED void take_terms(Form *a, Worked terms) {
  a->slack = (a->slack + terms.dropped + ROUNDING * a->radius) * OUTWARD;
  a->radius = terms.total * OUTWARD, a->scale = 1, a->terms = terms.name;
}

/* Afterwards it has new terms, or none. */
EXPANDED void prune(Form *a) { take_terms(a, prune_terms(a->scale, a->terms)); }

/* forms.c */
Form combine_tightly(double x, const Form *a, double y, const Form *b, double constant, double error);
Form scaled(double x, const Form *a, double constant, double error);
void give_symbol(Form *a, u64 key);
Form project(const Constraint *constraint, const Form *other, double *share);
Bounds bounds_under(const Constraint *constraints, u64 count, const Form *form, Bounds found);
void sides_of(Constraint sides[2], const Form *difference, bool rising);
Form join_forms(const Form *a, const Form *b, const Constraint *if_a, const Constraint *if_b);
Form extreme_form(const Form *a, const Form *b, bool greater);

/* `is_new` says that `prune` has just made the form. */
EXPANDED void name_slack(Form *a, bool is_new) {
  if (a->slack <= NOTABLE * a->radius) return;
  if (!is_new && a->terms) prune(a);
  give_symbol(a, 0);
}

#endif
