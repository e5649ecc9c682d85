/* Runs a range of trials. */
#include "memory.h"
#include "unrolling.h"

__attribute__((returns_twice)) int _setjmp(void *buffer);
/* repeats.c */
void stop_recording(void);

void configure(const Settings *settings) {
  trial.settings = *settings;
  reset_cycles();
}

void number_trials_from(u64 serial) { trial.serial = trial.outermost_fixpoint = serial; }

/* The kernel takes the table's stream, and returns the steps that it took. */
typedef u64 Kernel(u64 stream);

static void finish_trial(u64 steps) {
  if (trial.blocked && !trial.stopped && !trial.endless) note(ROW_MAY, FOUND_VACUOUS);
  trial.settings.steps[trial.latest.index] = steps;
  if (trial.wasted) trial.settings.wasted[trial.latest.index] = trial.wasted;
  if (trial.has_changed_cycles) keep_overruns();
}

/* `Analyzer.complete`: nothing is ruled out. */
static void finish_exhausted(u64 steps) {
  stop_recording();
  trial.endless = 1;
  note(ROW_NOWHERE, FOUND_BUDGET);
  for (u64 column = 0; column < trial.settings.columns; column++) {
    if (trial.settings.track[column] == NO_OUTCOME) continue;
    note(ROW_NOWHERE, column);
    note_again(ROW_MAY * trial.settings.columns + column);
  }
  finish_trial(steps);
}

__attribute__((noinline)) static void run_from(Kernel *kernel, u64 seed, u64 end) {
  const Settings *settings = &trial.settings;
  u64 base = mix(seed + GAMMA);
  for (; trial.latest.index < end; trial.latest.index++) {
    trial.serial++;
    trial.findings = trial.depth = trial.splits = trial.stopped = trial.blocked = 0;
    trial.endless = trial.wasted = 0;
    trial.whole = 1;
    if (trial.has_changed_cycles) reset_cycles();
    trial.has_lost_address = 0;
    trial.marks = settings->marks + trial.latest.index * settings->tracked;
    trial.max_steps = settings->steps[trial.latest.index];
    set_checkpoint(0);
    if (memory.is_used) reset_memory();
    charge(1);
    u64 steps = kernel(mix(base + GAMMA * settings->numbers[trial.latest.index]));
    finish_trial(steps);
    trial.unpolled += steps;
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
    if (trial.latest.reason == FOR_EXHAUSTED) finish_exhausted(trial.latest.detail);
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
