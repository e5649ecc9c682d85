/* Writes at an unknown index. One that covers many elements is *deferred*: it is only written down, and a
 * load joins its value with what the arena holds. Any other access first *settles* the elements that it meets.
 *
 * A record never changes while a state has it. The states' sets of records lie among the traits, so snapshots
 * cover them, and a join takes their union. That is exact: what one side may have written, the join may too.
 */
#include "access.h"

enum { MIN_DEFERRED_ELEMENTS = 64 };

typedef struct { u64 block, first, end, size, is_real, is_long; Box value; } Deferred;
static Deferred records[64];

static u64 pending(void) { return get_bytes(memory.data + DEFERRED_SET, sizeof(u64)); }

/* A fixpoint cannot compare sets of records. Most change none. Once one has, each first settles them all. */
static u64 fixpoints_must_settle;

static void set_pending(u64 set) {
  if (trial.fixpoints) fixpoints_must_settle = 1, fall_back(FOR_BYTES, ROW_NOWHERE);
  touch_range(DEFERRED_SET, sizeof(u64));
  put_bytes(memory.data + DEFERRED_SET, sizeof(u64), set);
}

#define EACH_RECORD(record, set)                                                                      \
  for (u64 rest = (set); rest; rest &= rest - 1)                                                      \
    for (const Deferred *record = &records[__builtin_ctzll(rest)]; record; record = 0)

static u64 bit_of(const Deferred *record) { return 1ull << (record - records); }
static void drop(const Deferred *record) { set_pending(pending() & ~bit_of(record)); }

/* The block's records that share a byte with these. */
static u64 overlapping(u64 block, u64 at, u64 size) {
  u64 set = 0;
  EACH_RECORD(record, pending())
    if (record->block == block && record->first < at + size && at < record->end) set |= bit_of(record);
  return set;
}

/* Counts as `join_bytes` does. */
static u64 join_now(Places places, u64 size, View cell) {
  Window window;
  View before = view_of(&window);
  u64 can_repeat = 0, mixed = 0, unit = places.stride == size && size <= WIDEST ? size : 0;
  charge(places.count);
  if (unit) paste(places.first, places.first, places.count * size);
  EACH_PLACE(at, &places) {
    View mine = view_at(at);
    if (can_repeat && is_same_cell(mine, before, size)) {
      touch_range(at, size);
      copy_view(mine, view_at(at - places.stride), size);
      continue;
    }
    can_repeat = size <= places.stride && size <= WIDEST &&
                 (is_element(mine, size, 0) || is_element(mine, size, 1));
    copy_view(before, mine, size);
    if (!unit) paste(at, at, size);
    mixed += join_bytes(at, size, cell, unit);
  }
  return mixed;
}

static void carry_out(Deferred write) {
  Window window;
  __builtin_memset(window.tags, OPAQUE, sizeof window.tags);
  if (write.is_real) write_real(view_of(&window), write.size, &write.value.real);
  else write_int(view_of(&window), write.size, &write.value.integer);
  Places places = {write.block, write.first, write.size, (write.end - write.first) / write.size};
  if (join_now(places, write.size, view_of(&window)) && write.is_long) fall_back(FOR_BYTES, ROW_NOWHERE);
}

/* Defers the write, or carries it out if it is short or no record is free. */
static void put_off(Deferred write) {
  if (write.first == write.end) return;
  if (memory.snapshots == 1) memory.used_records = pending();
  if (write.end - write.first < MIN_DEFERRED_ELEMENTS * write.size || !~memory.used_records)
    return carry_out(write);
  u64 index = __builtin_ctzll(~memory.used_records);
  records[index] = write;
  memory.used_records |= 1ull << index;
  set_pending(pending() | 1ull << index);
  set_traits(write.block, memory.data[write.block] | HAS_DEFERRED);
}

static void unmark_if_settled(u64 block) {
  if (!overlapping(block, 0, ARENA_BYTES)) set_traits(block, memory.data[block] & ~HAS_DEFERRED);
}

void settle(u64 block, u64 at, u64 size) {
  if (!has_deferred(block)) return;
  EACH_RECORD(record, overlapping(block, at, size)) {
    Deferred before = *record, met = *record, after = *record;
    drop(record);
    if (at > met.first) met.first += (at - met.first) / met.size * met.size;
    if (at + size < met.end) met.end -= (met.end - at - size) / met.size * met.size;
    before.end = met.first, after.first = met.end;
    carry_out(met), put_off(before), put_off(after);
  }
  unmark_if_settled(block);
}

static void settle_all(void) {
  EACH_RECORD(record, pending()) if (pending() & bit_of(record)) settle(record->block, 0, ARENA_BYTES);
}

void prepare_for_fixpoint(void) {
  if (fixpoints_must_settle) settle_all();
}

/* A write over a part of an address lets its block escape. */
void settle_addresses(void) {
  EACH_RECORD(record, pending()) {
    u64 size = record->end - record->first;
    if (next_address(view_at(record->first), 0, size) < size) return settle_all();
  }
}

/* For a block whose contents are gone. */
void forget_deferred(u64 block) {
  if (!has_deferred(block)) return;
  set_pending(pending() & ~overlapping(block, 0, ARENA_BYTES));
  unmark_if_settled(block);
}

static u64 is_in_step(const Deferred *record, const Places *places, u64 size, u64 is_real) {
  return record->size == size && record->is_real == is_real && places->stride % size == 0 &&
         (i64)(places->first - record->first) % (i64)size == 0;
}

static void join_value(Box *into, const Box *other, u64 size, u64 is_real) {
  if (is_real) real_join(&into->real, &other->real);
  else int_join(&into->integer, &other->integer, 8 * size);
}

/* Gives the join of what has been deferred at these places, and says whether there is any. What a load
 * could not just join with the elements is settled. */
u64 join_deferred(Box *into, const Places *places, u64 size, u64 is_real) {
  u64 span = span_of(places, size), set = overlapping(places->block, places->first, span), fits = 1, joins = 0;
  if (!set) return 0;
  EACH_RECORD(record, set) fits &= is_in_step(record, places, size, is_real);
  EACH_DISTINCT_PLACE(at, places, size) fits = fits && is_element(view_at(at), size, is_real);
  if (!fits) return settle(places->block, places->first, span), 0;
  EACH_RECORD(record, set) {
    Pointer offsets = {places->first, places->first + span - size, .stride = places->stride};
    if (!offsets_within(&offsets, record->first, record->end - size)) continue;
    if (joins++) join_value(into, &record->value, size, is_real);
    else *into = record->value;
  }
  return joins;
}

/* Says whether the cell is a number, and its write may be deferred. */
static u64 describe(Deferred *write, Places places, u64 size, View cell) {
  u64 tag = *cell.tags;
  if (places.stride != size || places.count < MIN_DEFERRED_ELEMENTS) return 0;
  if (!is_in_cell(tag) || is_address(tag)) return 0;
  if (memory.data[places.block] & EXTERN || trial.settings.affine_state || trial.fixpoints) return 0;
  *write = (Deferred){places.block, places.first, places.first + places.count * size, size, !(tag & INTEGER),
                      .is_long = 0};
  write->is_long = places.count * size > MAX_ELEMENTWISE_BYTES;
  if (write->is_real) return read_real(&write->value.real, cell, size);
  return read_int(&write->value.integer, cell, size);
}

/* Joins the cell with what is at each of the places. */
void join_each(Places places, u64 size, View cell, u64 place) {
  Deferred write;
  u64 span = span_of(&places, size), fits = describe(&write, places, size, cell);
  if (places.stride == size) expect_elementwise(view_at(places.first), span, place);
  u64 set = fits ? overlapping(places.block, places.first, span) : 0;
  EACH_RECORD(record, set) fits &= is_in_step(record, &places, size, write.is_real);
  if (!fits) {
    settle(places.block, places.first, span);
    if (join_now(places, size, cell) > MAX_ELEMENTWISE_BYTES) fall_back(FOR_BYTES, place);
    return;
  }
  /* A loop that writes to one table again and again needs but one record. */
  EACH_RECORD(record, set) {
    if (record->first != write.first || record->end != write.end) continue;
    join_value(&write.value, &record->value, size, write.is_real);
    drop(record);
  }
  put_off(write);
}
