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

/* `Unrolling` of semantics/unrolling.py. Here the rounds of both kinds are upper bounds. */
typedef struct { u64 started, rounds, open_rounds, cap, open_cap; } Unrolling;
typedef struct { Unrolling unrolling; u64 calls, splits; } Recursion;
typedef struct { u64 rounds, open_rounds; } Caps;
typedef struct { u64 count, last_trial; } Counter;
typedef struct { u64 index, reason, detail; } Fallback;

/* One entry of a box of inputs. The value is an `Int` or a `Real`. */
typedef struct { u64 key; i64 offset; u64 bits, is_real; union { Int integer; Real real; }; } Limit;

/* The Python side fills this in. `_Settings` in kernel.py has the same layout. */
typedef struct {
  u64 stack_bytes, functions, columns, tracked;
  u64 narrows, is_pinned, aim, amount, limits; /* `Inputs` of semantics/inputs.py */
  const Limit *box;                            /* by rising key */
  u64 corner_size;
  const u64 *corner;         /* ascending */
  struct Affine *affine_state; /* null unless the kernel is affine */
  u64 override_count;          /* `Overrides` of semantics/table.py */
  const u64 *override_hashes, *override_entries;
  const u64 *numbers;
  u64 *steps;       /* each trial's budget, and afterwards what it took */
  u8 *marks;        /* for each trial and tracked outcome, a bit for ROW_MAY and one for ROW_MUST */
  const i64 *track; /* each finding's place in a trial's marks, or -1 */
  const Caps *caps;
  Counter *counters;
  u32 *counted;
  Fallback *fallbacks;
  u64 max_fallbacks;
  int (*check_signals)(void);
  void *(*release_interpreter)(void);
  void (*acquire_interpreter)(void *);
} Settings;

typedef struct {
  Settings settings;
  u64 serial, findings, max_steps, checkpoint, stack_floor, depth, has_read_device;
  u64 has_lost_address; /* the interpreter may hold a block to have escaped, and the kernel cannot tell */
  u8 *marks;
  u64 splits, whole, stopped, blocked; /* as in `Findings` */
  void (*note_corner)(u64 mark);      /* an affine kernel's */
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
u64 enter_recursion(Recursion *recursion, u64 cycle, u64 steps, u64 place);
void leave_recursion(Recursion *recursion, u64 splits);

static inline void set_checkpoint(u64 steps) {
  u64 next = steps + STEPS_BETWEEN_POLLS;
  trial.checkpoint = next < trial.max_steps ? next : trial.max_steps;
}

/* For a pinned run, `concrete_limit` of semantics/analyzer.py. */
static inline u64 last_step(void) {
  return trial.settings.is_pinned ? 2 * trial.max_steps + CONCRETE_GRACE : trial.max_steps;
}

/* Records the faults in a rule's status, and says whether any run is left. */
INLINE u64 survives(u64 status, u64 place) { return LIKELY(!status) || report(status, place); }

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

INLINE void begin_unrolling(Unrolling *unrolling, u64 cycle, u64 steps) {
  const Caps *caps = &trial.settings.caps[cycle];
  *unrolling = (Unrolling){steps, 0, 0, caps->rounds, caps->open_rounds};
}

INLINE void count_open_round(Unrolling *unrolling) { unrolling->open_rounds++; }

/* Falls back unless the interpreter is sure to unroll this round too. */
INLINE void begin_round(Unrolling *unrolling, u64 steps, u64 place) {
  u64 rounds = unrolling->rounds++, open = unrolling->open_rounds, spent = steps - unrolling->started;
  if (UNLIKELY(rounds >= unrolling->cap)) fall_back(FOR_FIXPOINT, place);
  if (open && unrolling->open_cap != ~0ull) {
    u64 costly = spent > OPEN_STEPS && (double)spent * open >= (double)OPEN_STEPS * (rounds - 1);
    if (UNLIKELY(open >= unrolling->open_cap || costly)) fall_back(FOR_FIXPOINT, place);
  }
  if (UNLIKELY(steps > trial.checkpoint)) pass_checkpoint(steps, 1);
}

#endif
