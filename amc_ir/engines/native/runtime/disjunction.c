#include "disjunction.h"

#include "decisions.h"

enum { POOLED_MODES = 256, POOLED_REGISTERS = 1 << 15, POOLED_FEATURES = 1 << 16 };

/* Loops end in the reverse order of their starts, so these are stacks. */
static Mode mode_pool[POOLED_MODES];
static Register register_pool[POOLED_REGISTERS];
static Feature feature_pool[POOLED_FEATURES];
static u64 used[3];

static u64 reserve(u64 pool, u64 count, u64 capacity) {
  if ((used[pool] += count) > capacity) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  return used[pool] - count;
}

static Feature *new_features(const Disjunction *set) {
  return feature_pool + reserve(2, set->back->count + MAX_WATCHED, POOLED_FEATURES);
}

static Mode *new_mode(Disjunction *set) {
  Mode *mode = set->spare;
  if (mode) return set->spare = mode->next_spare, mode;
  mode = mode_pool + reserve(0, 1, POOLED_MODES);
  mode->registers = register_pool + reserve(1, set->back->count, POOLED_REGISTERS);
  mode->features = new_features(set);
  return mode;
}

void empty_pools(void) { used[0] = used[1] = used[2] = 0; }

void begin_disjunction(Disjunction *set, Slot *back, u64 limit) {
  set->back = back, set->limit = limit, set->first_block = memory.blocks;
  set->count = set->watched_count = 0, set->spare = 0;
  trial.watching += limit > 1;
  __builtin_memcpy(set->used, used, sizeof used);
  set->spreads = new_features(set);
}

void end_disjunction(Disjunction *set) {
  while (set->count) drop_snapshot(set->modes[--set->count]->memory);
  __builtin_memcpy(used, set->used, sizeof used);
}

void give_back(Disjunction *set, Mode *mode) { mode->next_spare = set->spare, set->spare = mode; }

static Mode *keep_in(Disjunction *set, Mode *mode) {
  mode->memory = snapshot();
  copy_registers(mode->registers, set->back->kept, set->back->count);
  return mode;
}

Mode *copy_current(Disjunction *set) {
  Mode *mode = new_mode(set);
  copy_registers(mode->registers, set->back->kept, set->back->count);
  return mode;
}

void recall(Disjunction *set, Mode *mode) {
  restore(mode->memory);
  copy_registers(set->back->kept, mode->registers, set->back->count);
}

/* Features */

/* Reading must let no block escape. */
static Feature read_place(const Disjunction *set, const Watched *place) {
  View view = view_at(place->at);
  u64 size = bits_of(place->type) / 8, is_real = place->type & REAL_TYPE;
  Box value;
  if ((memory.data[place->block] & (LIVE | DEAD)) != LIVE) return (Feature){0};
  if (!is_real && are_plain(view.tags, size) && !has_deferred(place->block)) {
    double number = sign_extend(get_bytes(view.data, size), 8 * size);
    return (Feature){.lo = number, .hi = number};
  }
  if (!is_real && read_address(&value.pointer, view, size)) return feature_of(&value, POINTER_TYPE, set->first_block);
  if (has_deferred(place->block) || next_address(view, 0, size) < size ||
      !(is_real ? read_real(&value.real, view, size) : read_int(&value.integer, view, size)))
    fall_back(FOR_BYTES, ROW_NOWHERE);
  return feature_of(&value, place->type, set->first_block);
}

static u64 feature_count(const Disjunction *set) { return set->back->count + set->watched_count; }

static void read_features(const Disjunction *set, Feature *to) {
  for (const Register *each = set->back->kept; each < set->back->kept + set->back->count; each++)
    *to++ = feature_of(&each->value, each->type, set->first_block);
  for (u64 i = 0; i < set->watched_count; i++) *to++ = read_place(set, &set->watched[i]);
}

void watch(Disjunction *set, Watched place) {
  if (set->limit == 1) return;
  for (Watched *known = set->watched; known < set->watched + set->watched_count; known++)
    if (known->at == place.at && known->block == place.block) {
      known->is_recent = 1;
      return;
    }
  if (place.block >= set->first_block || set->watched_count == MAX_WATCHED) return;
  for (u64 i = 0; i < set->count; i++) set->modes[i]->features[feature_count(set)] = read_place(set, &place);
  set->watched[set->watched_count++] = place;
}

/* `Disjunction.show` */
void show_current(Disjunction *set, u64 phis, u64 is_arriving) {
  if (!trial.settings.affine_state || trial.fixpoints) return;
  if (!(is_arriving ? trial.decisions->constraint_count : trial.settings.renews_forms)) return;
  for (Register *phi = set->back->kept; phi < set->back->kept + phis; phi++)
    if (!(phi->type & POINTER_TYPE)) register_at_head(&phi->with_form, signed_type(phi->type), is_arriving);
  for (Watched *place = set->watched; place < set->watched + set->watched_count; place++)
    if ((memory.data[place->block] & (LIVE | DEAD)) == LIVE) cell_at_head(place->at, signed_type(place->type), is_arriving);
}

/* Merging */

static u64 combine_with(Disjunction *set, Mode *older, Combination how) {
  trial.first_block = set->first_block;
  return combine_registers(set->back->kept, older->registers, set->back->count, how) |
         combine_snapshot(older->memory, how);
}

u64 covers_current(Disjunction *set, Mode *mode) {
  if (!memory.used_records && has_changed_number(mode->memory)) return 0;
  return !(combine_with(set, mode, COMPARING) & EXCEEDS);
}

u64 includes_current(Disjunction *set) {
  for (u64 i = 0; i < set->count; i++)
    if (covers_current(set, set->modes[i])) return 1;
  return 0;
}

static Mode *remove(Disjunction *set, u64 index) {
  Mode *mode = set->modes[index];
  for (set->count--; index < set->count; index++) set->modes[index] = set->modes[index + 1];
  return mode;
}

static const Disjunction *merging;

static u64 is_watched(u64 at) {
  for (u64 i = 0; i < merging->watched_count; i++)
    if (merging->watched[i].at == at) return 1;
  return 0;
}

/* Into the current state, which `newer` describes. */
static void merge(Disjunction *set, Mode *older, Mode *newer, u64 widens) {
  i64 times = older->widenings > newer->widenings ? older->widenings : newer->widenings;
  if (widens && times >= 0) {
    choose_thresholds(times);
    combine_with(set, older, WIDENING);
    drop_snapshot(older->memory);
  } else {
    merging = set, trial.may_get_form = is_watched;
    join_state(set->back->kept, older->registers, set->back->count, older->memory, &(Constraint){0});
    trial.may_get_form = 0;
  }
  newer->is_certain |= older->is_certain;
  give_back(set, older);
  read_features(set, newer->features);
  newer->widenings = times + widens, newer->is_due = 1;
}

static u64 is_free(const Disjunction *set, const Mode *a, const Mode *b) {
  u64 count = feature_count(set), keeps_forms = trial.settings.affine_state && !trial.settings.renews_forms;
  return trial.settings.merges_early &&
         (are_near(a->features, b->features, count) ||
          (!keeps_forms && is_union_convex(a->features, b->features, count)));
}

static void merge_nearest(Disjunction *set, u64 widens) {
  Feature *features[MAX_MODES];
  u64 pair[2];
  for (u64 i = 0; i < set->count; i++) features[i] = set->modes[i]->features;
  find_nearest(pair, features, set->count, feature_count(set), set->spreads);
  Mode *newer = remove(set, pair[1]), *older = remove(set, pair[0]);
  recall(set, newer);
  merge(set, older, newer, widens);
  set->modes[set->count++] = keep_in(set, newer);
}

void add_current(Disjunction *set, u64 is_certain, u64 widens) {
  Mode *new = new_mode(set);
  new->widenings = -WIDENING_DELAY, new->is_due = 1, new->is_certain = is_certain;
  read_features(set, new->features);
  for (u64 i = 0; i < set->count;)
    if (is_free(set, set->modes[i], new)) merge(set, remove(set, i), new, widens), i = 0;
    else i++;
  set->modes[set->count++] = keep_in(set, new);
  if (set->count <= set->limit) return;
  if (trial.settings.has_placements && !trial.fixpoints) note(ROW_NOWHERE, FOUND_PLACEMENTS);
  merge_nearest(set, widens);
}

u64 take_modes(Disjunction *set, Mode **to) {
  u64 is_full = set->watched_count == MAX_WATCHED, kept = 0, count = set->count;
  for (Watched *place = set->watched; place < set->watched + set->watched_count; place++)
    if (place->is_recent || !is_full)
      set->watched[kept] = *place, set->watched[kept++].is_recent = 0;
  set->watched_count = kept;
  trial.watching += set->limit > 1;
  for (u64 i = 0; i < count; i++) to[i] = set->modes[i];
  return set->count = 0, count;
}
