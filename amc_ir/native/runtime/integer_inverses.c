/* Backward operations on machine integers, as in `domains/integer_inverses.py`.
 *
 * A function that narrows one operand does so in place, and returns EMPTY or CHANGED_FIRST or 0.
 */
#include "integer_inverses.h"

#include "spans.h"

u64 int_eq_assume(Int *a, Int *b, u64 bits) {
  u64 first = int_meet(a, b, bits);
  return first == EMPTY ? EMPTY : both_narrowed(first, int_narrow_to(b, a));
}

static u64 without(Int *a, u64 pattern, u64 bits) {
  if (!contains(a, pattern)) return 0;
  Span others[] = {{0, (i128)pattern - 1}, {(i128)pattern + 1, int_all_ones(bits)}};
  return int_restrict(a, others, 2, bits, UNKNOWN, false);
}

u64 int_ne_assume(Int *a, Int *b, u64 bits) {
  if (!b->free) return without(a, b->value, bits);
  return a->free ? 0 : both_narrowed(0, without(b, a->value, bits));
}

/* Narrows `a` to a range that is within its bounds, and leaves out one of them. */
OUT_OF_LINE static u64 cut(Int *a, u64 lo, u64 hi, u64 bits, bool is_signed) {
  if (has_one_sign(a) || (is_signed && is_unbroken(a, bits)))
    return from_signed(a, lo, hi, bits, known_bits(a, bits)) ? EMPTY : CHANGED_FIRST;
  Span range = is_signed ? (Span){(i64)lo, (i64)hi} : (Span){lo, hi};
  return int_restrict(a, &range, 1, bits, UNKNOWN, is_signed);
}

typedef struct { u64 lower, upper; } Answers;

/* Assumes `a + gap <= b`. */
EXPANDED Answers ordered_as(Int *a, Int *b, int gap, u64 bits, bool is_signed) {
  Span x = bounds(a, bits, is_signed), y = bounds(b, bits, is_signed);
  if (x.lo + gap > y.hi) return (Answers){EMPTY, EMPTY};
  return (Answers){x.hi + gap <= y.hi ? 0 : cut(a, x.lo, y.hi - gap, bits, is_signed),
                   x.lo + gap <= y.lo ? 0 : cut(b, x.lo + gap, y.hi, bits, is_signed)};
}

OUT_OF_LINE static Answers ordered(Int *a, Int *b, int gap, u64 bits, bool is_signed) {
  return is_signed ? ordered_as(a, b, gap, bits, true) : ordered_as(a, b, gap, bits, false);
}

#define X(name, first, second, gap, is_signed)                                   \
  u64 int_##name##_assume(Int *a, Int *b, u64 bits) {                            \
    Answers answers = ordered(first, second, gap, bits, is_signed);              \
    struct { u64 a, b; } of = {.first = answers.lower, .second = answers.upper}; \
    return both_narrowed(of.a, of.b);                                            \
  }
EACH_INT_ORDER(X)
#undef X

OUT_OF_LINE static u64 forward(IntOp op, Int *out, const Int *a, const Int *b, u64 bits, u64 nsw) {
  return int_binary(op, out, a, b, bits, nsw);
}

/* Narrows `unknown` to the values of `left op right`. */
static u64 solve(Int *unknown, IntOp op, const Int *left, const Int *right, u64 bits, u64 nsw) {
  Int values;
  return forward(op, &values, left, right, bits, nsw) & EMPTY ? EMPTY : int_meet(unknown, &values, bits);
}

/* Python's `%`, for a dividend of less than 2^64 in magnitude. */
OUT_OF_LINE static i128 residue(i128 x, i128 modulus) {
  i128 size = x < 0 ? -x : x, rest = size - quotient(size, modulus) * modulus;
  return x < 0 && rest ? modulus - rest : rest;
}

static Span with_residue(Span x, Span residues, i128 modulus) {
  i128 first = residue(x.lo, modulus), last = residue(x.hi, modulus);
  if (first < residues.lo || first > residues.hi) x.lo += residue(residues.lo - x.lo, modulus);
  if (last < residues.lo || last > residues.hi) x.hi -= residue(x.hi - residues.hi, modulus);
  return x;
}

u64 int_trunc_inverse(const Int *result, Int *a, u64 from, u64 to) {
  Spans xs = spans(a, from, false), residues = spans(result, to, false);
  Span ranges[4];
  int count = 0;
  FOR_EACH(x, xs) FOR_EACH(r, residues) ranges[count++] = with_residue(*x, *r, (i128)1 << to);
  return int_restrict(a, ranges, count, from, known_bits(result, to), false);
}

static Span exact_quotient(Span product, Span factor) {
  Span p = magnitude(product), f = magnitude(factor);
  i128 least = p.lo ? quotient(p.lo - 1, f.hi) + 1 : 0;
  return negated_if((product.lo < 0) != (factor.lo < 0), (Span){least, quotient(p.hi, max(f.lo, 1))});
}

/* The inverse modulo 2^64. An odd number is its own modulo 8, and each Newton step doubles the bits. */
static u64 reciprocal(u64 odd) {
  u64 x = odd;
  for (int right = 3; right < 64; right *= 2) x *= 2 - odd * x;
  return x;
}

static u64 factor(const Int *result, Int *a, const Int *b, u64 bits, u64 nsw) {
  if (contains(result, 0) && contains(b, 0)) return 0;
  Int product, low;
  bool is_signed = nsw || !forward(INT_mul, &product, a, b, bits, true);
  if (is_signed || (u128)highest_pattern(a) * highest_pattern(b) <= int_all_ones(bits)) {
    Spans products = spans(result, bits, is_signed), ys = spans(b, bits, is_signed);
    Span ranges[4];
    int count = 0;
    FOR_EACH(p, products) FOR_EACH(y, ys)
      if (!is_only(*y, 0)) ranges[count++] = exact_quotient(*p, *y);
    if (int_restrict(a, ranges, count, bits, UNKNOWN, is_signed) == EMPTY) return EMPTY;
  }
  if (b->free) return 0;
  if (b->value == 0) return EMPTY;
  u64 zeros = __builtin_ctzll(b->value), width = bits - zeros;
  Int inverse = constant(reciprocal(b->value >> zeros) & int_all_ones(width));
  int_extract(&product, result, bits, zeros, width);
  return forward(INT_mul, &low, &product, &inverse, width, false) | int_trunc_inverse(&low, a, bits, width);
}

static u64 conjunct(const Int *result, Int *a, const Int *b, u64 bits) {
  Pieces xs = pieces(a), ys = pieces(b);
  Spans results = spans(result, bits, false);
  Span ranges[8];
  int count = 0;
  FOR_EACH(x, xs) FOR_EACH(y, ys) FOR_EACH(r, results) {
    Span sum = {r->lo + (x->surely & ~y->maybe), r->hi + (x->maybe & ~y->surely)};
    ranges[count++] = intersection((Span){x->lo, x->hi}, sum);
  }
  Bits known = {result->value | (int_known_mask(result, bits) & b->value), result->value};
  return int_restrict(a, ranges, count, bits, known, false);
}

static u64 disjunct(const Int *result, Int *a, const Int *b, u64 bits) {
  Int not_result, not_a, not_b;
  int_complement(&not_result, result, bits);
  int_complement(&not_a, a, bits);
  int_complement(&not_b, b, bits);
  u64 answer = conjunct(&not_result, &not_a, &not_b, bits);
  if (answer == CHANGED_FIRST) int_complement(a, &not_a, bits);
  return answer;
}

static u64 shifted(IntOp op, const Int *result, Int *a, u64 amount, u64 bits) {
  Int feasible = *result, by = constant(amount), low;
  if (solve(&feasible, op, a, &by, bits, false) == EMPTY) return EMPTY;
  if (op == INT_shl) {
    int_extract(&low, &feasible, bits, amount, bits - amount);
    return int_trunc_inverse(&low, a, bits, bits - amount);
  }
  Spans xs = spans(&feasible, bits, op == INT_ashr);
  FOR_EACH(x, xs) *x = (Span){shifted_up(x->lo, amount), shifted_up(x->hi, amount) | low_mask(amount)};
  Bits known = {int_known_mask(&feasible, bits) << amount, feasible.value << amount};
  return int_restrict(a, xs.at, xs.count, bits, known, op == INT_ashr);
}

/* The join of the pairs of operands that are possible, case by case. */
typedef struct { bool found; Int a, b; } Cases;

static void add_case(Cases *cases, const Int *a, const Int *b, u64 bits) {
  if (cases->found) {
    int_join(&cases->a, a, bits);
    int_join(&cases->b, b, bits);
  } else {
    *cases = (Cases){true, *a, *b};
  }
}

static u64 either(const Cases *cases, Int *a, Int *b) {
  return cases->found ? both_narrowed(int_narrow_to(a, &cases->a), int_narrow_to(b, &cases->b)) : EMPTY;
}

static u64 shift(IntOp op, const Int *result, Int *a, Int *b, u64 bits) {
  Cases cases = {0};
  for (u64 n = lowest_pattern(b); n < bits && n <= highest_pattern(b); n++) {
    Int x = *a, amount = constant(n);
    if (contains(b, n) && shifted(op, result, &x, n, bits) != EMPTY) add_case(&cases, &x, &amount, bits);
  }
  return either(&cases, a, b);
}

/* The case in which a minimum or maximum is `a`. */
static bool chosen(IntOp op, const Int *result, Int *a, Int *b, u64 bits) {
  if (int_meet(a, result, bits) == EMPTY) return false;
  bool is_signed = op == INT_smin || op == INT_smax, least = op == INT_smin || op == INT_umin;
  Answers answers = ordered(least ? a : b, least ? b : a, 0, bits, is_signed);
  return answers.lower != EMPTY && answers.upper != EMPTY;
}

static u64 extremum(IntOp op, const Int *result, Int *a, Int *b, u64 bits) {
  Cases cases = {0};
  Int x = *a, y = *b;
  if (chosen(op, result, &x, &y, bits)) add_case(&cases, &x, &y, bits);
  x = *a, y = *b;
  if (chosen(op, result, &y, &x, bits)) add_case(&cases, &x, &y, bits);
  return either(&cases, a, b);
}

/* The product of numbers of up to 2^64, or else a number that is greater than every pattern. */
static i128 capped_product(i128 x, i128 y) {
  u128 product = (u128)x * (u128)y, cap = (u128)1 << 65;
  return product < cap ? product : cap;
}

static void given_quotient(Span q, Span *x, Span *y) {
  Span dividends = {capped_product(q.lo, y->lo), capped_product(q.hi + 1, y->hi) - 1};
  *y = intersection(*y, (Span){quotient(x->lo, q.hi + 1) + 1, q.lo ? quotient(x->hi, q.lo) : y->hi});
  *x = intersection(*x, dividends);
}

static void given_remainder(Span r, Span *x, Span *y) {
  *x = y->lo == y->hi ? with_residue(*x, r, y->lo) : (Span){max(x->lo, r.lo), x->hi};
  y->lo = max(y->lo, r.lo + 1);
}

static u64 division(IntOp op, const Int *result, Int *a, Int *b, u64 bits) {
  bool is_signed = op == INT_sdiv || op == INT_srem, is_quotient = op == INT_sdiv || op == INT_udiv;
  Spans xs = spans(a, bits, is_signed), ys = spans(b, bits, is_signed);
  Spans results = spans(result, bits, is_signed);
  Span dividends[8], divisors[8];
  int count = 0;
  FOR_EACH(x, xs) FOR_EACH(y, ys) FOR_EACH(span, results) {
    Span dividend = magnitude(*x), divisor = magnitude(*y);
    Span r = negated_if((x->lo < 0) != (is_quotient && y->lo < 0), *span);
    if (r.hi < 0 || divisor.hi == 0) continue;
    r.lo = max(r.lo, 0);
    divisor.lo = max(divisor.lo, 1);
    (is_quotient ? given_quotient : given_remainder)(r, &dividend, &divisor);
    if (dividend.lo <= dividend.hi && divisor.lo <= divisor.hi) {
      dividends[count] = negated_if(x->lo < 0, dividend);
      divisors[count++] = negated_if(y->lo < 0, divisor);
    }
  }
  Bits known = is_quotient ? UNKNOWN : bits_modulo(known_bits(result, bits), known_bits(b, bits));
  return both_narrowed(int_restrict(a, dividends, count, bits, known, is_signed),
                       int_restrict(b, divisors, count, bits, UNKNOWN, is_signed));
}

OUT_OF_LINE static u64 binary(IntOp op, const Int *wanted, Int *a, Int *b, u64 bits, u64 nsw) {
  Int result = *wanted;
  if (solve(&result, op, a, b, bits, nsw) == EMPTY) return EMPTY;
  /* Each operand is narrowed by the other as it came in. */
  Int x = *a, y = *b;
  u64 answers;
  switch (op) {
    case INT_add:
      answers = solve(&x, INT_sub, &result, b, bits, nsw) | solve(&y, INT_sub, &result, a, bits, nsw);
      break;
    case INT_sub:
      answers = solve(&x, INT_add, &result, b, bits, nsw) | solve(&y, INT_sub, a, &result, bits, nsw);
      break;
    case INT_xor:
      answers = solve(&x, INT_xor, &result, b, bits, nsw) | solve(&y, INT_xor, &result, a, bits, nsw);
      break;
    case INT_mul: answers = factor(&result, &x, b, bits, nsw) | factor(&result, &y, a, bits, nsw); break;
    case INT_and: answers = conjunct(&result, &x, b, bits) | conjunct(&result, &y, a, bits); break;
    case INT_or: answers = disjunct(&result, &x, b, bits) | disjunct(&result, &y, a, bits); break;
    case INT_shl: case INT_lshr: case INT_ashr: return shift(op, &result, a, b, bits);
    case INT_sdiv: case INT_udiv: case INT_srem: case INT_urem: return division(op, &result, a, b, bits);
    case INT_smin: case INT_smax: case INT_umin: case INT_umax: return extremum(op, &result, a, b, bits);
  }
  return answers & EMPTY ? EMPTY : both_narrowed(int_narrow_to(a, &x), int_narrow_to(b, &y));
}

#define X(name)                                                                    \
  u64 int_##name##_inverse(const Int *result, Int *a, Int *b, u64 bits, u64 nsw) { \
    return binary(INT_##name, result, a, b, bits, nsw);                            \
  }
EACH_INT_OP(X)
#undef X

static u64 extended(const Int *result, Int *a, u64 from, u64 to, bool is_signed) {
  Int feasible, low;
  (is_signed ? int_sext : int_zext)(&feasible, a, from, to);
  if (int_meet(&feasible, result, to) == EMPTY) return EMPTY;
  int_trunc(&low, &feasible, to, from);
  return int_meet(a, &low, from);
}

u64 int_zext_inverse(const Int *result, Int *a, u64 from, u64 to) {
  return extended(result, a, from, to, false);
}

u64 int_sext_inverse(const Int *result, Int *a, u64 from, u64 to) {
  return extended(result, a, from, to, true);
}

/* Each of these narrows `a`, given the `feasible` part of the result. */

static u64 given_abs(const Int *feasible, Int *a, u64 bits) {
  Span size = bounds(feasible, bits, false);
  return int_restrict(a, (Span[]){negated_if(true, size), size}, 2, bits, UNKNOWN, true);
}

static u64 given_ctpop(const Int *feasible, Int *a, u64 bits) {
  u64 lo = lowest_pattern(feasible), hi = highest_pattern(feasible);
  return int_restrict(a, &(Span){low_mask(lo), shifted_up(low_mask(hi), bits - hi)}, 1, bits, UNKNOWN, false);
}

static u64 given_ctlz(const Int *feasible, Int *a, u64 bits) {
  u64 lo = lowest_pattern(feasible), hi = highest_pattern(feasible);
  Span range = {shifted_up(1, bits - hi) >> 1, low_mask(bits - lo)};
  return int_restrict(a, &range, 1, bits, UNKNOWN, false);
}

static u64 given_cttz(const Int *feasible, Int *a, u64 bits) {
  u64 lo = lowest_pattern(feasible), hi = highest_pattern(feasible);
  u64 lowest_one = lo == hi ? low_mask(lo) + 1 : 0;
  Bits known = {low_mask(lo) | lowest_one, lowest_one};
  return int_restrict(a, &(Span){hi < bits, int_all_ones(bits)}, 1, bits, known, false);
}

static u64 given_bswap(const Int *feasible, Int *a, u64 bits) {
  Int undone;
  int_bswap(&undone, feasible, bits);
  return int_meet(a, &undone, bits);
}

static u64 given_bitreverse(const Int *feasible, Int *a, u64 bits) {
  Int undone;
  int_bitreverse(&undone, feasible, bits);
  return int_meet(a, &undone, bits);
}

#define X(name)                                                                                   \
  u64 int_##name##_inverse(const Int *result, Int *a, u64 bits) {                                 \
    Int feasible;                                                                                 \
    int_##name(&feasible, a, bits);                                                               \
    return int_meet(&feasible, result, bits) == EMPTY ? EMPTY : given_##name(&feasible, a, bits); \
  }
EACH_INT_FUNCTION(X)
#undef X
