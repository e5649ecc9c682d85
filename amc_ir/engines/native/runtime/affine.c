/* What an affine kernel calls: domains/affine/values.py, and semantics/affine.
 *
 * A `type` is a number's bits, with REAL_TYPE for a float and SIGNED_TYPE for an integer read as signed.
 */
#include "cells.h"
#include "forms.h"

double ceil(double), floor(double);

typedef union { Int integer; Real real; u8 bytes[sizeof(Int) + sizeof(Form)]; } AffineValue;

static u64 bits_of(u64 type) { return type & (REAL_TYPE - 1); }

static Form *form_of(AffineValue *v, u64 type) {
  return (Form *)(v->bytes + (type & REAL_TYPE ? sizeof(Real) : sizeof(Int)));
}

static bool is_range(const AffineValue *v, u64 type) {
  return type & REAL_TYPE ? !real_is_constant(&v->real) : !int_is_constant(&v->integer);
}

static bool is_bounded(const Real *a) { return !a->nan && is_finite(a->lo) && is_finite(a->hi); }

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

static void attach(AffineValue *v, u64 type, Form form) {
  u64 bits = bits_of(type);
  form_of(v, type)->terms = 0;
  if (!is_usable(&form) || !is_range(v, type)) return;
  Bounds bounds = bounds_of(&form);
  if (type & REAL_TYPE) {
    double lo = round_to(bounds.lo, bits), hi = round_to(bounds.hi, bits);
    Real tight = {greater(v->real.lo, lo ? lo : -0.0), lesser(v->real.hi, hi ? hi : 0.0), false};
    if (!is_bounded(&v->real) || !identical(lesser(tight.lo, tight.hi), tight.lo)) return;
    v->real = tight;
  } else {
    Int tight = v->integer;
    if (meet_wrapped(&tight, bounds, bits) & EMPTY) return;
    v->integer = tight;
  }
  if (is_range(v, type)) *form_of(v, type) = name_slack(form);
}

static bool unwrap(Form *form, double lo, double hi, u64 bits) {
  double modulus = 2.0 * (1ull << (bits - 1));
  Bounds bounds = bounds_of(form);
  double turns = ceil((bounds.lo - hi) / modulus - MARGIN);
  if (turns != floor((bounds.hi - lo) / modulus + MARGIN) || turns * turns > 1 / MARGIN) return false;
  if (turns) *form = scaled(1, form, -turns * modulus, 0);
  return true;
}

static bool operand(Operand *out, AffineValue *v, u64 type) {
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
static bool read_operand(Operand *out, AffineValue *v, u64 type) {
  if (!operand(out, v, type)) return false;
  if (is_range(v, type) && (!out->form.radius || out->hi - out->lo < 2 * OUTDATED * out->form.radius)) {
    Form middle = middle_of(out);
    if (!is_usable(&middle)) return false;
    *form_of(v, type) = out->form = name_slack(middle);
  }
  return true;
}

static bool read_both(Operand *x, Operand *y, AffineValue *a, AffineValue *b, u64 type) {
  bool first = read_operand(x, a, type);
  return read_operand(y, b, type) && first;
}

void affine_input(AffineValue *v, u64 type, u64 key) {
  Operand found;
  form_of(v, type)->terms = 0;
  if (is_range(v, type) && read_operand(&found, v, type) && found.form.terms)
    affine->keys[affine->symbols] = key | 1;
}

/* Whether there is any form to make. After a fault, a speculative operation gives anything. */
static bool is_open(AffineValue *out, u64 type, u64 speculative) {
  Int top;
  form_of(out, type)->terms = 0;
  if (!speculative || type & REAL_TYPE) return is_range(out, type);
  int_top(&top, bits_of(type));
  return is_range(out, type) && !int_same(&out->integer, &top);
}

void affine_binary(AffineValue *out, u64 op, AffineValue *a, AffineValue *b, u64 type, u64 speculative) {
  Operand x, y;
  if (!is_open(out, type, speculative) || !read_both(&x, &y, a, b, type)) return;
  Form exact = binary_form(op, &x, &y);
  attach(out, type, type & REAL_TYPE ? rounded(exact, &out->real, bits_of(type), 0.5) : exact);
}

void affine_function(AffineValue *out, u64 op, AffineValue *a, AffineValue *b, u64 type) {
  Operand x, y;
  if (is_open(out, type, 0) && read_both(&x, &y, a, b, type))
    attach(out, type, function_form(op, &x, &y, &out->real, bits_of(type)));
}

void affine_shift(AffineValue *out, AffineValue *a) {
  Operand x;
  u64 type = REAL_TYPE | 64;
  if (is_open(out, type, 0) && read_operand(&x, a, type)) attach(out, type, shift_form(&x, &out->real));
}

void affine_cast(AffineValue *out, AffineValue *a, u64 from, u64 to, u64 speculative) {
  Operand x;
  if (!is_open(out, to, speculative)) return;
  bool narrows = bits_of(to) < bits_of(from);
  if (narrows && !((from | to) & REAL_TYPE) && form_of(a, from)->terms)
    return attach(out, to, *form_of(a, from));
  if (!read_operand(&x, a, from)) return;
  if (!(to & REAL_TYPE)) attach(out, to, from & REAL_TYPE ? truncated(x.form, x.lo < 0, x.hi > 0) : x.form);
  else attach(out, to, from & REAL_TYPE && !narrows ? x.form : rounded(x.form, &out->real, bits_of(to), 0.5));
}

void affine_select(AffineValue *out, const Int *condition, AffineValue *a, AffineValue *b, u64 type) {
  Operand x, y;
  if (int_is_constant(condition)) *form_of(out, type) = *form_of(int_value(condition) ? a : b, type);
  else if (is_open(out, type, 0) && read_both(&x, &y, a, b, type))
    attach(out, type, join_forms(&x.form, &y.form, 0, 0));
}

static Form difference_of(AffineValue *a, AffineValue *b, u64 type) {
  Operand x, y;
  return read_both(&x, &y, a, b, type) ? combine(1, &x.form, -1, &y.form, 0, 0) : NO_FORM;
}

void affine_compare(Int *out, u64 accepted, AffineValue *a, AffineValue *b, u64 type) {
  if (int_is_constant(out)) return;
  Form gap = difference_of(a, b, type);
  if (!is_usable(&gap)) return;
  Bounds d = bounds_of(&gap);
  u64 possible = (d.lo < 0) * RELATION_LESS | (d.lo <= 0 && 0 <= d.hi) * RELATION_EQUAL |
                 (d.hi > 0) * RELATION_GREATER;
  if (!(possible & accepted) || !(possible & ~accepted)) int_constant(out, (possible & accepted) != 0);
}

/* Constraints */

void keep_constraint(Constraint *kept) { *kept = affine->constraint; }
void take_constraint(const Constraint *kept) { affine->constraint = *kept; }

/* Replaces the two, if the comparison says something of its operands' forms. */
void split_constraint(Constraint sides[2], AffineValue *a, AffineValue *b, u64 type, u64 rising) {
  Form gap = difference_of(a, b, type);
  if (is_usable(&gap)) sides_of(sides, &gap, rising);
}

/* The running state is about to be pending. If one is there already, memory and registers are joined next. */
void defer_constraint(Constraint *kept, u64 is_taken) {
  affine->is_joining = is_taken;
  affine->mine = affine->constraint, affine->theirs = *kept;
  if (!is_taken) *kept = affine->mine;
  else if (!is_same_form(&kept->form, &affine->mine.form)) kept->form.terms = 0;
  else kept->lo = smaller(kept->lo, affine->mine.lo), kept->hi = larger(kept->hi, affine->mine.hi);
  Bounds all = bounds_of(&kept->form);
  if (is_taken && kept->lo == all.lo && kept->hi == all.hi) kept->form.terms = 0;
}

void end_joining(void) { affine->is_joining = 0; }

static void note_corner(u64 index) {
  const Constraint *now = &affine->constraint;
  if (!now->form.terms || !now->form.radius) return;
  double room = (now->hi - now->lo) / now->form.radius;
  if (room <= affine->rooms[index]) return;
  affine->rooms[index] = room;
  u64 *corner = affine->corner + index * (MAX_TERMS + 1), count = 0;
  bool rising = now->lo + now->hi > 2 * now->form.center;
  Terms terms;
  read_terms(&terms, now->form.terms);
  for (const Group *group = terms.first; group < terms.end; group++)
    for (u64 rest = group->used; rest; rest &= rest - 1) {
      u64 lane = __builtin_ctzll(rest), key = affine->keys[LANES * group->number + lane];
      if (key) corner[++count] = key - ((group->lanes[lane] * now->form.scale > 0) != rising);
    }
  corner[0] = count;
}

void begin_affine(void) {
  trial.note_corner = note_corner;
  affine->written[0] = affine->written[1] = 1;
  affine->symbols = affine->is_joining = affine->constraint.form.terms = 0;
}

/* Joins */

void affine_join(AffineValue *theirs, AffineValue *mine, u64 type) {
  Operand x, y;
  Form *form = form_of(theirs, type), *other = form_of(mine, type);
  bool real = type & REAL_TYPE, shared = is_same_form(form, other);
  bool alike = !form->terms && !other->terms &&
               (real ? real_same(&theirs->real, &mine->real) : int_same(&theirs->integer, &mine->integer));
  bool known = !shared && !alike && bits_of(type) > 1 && operand(&x, theirs, type) && operand(&y, mine, type);
  if (real) real_join(&theirs->real, &mine->real);
  else int_join(&theirs->integer, &mine->integer, bits_of(type));
  if (shared) return;
  attach(theirs, type, known ? join_forms(&x.form, &y.form, &affine->theirs, &affine->mine) : NO_FORM);
}

/* Memory. A box's form is kept apart from it, with the trial that it dates from. */

static bool is_boxed(View view, u64 type) {
  u64 size = bits_of(type) / 8;
  return get_bytes(view.tags, size) == cell_tags(cell_tag(type & REAL_TYPE ? 0 : INTEGER, size), size);
}

static void read_form(AffineValue *v, View from, u64 type) {
  form_of(v, type)->terms = 0;
  if (is_boxed(from, type) && affine->boxes[*from.refs].trial == trial.serial)
    *form_of(v, type) = affine->boxes[*from.refs].form;
}

static void write_form(View to, AffineValue *v, u64 type) {
  if (!is_boxed(to, type)) return;
  affine->boxes[*to.refs].trial = trial.serial;
  affine->boxes[*to.refs].form = *form_of(v, type);
}

/* Where an access that has just been made went, if that was one place in memory. */
static bool is_one_place(View *view, const Pointer *pointer, u64 is_volatile) {
  if (!pointer->block || pointer->stride || pointer->next) return false;
  *view = view_at(memory.block[pointer->block].base + pointer->low);
  return !(is_volatile && memory.data[pointer->block] & EXTERN);
}

void affine_load(AffineValue *out, const Pointer *pointer, u64 type, u64 is_volatile) {
  View view;
  form_of(out, type)->terms = 0;
  if (is_one_place(&view, pointer, is_volatile)) read_form(out, view, type);
}

void affine_store(const Pointer *pointer, AffineValue *value, u64 type, u64 is_volatile) {
  View view;
  if (is_one_place(&view, pointer, is_volatile)) write_form(view, value, type);
}

u64 is_joining_forms(void) { return affine && affine->is_joining; }

/* Joins one element of two states, in place of joins.c. Says whether that could be done. */
u64 affine_cells(View mine, View theirs, u64 size, u64 real) {
  AffineValue a, b;
  u64 type = 8 * size | (real ? REAL_TYPE : SIGNED_TYPE);
  if (real ? !read_real(&a.real, mine, size) || !read_real(&b.real, theirs, size)
           : !read_int(&a.integer, mine, size) || !read_int(&b.integer, theirs, size))
    return 0;
  read_form(&a, mine, type), read_form(&b, theirs, type);
  affine_join(&b, &a, type);
  if (real) write_real(mine, size, &b.real);
  else write_int(mine, size, &b.integer);
  write_form(mine, &b, type);
  return 1;
}
