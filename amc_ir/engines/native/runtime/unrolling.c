/* The limits on loops and recursions, and what a trial learns of them: semantics/unrolling.py. */
#include "unrolling.h"

#include "memory.h"

static u64 least(u64 a, u64 b) { return a < b ? a : b; }

void reset_cycles(void) {
  for (Cycle *cycle = trial.settings.cycles; cycle < trial.settings.cycles + trial.settings.cycle_count; cycle++)
    cycle->caps = cycle->budget, cycle->overruns = (Caps){NO_CAP, NO_CAP}, cycle->is_too_long_to_nest = 0;
  trial.has_changed_cycles = 0;
}

/* Of a trial that is finished. */
void keep_overruns(void) {
  for (Cycle *cycle = trial.settings.cycles; cycle < trial.settings.cycles + trial.settings.cycle_count; cycle++) {
    cycle->all_overruns.rounds = least(cycle->all_overruns.rounds, cycle->overruns.rounds);
    cycle->all_overruns.open_rounds = least(cycle->all_overruns.open_rounds, cycle->overruns.open_rounds);
  }
}

u64 cap_in_fixpoint(u64 number, u64 steps) {
  const Cycle *cycle = &trial.settings.cycles[number];
  if (is_in_haste(steps) && cycle->solved_in == trial.outermost_fixpoint) return 0;
  return least(cycle->caps.rounds, cycle->is_too_long_to_nest ? IN_FIXPOINT_OPEN_ROUNDS : NO_CAP);
}

static u64 affordable(u64 fewest, u64 steps, u64 rounds, u64 spent) {
  u64 fitting = least(steps * rounds / (spent ?: 1), MOST_AFFORDABLE_ROUNDS);
  return fitting < fewest ? fewest : fitting;
}

static void give_up(Cycle *cycle, u64 is_open, u64 rounds, u64 spent) {
  if (is_open) {
    cycle->caps.open_rounds = affordable(1, AFFORDABLE_OPEN_STEPS, rounds, spent);
    cycle->overruns.open_rounds = least(cycle->overruns.open_rounds, cycle->caps.open_rounds);
  } else {
    u64 cap = affordable(FEWEST_AFFORDABLE_ROUNDS, AFFORDABLE_STEPS, rounds, spent);
    cycle->caps.rounds = least(cap, cycle->user_cap);
    if (!trial.fixpoints) cycle->overruns.rounds = least(cycle->overruns.rounds, cap);
  }
  trial.wasted += spent;
  trial.has_changed_cycles = 1;
}

static u64 goes_on(Cycle *cycle, u64 steps, u64 spent, u64 rounds, u64 open, u64 open_cap) {
  if (spent > trial.max_steps - steps) return give_up(cycle, 0, rounds, spent), 0;
  if (trial.fixpoints) {
    if (rounds < IN_FIXPOINT_ROUNDS && spent <= IN_FIXPOINT_STEPS) return open < IN_FIXPOINT_OPEN_ROUNDS;
    cycle->is_too_long_to_nest = trial.has_changed_cycles = 1;
    return 0;
  }
  if (!open || open_cap == NO_CAP) return 1;
  if (open >= open_cap) return 0;
  /* Where there are no fixpoints, the rounds may have been counted from one too early. */
  u64 paid_for = cycle->is_solvable ? rounds : rounds - 1;
  if (open < OPEN_ROUNDS && (u128)spent * open <= (u128)OPEN_STEPS * paid_for) return 1;
  return give_up(cycle, 1, rounds, spent), 0;
}

u64 decide_round(u64 number, u64 steps, u64 started, u64 rounds, u64 open, u64 cap, u64 open_cap, u64 place) {
  Cycle *cycle = &trial.settings.cycles[number];
  if (steps > trial.checkpoint) pass_checkpoint(steps, 1);
  if (is_sweep_due()) sweep_boxes(), charge(STEPS_BETWEEN_POLLS + 1), set_checkpoint(steps);
  if (trial.settings.is_pinned) return 1;
  if (rounds < cap && goes_on(cycle, steps, steps - trial.wasted - started, rounds, open, open_cap)) return 1;
  if (!cycle->is_solvable) fall_back(FOR_FIXPOINT, number << 32 | place);
  return 0;
}

/* `enter` of semantics/activation.py. Returns what `leave_recursion` needs. */
u64 enter_recursion(Recursion *recursion, u64 cycle, u64 steps, u64 place) {
  u64 outer = recursion->splits;
  if (++trial.depth + trial.settings.functions >= MAX_CALL_DEPTH) fall_back(FOR_FIXPOINT, cycle << 32 | place);
  if (recursion->calls++) {
    begin_round(&recursion->unrolling, cycle, steps, place);
    recursion->unrolling.leaves = trial.splits > outer;
  } else {
    begin_nested_unrolling(&recursion->unrolling, cycle, steps);
  }
  recursion->splits = trial.splits;
  return outer;
}

void leave_recursion(Recursion *recursion, u64 splits) {
  trial.depth--;
  recursion->calls--;
  recursion->splits = splits;
}
