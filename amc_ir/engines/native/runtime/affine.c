/* What an affine kernel calls at inputs, tests, joins and accesses: semantics/affine. */
#include "decisions.h"
#include "fixpoints.h"

u64 can_make_forms(void) { return !trial.fixpoints; }

void affine_input(AffineValue *v, u64 type, u64 key) {
  Operand found;
  form_of(v, type)->terms = 0;
  if (trial.fixpoints || !is_range(v, type) || !operand(&found, v, type) || form_is_constant(&found)) return;
  Form middle = middle_of(&found);
  if (!is_usable(&middle)) return;
  copy_form(form_of(v, type), &middle);
  give_symbol(form_of(v, type), key | 1);
}

static bool has_form(AffineValue *v, u64 type) { return is_range(v, type) && form_of(v, type)->terms; }

/* The form that both have. */
static Form shared_form(AffineValue *a, AffineValue *b, u64 type) {
  bool is_shared = has_form(a, type) && has_form(b, type) && is_same_form(form_of(a, type), form_of(b, type));
  return is_shared ? *form_of(a, type) : (Form){0};
}

void affine_select(AffineValue *out, const Int *condition, AffineValue *a, AffineValue *b, u64 type) {
  Operand x, y;
  if (int_is_constant(condition)) *form_of(out, type) = *form_of(int_value(condition) ? a : b, type);
  else if (trial.fixpoints) *form_of(out, type) = shared_form(a, b, type);
  else if (is_open(out, type, 0) && read_both(&x, &y, a, b, type))
    attach(out, type, join_forms(&x.form, &y.form, 0, 0));
}

static Form difference_of(AffineValue *a, AffineValue *b, u64 type) {
  Operand x, y;
  if (trial.fixpoints || !read_both(&x, &y, a, b, type)) return NO_FORM;
  return combine_tightly(1, &x.form, -1, &y.form, 0, 0);
}

static Bounds bounds_on_path(const Form *form) {
  Bounds found = bounds_of(form);
  for (const Decisions *path = trial.settings.modes ? trial.decisions : 0; path; path = path->outer)
    found = bounds_under(path->constraints, path->constraint_count, form, found);
  return found;
}

void affine_compare(Int *out, u64 accepted, AffineValue *a, AffineValue *b, u64 type) {
  if (int_is_constant(out)) return;
  Form gap = difference_of(a, b, type);
  if (!is_usable(&gap)) return;
  Bounds d = bounds_on_path(&gap);
  u64 possible = (d.lo < 0) * RELATION_LESS | (d.lo <= 0 && 0 <= d.hi) * RELATION_EQUAL |
                 (d.hi > 0) * RELATION_GREATER;
  if (!(possible & accepted) || !(possible & ~accepted)) int_constant(out, (possible & accepted) != 0);
}

/* Constraints. No state has one under a fixpoint. */

void keep_constraint(Constraint *kept) { *kept = affine->constraint; }
void drop_constraint(void) { affine->constraint.form.terms = 0; }
void take_constraint(const Constraint *kept) {
  if (!trial.fixpoints) affine->constraint = *kept;
}

/* Replaces the two, if the comparison says something of its operands' forms. */
void split_constraint(Constraint sides[2], AffineValue *a, AffineValue *b, u64 type, u64 rising) {
  Form gap = difference_of(a, b, type);
  if (is_usable(&gap)) sides_of(sides, &gap, rising);
}

/* `Affine.deciding` */
void constrain_path(u64 outcome, AffineValue *a, AffineValue *b, u64 type, u64 rising) {
  Decisions *path = trial.decisions;
  Constraint sides[2];
  if (trial.splits != path->splits || path->constraint_count == MAX_PATH_CONSTRAINTS) return;
  Form gap = difference_of(a, b, type);
  if (!is_usable(&gap)) return;
  sides_of(sides, &gap, rising);
  Constraint *known = &path->constraints[path->constraint_count];
  Form *named = &path->substitutes[path->constraint_count++];
  *known = sides[outcome];
  *named = enclosing(known->lo, known->hi);
  bool is_notable = known->hi - known->lo < 2 * NOTABLE_CUT * known->form.radius;
  if (is_notable && !trial.settings.renews_forms && is_usable(named)) name_slack(named, false);
  else *named = NO_FORM;
}

/* Says whether there was anything to substitute, and that could be done. */
static bool substitute(Form *form) {
  const Decisions *path = trial.decisions;
  bool has_changed = false;
  for (u64 i = 0; i < path->constraint_count; i++) {
    if (!is_usable(&path->substitutes[i])) continue;
    double share;
    Form rest = project(&path->constraints[i], form, &share);
    if (!is_usable(&rest)) return false;
    *form = combine_tightly(1, &rest, share, &path->substitutes[i], 0, 0);
    if (!(has_changed = is_usable(form))) return false;
  }
  return has_changed;
}

/* `Affine.at_head`, for a value that has a form. */
static void update_at_head(AffineValue *v, u64 type, u64 is_arriving) {
  Operand found;
  Form form = *form_of(v, type);
  if (!operand(&found, v, type)) return;
  if (is_arriving) {
    const Decisions *path = trial.decisions;
    Bounds bounds = bounds_under(path->constraints, path->constraint_count, &found.form, bounds_of(&found.form));
    attach(v, type, enclosing(bounds.lo, bounds.hi));
    if (substitute(&found.form)) return attach(v, type, found.form);
  } else {
    Form middle = middle_of(&found);
    if (is_usable(&middle)) name_slack(&middle, false), form = middle;
  }
  *form_of(v, type) = is_range(v, type) ? form : (Form){0};
}

void register_at_head(AffineValue *v, u64 type, u64 is_arriving) {
  if (has_form(v, type)) update_at_head(v, type, is_arriving);
}

/* The running state is about to be pending. If one is there already, memory and registers are joined next. */
void defer_constraint(Constraint *kept, u64 is_taken) {
  if (trial.fixpoints) return;
  affine->is_joining = is_taken;
  affine->mine = affine->constraint, affine->theirs = *kept;
  if (!is_taken) *kept = affine->mine;
  else if (!is_same_form(&kept->form, &affine->mine.form)) kept->form.terms = 0;
  else kept->lo = smaller(kept->lo, affine->mine.lo), kept->hi = larger(kept->hi, affine->mine.hi);
  Bounds all = bounds_of(&kept->form);
  if (is_taken && kept->lo == all.lo && kept->hi == all.hi) kept->form.terms = 0;
}

void end_joining(void) { affine->is_joining = 0; }

/* Each trial has a column for each tracked outcome, and then for each measure. */
static void keep_corner(u64 column, double room, const Form *form, bool rising) {
  u64 index = trial.latest.index * (trial.settings.tracked + trial.settings.measures) + column;
  if (room <= affine->rooms[index]) return;
  affine->rooms[index] = room;
  u64 *corner = affine->corner + index * (MAX_TERMS + 1), count = 0;
  Terms terms;
  read_terms(&terms, form->terms);
  for (const Group *group = terms.first; group->number != END; group++)
    for (u64 lane = 0; lane < LANES; lane++) {
      double coefficient = group->lanes[lane] * form->scale;
      u64 key = coefficient ? affine->keys[LANES * group->number + lane] : 0;
      if (key && count < MAX_TERMS) corner[++count] = key - ((coefficient > 0) != rising);
    }
  corner[0] = count;
}

static void note_corner(u64 column) {
  const Constraint *now = &affine->constraint;
  if (!now->form.terms || !now->form.radius) return;
  keep_corner(column, (now->hi - now->lo) / now->form.radius, &now->form, now->lo + now->hi > 2 * now->form.center);
}

/* `Affine.note_record` */
void affine_record(u64 measure, AffineValue *v) {
  const u64 type = REAL_TYPE | 64;
  if (trial.fixpoints || !has_form(v, type) || !form_of(v, type)->radius) return;
  keep_corner(trial.settings.tracked + measure, v->real.hi, form_of(v, type), true);
}

void begin_affine(void) {
  trial.note_corner = note_corner;
  begin_terms();
  affine->groups = affine->symbols[0] = affine->symbols[1] = 0;
  affine->is_joining = affine->constraint.form.terms = 0;
}

/* Joins */

/* `values.join` and `values.includes`, which make no forms. */
u64 combine_with_forms(AffineValue *newer, AffineValue *older, u64 type, Combination how) {
  Form shared = shared_form(newer, older, type);
  u64 found = shared.terms ? 0 : has_form(older, type) * EXCEEDS | has_form(newer, type) * FALLS_SHORT;
  if (type & REAL_TYPE) found |= combine_reals(&newer->real, &older->real, bits_of(type), how);
  else found |= combine_ints(&newer->integer, &older->integer, bits_of(type), how);
  if (how == COMPARING) return found;
  *form_of(newer, type) = shared;
  return 0;
}

void affine_join(AffineValue *theirs, AffineValue *mine, u64 type) {
  if (trial.fixpoints) {
    combine_with_forms(theirs, mine, type, JOINING);
    return;
  }
  Operand x, y;
  bool real = type & REAL_TYPE, shared = shared_form(theirs, mine, type).terms;
  bool alike = !has_form(theirs, type) && !has_form(mine, type) &&
               (real ? real_same(&theirs->real, &mine->real) : int_same(&theirs->integer, &mine->integer));
  bool known = !shared && !alike && bits_of(type) > 1 && operand(&x, theirs, type) && operand(&y, mine, type);
  if (real) real_join(&theirs->real, &mine->real);
  else int_join(&theirs->integer, &mine->integer, bits_of(type));
  if (shared) return;
  attach(theirs, type, known ? join_forms(&x.form, &y.form, &affine->theirs, &affine->mine) : NO_FORM);
}

/* Memory. A box's form is kept apart from it, with the trial that it dates from. */

EXPANDED bool is_boxed_in(View view, u64 kind, u64 size) {
  return get_bytes(view.tags, size) == cell_tags(cell_tag(kind, size), size);
}

EXPANDED bool is_boxed(View view, u64 type) {
  if (type & REAL_TYPE) return bits_of(type) == 32 ? is_boxed_in(view, 0, 4) : is_boxed_in(view, 0, 8);
  return is_boxed_in(view, INTEGER, bits_of(type) / 8);
}

EXPANDED void read_form(AffineValue *v, View from, u64 type) {
  if (is_boxed(from, type) && affine->boxes[*from.refs].trial == trial.serial)
    copy_form(form_of(v, type), &affine->boxes[*from.refs].form);
  else form_of(v, type)->terms = 0;
}

EXPANDED void write_form(View to, AffineValue *v, u64 type) {
  if (!is_boxed(to, type)) return;
  affine->boxes[*to.refs].trial = trial.serial;
  copy_form(&affine->boxes[*to.refs].form, form_of(v, type));
}

/* Where an access that has just been made went, if that was one place in memory. */
EXPANDED bool is_one_place(View *view, const Pointer *pointer, u64 is_volatile) {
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

void cell_at_head(u64 at, u64 type, u64 is_arriving) {
  AffineValue v;
  View view = view_at(at);
  u64 size = bits_of(type) / 8;
  read_form(&v, view, type);
  if (!form_of(&v, type)->terms) return;
  if (type & REAL_TYPE) read_real(&v.real, view, size);
  else read_int(&v.integer, view, size);
  update_at_head(&v, type, is_arriving);
  touch_range(at, size);
  if (type & REAL_TYPE) write_real(view, size, &v.real);
  else write_int(view, size, &v.integer);
  write_form(view, &v, type);
}

u64 is_joining_forms(void) { return affine && affine->is_joining; }

/* Whether the cell at `big` has a form that the other lacks. */
u64 has_other_form(View big, View small, u64 size, u64 real) {
  AffineValue a, b;
  u64 type = 8 * size | (real ? REAL_TYPE : SIGNED_TYPE);
  read_form(&a, big, type), read_form(&b, small, type);
  return form_of(&a, type)->terms && !is_same_form(form_of(&a, type), form_of(&b, type));
}

/* Joins one element of two states, in place of joins.c. Says whether that could be done. */
u64 affine_cells(View mine, View theirs, u64 size, u64 real) {
  AffineValue a, b;
  u64 type = 8 * size | (real ? REAL_TYPE : SIGNED_TYPE);
  if (real ? !read_real(&a.real, mine, size) || !read_real(&b.real, theirs, size)
           : !read_int(&a.integer, mine, size) || !read_int(&b.integer, theirs, size))
    return 0;
  read_form(&a, mine, type), read_form(&b, theirs, type);
  if (trial.fixpoints || (trial.may_get_form && !trial.may_get_form(mine.data - memory.data)))
    combine_with_forms(&a, &b, type, trial.combination), b = a;
  else affine_join(&b, &a, type);
  if (real) write_real(mine, size, &b.real);
  else write_int(mine, size, &b.integer);
  write_form(mine, &b, type);
  return 1;
}
