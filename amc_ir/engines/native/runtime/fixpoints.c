/* Solving a loop: `stabilise` of domains/solver.py, as `Activation.solve` uses it.
 *
 * The loop's own code runs each iteration. Its states wait at the edge back to the head and at the exits,
 * and `next_iteration` decides from those whether another follows.
 */
#include "fixpoints.h"

typedef struct { u64 memory; Register *registers; } State;

typedef struct {
  Waiting *waiting;
  u64 cycle, phis, findings, splits, draws, first_block, is_narrowing, narrowings;
  i64 times;
  State start, invariant;
} Fixpoint;

static Fixpoint fixpoints[MAX_FIXPOINTS];

/* The numbers among the phis, which come first. */
static void remember_phis(const Fixpoint *fixpoint) {
  Cycle *cycle = &trial.settings.cycles[fixpoint->cycle];
  if (cycle->solved_in != trial.outermost_fixpoint) cycle->invariant = take_registers(1, fixpoint->phis);
  cycle->solved_in = trial.outermost_fixpoint;
  copy_registers(cycle->invariant, fixpoint->invariant.registers, fixpoint->phis);
  for (Register *phi = cycle->invariant; phi < cycle->invariant + fixpoint->phis; phi++)
    if (!(phi->type & POINTER_TYPE)) form_of(&phi->with_form, phi->type)->terms = 0;
}

static void recall_phis(const Fixpoint *fixpoint) {
  const Cycle *cycle = &trial.settings.cycles[fixpoint->cycle];
  Register *phis = fixpoint->waiting->back.kept, *known = cycle->invariant;
  for (u64 i = 0; cycle->solved_in == trial.outermost_fixpoint && i < fixpoint->phis; i++) {
    if (!(phis[i].type & POINTER_TYPE)) combine_registers(&phis[i], &known[i], 1, JOINING);
    else if (phis[i].type & SIGNED_TYPE) fall_back(FOR_POINTER, ROW_NOWHERE);
  }
}

/* The current state becomes the invariant. What the last iteration found is forgotten. */
static u64 iterate(Fixpoint *fixpoint) {
  Waiting *waiting = fixpoint->waiting;
  fixpoint->invariant.memory = snapshot();
  copy_registers(fixpoint->invariant.registers, waiting->back.kept, waiting->back.count);
  remember_phis(fixpoint);
  for (Slot *exit = waiting->exits; exit < waiting->exits + waiting->exit_count; exit++) {
    if (waiting->snapshots[exit->index]) drop_snapshot(waiting->snapshots[exit->index]);
    waiting->snapshots[exit->index] = 0;
  }
  waiting->snapshots[waiting->back.index] = NO_STATE;
  forget_outcomes(fixpoint->findings);
  for (u64 i = 0; i < trial.settings.measures; i++) trial.ranges[i].hi = 0;
  trial.splits = fixpoint->splits;
  return ITERATING;
}

/* `within_fixpoint` */
void enter_fixpoint(u64 steps) {
  if (trial.fixpoints == MAX_FIXPOINTS) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  trial.whole = 0;
  if (trial.fixpoints++) return;
  forget_thresholds();
  trial.outermost_fixpoint++;
  trial.fixpoint_started = steps;
  trial.registers[1] = 0;
}

/* The state at the head is the current memory, with its registers in `back`. */
void begin_fixpoint(Waiting *waiting, u64 cycle, u64 phis, u64 steps) {
  u64 in_haste = is_in_haste(steps), count = waiting->back.count;
  if (!trial.fixpoints) prepare_for_fixpoint();
  if (trial.settings.affine_state) drop_constraint();
  Fixpoint *fixpoint = &fixpoints[trial.fixpoints];
  enter_fixpoint(steps);
  *fixpoint = (Fixpoint){waiting, cycle, phis, trial.findings, trial.splits, trial.draws, memory.blocks, 0,
                         in_haste ? 0 : NARROWING_STEPS, .times = in_haste ? THRESHOLD_WIDENINGS : -WIDENING_DELAY};
  if (in_haste) recall_phis(fixpoint);
  set_exits_aside(waiting);
  fixpoint->start = (State){snapshot(), take_registers(0, count)};
  fixpoint->invariant.registers = take_registers(0, count);
  copy_registers(fixpoint->start.registers, waiting->back.kept, count);
  keep_ranges(trial.fixpoints - 1);
  iterate(fixpoint);
}

static u64 combine_state(Fixpoint *fixpoint, State older, Combination how) {
  Slot *back = &fixpoint->waiting->back;
  return combine_registers(back->kept, older.registers, back->count, how) | combine_snapshot(older.memory, how);
}

static u64 end_fixpoint(Fixpoint *fixpoint, u64 place, u64 loss, u64 loss_of_draws) {
  Waiting *waiting = fixpoint->waiting;
  drop_snapshot(fixpoint->start.memory);
  drop_snapshot(fixpoint->invariant.memory);
  trial.registers[0] -= 2 * waiting->back.count;
  take_ranges_back(--trial.fixpoints);
  trial.splits = fixpoint->splits;
  for (u64 i = 0; i < waiting->exit_count; i++) trial.splits += !!waiting->snapshots[waiting->exits[i].index];
  note(place, trial.draws > fixpoint->draws ? loss_of_draws : loss);
  return join_exits(waiting);
}

/* An iteration is over. Returns ITERATING, or else the position of the first pending state. */
u64 next_iteration(u64 steps, u64 place, u64 loss, u64 loss_of_draws) {
  Fixpoint *fixpoint = &fixpoints[trial.fixpoints - 1];
  Slot *back = &fixpoint->waiting->back;
  u64 comes_back = !trial.has_no_state;
  trial.has_no_state = 0;
  trial.endless |= comes_back;
  trial.first_block = fixpoint->first_block;
  check_steps(steps);
  if (!fixpoint->is_narrowing && comes_back &&
      combine_state(fixpoint, fixpoint->invariant, COMPARING) & EXCEEDS) {
    if (fixpoint->times >= 0) choose_thresholds(fixpoint->times);
    combine_state(fixpoint, fixpoint->invariant, fixpoint->times++ < 0 ? JOINING : WIDENING);
    drop_snapshot(fixpoint->invariant.memory);
    return iterate(fixpoint);
  }
  fixpoint->is_narrowing = 1;
  if (fixpoint->times > 0 && fixpoint->narrowings--) {
    if (comes_back) {
      combine_state(fixpoint, fixpoint->start, JOINING);
    } else {
      restore(fixpoint->start.memory);
      fixpoint->start.memory = snapshot();
      copy_registers(back->kept, fixpoint->start.registers, back->count);
    }
    if (combine_state(fixpoint, fixpoint->invariant, COMPARING) & FALLS_SHORT) {
      drop_snapshot(fixpoint->invariant.memory);
      return iterate(fixpoint);
    }
  }
  return end_fixpoint(fixpoint, place, loss, loss_of_draws);
}
