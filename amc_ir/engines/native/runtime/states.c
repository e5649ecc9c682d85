/* The states that wait at a loop's ends, as wholes: semantics/state.py. */
#include "fixpoints.h"

enum { MAX_REGISTERS = 1 << 13 };

/* The first pool is a stack. The second holds `Nesting.invariants`. */
static Register pools[2][MAX_REGISTERS];

Register *take_registers(u64 pool, u64 count) {
  if ((trial.registers[pool] += count) > MAX_REGISTERS) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  return pools[pool] + trial.registers[pool] - count;
}

void copy_registers(Register *to, const Register *from, u64 count) {
  for (u64 i = 0; i < count; i++) to[i] = from[i];
}

u64 combine_registers(Register *newer, Register *older, u64 count, Combination how) {
  u64 found = 0;
  for (u64 i = 0; i < count; i++) {
    Box *a = &newer[i].value;
    const Box *b = &older[i].value;
    u64 type = newer[i].type, bits = type & (REAL_TYPE - 1);
    if (type & POINTER_TYPE) found |= combine_pointers(&a->pointer, &b->pointer, how);
    else if (trial.settings.affine_state)
      found |= combine_with_forms(&newer[i].with_form, &older[i].with_form, signed_type(type), how);
    else if (type & REAL_TYPE) found |= combine_reals(&a->real, &b->real, bits, how);
    else found |= combine_ints(&a->integer, &b->integer, bits, how);
  }
  return found;
}

void set_exits_aside(Waiting *waiting) {
  for (Slot *exit = waiting->exits; exit < waiting->exits + waiting->exit_count; exit++) {
    exit->earlier = waiting->snapshots[exit->index];
    waiting->snapshots[exit->index] = 0;
    if (holds_state(exit->earlier)) copy_registers(exit->earlier_kept = take_registers(0, exit->count), exit->kept, exit->count);
  }
}

/* Beyond the outermost fixpoint, joins make forms again. */
static u64 makes_forms(void) { return trial.settings.affine_state && !trial.fixpoints; }

void join_state(Register *later, Register *earlier, u64 count, u64 snapshot, Constraint *constraint) {
  if (!makes_forms()) {
    combine_registers(later, earlier, count, JOINING);
    return join_snapshot(snapshot);
  }
  defer_constraint(constraint, 1);
  join_snapshot(snapshot);
  for (; count--; later++, earlier++) {
    if (later->type & POINTER_TYPE) combine_registers(later, earlier, 1, JOINING);
    else affine_join(&earlier->with_form, &later->with_form, signed_type(later->type)), *later = *earlier;
  }
  end_joining();
}

u64 join_exits(Waiting *waiting) {
  for (Slot *exit = waiting->exits; exit < waiting->exits + waiting->exit_count; exit++) {
    u8 *slot = &waiting->snapshots[exit->index];
    if (!holds_state(exit->earlier)) {
      *slot = *slot ?: exit->earlier;
      if (makes_forms()) exit->constraint->form.terms = 0;
      continue;
    }
    if (*slot) {
      restore(*slot);
      join_state(exit->kept, exit->earlier_kept, exit->count, exit->earlier, exit->constraint);
      *slot = snapshot();
      trial.splits--;
    } else {
      *slot = exit->earlier;
      copy_registers(exit->kept, exit->earlier_kept, exit->count);
    }
    trial.registers[0] -= exit->count;
  }
  u64 first = waiting->back.index;
  while (!waiting->snapshots[first]) first++;
  return first;
}
