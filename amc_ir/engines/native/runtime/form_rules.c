/* What an affine kernel calls after a computation. `rules.py` derives the rules from `domains/affine`. */
#include "intervals.h"
#include "operands.h"
#include "python.h"

/* `Form | None`. An infinite slack stands for None, and every rule passes that on without being told. */
EXPANDED bool Form_is_None(Form a) { return false; }
EXPANDED bool Form_is_Form(Form a) { return true; }
EXPANDED Form Form_as_Form(Form a) { return a; }
EXPANDED Form Form_of_None(void) { return NO_FORM; }

static double form_last_place(double size, u64 bits) {
  return bits == 32 ? size * __FLT_EPSILON__ + __FLT_DENORM_MIN__ : size * __DBL_EPSILON__ + TINY;
}

#define form_middle(out, ...) *(Form *)(out) = middle_of(__VA_ARGS__)
#define form_enclosing(out, ...) *(Form *)(out) = enclosing(__VA_ARGS__)
#define form_extremum(out, ...) *(Form *)(out) = extreme_form(__VA_ARGS__)
EXPANDED void form_with_slack(Form *out, const Form *a, double slack) { *out = with_slack(*a, slack); }

/* The call gets copies, so that the caller's forms can stay in registers. */
EXPANDED void form_combine(Form *out, double x, const Form *a, double y, const Form *b, double constant,
                           double error, bool tight) {
  if (!tight) *out = combine(x, a, y, b, constant, error);
  else *out = combine_tightly(x, (Form[]){*a}, y, (Form[]){*b}, constant, error);
}

#pragma clang attribute push(__attribute__((always_inline)), apply_to = function)
#include "affine_rules.h"
#pragma clang attribute pop

/* Floats. This is where a control loop spends its time, so each operation is a function by itself.
 * The result starts without a form. */

typedef Form Rule(const Operand *a, const Operand *b);

EXPANDED void apply(Rule *rule, AffineValue *out, Operand x, Operand y, u64 bits, u64 is_temporary) {
  Form exact = rule(&x, &y), form = rule_rounded(&exact, &out->real, bits, 0.5);
  if (UNLIKELY(!is_usable(&form))) return;
  copy_form(form_of(out, REAL_TYPE), &form);
  if (!is_temporary) settle_real(out, bits);
}

static OUT_OF_LINE void apply_slowly(Rule *rule, AffineValue *out, AffineValue *a, AffineValue *b, u64 bits,
                                     u64 is_temporary) {
  Operand x, y;
  if (is_range(out, REAL_TYPE) && read_both(&x, &y, a, b, REAL_TYPE))
    apply(rule, out, x, y, bits, is_temporary);
}

/* The rule is expanded for each common kind of operands, so that most of it folds. */
EXPANDED void apply_quickly(Rule *rule, AffineValue *out, AffineValue *a, AffineValue *b, u64 bits,
                            u64 is_temporary) {
  if (LIKELY(out->real.lo < out->real.hi)) {
    if (has_current_form(a)) {
      if (is_number(b)) return apply(rule, out, form_operand(a), number_operand(b), bits, is_temporary);
      if (has_current_form(b)) return apply(rule, out, form_operand(a), form_operand(b), bits, is_temporary);
    } else if (is_number(a) && has_current_form(b)) {
      return apply(rule, out, number_operand(a), form_operand(b), bits, is_temporary);
    }
  }
  apply_slowly(rule, out, a, b, bits, is_temporary);
}

#define X(name)                                                                                      \
  void affine_##name(AffineValue *out, AffineValue *a, AffineValue *b, u64 bits, u64 is_temporary) { \
    apply_quickly(rule_##name, out, a, b, bits, is_temporary);                                       \
  }
EACH_REAL_OP(X)
#undef X

void affine_fpcast(AffineValue *out, AffineValue *a, u64 from, u64 to, u64 is_temporary) {
  Operand x, found;
  if (!is_range(out, REAL_TYPE)) return;
  if (LIKELY(has_current_form(a))) x = form_operand(a);
  else if (read_operand(&found, a, REAL_TYPE)) x = found;
  else return;
  Form form = to < from ? rule_rounded(&x.form, &out->real, to, 0.5) : x.form;
  if (UNLIKELY(!is_usable(&form))) return;
  copy_form(form_of(out, REAL_TYPE), &form);
  if (!is_temporary) settle_real(out, to);
}

void affine_shift(AffineValue *out, AffineValue *a) {
  Operand x;
  u64 type = REAL_TYPE | 64;
  if (is_open(out, type, 0) && read_operand(&x, a, type)) attach(out, type, rule_shift(&x, &out->real));
}

/* The other operations. A rule gives NO_FORM where it does not apply. */

static Form binary_form(u64 op, const Operand *a, const Operand *b) {
#define X(name) case OP_##name: return rule_##name(a, b);
  switch (op) { EACH_INT_OP(X) }
#undef X
  return op == OP_square ? rule_square(a) : NO_FORM;
}

void affine_binary(AffineValue *out, u64 op, AffineValue *a, AffineValue *b, u64 type, u64 speculative) {
  Operand x, y;
  if (!is_open(out, type, speculative) || !read_both(&x, &y, a, b, type)) return;
  Form exact = binary_form(op, &x, &y);
  attach(out, type, type & REAL_TYPE ? rule_rounded(&exact, &out->real, bits_of(type), 0.5) : exact);
}

static Form function_form(u64 op, const Operand *a, const Operand *b, const Real *result, u64 bits) {
  Operands operands = {2, {*a, *b}};
#define X(name) case OP_##name: return rule_##name(&operands, result, bits);
  switch (op) { EACH_LINKED_FUNCTION(X) }
#undef X
  return op == OP_abs ? rule_absolute(a) : NO_FORM;
}

void affine_function(AffineValue *out, u64 op, AffineValue *a, AffineValue *b, u64 type) {
  Operand x, y;
  if (is_open(out, type, 0) && read_both(&x, &y, a, b, type))
    attach(out, type, function_form(op, &x, &y, &out->real, bits_of(type)));
}

/* From an integer, or to one. */
void affine_cast(AffineValue *out, AffineValue *a, u64 from, u64 to, u64 speculative) {
  Operand x;
  if (!is_open(out, to, speculative)) return;
  if (bits_of(to) < bits_of(from) && !((from | to) & REAL_TYPE) && form_of(a, from)->terms)
    return attach(out, to, *form_of(a, from));
  if (!read_operand(&x, a, from)) return;
  if (to & REAL_TYPE) attach(out, to, rule_rounded(&x.form, &out->real, bits_of(to), 0.5));
  else attach(out, to, from & REAL_TYPE ? rule_truncated(&x.form, x.lo < 0, x.hi > 0) : x.form);
}
