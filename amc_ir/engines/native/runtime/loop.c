/* Runs a range of trials. */
#include "decisions.h"
#include "memory.h"
#include "unrolling.h"

__attribute__((returns_twice)) int _setjmp(void *buffer);
/* repeats.c */
void stop_recording(void);

void configure(const Settings *settings) {
  trial.settings = *settings;
  reset_cycles();
}

void number_trials_from(u64 serial) { trial.serial = trial.counting = trial.outermost_fixpoint = serial; }

/* The kernel takes the table's stream, and returns the steps that it took. */
typedef u64 Kernel(u64 stream);

static void finish_trial(u64 steps) {
  if (trial.blocked && !trial.stopped && !trial.endless) note(ROW_MAY, FOUND_VACUOUS);
  trial.settings.steps[trial.latest.index] = steps;
  u64 wasted = trial.earlier_wasted + trial.wasted;
  if (wasted) trial.settings.wasted[trial.latest.index] = wasted;
  if (trial.has_changed_cycles) keep_overruns();
}

/* `Analyzer.complete`: nothing is ruled out. */
static void finish_exhausted(u64 steps) {
  stop_recording();
  trial.endless = 1;
  for (u64 i = 0; i < trial.settings.measures; i++) raise_range(i, 0, INF);
  note(ROW_NOWHERE, FOUND_BUDGET);
  for (u64 column = 0; column < trial.settings.columns; column++) {
    if (trial.settings.track[column] == NO_OUTCOME) continue;
    note(ROW_NOWHERE, column);
    note_again(ROW_MAY * trial.settings.columns + column);
  }
  finish_trial(steps);
}

EXPANDED u64 run_pass(Kernel *kernel, u64 stream, u64 max_steps) {
  trial.serial++;
  trial.depth = trial.splits = trial.wasted = trial.scripted = trial.held = 0;
  trial.whole = !trial.settings.has_splits;
  if (trial.has_changed_cycles) reset_cycles();
  trial.has_lost_address = 0;
  trial.max_steps = max_steps;
  set_checkpoint(0);
  if (memory.is_used) reset_memory();
  charge(1);
  u64 steps = kernel(stream);
  trial.unpolled += steps;
  return steps;
}

/* A pass for each path, as in engines/python.py. */
static u64 run_paths(Kernel *kernel, u64 stream, u64 max_steps) {
  static Decisions decisions;
  trial.splits = 0;
  begin_decisions(&decisions, trial.settings.paths, 0);
  decisions.first_block = memory.static_blocks;
  for (trial.earlier_steps = 0;; trial.earlier_wasted += trial.wasted) {
    trial.decisions = &decisions;
    u64 steps = run_pass(kernel, stream, max_steps - trial.earlier_steps);
    trial.earlier_steps += steps;
    if (!next_path(&decisions)) return trial.earlier_steps;
    if (trial.earlier_steps > max_steps || decisions.has_too_many || has_all_wanted()) fall_back(FOR_EXHAUSTED, 0);
    if (trial.has_changed_cycles) keep_overruns();
  }
}

__attribute__((noinline)) static void run_from(Kernel *kernel, u64 seed, u64 end) {
  const Settings *settings = &trial.settings;
  u64 base = mix(seed + GAMMA);
  for (; trial.latest.index < end; trial.latest.index++) {
    u64 stream = mix(base + GAMMA * settings->numbers[trial.latest.index]);
    u64 steps = settings->steps[trial.latest.index];
    trial.marks = settings->marks + trial.latest.index * settings->tracked;
    trial.ranges = settings->ranges + trial.latest.index * settings->measures;
    trial.counting++;
    trial.findings = trial.stopped = trial.blocked = trial.endless = trial.earlier_wasted = 0;
    finish_trial(UNLIKELY(settings->paths) ? run_paths(kernel, stream, steps) : run_pass(kernel, stream, steps));
  }
}

/* Runs the trials at these indices, or fewer if the list of fallbacks fills up. Returns its length. */
u64 run_trials(Kernel *kernel, u64 seed, u64 first, u64 end) {
  static u64 fallbacks;
  const Settings *settings = &trial.settings;
  fallbacks = 0;
  trial.latest.index = first;
  trial.stack_floor = (u64)__builtin_frame_address(0) - settings->stack_bytes;
  if (_setjmp(trial.way_out)) {
    trial.unpolled += STEPS_BETWEEN_POLLS / 64;
    if (trial.latest.reason == FOR_EXHAUSTED)
      finish_exhausted(trial.latest.detail + (settings->paths ? trial.earlier_steps : 0));
    trial.mode_loops = trial.unknown_scopes = 0, trial.may_get_form = 0;
    trial.fixpoints = trial.is_recording = trial.combination = trial.has_no_state = trial.registers[0] = 0;
    if (trial.latest.reason != FOR_EXHAUSTED) {
      while (trial.findings) settings->counters[settings->counted[--trial.findings]].count--;
      settings->fallbacks[fallbacks++] = trial.latest;
      if (trial.latest.reason == FOR_INTERRUPTED || fallbacks == settings->max_fallbacks) return fallbacks;
    }
    trial.latest.index++;
  }
  run_from(kernel, seed, end);
  return fallbacks;
}
