/* The machine's operations on forms: domains/affine/rules.py. */
#include "forms.h"

static bool is_constant(const Operand *a) { return a->lo == a->hi && !a->form.slack && !a->form.radius; }
static bool is_bounded(const Real *a) { return !a->nan && is_finite(a->lo) && is_finite(a->hi); }

Form middle_of(const Operand *a) { return is_constant(a) ? exactly(a->lo) : enclosing(a->lo, a->hi); }

Form rounded(Form exact, const Real *result, u64 bits, double ulps) {
  if (!is_bounded(result)) return NO_FORM;
  double size = smaller(larger(-result->lo, result->hi), magnitude_of(&exact));
  double ulp = bits == 32 ? size * __FLT_EPSILON__ + __FLT_DENORM_MIN__ : size * __DBL_EPSILON__ + TINY;
  return with_slack(exact, (exact.slack + ulp * ulps * (1 + 0x1p-8)) * OUTWARD);
}

static Form product(const Operand *a, const Operand *b) {
  Form x = middle_of(a), y = middle_of(b);
  return combine(y.center, &a->form, x.center, &b->form, -x.center * y.center, x.slack * y.slack);
}

static Form square(const Operand *a) {
  Form x = middle_of(a);
  double half = x.slack * x.slack / 2, level = x.center * x.center;
  return scaled(2 * x.center, &a->form, half - level, half * OUTWARD + ROUNDING * level);
}

static Form quotient(const Operand *a, const Operand *b) {
  Form divisor = middle_of(b);
  if ((b->lo <= 0 && 0 <= b->hi) || !is_usable(&divisor)) return NO_FORM;
  if (is_constant(b)) return scaled(1 / b->lo, &a->form, 0, 0);
  double guess = middle_of(a).center / divisor.center;
  Form rest = combine(1, &a->form, -guess, &b->form, 0, 0), inverse = enclosing(1 / b->hi, 1 / b->lo);
  return scaled(inverse.center, &rest, guess, magnitude_of(&rest) * inverse.slack);
}

Form shift_form(const Operand *a, const Real *result) {
  double least = result->lo - a->lo, most = result->hi - a->hi;
  double size = larger(-result->lo, result->hi) + larger(-a->lo, a->hi);
  double error = __builtin_fabs(most - least) / 2 + ROUNDING * size;
  return rounded(scaled(1, &a->form, (least + most) / 2, error), result, 64, 0.5);
}

static Form off_by(const Form *a, double lo, double hi) { return scaled(1, a, (lo + hi) / 2, (hi - lo) / 2); }

Form truncated(Form exact, bool may_be_negative, bool may_be_positive) {
  return off_by(&exact, -(double)may_be_positive, may_be_negative);
}

static Form shifted(u64 op, const Operand *a, const Operand *b) {
  if (!is_constant(b) || b->lo < 0 || b->lo >= 64) return NO_FORM;
  double factor = 1ull << (u64)b->lo, unit = 1 / factor;
  if (op == OP_shl) return scaled(factor, &a->form, 0, 0);
  return scaled(unit, &a->form, (unit - 1) / 2, (1 - unit) / 2);
}

static Form extreme(const Operand *a, const Operand *b, bool greater) {
  if (a->lo > b->hi || b->lo > a->hi) return (a->lo > b->hi) == greater ? a->form : b->form;
  return extreme_form(&a->form, &b->form, greater);
}

/* Before any rounding to a float's format. */
Form binary_form(u64 op, const Operand *a, const Operand *b) {
  switch (op) {
  case OP_add: case OP_fadd: return combine(1, &a->form, 1, &b->form, 0, 0);
  case OP_sub: case OP_fsub: return combine(1, &a->form, -1, &b->form, 0, 0);
  case OP_mul: case OP_fmul: return product(a, b);
  case OP_square: return square(a);
  case OP_fdiv: return quotient(a, b);
  case OP_shl: case OP_ashr: case OP_lshr: return shifted(op, a, b);
  case OP_sdiv: case OP_udiv:
    return truncated(quotient(a, b), b->lo > 0 ? a->lo < 0 : a->hi > 0, b->lo > 0 ? a->hi > 0 : a->lo < 0);
  case OP_smin: case OP_umin: return extreme(a, b, false);
  case OP_smax: case OP_umax: return extreme(a, b, true);
  }
  return NO_FORM;
}

static Form absolute(const Operand *a) {
  if (a->lo >= 0) return a->form;
  Form negated = scaled(-1, &a->form, 0, 0);
  return a->hi <= 0 ? negated : extreme_form(&a->form, &negated, true);
}

typedef void Curve(Real *out, const Real *a, u64 bits);

static Real applied(Curve *curve, Real a) {
  Real out;
  curve(&out, &a, 64);
  return out;
}

static Real over(double numerator, Real a) {
  Real out;
  real_fdiv(&out, &(Real){numerator, numerator, false}, &a, 64);
  return out;
}

static Form mean_value(Curve *curve, const Operand *a, Real slopes) {
  Form x = middle_of(a);
  Real values = applied(curve, (Real){x.center, x.center, false});
  if (!is_bounded(&values) || !is_bounded(&slopes)) return NO_FORM;
  Form value = enclosing(values.lo, values.hi), slope = enclosing(slopes.lo, slopes.hi);
  Form deviation = scaled(1, &a->form, -x.center, 0);
  double error = (slope.slack + ROUNDING * magnitude_of(&slope)) * x.slack + value.slack;
  return scaled(slope.center, &deviation, value.center, error);
}

static Form smooth(u64 op, const Operand *a) {
  Real x = {a->lo, a->hi, false}, sum;
  switch (op) {
  case OP_sqrt: return mean_value(libm_sqrt, a, over(0.5, applied(libm_sqrt, x)));
  case OP_exp: return mean_value(libm_exp, a, applied(libm_exp, x));
  case OP_log: return mean_value(libm_log, a, over(1, x));
  case OP_sin: return mean_value(libm_sin, a, applied(libm_cos, x));
  case OP_cos: return mean_value(libm_cos, a, applied(libm_fneg, applied(libm_sin, x)));
  case OP_tan: return mean_value(libm_tan, a, over(1, applied(real_square, applied(libm_cos, x))));
  case OP_tanh: return mean_value(libm_tanh, a, over(1, applied(real_square, applied(libm_cosh, x))));
  case OP_atan:
    x = applied(real_square, x);
    real_fadd(&sum, &(Real){1, 1, false}, &x, 64);
    return mean_value(libm_atan, a, over(1, sum));
  }
  return NO_FORM;
}

Form function_form(u64 op, const Operand *a, const Operand *b, const Real *result, u64 bits) {
  switch (op) {
  case OP_abs: case OP_fabs: return absolute(a);
  case OP_fneg: return scaled(-1, &a->form, 0, 0);
  case OP_fmin: case OP_fmax: return extreme(a, b, op == OP_fmax);
  case OP_floor: return off_by(&a->form, -1, 0);
  case OP_ceil: return off_by(&a->form, 0, 1);
  case OP_trunc: return off_by(&a->form, -1, 1);
  case OP_round: case OP_rint: return off_by(&a->form, -0.5, 0.5);
  }
  return rounded(smooth(op, a), result, bits, 2 * ERROR_ULPS);
}
