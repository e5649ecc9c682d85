/* A number together with its form: domains/affine/values.py.
 *
 * A `type` is a number's bits, with REAL_TYPE for a float and SIGNED_TYPE for an integer read as signed.
 */
#ifndef AMC_OPERANDS_H
#define AMC_OPERANDS_H

#include "forms.h"

typedef union { Int integer; Real real; u8 bytes[sizeof(Int) + sizeof(Form)]; } AffineValue;

EXPANDED u64 bits_of(u64 type) { return type & (REAL_TYPE - 1); }

EXPANDED Form *form_of(AffineValue *v, u64 type) {
  return (Form *)(v->bytes + (type & REAL_TYPE ? sizeof(Real) : sizeof(Int)));
}

EXPANDED bool is_range(const AffineValue *v, u64 type) {
  return type & REAL_TYPE ? !real_is_constant(&v->real) : !int_is_constant(&v->integer);
}

EXPANDED bool is_bounded(const Real *a) { return !a->nan && is_finite(a->lo) && is_finite(a->hi); }

EXPANDED bool form_is_constant(const Operand *a) {
  return !a->form.terms && !a->form.slack && !(a->lo < a->hi);
}

EXPANDED Form middle_of(const Operand *a) {
  return form_is_constant(a) ? exactly(a->lo) : enclosing(a->lo, a->hi);
}

/* Field by field: a wide copy would have to wait for the narrow stores that made the form. */
EXPANDED void copy_form(volatile Form *to, const Form *from) {
  to->center = from->center, to->slack = from->slack, to->radius = from->radius;
  to->scale = from->scale, to->terms = from->terms;
}

/* operands.c */
void attach(AffineValue *v, u64 type, Form form);
void settle_real(AffineValue *v, u64 bits);
bool operand(Operand *out, AffineValue *v, u64 type);
bool read_operand(Operand *out, AffineValue *v, u64 type);
bool is_open(AffineValue *out, u64 type, u64 speculative);

EXPANDED bool read_both(Operand *x, Operand *y, AffineValue *a, AffineValue *b, u64 type) {
  bool first = read_operand(x, a, type);
  return read_operand(y, b, type) && first;
}

/* The common cases of `read_operand`, for a float. One that has a form is bounded. */

EXPANDED bool has_current_form(AffineValue *v) {
  const Form *form = form_of(v, REAL_TYPE);
  return form->terms && LIKELY(form->radius > 0 && v->real.hi - v->real.lo > 2 * OUTDATED * form->radius);
}

EXPANDED bool is_number(const AffineValue *v) {
  return identical(v->real.lo, v->real.hi) && LIKELY(!v->real.nan && is_finite(v->real.lo));
}

EXPANDED Operand form_operand(AffineValue *v) {
  return (Operand){*form_of(v, REAL_TYPE), v->real.lo, v->real.hi};
}

EXPANDED Operand number_operand(const AffineValue *v) {
  return (Operand){exactly(v->real.lo), v->real.lo, v->real.lo};
}

#endif
