/* Case splits by repetition: semantics/decisions.py. */
#ifndef AMC_DECISIONS_H
#define AMC_DECISIONS_H

#include "forms.h"

typedef struct { u64 key, first, count, end, choice, end_of_choice; } Decision;
typedef struct Decisions {
  u64 limit, fixpoints, splits, repeated_steps, has_split, has_too_many, depth, done;
  struct Decisions *outer;
  u64 number, start, first_block, allocations; /* of the piece in progress: `start` is a snapshot */
  Decision stack[MAX_DECISIONS];
  u64 constraint_count;
  Constraint constraints[MAX_PATH_CONSTRAINTS];
  Form substitutes[MAX_PATH_CONSTRAINTS]; /* for those that have one */
} Decisions;

void begin_decisions(Decisions *decisions, u64 limit, Decisions *outer);
/* Says whether this path covers one case, which is then in `first`. */
u64 decide(Decisions *decisions, u64 key, u64 count, u64 *first, u64 may_split);
u64 next_path(Decisions *decisions);
u64 has_all_wanted(void);

/* visited.c */
u64 visit(const Decisions *piece, u64 place);

#endif
