/* The numeric domains for the kernel: the rules of `domains/` and `analysis/laws.py`, result for result.
 *
 * Generated code calls these by name, so a function's name holds the name of its operator. Scalars are
 * `u64` or `double`. An integer has 1 to 64 bits, and a constant is its unsigned pattern. A real has 32
 * or 64 bits, and its bounds are doubles. `out` never aliases an operand.
 */
#ifndef AMC_NUMBERS_H
#define AMC_NUMBERS_H

typedef unsigned long long u64;
typedef long long i64;

/* What a rule returns. The faults are in the order of `cfg.instructions.Fault`. */
enum {
  DIVISION_BY_ZERO = 1 << 0,
  SIGNED_OVERFLOW = 1 << 1,
  INVALID_SHIFT = 1 << 2,
  INVALID_CONVERSION = 1 << 3,
  INVALID_MEMORY_ACCESS = 1 << 4,
  INVALID_ARGUMENT = 1 << 5,
  EMPTY = 1 << 8,         /* no run is left */
  CHANGED_FIRST = 1 << 9, /* an inverse has narrowed this operand */
  CHANGED_SECOND = 1 << 10,
  CHANGED_THIRD = 1 << 11,
};

/* Gives the trial to the interpreter: the answer of a rule to a case that it leaves out. */
_Noreturn void decline(void);

typedef struct { u64 words[6]; } Int;
typedef struct { double lo, hi; u64 nan; } Real;

/* API-SKETCH
void int_constant(Int *out, u64 value);                 inline
u64  int_is_constant(const Int *a);                     inline
u64  int_value(const Int *a);                           inline; of a constant
void int_top(Int *out, u64 bits);                       inline
u64  int_same(const Int *a, const Int *b);
void int_join(Int *into, const Int *other, u64 bits);
u64  int_meet(Int *a, const Int *b, u64 bits);          in place: EMPTY or CHANGED_FIRST or 0
i64  int_least(const Int *a, u64 bits), int_greatest    signed bounds
u64  int_known_mask(const Int *a, u64 bits);            integers.known_bits(a)[0]
u64  int_OP(Int *out, a, b, u64 bits, u64 nsw);         each integer BinaryOp; faults | EMPTY; constants inline
u64  int_square(Int *out, a, u64 bits, u64 nsw);
void int_PRED(Int *out, a, b, u64 bits);                int_eq ... int_uge
void int_trunc / int_zext / int_sext(Int *out, a, u64 from, u64 to);
void int_FUNCTION(Int *out, a, u64 bits);               abs ctpop ctlz cttz bswap bitreverse
void int_concat(Int *out, high, low, u64 high_bits, u64 low_bits);
void int_extract(Int *out, a, u64 bits, u64 shift, u64 width);

void real_constant(Real *out, double value);            inline; a NaN becomes floats.NAN
u64  real_is_plain(const Real *a);                      inline; a constant, or NaN alone
double real_value(const Real *a);                       inline; of such a value
void real_top(Real *out);                               inline
void real_join(Real *into, const Real *other);          inline
u64  real_meet(Real *a, const Real *b);
void real_OP(Real *out, a, b, u64 bits);                real_fadd fsub fmul fdiv; the finite case inline
void real_square(Real *out, a, u64 bits);
void real_PRED(Int *out, a, b);                         real_foeq ... real_funo; inline
void real_fpcast(Real *out, a, u64 from, u64 to);       inline
void real_sitofp / real_uitofp(Real *out, const Int *a, u64 from, u64 to);
u64  real_fptosi / real_fptoui(Int *out, const Real *a, u64 from, u64 to);     faults | EMPTY
void real_from_bits(Real *out, const Int *a, u64 bits);
void real_to_bits(Int *out, const Real *a, u64 bits);
void libm_FUNCTION(Real *out, a [, b [, c]], u64 bits); libm.apply, fneg included
double plain_FUNCTION(double a [, b [, c]], u64 bits);  where constants give a constant or NaN alone; else declines

Inverses narrow their operands in place, and return EMPTY or CHANGED_ flags. Operands do not alias.
u64 int_PRED_assume(Int *a, Int *b, u64 bits);          integer_inverses.assume
u64 real_PRED_assume(Real *a, Real *b, u64 bits);
u64 int_OP_inverse(const Int *result, Int *a, Int *b, u64 bits, u64 nsw);
u64 real_OP_inverse(const Real *result, Real *a, Real *b, u64 bits);
u64 int_trunc_inverse, int_zext_inverse, int_sext_inverse, real_fpcast_inverse, real_sitofp_inverse,
    real_uitofp_inverse, real_fptosi_inverse, real_fptoui_inverse(const R *result, A *a, u64 from, u64 to);
u64 int_FUNCTION_inverse(const Int *result, Int *a, u64 bits);
u64 libm_FUNCTION_inverse(const Real *result, Real *a [, b [, c]], u64 bits);

Laws. `entry` is one 53-bit entry of the table. They return INVALID_ARGUMENT | EMPTY.
u64 law_bernoulli(Int *out, u64 entry, u64 bits, const Real *p);  and likewise law_uniform_int (Int lo, hi),
    law_uniform, law_normal, law_exponential (Real out); inline where the parameters are valid constants
u64 int_between(Int *out, const Int *low, const Int *high, u64 bits);      laws.closed_range; the same
u64 real_between(Real *out, const Real *low, const Real *high, u64 bits);
For plain parameters, inline and as cheap as can be:
u64 valid_LAW(parameters..., u64 bits);                 whether they are in the law's domain
u64 or double sample_LAW(u64 entry, parameters..., u64 bits);
*/

#endif
