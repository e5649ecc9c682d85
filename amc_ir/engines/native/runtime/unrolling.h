/* When to stop following a cycle round by round: semantics/unrolling.py. */
#ifndef AMC_UNROLLING_H
#define AMC_UNROLLING_H

#include "trial.h"

#define NO_CAP (~0ull)

/* Before round `quick`, a glance tells that a loop goes on. `leaves` says that a state has left this round. */
typedef struct { u64 started, rounds, open_rounds, leaves, quick, cap, open_cap; } Unrolling;
typedef struct { Unrolling unrolling; u64 calls, splits; } Recursion;
_Static_assert(sizeof(Unrolling) == 8 * UNROLLING_WORDS, "protocol.py gives this size");

/* The fields of an `Unrolling` come one by one, so that a kernel can keep it in registers. */
u64 decide_round(u64 cycle, u64 steps, u64 started, u64 rounds, u64 open_rounds, u64 cap, u64 open_cap, u64 place);
u64 cap_in_fixpoint(u64 cycle, u64 steps);
u64 enter_recursion(Recursion *recursion, u64 cycle, u64 steps, u64 place);
void leave_recursion(Recursion *recursion, u64 splits);
void reset_cycles(void);
void keep_overruns(void);

INLINE void begin_unrolling(Unrolling *unrolling, u64 cycle, u64 steps) {
  Caps caps = trial.settings.cycles[cycle].caps;
  *unrolling = (Unrolling){steps - trial.wasted, 0, 0, 0, caps.rounds, caps.rounds, caps.open_rounds};
}

/* For a cycle that may lie within a fixpoint. */
INLINE void begin_nested_unrolling(Unrolling *unrolling, u64 cycle, u64 steps) {
  begin_unrolling(unrolling, cycle, steps);
  if (trial.fixpoints) unrolling->quick = 0, unrolling->cap = cap_in_fixpoint(cycle, steps);
}

INLINE void cap_unrolling(Unrolling *unrolling, u64 rounds) {
  if (trial.settings.is_pinned) return;
  if (unrolling->quick > rounds) unrolling->quick = rounds;
  if (unrolling->cap > rounds) unrolling->cap = rounds;
}

INLINE void note_leaving(Unrolling *unrolling) { unrolling->leaves = 1; }

/* `Unrolling.goes_on`. Where it says no, a cycle that the kernel cannot solve falls back. */
INLINE u64 begin_round(Unrolling *u, u64 cycle, u64 steps, u64 place) {
  u64 rounds = u->rounds++, open = u->open_rounds += u->leaves;
  u->leaves = 0;
  u64 is_near_limit = open && u->open_cap != NO_CAP &&
                      (open + 1 >= u->open_cap || steps - trial.wasted - u->started > OPEN_STEPS);
  if (LIKELY(rounds < u->quick && !is_near_limit && steps <= trial.checkpoint)) return 1;
  return decide_round(cycle, steps, u->started, rounds, open, u->cap, u->open_cap, place);
}

#endif
