/* A loop in the mode pass: semantics/modes/loops.py.
 *
 * The loop's own code runs each path. As in a fixpoint, its states wait at the way back and at the exits.
 */
#include "decisions.h"
#include "disjunction.h"
#include "unrolling.h"

enum { MAX_LOOPS = 32, MAX_EXITS = 1024 };

typedef struct {
  Waiting *waiting;
  u64 cycle, *scope, stride, phis, key, started, first_exit;
  u64 is_solving, count, turn; /* of the modes that this round starts from */
  u64 held, scripted, allocations;
  u64 may_idle, leaves_surely;
  u64 place, loss, loss_of_draws, draws; /* for a fixpoint's finding */
  Unrolling unrolling;
  Decisions own;
  Disjunction arrived;
  Mode *modes[MAX_MODES], *running;
} Loop;

/* What waited at an exit before the loop began. */
typedef struct { Slot slot; Constraint constraint; } Aside;

static Loop loops[MAX_LOOPS];
static Aside asides[MAX_EXITS];
static u64 aside_count, held_modes;

#define EACH_EXIT(exit, loop) \
  for (Slot *exit = (loop)->waiting->exits; exit < (loop)->waiting->exits + (loop)->waiting->exit_count; exit++)

static void hide_exits(Loop *loop) {
  loop->first_exit = aside_count;
  if (aside_count + loop->waiting->exit_count > MAX_EXITS) fall_back(FOR_CAPACITY, ROW_NOWHERE);
  set_exits_aside(loop->waiting);
  EACH_EXIT(exit, loop) {
    asides[aside_count].slot = *exit;
    if (trial.settings.affine_state) asides[aside_count].constraint = *exit->constraint;
    aside_count++;
  }
}

static u64 end_loop(Loop *loop, u64 steps) {
  Aside *aside = asides + (aside_count = loop->first_exit);
  EACH_EXIT(exit, loop) {
    *exit = aside->slot;
    if (trial.settings.affine_state) *exit->constraint = aside->constraint;
    aside++;
  }
  end_disjunction(&loop->arrived);
  trial.fixpoints -= loop->is_solving;
  if (loop->is_solving) note(loop->place, trial.draws > loop->draws ? loop->loss_of_draws : loop->loss);
  Decisions *outer = trial.decisions = loop->own.outer;
  trial.mode_loops--;
  if (loop->own.has_split) outer->has_split = 1, outer->repeated_steps += steps - loop->started;
  u64 ways = 0;
  EACH_EXIT(exit, loop) ways += !!loop->waiting->snapshots[exit->index];
  trial.splits = loop->own.splits + ways - !!ways;
  if (ways) trial.whole = loop->leaves_surely;
  return join_exits(loop->waiting);
}

/* The current state is the one that is `running`. */
static u64 begin_path(Loop *loop) {
  loop->own.start = loop->running->memory = snapshot();
  loop->own.first_block = loop->arrived.first_block, loop->own.allocations = memory.allocations;
  set_exits_aside(loop->waiting);
  loop->waiting->snapshots[loop->waiting->back.index] = NO_STATE;
  trial.splits = loop->own.splits, trial.scripted = loop->scripted;
  trial.whole = !loop->is_solving && loop->running->is_certain;
  held_modes += loop->held = loop->count + loop->arrived.count + 2;
  loop->allocations = memory.allocations;
  return ITERATING;
}

static void begin_solving(Loop *loop, u64 steps) {
  for (u64 i = 0; !trial.fixpoints && i < loop->arrived.count; i++) {
    restore(loop->arrived.modes[i]->memory);
    prepare_for_fixpoint();
    loop->arrived.modes[i]->memory = snapshot();
  }
  enter_fixpoint(steps);
  loop->own.fixpoints++;
  loop->is_solving = 1, loop->count = 0, loop->draws = trial.draws;
}

/* The mode that a round is next run from, if any. Its state stays the current one. */
static Mode *next_mode(Loop *loop, u64 steps, u64 place) {
  Disjunction *arrived = &loop->arrived;
  if (!loop->is_solving && loop->turn == loop->count) {
    if (loop->count) *loop->scope += loop->stride;
    if (loop->own.has_split && !trial.fixpoints && has_all_wanted()) fall_back(FOR_EXHAUSTED, steps);
    if (!arrived->count) return 0;
    if (!begin_round(&loop->unrolling, loop->cycle, steps, place)) begin_solving(loop, steps);
    else loop->count = take_modes(arrived, loop->modes), loop->turn = 0;
  }
  if (!loop->is_solving) return recall(arrived, loop->modes[loop->turn]), loop->modes[loop->turn++];
  for (Mode **due = arrived->modes; due < arrived->modes + arrived->count; due++)
    if ((*due)->is_due) {
      check_steps(steps);
      (*due)->is_due = 0;
      recall(arrived, *due);
      (*due)->memory = snapshot();
      return copy_current(arrived); /* which no merge can take away */
    }
  return 0;
}

static u64 go_on(Loop *loop, u64 steps, u64 place) {
  loop->scripted = trial.scripted;
  if (!(loop->running = next_mode(loop, steps, place))) return end_loop(loop, steps);
  if (loop->own.has_split) show_current(&loop->arrived, loop->phis, 0);
  copy_registers(loop->running->registers, loop->waiting->back.kept, loop->phis);
  return begin_path(loop);
}

/* The current state enters the loop. This and `next_mode_path` return as `next_iteration` does. */
u64 begin_modes(Waiting *waiting, u64 cycle, u64 phis, u64 *scope, u64 stride, u64 is_repeated, u64 may_idle,
                u64 loss, u64 loss_of_draws, u64 steps, u64 place) {
  if (trial.mode_loops == MAX_LOOPS) fall_back(FOR_CAPACITY, place);
  if (!trial.mode_loops) empty_pools(), aside_count = held_modes = 0;
  if (trial.settings.affine_state) drop_constraint();
  Loop *loop = &loops[trial.mode_loops++];
  loop->waiting = waiting, loop->cycle = cycle, loop->scope = scope, loop->stride = stride;
  loop->place = place, loop->loss = loss, loop->loss_of_draws = loss_of_draws;
  loop->key = *scope, loop->started = steps, loop->phis = phis;
  loop->is_solving = loop->count = loop->turn = loop->leaves_surely = 0, loop->may_idle = may_idle;
  begin_decisions(&loop->own, trial.settings.round_paths, trial.decisions);
  if (is_repeated) trial.decisions = &loop->own;
  u64 most = is_repeated ? trial.settings.modes : 1;
  u64 room = held_modes + 2 < MAX_HELD_MODES ? (MAX_HELD_MODES - held_modes) / 2 : 1;
  begin_disjunction(&loop->arrived, &waiting->back, room < most ? room : most);
  begin_nested_unrolling(&loop->unrolling, cycle, steps);
  hide_exits(loop);
  add_current(&loop->arrived, trial.whole, 0);
  return go_on(loop, steps, place);
}

static void end_at_new_heap_block(const Loop *loop, u64 steps) {
  for (u64 i = loop->allocations; loop->own.has_split && i < memory.allocations; i++)
    if (memory.data[memory.heap_blocks[i]] & LIVE) fall_back(FOR_EXHAUSTED, steps);
}

static void leave(Loop *loop, u64 is_certain, u64 steps) {
  Waiting *waiting = loop->waiting;
  Decisions *outer = loop->own.outer;
  u64 leaves = 0, way = 0, is_decided = 0;
  EACH_EXIT(exit, loop) leaves |= waiting->snapshots[exit->index];
  loop->unrolling.leaves |= !!leaves;
  loop->leaves_surely |= leaves && is_certain;
  u64 is_decision = loop->own.has_split && !trial.settings.has_placements;
  if (leaves && is_decision && outer->fixpoints == trial.fixpoints - loop->is_solving && waiting->exit_count > 1) {
    u64 is_affordable = outer->repeated_steps + steps - loop->started <= MAX_REPEATED_STEPS;
    is_decided = decide(outer, loop->key, waiting->exit_count, &way, is_affordable);
  }
  EACH_EXIT(exit, loop) {
    u8 *slot = &waiting->snapshots[exit->index];
    if (*slot && is_decided && exit != waiting->exits + way) drop_snapshot(*slot), *slot = 0;
    if (trial.settings.affine_state) exit->constraint->form.terms = 0;
  }
  join_exits(waiting);
}

u64 next_mode_path(u64 steps, u64 place) {
  Loop *loop = &loops[trial.mode_loops - 1];
  Disjunction *arrived = &loop->arrived;
  u64 is_certain = trial.whole && trial.splits == loop->own.splits;
  held_modes -= loop->held;
  if (trial.settings.affine_state) drop_constraint();
  if (!trial.has_no_state) {
    trial.endless |= loop->is_solving;
    end_at_new_heap_block(loop, steps);
    show_current(arrived, loop->phis, 1);
    if (loop->may_idle && covers_current(arrived, loop->running)) trial.endless = 1;
    else if (!(loop->is_solving && includes_current(arrived))) add_current(arrived, is_certain, loop->is_solving);
  }
  trial.has_no_state = 0;
  leave(loop, is_certain, steps);
  if (next_path(&loop->own)) {
    check_steps(steps);
    recall(arrived, loop->running);
    return begin_path(loop);
  }
  drop_snapshot(loop->running->memory);
  give_back(arrived, loop->running);
  return go_on(loop, steps, place);
}

/* Ahead of an access: semantics/modes/watching.py. */
void watch_access(const Pointer *pointer, u64 type, u64 is_load, u64 is_indexed) {
  static struct { u64 trial, address; } loaded[RECENT_LOADS];
  if (!pointer->block || !is_exact(pointer)) return;
  u64 address = packed(pointer), at = locate(address, bits_of(type) / 8, READ_ONLY | EXTERN);
  if (!at) return;
  __auto_type slot = &loaded[(pointer->low + memory.block[pointer->block].size) % RECENT_LOADS];
  if (is_load) slot->trial = trial.serial, slot->address = address;
  else if (!is_indexed || (slot->trial == trial.serial && slot->address == address))
    for (u64 i = 0; i < trial.mode_loops; i++) watch(&loops[i].arrived, (Watched){pointer->block, at, type, 1});
}
