/* The states at one loop's head: semantics/modes/disjunction.py.
 *
 * The *current state* is the arena's memory, with the registers that are kept at the loop's way back.
 */
#ifndef AMC_DISJUNCTION_H
#define AMC_DISJUNCTION_H

#include "distances.h"

typedef struct Mode {
  u64 memory, is_due, is_certain;
  i64 widenings;
  Register *registers;
  Feature *features;
  struct Mode *next_spare;
} Mode;
typedef struct { u64 block, at, type, is_recent; } Watched;
enum { MAX_MODES = MAX_HELD_MODES / 2 + 1 };

typedef struct {
  Slot *back;
  u64 limit, first_block, count, watched_count;
  u64 used[3]; /* of the pools, when it began */
  Mode *modes[MAX_MODES], *spare;
  Feature *spreads;
  Watched watched[MAX_WATCHED];
} Disjunction;

void empty_pools(void);
void begin_disjunction(Disjunction *set, Slot *back, u64 limit);
void end_disjunction(Disjunction *set);
/* A mode that is not in the set, with the current registers and no snapshot yet. */
Mode *copy_current(Disjunction *set);
/* Makes it the current state, which uses up its snapshot. */
void recall(Disjunction *set, Mode *mode);
void give_back(Disjunction *set, Mode *mode);
void watch(Disjunction *set, Watched place);
void show_current(Disjunction *set, u64 phis, u64 is_arriving);
u64 includes_current(Disjunction *set);
u64 covers_current(Disjunction *set, Mode *mode);
void add_current(Disjunction *set, u64 is_certain, u64 widens);
u64 take_modes(Disjunction *set, Mode **to);

#endif
