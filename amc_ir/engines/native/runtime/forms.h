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
  u64 written[2], symbols, is_joining;
  Constraint constraint, mine, theirs; /* of the running state, and of the two that are being joined */
  double rings[2][MAX_RING_WORDS];    /* the latest terms, of short forms and of long ones */
  u64 keys[MAX_SYMBOLS];              /* each symbol's input, or 0 */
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

/* forms.c */
Bounds bounds_of(const Form *a);
Form enclosing(double lo, double hi);
Form combine(double x, const Form *a, double y, const Form *b, double constant, double error);
Form scaled(double x, const Form *a, double constant, double error);
Form name_slack(Form a);
void sides_of(Constraint sides[2], const Form *difference, bool rising);
Form join_forms(const Form *a, const Form *b, const Constraint *if_a, const Constraint *if_b);
Form extreme_form(const Form *a, const Form *b, bool greater);

/* form_rules.c: each gives NO_FORM where it has no rule */
Form middle_of(const Operand *a);
Form rounded(Form exact, const Real *result, u64 bits, double ulps);
Form truncated(Form exact, bool may_be_negative, bool may_be_positive);
Form shift_form(const Operand *a, const Real *result);
Form binary_form(u64 op, const Operand *a, const Operand *b);
Form function_form(u64 op, const Operand *a, const Operand *b, const Real *result, u64 bits);

#endif
