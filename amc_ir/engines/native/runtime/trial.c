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
static inline void count(u64 index) {
  Counter *counter = &trial.settings.counters[index];
  if (counter->last_trial != trial.counting) {
    counter->last_trial = trial.counting;
    counter->count++;
    trial.settings.counted[trial.findings++] = index;
  }
}

void note(u64 place, u64 finding) { count(place * trial.settings.columns + finding); }

/* A finding by its counter's index, with its mark. */
void note_again(u64 index) {
  u64 columns = trial.settings.columns, row = index >= columns;
  count(index);
  i64 track = index < ROW_NOWHERE * columns ? trial.settings.track[index - row * columns] : -1;
  if (track >= 0) trial.marks[track] |= 1 << row;
}

/* Takes back the outcomes among the latest findings. Losses and assumptions stay. */
void forget_outcomes(u64 first_finding) {
  const Settings *settings = &trial.settings;
  u64 kept = first_finding;
  for (u64 i = first_finding; i < trial.findings; i++) {
    u32 index = settings->counted[i], columns = settings->columns;
    i64 track = settings->track[index % columns];
    if (track == NO_OUTCOME) {
      settings->counted[kept++] = index;
      continue;
    }
    settings->counters[index] = (Counter){settings->counters[index].count - 1, 0};
    if (track >= 0 && index / columns == ROW_MAY) trial.marks[track] = 0;
  }
  trial.findings = kept;
}

/* A copy of what the trial has recorded so far, which may then be forgotten for a while. */
void keep_ranges(u64 level) {
  Bounds *earlier = trial.settings.earlier_ranges + level * trial.settings.measures;
  for (u64 i = 0; i < trial.settings.measures; i++) earlier[i] = trial.ranges[i];
}

void take_ranges_back(u64 level) {
  const Bounds *earlier = trial.settings.earlier_ranges + level * trial.settings.measures;
  for (u64 i = 0; i < trial.settings.measures; i++) raise_range(i, earlier[i].lo, earlier[i].hi);
}

void reach(u64 place, u64 outcome, u64 surely) {
  note(place, outcome);
  note(ROW_MAY, outcome);
  u64 certain = surely && trial.whole && !trial.splits;
  if (certain) note(ROW_MUST, outcome);
  i64 track = trial.settings.track[outcome];
  if (track >= 0) trial.marks[track] |= 1 << ROW_MAY | certain << ROW_MUST;
  if (track >= 0 && trial.note_corner) trial.note_corner(track);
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
  if (steps > (at_round ? trial.max_steps : last_step())) fall_back(FOR_EXHAUSTED, steps);
  if (steps <= trial.next_poll) return;
  poll();
  set_checkpoint(steps);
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
