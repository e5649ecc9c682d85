/* Runs a range of trials, and counts what they find. */
#include "memory.h"

/* Signals are looked at this often: every few milliseconds. */
enum { STEPS_BETWEEN_POLLS = 1 << 19 };

__attribute__((returns_twice)) int _setjmp(void *buffer);
_Noreturn void _longjmp(void *buffer, int value);

Trial trial;
static _Alignas(16) u64 way_out[128];
static Fallback latest;
static u64 unpolled;

void fall_back(u64 reason, u64 detail) {
  latest.reason = reason;
  latest.detail = detail;
  _longjmp(way_out, 1);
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
  if (track >= 0 && trial.settings.affine_state) note_corner(trial.marks - trial.settings.marks + track);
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
  unpolled = 0;
  settings->acquire_interpreter(settings->release_interpreter());
  if (settings->check_signals()) fall_back(FOR_INTERRUPTED, ROW_NOWHERE);
}

/* For an instruction that is one step, but takes as long as many. */
void charge(u64 work) {
  if ((unpolled += work) > STEPS_BETWEEN_POLLS) poll();
}

static void set_checkpoint(u64 steps) {
  u64 next = steps + STEPS_BETWEEN_POLLS;
  trial.checkpoint = next < trial.max_steps ? next : trial.max_steps;
}

/* For a pinned run, `concrete_limit` of semantics/analyzer.py. */
static u64 last_step(void) {
  return trial.settings.is_pinned ? 2 * trial.max_steps + CONCRETE_GRACE : trial.max_steps;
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

void configure(const Settings *settings) { trial.settings = *settings; }
void number_trials_from(u64 serial) { trial.serial = serial; }

/* The kernel takes the table's stream, and returns the steps that it took. */
typedef u64 Kernel(u64 stream);

static void finish_trial(u64 steps) {
  if (steps > last_step()) fall_back(FOR_STEPS, ROW_NOWHERE);
  if (trial.blocked && !trial.stopped) note(ROW_MAY, FOUND_VACUOUS);
  trial.settings.steps[latest.index] = steps;
}

__attribute__((noinline)) static void run_from(Kernel *kernel, u64 seed, u64 end) {
  const Settings *settings = &trial.settings;
  u64 base = mix(seed + GAMMA);
  for (; latest.index < end; latest.index++) {
    trial.serial++;
    trial.findings = trial.depth = trial.splits = trial.stopped = trial.blocked = 0;
    trial.whole = 1;
    trial.has_lost_address = 0;
    trial.marks = settings->marks + latest.index * settings->tracked;
    /* Up to half of its steps, the interpreter gives up no cycle for want of them. */
    trial.max_steps = settings->steps[latest.index] >> !settings->is_pinned;
    set_checkpoint(0);
    if (memory.is_used) reset_memory();
    charge(1);
    u64 steps = kernel(mix(base + GAMMA * settings->numbers[latest.index]));
    finish_trial(steps);
    unpolled += steps;
  }
}

/* Runs the trials at these indices, or fewer if the list of fallbacks fills up. Returns its length. */
u64 run_trials(Kernel *kernel, u64 seed, u64 first, u64 end) {
  static u64 fallbacks;
  const Settings *settings = &trial.settings;
  fallbacks = 0;
  latest.index = first;
  trial.stack_floor = (u64)__builtin_frame_address(0) - settings->stack_bytes;
  if (_setjmp(way_out)) {
    unpolled += STEPS_BETWEEN_POLLS / 64;
    if (latest.reason == FOR_LENGTH) {
      settings->steps[latest.index] = latest.detail;
    } else {
      while (trial.findings) settings->counters[settings->counted[--trial.findings]].count--;
      settings->fallbacks[fallbacks++] = latest;
      if (latest.reason == FOR_INTERRUPTED || fallbacks == settings->max_fallbacks) return fallbacks;
    }
    latest.index++;
  }
  run_from(kernel, seed, end);
  return fallbacks;
}
