/* One trial: its draws, its findings, its budget, and the way out to the interpreter.
 *
 * A `place` is a row of counters, which stands for a line of the source.
 */
#ifndef AMC_TRIAL_H
#define AMC_TRIAL_H

#include "numbers.h"
#include "protocol.h"

typedef unsigned char u8;
typedef unsigned int u32;

#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* Signals are looked at this often: every few milliseconds. */
enum { STEPS_BETWEEN_POLLS = 1 << 19 };
/* In the place of a pending state: a fixpoint must have its turn here, even if no state comes. */
enum { NO_STATE = 0xFF };

typedef struct { u64 rounds, open_rounds; } Caps;
/* A loop or a recursion. `_CYCLE` in cycles.py has the same layout. */
typedef struct {
  Caps budget, all_overruns;
  u64 user_cap, is_solvable, budget_number, hits, misses, latest_slot; /* the last four are for repeats.c */
  Caps caps, overruns; /* of this trial, like the rest: see `Meter` and `Nesting` */
  u64 is_too_long_to_nest, solved_in;
  struct Register *invariant;
} Cycle;
typedef struct { u64 count, last_trial; } Counter;
typedef struct { u64 index, reason, detail; } Fallback;

/* One entry of a box of inputs. The value is an `Int` or a `Real`. */
typedef struct { u64 key; i64 offset; u64 bits, is_real; union { Int integer; Real real; }; } Limit;

/* The Python side fills this in. `_Settings` in kernel.py has the same layout. */
typedef struct {
  u64 stack_bytes, functions, columns, tracked, cycle_count;
  u64 narrows, is_pinned, aim, amount, limits; /* `Inputs` of semantics/inputs.py */
  const Limit *box;                            /* by rising key */
  u64 corner_size;
  const u64 *corner;         /* ascending */
  u64 script_size;
  const u32 (*script)[2];
  u64 paths, modes, round_paths, merges_early, renews_forms; /* `Cases` of semantics/budget.py */
  u64 has_splits, has_placements;                            /* of the program */
  u8 *wanted;                                                /* for each tracked outcome */
  struct Affine *affine_state; /* null unless the kernel is affine */
  u64 override_count;          /* `Overrides` of semantics/table.py */
  const u64 *override_hashes, *override_entries;
  const u64 *numbers;
  u64 *steps;       /* each trial's budget, and afterwards what it took */
  u64 *wasted;
  u8 *marks;        /* for each trial and tracked outcome, a bit for ROW_MAY and one for ROW_MUST */
  const i64 *track; /* each finding's place in a trial's marks, if it has one */
  Cycle *cycles;
  Counter *counters;
  u32 *counted;
  Fallback *fallbacks;
  u64 max_fallbacks;
  int (*check_signals)(void);
  void *(*release_interpreter)(void);
  void (*acquire_interpreter)(void *);
  u64 measures;
  Bounds *ranges;         /* for each trial and measure: `least` and `greatest` of `Findings` */
  Bounds *earlier_ranges; /* what is set aside by each fixpoint in progress, and then by a recording */
} Settings;

typedef struct {
  Settings settings;
  u64 serial, counting; /* they number the passes, and the trials, which may take a pass for each path */
  u64 findings, max_steps, checkpoint, stack_floor, depth, has_read_device;
  u64 has_lost_address; /* the interpreter may hold a block to have escaped, and the kernel cannot tell */
  u8 *marks;
  Bounds *ranges;
  u64 splits, whole, stopped, blocked, endless, draws; /* as in `Findings`. Draws count only under a fixpoint */
  u64 wasted, has_changed_cycles, next_poll;
  u64 fixpoints, outermost_fixpoint, fixpoint_started; /* how deep it is; the outermost's number and first step */
  u64 first_block, has_no_state, registers[2];         /* see fixpoints.c */
  void (*note_corner)(u64 column);    /* an affine kernel's */
  u64 is_recording; /* 1 while repeats.c records a loop, and more once that cannot be repeated */
  u64 combination; /* what a walk over memory does with each element: see widening.h */
  struct Decisions *decisions;
  u64 earlier_steps, earlier_wasted, mode_loops; /* what earlier paths took, and the loops in progress that keep modes */
  u64 scripted, unknown_scopes;
  u64 held, nonce; /* see visited.c */
  u64 (*may_get_form)(u64 at); /* `Nesting.merged_cells` */
  u64 watching; /* numbers the spans in which no loop's list of watched places begins, or is looked through */
  struct { u64 pointer, watching; } watched[64];
  u64 unpolled;
  Fallback latest;
  _Alignas(16) u64 way_out[128];
} Trial;

extern Trial trial;

_Noreturn __attribute__((cold)) void fall_back(u64 reason, u64 detail);
void reach(u64 place, u64 outcome, u64 surely);
void stop(u64 place, u64 outcome);
void note(u64 place, u64 finding);
__attribute__((cold)) u64 report(u64 status, u64 place);
__attribute__((cold)) void pass_checkpoint(u64 steps, u64 at_round);
void charge(u64 work);
void note_again(u64 index);
void forget_outcomes(u64 first_finding);
void keep_ranges(u64 level);
void take_ranges_back(u64 level);

/* Beyond half of its steps, a trial may give up a cycle for want of them, so each round is looked at. */
static inline void set_checkpoint(u64 steps) {
  u64 half = trial.max_steps >> !trial.settings.is_pinned;
  trial.next_poll = steps + STEPS_BETWEEN_POLLS;
  trial.checkpoint = trial.next_poll < half ? trial.next_poll : half;
}

/* `Pass.is_in_haste` */
static inline u64 is_in_haste(u64 steps) {
  return trial.fixpoints >= HASTE_DEPTH && steps - trial.fixpoint_started > HASTE_STEPS;
}

/* For a pinned run, `concrete_limit` of semantics/analyzer.py. */
static inline u64 last_step(void) {
  return trial.settings.is_pinned ? 2 * trial.max_steps + CONCRETE_GRACE : trial.max_steps;
}

/* Records the faults in a rule's status, and says whether any run is left. */
INLINE u64 survives(u64 status, u64 place) { return LIKELY(!status) || report(status, place); }

static inline void raise_range(u64 measure, double lo, double hi) {
  Bounds *range = &trial.ranges[measure];
  *range = (Bounds){larger(range->lo, lo), larger(range->hi, hi)};
}

/* `Findings.record` */
static inline void record(u64 measure, double lo, double hi) {
  raise_range(measure, trial.whole && !trial.splits ? lo : 0, hi);
}

INLINE void record_real(u64 measure, const Real *x) { record(measure, x->lo, x->nan ? INF : x->hi); }

INLINE void record_number(u64 measure, double x) {
  x = smaller(INF, x); /* also of NaN */
  record(measure, x, x);
}

INLINE void count_split(u64 both_feasible) { trial.splits += both_feasible; }

INLINE void note_assumption(u64 feasible) {
  trial.whole = 0;
  trial.blocked |= !feasible;
}

INLINE void check_steps(u64 steps) {
  if (UNLIKELY(steps > trial.checkpoint)) pass_checkpoint(steps, 0);
}

INLINE void check_stack(u64 address, u64 place) {
  if (UNLIKELY(address < trial.stack_floor)) fall_back(FOR_CAPACITY, place);
}

/* Whether a draw is its whole range. */
INLINE u64 is_draw_abstract(void) { return trial.fixpoints ? ++trial.draws : trial.unknown_scopes; }

/* Whether a store may be to a place that the loops in progress do not know of yet. */
INLINE u64 is_new_to_watch(u64 pointer) {
  __auto_type slot = &trial.watched[pointer * GAMMA >> 58];
  if (LIKELY(slot->pointer == pointer && slot->watching == trial.watching)) return 0;
  slot->pointer = pointer, slot->watching = trial.watching;
  return 1;
}

INLINE u64 fold(u64 hash, u64 word) { return mix((hash + GAMMA) ^ word) + hash; }
INLINE u64 held_hash(void) { return trial.held; }
INLINE void set_held_hash(u64 hash) { trial.held = hash; }

/* Around a call with a `scope` that may not be known. */
INLINE void count_unknown_scope(u64 change) { trial.unknown_scopes += change; }

#endif
