/* Holding a trial to a box of inputs, or to a point in it: semantics/inputs.py. */
#include "cells.h"
#include "decisions.h"

enum { WHOLE = 1 << FRACTION_BITS };

typedef struct { u64 is_fraction; i64 amount; } Target;

static Target target_for(u64 key, u64 site) {
  u64 aim = trial.settings.aim, amount = trial.settings.amount;
  if (aim <= AIM_NEAR) return (Target){aim == AIM_FRACTION, amount};
  u64 noise = mix((aim == AIM_END_BY_SITE ? site : key) + GAMMA * amount);
  if (aim != AIM_SMALL) return (Target){1, aim == AIM_ANYWHERE ? noise % WHOLE : noise % 2 * WHOLE};
  i64 size = noise >> 8 & ((1 << (noise & 7)) - 1);
  return (Target){0, noise & 24 ? size : -size};
}

static Target scalar_target(u64 key, u64 site, u64 is_polled) {
  const u64 *first = trial.settings.corner;
  for (u64 count = trial.settings.corner_size; count;) {
    u64 half = count / 2, found = first[half];
    if (found >> 1 == key >> 1) return (Target){1, found & 1 ? WHOLE : 0};
    first += found < key ? half + 1 : 0;
    count = found < key ? count - half - 1 : half;
  }
  if (is_polled && mix(key) & 2) return (Target){1, mix(key) % 2 * WHOLE};
  return target_for(key, site);
}

static void pin_int(Int *value, u64 bits, Target target) {
  i64 lo = int_least(value, bits), hi = int_greatest(value, bits), wanted = target.amount;
  if (target.is_fraction) wanted = lo + (u64)((u128)((u64)hi - lo) * target.amount >> FRACTION_BITS);
  if (wanted <= lo || wanted >= hi) return int_constant(value, low_bits(wanted <= lo ? lo : hi, bits));
  if (int_is_dense(value, bits)) return int_constant(value, low_bits(wanted, bits));
  Int ends[2], rest;
  int_constant(&ends[0], low_bits(wanted, bits));
  int_constant(&ends[1], low_bits(hi, bits));
  int_between(&rest, &ends[0], &ends[1], bits);
  int_meet(&rest, value, bits);
  int_constant(value, low_bits(int_least(&rest, bits), bits));
}

static void pin_real(Real *value, u64 bits, Target target) {
  if (value->lo > value->hi) return;
  if (bits < 32) fall_back(FOR_TYPE, ROW_NOWHERE);
  double largest = bits == 32 ? __FLT_MAX__ : __DBL_MAX__, x = target.amount, share = x / WHOLE;
  double low = larger(-largest, smaller(value->lo, largest));
  double high = larger(-largest, smaller(value->hi, largest));
  if (target.is_fraction) x = low * (1 - share) + high * share;
  real_constant(value, lesser(greater(round_to(x, bits), value->lo), value->hi));
}

/* The first limit whose key is not below this one. Under a fixpoint none holds. */
static const Limit *first_limit(u64 key) {
  const Limit *first = trial.settings.box;
  if (trial.fixpoints) return first + trial.settings.limits;
  for (u64 count = trial.settings.limits; count;) {
    u64 half = count / 2, beyond = first[half].key < key;
    first += beyond ? half + 1 : 0;
    count = beyond ? count - half - 1 : half;
  }
  return first;
}

#define EACH_LIMIT(limit, wanted)                \
  for (const Limit *limit = first_limit(wanted); \
       limit < trial.settings.box + trial.settings.limits && limit->key == (wanted); limit++)

/* The limits of a site hold for a key that has none. */
static u64 limited_by(u64 key, u64 site) {
  EACH_LIMIT(limit, key) return key;
  return site;
}

static u64 has_cases(void) {
  const Settings *settings = &trial.settings;
  return (trial.scripted < settings->script_size || (settings->paths && !settings->modes)) && !trial.fixpoints;
}

/* `InputRestriction._one_case`. Says whether any run is left. */
static u64 one_case_of_int(Int *value, u64 key, u64 bits) {
  const Settings *settings = &trial.settings;
  Int ends[2] = {*value, *value}, part;
  if (trial.scripted < settings->script_size) {
    for (u64 i = 0; i < 2; i++) pin_int(&ends[i], bits, (Target){1, settings->script[trial.scripted][i]});
    int_between(&part, &ends[0], &ends[1], bits);
    int_meet(value, &part, bits);
    trial.scripted++;
  }
  u64 chosen = int_least(value, bits), last = int_greatest(value, bits) - chosen;
  if (!settings->paths || settings->modes || !last || last >= settings->paths) return 1;
  if (!decide(trial.decisions, key, last + 1, &chosen, 1)) return trial.decisions->has_too_many = 1;
  int_constant(&part, low_bits(chosen, bits));
  return !(int_meet(value, &part, bits) & EMPTY);
}

static void one_case_of_real(Real *value, u64 bits) {
  Real ends[2] = {*value, *value};
  if (trial.scripted >= trial.settings.script_size || (bits != 32 && bits != 64)) return;
  for (u64 i = 0; i < 2; i++) pin_real(&ends[i], bits, (Target){1, trial.settings.script[trial.scripted][i]});
  if (ends[0].lo <= ends[1].hi) *value = (Real){ends[0].lo, ends[1].hi, 0};
  trial.scripted++;
}

u64 narrow_int(Int *value, u64 key, u64 site, u64 bits, u64 exact_ends, u64 is_polled) {
  Int before = *value;
  u64 name = limited_by(key, site);
  EACH_LIMIT(limit, name) if (int_meet(value, &limit->integer, bits) & EMPTY) return 0;
  if (!is_polled && has_cases() && !one_case_of_int(value, key, bits)) return 0;
  if (trial.settings.is_pinned) pin_int(value, bits, scalar_target(key, site, is_polled));
  if (!exact_ends && !int_same(value, &before)) trial.whole = 0;
  return 1;
}

u64 narrow_real(Real *value, u64 key, u64 site, u64 bits, u64 exact_ends, u64 is_polled) {
  Real before = *value;
  u64 name = limited_by(key, site);
  EACH_LIMIT(limit, name) if (real_meet(value, &limit->real) & EMPTY) return 0;
  if (!is_polled && has_cases()) one_case_of_real(value, bits);
  if (trial.settings.is_pinned) pin_real(value, bits, scalar_target(key, site, is_polled));
  if (!exact_ends && !real_same(value, &before)) trial.whole = 0;
  return 1;
}

static u64 admitted(u64 byte, const u64 excluded[4]) {
  while (excluded[byte / 64] >> byte % 64 & 1) byte = (byte + 1) % 256;
  return byte;
}

/* The bytes have just been made unknown, so they are valid, and their chunks are saved.
 * `e0` to `e3` have a bit for each value that is excluded. */
void narrow_bytes(u64 target, u64 size, u64 key, u64 site, u64 exempt, u64 e0, u64 e1, u64 e2, u64 e3) {
  if (!trial.settings.narrows || !size) return;
  u64 start = memory.block[block_of(target)].base + offset_of(target), cells = mix(key);
  const u64 excluded[4] = {e0, e1, e2, e3};
  if (trial.settings.is_pinned) {
    u64 alike = size <= DISTINCT_BYTES ? 1 : size;
    for (u64 i = 0; i < size; i += alike) {
      Int byte;
      int_top(&byte, 8);
      pin_int(&byte, 8, target_for(cells + GAMMA * i, site));
      u64 point = i + exempt < size ? admitted(int_value(&byte), excluded) : int_value(&byte);
      __builtin_memset(memory.data + start + i, point, alike);
    }
    __builtin_memset(memory.tags + start, FILLED, size);
  }
  for (u64 i = 0; i < size && i < DISTINCT_BYTES && !(e0 | e1 | e2 | e3) && has_cases(); i++) {
    Int byte;
    int_top(&byte, 8);
    one_case_of_int(&byte, cells + GAMMA * i, 8);
    if (trial.settings.is_pinned) pin_int(&byte, 8, target_for(cells + GAMMA * i, site));
    write_int(view_at(start + i), 1, &byte);
  }
  for (u64 is_own = 0; is_own < 2; is_own++) EACH_LIMIT(limit, is_own ? key : site) {
    Limit part = *limit;
    if (part.offset + part.bits / 8 > size) continue;
    Target point = target_for(cells + GAMMA * part.offset, site);
    if (trial.settings.is_pinned && part.is_real) pin_real(&part.real, part.bits, point);
    else if (trial.settings.is_pinned) pin_int(&part.integer, part.bits, point);
    if ((e0 | e1 | e2 | e3) && part.offset + exempt < size) {
      if (trial.settings.is_pinned && part.bits == 8)
        int_constant(&part.integer, admitted(int_value(&part.integer), excluded));
      else trial.whole = 0;
    }
    if (part.is_real) write_real(view_at(start + part.offset), part.bits / 8, &part.real);
    else write_int(view_at(start + part.offset), part.bits / 8, &part.integer);
  }
}
