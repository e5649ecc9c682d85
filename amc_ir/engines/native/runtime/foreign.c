/* Cells of the types that only the interpreter computes with: half, `long double` and 128-bit integers.
 *
 * They are always boxed. No tag has room for their sizes, so each byte of data holds that, and its position.
 */
#include "widening.h"

_Static_assert(sizeof(Wide) <= 2 * sizeof(Box), "a wide integer takes two boxes");

static u64 position_of(View view) { return *view.data % WIDEST_FOREIGN; }
static u64 size_of(View view) { return *view.data / WIDEST_FOREIGN + 1; }
static Wide *wide_at(View view) { return (Wide *)&memory.box[*view.refs]; }

static u64 length_of(View view, u64 most) {
  u64 length = 1;
  while (length < most && view.tags[length] == *view.tags && view.refs[length] == *view.refs &&
         view.data[length] == *view.data + length)
    length++;
  return length;
}

static u64 is_whole_foreign(View view, u64 tag, u64 size) {
  return *view.tags == tag && !position_of(view) && size_of(view) == size && length_of(view, size) == size;
}

/* Whether all the tags have these bits as given. */
static u64 are_all(View view, u64 size, u64 mask, u64 tag) {
  while (size--)
    if ((view.tags[size] & mask) != tag) return 0;
  return 1;
}

u64 read_foreign_piece(Int *out, View from, u64 most) {
  u64 length = length_of(from, most), is_real = *from.tags == FOREIGN_REAL;
  if (!is_real && wide_is_constant(wide_at(from))) {
    int_constant(out, get_bytes((u8 *)wide_at(from) + position_of(from), length));
    return length;
  }
  begin_question(is_real ? ASK_PART_OF_REAL : ASK_PART_OF_WIDE);
  pass_word(8 * size_of(from)), pass_word(8 * position_of(from)), pass_word(8 * length);
  if (is_real) pass_real(&memory.box[*from.refs].real);
  else pass_wide(wide_at(from));
  ask(), take_int(out);
  return length;
}

u64 read_wide(Wide *out, View from, u64 size) {
  if (is_whole_foreign(from, FOREIGN_INT, size)) *out = *wide_at(from);
  else if (are_all(from, size, PLAIN, PLAIN)) *out = (Wide){0}, __builtin_memcpy(out, from.data, size);
  else if (are_all(from, size, 0xFF, UNKNOWN)) wide_top(out, 8 * size);
  else return 0;
  return 1;
}

void half_of_bits(Real *out, const Int *pattern) {
  begin_question(ASK_REAL_OF_BITS), pass_word(16), pass_int(pattern), ask(), take_real(out);
}

/* Of a half, it reads only a whole cell or known bytes. */
u64 read_foreign_real(Real *out, View from, u64 size) {
  Wide wide;
  if (is_whole_foreign(from, FOREIGN_REAL, size)) return *out = memory.box[*from.refs].real, 1;
  if (size < WIDEST)
    return are_plain(from.tags, size) && (half_of_bits(out, &(Int){.value = get_bytes(from.data, size)}), 1);
  if (!read_wide(&wide, from, size)) return 0;
  begin_question(ASK_REAL_OF_BITS), pass_word(8 * size), pass_wide(&wide), ask(), take_real(out);
  return 1;
}

static Box *write_foreign(View to, u64 size, u64 tag) {
  Box *box = new_box();
  for (u64 i = 0; i < size; i++)
    to.tags[i] = tag, to.data[i] = (size - 1) * WIDEST_FOREIGN + i, to.refs[i] = box - memory.box;
  return box;
}

void write_foreign_real(View to, u64 size, const Real *value) {
  write_foreign(to, size, FOREIGN_REAL)->real = *value;
}

void write_wide(View to, u64 size, const Wide *value) {
  write_foreign(to, size, FOREIGN_INT);
  new_box();
  *wide_at(to) = *value;
}

/* Joins the cell that starts here on either side, if there is one of so many bytes or fewer. Gives its size.
 * That must divide the `grain`, or else a copy might end within the cell: `_is_torn`. */
u64 join_foreign(u64 at, View theirs, u64 most, u64 grain) {
  View mine = view_at(at), cell = is_foreign(*mine.tags) ? mine : theirs;
  u64 tag = *cell.tags, size = size_of(cell);
  if (!is_foreign(tag) || size > most || grain % size) return 0;
  for (View *side = (View[]){mine, theirs}, *end = side + 2; side < end; side++)
    if (!is_whole_foreign(*side, tag, size) && !are_all(*side, size, 0xFF, FILLED)) return 0;
  if (trial.combination != JOINING && (tag == FOREIGN_INT || size < WIDEST))
    fall_back(FOR_TYPE, ROW_NOWHERE);
  touch_range(at, size);
  if (tag == FOREIGN_REAL) {
    Real a, b;
    read_foreign_real(&a, mine, size), read_foreign_real(&b, theirs, size);
    combine_reals(&a, &b, 8 * size, trial.combination);
    write_foreign_real(mine, size, &a);
  } else {
    Wide a, b;
    read_wide(&a, mine, size), read_wide(&b, theirs, size);
    wide_join(&a, &b, 8 * size);
    write_wide(mine, size, &a);
  }
  return size;
}

/* As `covers` of elements.c, where `big` has such a cell. */
u64 covers_foreign(View big, View small, u64 most, u64 *length) {
  u64 size = *length = size_of(big);
  Real a, b;
  if (size > most || !is_whole_foreign(big, FOREIGN_REAL, size) || !read_foreign_real(&b, small, size))
    fall_back(FOR_TYPE, ROW_NOWHERE);
  read_foreign_real(&a, big, size);
  return !(combine_reals(&b, &a, 8 * size, COMPARING) & EXCEEDS);
}

/* How many of a copy's first and last bytes belong to such cells that it takes only a part of. */
u64 foreign_head(View first, u64 size) { return position_of(first) ? length_of(first, size) : 0; }

u64 foreign_tail(View last, u64 size) {
  u64 length = 1;
  if (position_of(last) + 1 == size_of(last)) return 0;
  while (length < size && length_of(moved(last, -length), 2) == 2) length++;
  return length;
}
