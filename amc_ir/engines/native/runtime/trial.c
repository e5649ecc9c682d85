/* Counts what a trial finds, holds it to its budget, and ends it if it must fall back. */
#include "trial.h"

_Noreturn void _longjmp(void *buffer, int value);

Trial trial;

void fall_back(u64 reason, u64 detail) {
  trial.latest.reason = reason;
  trial.latest.detail = detail;
  _longjmp(trial.way_out, 1);
}

void decline(void) { fall_back(FOR_ARITHMETIC, ROW_NOWHERE); }

/* Each counter counts a trial once. */
void note(u64 place, u64 finding) {
  u64 index = place * trial.settings.columns + finding;
  Counter *counter = &trial.settings.counters[index];
  if (counter->last_trial != trial.serial) {
    counter->last_trial = trial.serial;
    counter->count++;
    trial.settings.counted[trial.findings++] = index;
  }
}

void reach(u64 place, u64 outcome, u64 surely) {
  note(place, outcome);
  note(ROW_MAY, outcome);
  u64 certain = surely && trial.whole && !trial.splits;
  if (certain) note(ROW_MUST, outcome);
  i64 track = trial.settings.track[outcome];
  if (track >= 0) trial.marks[track] |= 1 << ROW_MAY | certain << ROW_MUST;
  if (track >= 0 && trial.note_corner) trial.note_corner(trial.marks - trial.settings.marks + track);
  if (outcome < FOUND_RUNTIME_ERROR) reach(place, FOUND_RUNTIME_ERROR, surely);
}

void stop(u64 place, u64 outcome) {
  reach(place, outcome, 1);
  trial.stopped = 1;
}

/* `Frame.fail` or `Frame.may_fail`. */
u64 report(u64 status, u64 place) {
  u64 faults = status & (EMPTY - 1), fatal = status & EMPTY;
  for (u64 rest = faults; rest; rest &= rest - 1)
    reach(place, __builtin_ctzll(rest), fatal && !(faults & (faults - 1)));
  if (fatal) stop(place, FOUND_RUNTIME_ERROR);
  else trial.whole = 0;
  return !fatal;
}

/* Lets Python's other threads run, and its signal handlers. One that raises ends the range. */
static void poll(void) {
  const Settings *settings = &trial.settings;
  trial.unpolled = 0;
  settings->acquire_interpreter(settings->release_interpreter());
  if (settings->check_signals()) fall_back(FOR_INTERRUPTED, ROW_NOWHERE);
}

/* For an instruction that is one step, but takes as long as many. */
void charge(u64 work) {
  if ((trial.unpolled += work) > STEPS_BETWEEN_POLLS) poll();
}

void pass_checkpoint(u64 steps, u64 at_round) {
  if (steps > last_step()) fall_back(FOR_STEPS, ROW_NOWHERE);
  if (steps > trial.max_steps) {
    if (at_round) fall_back(FOR_LENGTH, steps);
    return;
  }
  poll();
  set_checkpoint(steps);
}

/* `invoke` of semantics/recursion.py. Returns what `leave_recursion` needs. */
u64 enter_recursion(Recursion *recursion, u64 cycle, u64 steps, u64 place) {
  u64 outer = recursion->splits;
  if (++trial.depth + trial.settings.functions >= MAX_CALL_DEPTH) fall_back(FOR_FIXPOINT, place);
  if (recursion->calls++) {
    begin_round(&recursion->unrolling, steps, place);
    recursion->unrolling.open_rounds += trial.splits > outer;
  } else {
    begin_unrolling(&recursion->unrolling, cycle, steps);
  }
  recursion->splits = trial.splits;
  return outer;
}

void leave_recursion(Recursion *recursion, u64 splits) {
  trial.depth--;
  recursion->calls--;
  recursion->splits = splits;
}

/* `Table.__getitem__`. Hashes are spread evenly, so each lies near the place that its size suggests. */
u64 overridden(u64 hash) {
  const u64 *hashes = trial.settings.override_hashes;
  u64 count = trial.settings.override_count, at = (u128)hash * count >> 64, low = at, high = at;
  for (u64 step = 16; low && hashes[low] > hash; step *= 2) low -= step < low ? step : low;
  for (u64 step = 16; high < count && hashes[high] < hash; step *= 2)
    high += step < count - high ? step : count - high;
  while (low < high) {
    u64 middle = (low + high) / 2;
    if (hashes[middle] < hash) low = middle + 1;
    else high = middle;
  }
  return low < count && hashes[low] == hash ? trial.settings.override_entries[low] : hash >> (64 - UNIT_BITS);
}
