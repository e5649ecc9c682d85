/* Joining, widening and comparing bytes, element by element: `Contents.join` and `Contents.includes`. */
#include "widening.h"

static u64 is_whole_cell(View view) {
  u64 tag = *view.tags, position = position_in_cell(tag);
  return is_in_cell(tag) && is_whole(moved(view, -position), tag - position, size_of_cell(tag));
}

static u64 is_real_cell(View view, u64 size) {
  return size % 4 == 0 && is_whole(view, cell_tag(*view.tags & PLAIN, size), size);
}

static u64 is_address_cell(View view, u64 size) {
  return is_address(*view.tags) && size == size_of_cell(*view.tags) && is_whole(view, *view.tags, size);
}

static u64 is_same_byte(View a, View b) {
  u64 tag = *a.tags;
  if (tag != *b.tags) return 0;
  if (tag & PLAIN) return *a.data == *b.data;
  if (tag == UNKNOWN || tag == OPAQUE) return 1;
  if (is_foreign(tag)) return *a.data == *b.data && *a.refs == *b.refs;
  if (tag < BOXED_ADDRESS && (tag > ADDRESS || memory.pointer_bits == 64)) return *a.data == *b.data;
  if (*a.refs == *b.refs) return *a.data == *b.data;
  /* Whole cells are left to the join, which knows of their affine forms. */
  if (is_address(tag) || (is_whole_cell(a) && is_whole_cell(b))) return 0;
  const Box *x = &memory.box[*a.refs], *y = &memory.box[*b.refs];
  return tag & INTEGER ? int_same(&x->integer, &y->integer) : real_same(&x->real, &y->real);
}

/* How many bytes from here on are the same on both sides: a word of them, one or none. */
EXPANDED u64 length_of_same(View a, View b, u64 most) {
  if (most >= WIDEST && get_bytes(a.tags, WIDEST) == get_bytes(b.tags, WIDEST) &&
      (!get_bytes(a.tags, WIDEST) ||
       (are_plain(a.tags, WIDEST) && get_bytes(a.data, WIDEST) == get_bytes(b.data, WIDEST))))
    return WIDEST;
  return is_same_byte(a, b);
}

/* Joins */

/* `_are_loose` */
static u64 are_loose(View view, u64 size) {
  if (!are_plain(view.tags, size)) return 0;
  for (u64 i = 0; i + 1 < size; i++) {
    u64 tag = view.tags[i], width = size_of_cell(tag);
    if (is_in_cell(tag) && width > 1 && i + width <= size && is_whole(moved(view, i), tag, width) &&
        !position_in_cell(tag))
      return 0;
  }
  return 1;
}

static u64 is_inside_cell(View view, u64 size) {
  u64 tag = *view.tags;
  return is_in_cell(tag) && position_in_cell(tag) + size <= size_of_cell(tag) && is_whole(view, tag, size);
}

/* `_is_torn`, of the cell that has this tag at this offset. */
static u64 is_torn(u64 tag, i64 offset, u64 unit) {
  i64 size = size_of_cell(tag);
  if (!unit || !is_in_cell(tag)) return unit && is_foreign(tag);
  return unit % size || (offset - (i64)position_in_cell(tag)) % size;
}

/* The size of the cell that `own` points into, if the join keeps it whole. Otherwise 0.
 * It starts at most `back` bytes earlier, and this byte is at `offset` in what is being joined. */
static u64 claim(View own, View other, u64 back, i64 offset, u64 unit) {
  u64 position = position_in_cell(*own.tags), size = size_of_cell(*own.tags);
  if (position > back || !is_whole_cell(own) || is_torn(*own.tags, offset, unit)) return 0;
  other = moved(other, -position);
  if (is_inside_cell(other, size) || are_loose(other, size)) return size;
  return is_address(*own.tags) && get_bytes(other.tags, size) == UNKNOWN ? size : 0;
}

/* An address that is about to lose a part escapes. What is left of it is some number. */
static void break_up(u64 at) {
  u64 tag = memory.tags[at];
  if (!is_address(tag) || !is_whole_cell(view_at(at))) return;
  escape_held(view_at(at), 1);
  wipe(at - position_in_cell(tag), size_of_cell(tag));
}

/* Joins one element, as the kind that has most to lose. Says whether that could be done. */
static u64 join_element(u64 at, u64 size, View theirs) {
  View mine = view_at(at);
  Box a, b;
  touch_range(at, size);
  if (is_address_cell(mine, size) || is_address_cell(theirs, size)) {
    read_pointer(&a.pointer, mine, size);
    read_pointer(&b.pointer, theirs, size);
    combine_pointers(&a.pointer, &b.pointer, trial.combination);
    write_pointer(mine, size, &a.pointer);
    return 1;
  }
  break_up(at);
  u64 is_real = is_real_cell(mine, size) || is_real_cell(theirs, size);
  if (is_joining_forms() || (trial.fixpoints && trial.settings.affine_state))
    return affine_cells(mine, theirs, size, is_real);
  if (is_real) {
    if (!read_real(&a.real, mine, size) || !read_real(&b.real, theirs, size)) return 0;
    combine_reals(&a.real, &b.real, 8 * size, trial.combination);
    write_real(mine, size, &a.real);
  } else {
    if (!read_int(&a.integer, mine, size) || !read_int(&b.integer, theirs, size)) return 0;
    combine_ints(&a.integer, &b.integer, 8 * size, trial.combination);
    write_int(mine, size, &a.integer);
  }
  return 1;
}

/* The neighbours in a table are mostly alike, so the latest join is remembered. They then share its box. */
static u64 join_repeatedly(u64 at, u64 size, View theirs) {
  static struct { u64 trial, size; Window mine, theirs, result; } latest;
  View mine = view_at(at);
  if (trial.combination != JOINING || trial.settings.affine_state) return join_element(at, size, theirs);
  if (latest.trial == trial.serial && latest.size == size && is_same_cell(mine, view_of(&latest.mine), size) &&
      is_same_cell(theirs, view_of(&latest.theirs), size)) {
    touch_range(at, size);
    copy_view(mine, view_of(&latest.result), size);
    return 1;
  }
  latest.trial = 0;
  copy_view(view_of(&latest.mine), mine, WIDEST), copy_view(view_of(&latest.theirs), theirs, WIDEST);
  if (!join_element(at, size, theirs)) return 0;
  copy_view(view_of(&latest.result), mine, WIDEST);
  latest.trial = trial.serial, latest.size = size;
  return 1;
}

static u64 is_wide_cell(u64 tag) { return is_in_cell(tag) && size_of_cell(tag) > 1; }

/* Joins a byte by itself, where the two sides have no element in common. */
static void join_lone_byte(u64 at, View theirs) {
  u64 a = memory.tags[at], b = *theirs.tags;
  if (a & b & PLAIN && memory.data[at] == *theirs.data && !is_wide_cell(a)) return;
  touch_range(at, 1);
  /* Which bytes of a cell an affine pass gives forms depends on more than their tags. */
  u64 is_beyond = is_joining_forms() && (is_wide_cell(a) || is_wide_cell(b));
  if (a == OPAQUE || b == OPAQUE || (a && b && (is_foreign(a) || is_foreign(b) || is_beyond))) {
    trial.has_lost_address |= is_address(a) || is_address(b);
    memory.tags[at] = OPAQUE;
  } else if (a == UNKNOWN || b == UNKNOWN || is_address(a) || is_address(b)) {
    break_up(at);
    escape_held(view_at(at), 1), escape_held(theirs, 1);
    memory.tags[at] = UNKNOWN;
  } else {
    join_repeatedly(at, 1, theirs);
  }
}

u64 join_bytes(u64 at, u64 size, View theirs, u64 unit) {
  u64 mixed = 0;
  for (u64 done = 0, back = WIDEST, length; done < size; done += length) {
    View mine = view_at(at + done), other = moved(theirs, done);
    u64 a = *mine.tags, b = *other.tags;
    if (!is_torn(a, done, unit) && (length = length_of_same(mine, other, unit && a ? 1 : size - done))) {
      back += length;
      continue;
    }
    u64 width = claim(mine, other, back, done, unit), position = position_in_cell(a), wider;
    if (width < size_of_cell(b) && (wider = claim(other, mine, back, done, unit)))
      width = wider, position = position_in_cell(b);
    if (width > 1 && join_repeatedly(at + done - position, width, moved(other, -position)))
      length = width - position;
    else if (!(length = join_foreign(at + done, other, size - done + WIDEST, unit ? gcd(unit, done) : 0)))
      join_lone_byte(at + done, other), length = 1;
    mixed += length * (a && b && ((is_wide_cell(a) && size_of_cell(a) != width) ||
                                  (is_wide_cell(b) && size_of_cell(b) != width)));
    back = 0;
  }
  return mixed;
}

/* The usual chunk differs only in aligned numbers, which one side has stored whole. */

EXPANDED u64 are_identical(View a, View b, u64 size) {
  u64 tags = get_bytes(a.tags, size);
  if (tags != get_bytes(b.tags, size)) return 0;
  if (!tags) return 1;
  if (get_bytes(a.data, size) != get_bytes(b.data, size)) return 0;
  u64 differ = 0;
  for (u64 i = 0; !are_plain(a.tags, size) && i < size; i++) differ |= a.refs[i] ^ b.refs[i];
  return !differ;
}

EXPANDED u64 is_number_cell(View view, u64 size) {
  u64 tags = get_bytes(view.tags, size) & ~in_each_byte(PLAIN, size);
  return tags == cell_tags(cell_tag(INTEGER, size), size) ||
         (size >= 4 && tags == cell_tags(cell_tag(0, size), size));
}

EXPANDED u64 are_numbers(View a, View b, u64 size) {
  u64 filled = in_each_byte(FILLED, size), first = is_number_cell(a, size), second = is_number_cell(b, size);
  return (first || get_bytes(a.tags, size) == filled) && (second || get_bytes(b.tags, size) == filled) &&
         (first || second);
}

/* Each notes the starts and sizes of the numbers that differ, and says whether all else is the same. */
#define FIND_NUMBERS(size, otherwise)                                            \
  EXPANDED u64 find_numbers_##size(View a, View b, u64 at, u8 sizes[CHUNK], u64 *starts) { \
    if (are_identical(moved(a, at), moved(b, at), size)) return 1;               \
    if (!are_numbers(moved(a, at), moved(b, at), size)) return otherwise;        \
    return sizes[at] = size, *starts |= 1ull << at, 1;                           \
  }
#define HALVES(half) \
  (find_numbers_##half(a, b, at, sizes, starts) && find_numbers_##half(a, b, at + half, sizes, starts))
FIND_NUMBERS(1, 0)
FIND_NUMBERS(2, HALVES(1))
FIND_NUMBERS(4, HALVES(2))
FIND_NUMBERS(8, HALVES(4))

u64 join_chunk_of_numbers(u64 at, View theirs) {
  u8 sizes[CHUNK];
  u64 starts = 0;
  for (u64 i = 0; i < CHUNK; i += WIDEST)
    if (!find_numbers_8(view_at(at), theirs, i, sizes, &starts)) return 0;
  for (; starts; starts &= starts - 1) {
    u64 i = __builtin_ctzll(starts);
    join_repeatedly(at + i, sizes[i], moved(theirs, i));
  }
  return 1;
}

/* Comparisons */

static u64 has_escaped(View view, u64 size) {
  for (u64 i = 0; (i = next_address(view, i, size)) < size; i++) {
    Pointer pointer;
    if (!read_address(&pointer, moved(view, i - position_in_cell(view.tags[i])), memory.pointer_bits / 8))
      fall_back(FOR_BYTES, ROW_NOWHERE);
    EACH_TARGET(target, &pointer) if (!(memory.data[target->block] & ESCAPED)) return 0;
  }
  return 1;
}

static void read_number(Box *out, View from, u64 size, u64 is_real) {
  if (!(is_real ? read_real(&out->real, from, size) : read_int(&out->integer, from, size)))
    fall_back(FOR_BYTES, ROW_NOWHERE);
}

/* `Contents._covers`, for the whole cell at `big`. */
static u64 covers_cell(View big, View small, u64 size) {
  Box a, b;
  u64 is_real = is_real_cell(big, size);
  if (!is_address_cell(small, size) && !has_escaped(small, size)) return 0;
  if (is_address(*big.tags) || (is_address_cell(small, size) && !is_real)) {
    read_pointer(&a.pointer, big, size), read_pointer(&b.pointer, small, size);
    return !(combine_pointers(&b.pointer, &a.pointer, COMPARING) & EXCEEDS);
  }
  if (!has_escaped(small, size)) return 0;
  if (trial.settings.affine_state && has_other_form(big, small, size, is_real)) return 0;
  read_number(&a, big, size, is_real), read_number(&b, small, size, is_real);
  if (is_real) return !(combine_reals(&b.real, &a.real, 8 * size, COMPARING) & EXCEEDS);
  return !(combine_ints(&b.integer, &a.integer, 8 * size, COMPARING) & EXCEEDS);
}

/* `Contents._covers_part`, for a byte. */
static u64 covers_byte(View big, View small) {
  Box a, b;
  Int top;
  u64 tag = *big.tags, size = size_of_cell(tag);
  if (tag == UNKNOWN && *small.tags != OPAQUE) return has_escaped(small, 1);
  if (is_address(tag) || is_address(*small.tags) || is_foreign(tag)) fall_back(FOR_BYTES, ROW_NOWHERE);
  read_number(&a, big, 1, 0), read_number(&b, small, 1, 0);
  if (int_is_constant(&a.integer) && int_same(&a.integer, &b.integer)) return 1;
  int_top(&top, 8 * size);
  return (tag & (PLAIN | INTEGER)) == INTEGER && int_same(&memory.box[*big.refs].integer, &top);
}

/* Whether the element at `big` covers the other side there. Gives how many bytes from there on that settles. */
static u64 covers(View big, View small, u64 most, u64 *length) {
  u64 position = position_in_cell(*big.tags), size = size_of_cell(*big.tags);
  if (is_foreign(*big.tags)) return covers_foreign(big, small, most, length);
  *length = 1;
  if (!is_whole_cell(big)) return covers_byte(big, small);
  *length = size - position;
  return covers_cell(moved(big, -position), moved(small, -position), size);
}

static u64 includes(View big, View small, u64 size) {
  for (u64 done = 0, length; done < size; done += length) {
    View a = moved(big, done), b = moved(small, done);
    if (!(length = length_of_same(a, b, size - done)) && !covers(a, b, size - done + WIDEST, &length)) return 0;
  }
  return 1;
}

u64 compare_bytes(View newer, View older, u64 size, u64 found) {
  if (!(found & EXCEEDS) && !includes(older, newer, size)) found |= EXCEEDS;
  if (!(found & FALLS_SHORT) && !includes(newer, older, size)) found |= FALLS_SHORT;
  return found;
}
