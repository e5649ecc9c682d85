/* Reading a number as a form, and giving a result its form: domains/affine/values.py. */
#include "operands.h"

double ceil(double), floor(double);

/* A whole number modulo 2^64. */
static u64 wrap(double x) {
  double rest = __builtin_fabs(x) - floor(__builtin_fabs(x) * 0x1p-64) * 0x1p64;
  return x < 0 ? -(u64)rest : (u64)rest;
}

/* Narrows to the integers between two bounds, modulo 2^bits. */
static u64 meet_wrapped(Int *value, Bounds bounds, u64 bits) {
  double lo = ceil(bounds.lo), hi = floor(bounds.hi);
  if (lo > hi) return EMPTY;
  if (hi - lo >= (double)int_all_ones(bits)) return 0;
  Int ends[2], span, shifted;
  u64 least = 1ull << (bits - 1);
  int_constant(&ends[0], least);
  int_constant(&ends[1], low_bits(least + wrap(hi) - wrap(lo), bits));
  int_between(&span, &ends[0], &ends[1], bits);
  int_constant(&ends[0], low_bits(wrap(lo) - least, bits));
  int_add(&shifted, &span, &ends[0], bits, 0);
  return int_meet(value, &shifted, bits);
}

/* The rest of `attach`, for a bounded range of floats that has just been given a usable form. */
void settle_real(AffineValue *v, u64 bits) {
  Form *form = form_of(v, REAL_TYPE);
  bool is_new = form->terms & LAZY;
  if (is_new) prune(form);
  Bounds bounds = bounds_of(form);
  double lo = round_to(bounds.lo, bits), hi = round_to(bounds.hi, bits);
  lo = greater(v->real.lo, lo ? lo : -0.0), hi = lesser(v->real.hi, hi ? hi : 0.0);
  bool is_wide = LIKELY(lo < hi), is_empty = !is_wide && !identical(lesser(lo, hi), lo);
  if (!is_empty) v->real.lo = lo, v->real.hi = hi;
  if (!is_wide && (is_empty || identical(lo, hi))) form->terms = 0;
  else name_slack(form, is_new);
}

void attach(AffineValue *v, u64 type, Form form) {
  form_of(v, type)->terms = 0;
  if (!is_usable(&form) || !is_range(v, type)) return;
  if (type & REAL_TYPE) {
    if (is_bounded(&v->real)) *form_of(v, type) = form, settle_real(v, bits_of(type));
    return;
  }
  bool is_new = form.terms & LAZY;
  if (is_new) prune(&form);
  Int tight = v->integer;
  if (meet_wrapped(&tight, bounds_of(&form), bits_of(type)) & EMPTY) return;
  v->integer = tight;
  if (is_range(v, type)) name_slack(&form, is_new), *form_of(v, type) = form;
}

static bool unwrap(Form *form, double lo, double hi, u64 bits) {
  double modulus = 2.0 * (1ull << (bits - 1));
  Bounds bounds = bounds_of(form);
  double turns = ceil((bounds.lo - hi) / modulus - MARGIN);
  if (turns != floor((bounds.hi - lo) / modulus + MARGIN) || turns * turns > 1 / MARGIN) return false;
  if (turns) *form = scaled(1, form, -turns * modulus, 0);
  return true;
}

bool operand(Operand *out, AffineValue *v, u64 type) {
  const Int *n = &v->integer;
  u64 bits = bits_of(type), is_exact = !is_range(v, type);
  if (type & REAL_TYPE) {
    if (!is_bounded(&v->real)) return false;
    out->lo = v->real.lo, out->hi = v->real.hi;
    is_exact = out->lo == out->hi;
  } else {
    out->lo = type & SIGNED_TYPE ? (double)int_least(n, bits) : (double)(n->free ? n->first.lo : n->value);
    out->hi = type & SIGNED_TYPE ? (double)int_greatest(n, bits) : (double)(n->free ? n->last.hi : n->value);
    is_exact &= __builtin_fabs(out->lo) < EXACT_INTEGERS;
  }
  out->form = *form_of(v, type);
  if (is_exact) out->form = exactly(out->lo);
  else if (!is_range(v, type) || !out->form.terms ||
           !(type & REAL_TYPE || unwrap(&out->form, out->lo, out->hi, bits)))
    out->form = enclosing(out->lo, out->hi);
  return true;
}

/* `AffineRules.read`. */
bool read_operand(Operand *out, AffineValue *v, u64 type) {
  if (!operand(out, v, type)) return false;
  if (is_range(v, type) && (!out->form.radius || out->hi - out->lo < 2 * OUTDATED * out->form.radius)) {
    Form middle = middle_of(out);
    if (!is_usable(&middle)) return false;
    name_slack(&middle, false);
    *form_of(v, type) = out->form = middle;
  }
  return true;
}

/* Whether there is any form to make. After a fault, a speculative operation gives anything. */
bool is_open(AffineValue *out, u64 type, u64 speculative) {
  Int top;
  form_of(out, type)->terms = 0;
  if (!speculative || type & REAL_TYPE) return is_range(out, type);
  int_top(&top, bits_of(type));
  return is_range(out, type) && !int_same(&out->integer, &top);
}
