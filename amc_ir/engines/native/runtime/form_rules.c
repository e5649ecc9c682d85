/* The kernel's calling convention for the rules on forms, which `rules.py` derives from `domains/affine`. */
#include "forms.h"
#include "intervals.h"
#include "python.h"

/* `Form | None`. An infinite slack stands for None, and every rule passes that on without being told. */
EXPANDED bool Form_is_None(Form a) { return false; }
EXPANDED bool Form_is_Form(Form a) { return true; }
EXPANDED Form Form_as_Form(Form a) { return a; }
EXPANDED Form Form_of_None(void) { return NO_FORM; }

static bool form_is_constant(const Operand *a) { return a->lo == a->hi && !a->form.slack && !a->form.radius; }
Form middle_of(const Operand *a) { return form_is_constant(a) ? exactly(a->lo) : enclosing(a->lo, a->hi); }

static double form_last_place(double size, u64 bits) {
  return bits == 32 ? size * __FLT_EPSILON__ + __FLT_DENORM_MIN__ : size * __DBL_EPSILON__ + TINY;
}

#define form_middle(out, ...) *(Form *)(out) = middle_of(__VA_ARGS__)
#define form_combine(out, ...) *(Form *)(out) = combine(__VA_ARGS__)
#define form_enclosing(out, ...) *(Form *)(out) = enclosing(__VA_ARGS__)
#define form_extremum(out, ...) *(Form *)(out) = extreme_form(__VA_ARGS__)
static void form_with_slack(Form *out, const Form *a, double slack) { *out = with_slack(*a, slack); }

#include "affine_rules.h"

Form shift_form(const Operand *a, const Real *result) { return rule_shift(a, result); }
Form truncated(Form exact, bool negative, bool positive) {
  return rule_truncated(&exact, negative, positive);
}

Form rounded(Form exact, const Real *result, u64 bits, double ulps) {
  return rule_rounded(&exact, result, bits, ulps);
}

/* Before any rounding to a float's format. */
Form binary_form(u64 op, const Operand *a, const Operand *b) {
#define X(name) case OP_##name: return rule_##name(a, b);
  switch (op) { EACH_INT_OP(X) EACH_REAL_OP(X) }
#undef X
  return op == OP_square ? rule_square(a) : NO_FORM;
}

Form function_form(u64 op, const Operand *a, const Operand *b, const Real *result, u64 bits) {
  Operands operands = {2, {*a, *b}};
#define X(name) case OP_##name: return rule_##name(&operands, result, bits);
  switch (op) { EACH_LINKED_FUNCTION(X) }
#undef X
  return op == OP_abs ? rule_absolute(a) : NO_FORM;
}
