/* Addresses as numbers, and arithmetic on words that may hold them: domains/pointer_ops.py. */
#include "cells.h"
#include "spans.h"

/* A block that has been dropped has neither a size nor an alignment. */
static u64 alignment_of(u64 block) { return memory.data[block] ? 1ull << memory.shape[block].alignment : 1; }

static i128 margin(void) { return memory.pointer_bits > 16 ? NULL_PAGE : 1; }
static i128 size_of(u64 block) { return memory.data[block] ? memory.block[block].size : 0; }

/* `_numeric` */
void target_number(Int *out, const Pointer *target) {
  u64 bits = memory.pointer_bits, either = alignment_of(target->block) | target->stride;
  Span span = {margin() - max(0, -lowest(target)),
               int_all_ones(bits) - margin() + max(0, highest(target) - size_of(target->block))};
  int_covering(out, span, bits, (either & -either) - 1, target->low);
}

/* `as_number` */
void word_number(Int *out, const Pointer *word) {
  u64 joins = word->has_number;
  if (joins) pointer_number(out, word);
  EACH_TARGET(target, word) {
    Int number;
    target_number(joins ? &number : out, target);
    if (joins++) int_join(out, &number, memory.pointer_bits);
  }
}

void degrade(Int *out, const Pointer *word, u64 place) {
  if (word->is_opaque) fall_back(FOR_POINTER, place);
  escape(word, ESCAPED);
  word_number(out, word);
}

static u64 has_one_target(const Pointer *word) { return word->block && !word->next && !word->has_number; }

static void subtract_offsets(Pointer *out, const Pointer *a, const Pointer *b) {
  Int number;
  u64 either = a->stride | b->stride;
  Span span = {lowest(a) - highest(b), highest(a) - lowest(b)};
  int_covering(&number, span, memory.pointer_bits, (either & -either) - 1, a->low - b->high);
  pointer_of_int(out, &number);
}

static u64 move(Pointer *out, const Pointer *word, const Int *distance, i64 sign, u64 place) {
  *out = *word;
  pointer_shift(out, distance, sign);
  if (out->is_opaque) fall_back(FOR_POINTER, place);
  EACH_TARGET(target, out)
    if (lowest(target) < -margin() || highest(target) > size_of(target->block) + margin()) return 0;
  return 1;
}

/* Tests the low bits, or clears them, as far as the blocks' alignment tells what they are. */
static u64 mask(Pointer *out, const Pointer *word, u64 pattern) {
  u64 bits = memory.pointer_bits, alignment = ~0ull, unit = low_bits(-pattern, bits), count = 0;
  EACH_TARGET(target, word) alignment = min(alignment, alignment_of(target->block));
  if (pattern < alignment) {
    Int number, kept, result;
    word_number(&number, word);
    int_constant(&kept, pattern);
    int_and(&result, &number, &kept, bits, 0);
    pointer_of_int(out, &result);
    return 1;
  }
  if (unit > alignment || unit & (unit - 1)) return 0;
  Pointer targets[MAX_TARGETS];
  EACH_TARGET(target, word) {
    i64 low = target->low & -unit, high = target->high & -unit;
    targets[count++] = (Pointer){low, high, low < high ? unit : 0, .block = target->block};
  }
  *out = (Pointer){0};
  set_targets(out, targets, count);
  return 1;
}

/* `binary`. Says whether the operation makes sense of addresses. If not, the operands are to be degraded. */
u64 word_binary(Pointer *out, u64 op, const Pointer *a, const Pointer *b, u64 place) {
  if (a->is_opaque || b->is_opaque) fall_back(FOR_POINTER, place);
  if (op == OP_sub && has_one_target(a) && has_one_target(b) && a->block == b->block)
    return subtract_offsets(out, a, b), 1;
  if ((op == OP_add || op == OP_and) && !a->block) return b->block && word_binary(out, op, b, a, place);
  if (!a->block || b->block) return 0;
  Int number;
  pointer_number(&number, b);
  if (op == OP_add || op == OP_sub) return move(out, a, &number, op == OP_add ? 1 : -1, place);
  if (b->range || a->has_number) return 0;
  u64 pattern = int_value(&number);
  if (op == OP_urem) return pattern && !(pattern & (pattern - 1)) && mask(out, a, pattern - 1);
  return op == OP_and && mask(out, a, pattern);
}

/* `_meet` of semantics/inverses.py, in place: EMPTY or CHANGED_FIRST or 0. */
u64 pointer_meet(Pointer *a, const Pointer *b, u64 bits) {
  Int mine, theirs;
  if (a->is_opaque || b->is_opaque) fall_back(FOR_POINTER, ROW_NOWHERE);
  if (a->block || b->block) return 0;
  pointer_number(&mine, a), pointer_number(&theirs, b);
  u64 status = int_meet(&mine, &theirs, bits);
  if (status == CHANGED_FIRST) set_number(a, &mine);
  return status;
}

/* The result of a cast between words is its operand, so whatever a test has left of it is the operand too. */
u64 word_cast_inverse(const Pointer *result, Pointer *a) {
  if (!a->block && !result->block) return pointer_meet(a, result, memory.pointer_bits);
  if (pointer_same(a, result)) return 0;
  *a = *result;
  return CHANGED_FIRST;
}
