#include "decisions.h"

void begin_decisions(Decisions *decisions, u64 limit, Decisions *outer) {
  decisions->outer = outer, decisions->number = ++trial.nonce;
  decisions->limit = limit, decisions->fixpoints = trial.fixpoints, decisions->splits = trial.splits;
  decisions->repeated_steps = decisions->has_split = decisions->has_too_many = 0;
  decisions->depth = decisions->done = decisions->constraint_count = 0;
}

static void share(Decision *decision, u64 done) {
  decision->end_of_choice = done + (decision->end > done ? decision->end - done : 0) / (decision->count - decision->choice);
}

EXPANDED u64 take_case(Decisions *decisions, u64 key, u64 count, u64 *first, u64 may_split, u64 is_rationed) {
  Decision *next = decisions->stack;
  for (; next < decisions->stack + decisions->depth; next++)
    if (next->key == key) return *first = next->first + next->choice, 1;
  u64 end = decisions->depth ? next[-1].end_of_choice : decisions->limit;
  i64 left = (is_rationed ? end : decisions->limit - decisions->depth) - decisions->done;
  if (!may_split || left < (i64)count || decisions->depth == MAX_DECISIONS) return 0;
  *next = (Decision){key, *first, count, end, .choice = 0};
  share(next, decisions->done);
  decisions->depth++;
  return decisions->has_split = 1;
}

u64 decide(Decisions *decisions, u64 key, u64 count, u64 *first, u64 may_split) {
  return take_case(decisions, key, count, first, may_split, 1);
}

u64 next_path(Decisions *decisions) {
  decisions->repeated_steps = decisions->constraint_count = 0;
  for (; decisions->depth; decisions->depth--) {
    Decision *last = &decisions->stack[decisions->depth - 1];
    if (++last->choice < last->count) return share(last, ++decisions->done), 1;
  }
  decisions->number = ++trial.nonce;
  return decisions->done = 0;
}

/* For a `Split`: the value of its condition on this path, or 2 for both. */
u64 split_outcome(u64 scope, u64 ordinal) {
  Decisions *decisions = trial.decisions;
  u64 outcome = 0, is_affordable = decisions->repeated_steps <= MAX_REPEATED_STEPS;
  if (decisions->fixpoints != trial.fixpoints) return 2;
  if (!decide(decisions, mix(scope) + ordinal, 2, &outcome, is_affordable)) return 2;
  trial.whole = 0;
  return outcome;
}

/* `_decide_moment` of semantics/steps/choices.py: whether an interrupt strikes on this path, or 2 for both,
 * or 3 if the state has been here before. `held` is the hash of the registers. */
u64 moment_outcome(u64 key, u64 held) {
  Decisions *decisions = trial.decisions;
  u64 choice = 0, may_have_twin = 0;
  if (decisions->fixpoints != trial.fixpoints) return 2;
  for (const Decision *each = decisions->stack; each < decisions->stack + decisions->depth; each++) {
    if (each->key == key) return !each->choice;
    may_have_twin |= !each->choice;
  }
  if (may_have_twin && !trial.settings.affine_state && !visit(decisions, fold(held, key))) return 3;
  if (take_case(decisions, key, 2, &choice, 1, 0)) return !choice;
  note(ROW_NOWHERE, FOUND_PLACEMENTS);
  return 2;
}

/* `Pass.has_all_wanted` */
u64 has_all_wanted(void) {
  const Settings *settings = &trial.settings;
  u64 mark = 1 << (settings->modes ? ROW_MAY : ROW_MUST), any = 0;
  for (u64 i = 0; i < settings->tracked; i++) {
    if (settings->wanted[i] && !(trial.marks[i] & mark)) return 0;
    any |= settings->wanted[i];
  }
  return any;
}
