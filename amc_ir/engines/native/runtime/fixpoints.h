/* A loop's pending states, as emit/loops.py describes them to the runtime. */
#ifndef AMC_FIXPOINTS_H
#define AMC_FIXPOINTS_H

#include "operands.h"
#include "widening.h"

/* `type` has the bits, and REAL_TYPE or POINTER_TYPE. A pointer that is also SIGNED_TYPE is an integer in C. */
typedef struct Register { union { Box value; AffineValue with_form; }; u64 type; } Register;
/* Also in `type`: the loop neither reads nor writes the register. */
enum { UNTOUCHED = POINTER_TYPE << 1 };
/* A position where a state can wait. While the loop is at work, what was there before is set aside. */
typedef struct {
  u64 index, count;
  Register *kept;
  Constraint *constraint; /* in an affine kernel. A fixpoint leaves it as it is */
  u64 earlier;
  Register *earlier_kept;
} Slot;
typedef struct { u8 *snapshots; u64 exit_count; Slot back, exits[]; } Waiting;
_Static_assert(sizeof(Register) == REGISTER_BYTES && sizeof(Slot) == 8 * SLOT_WORDS, "protocol.py gives these");

static inline u64 signed_type(u64 type) { return bits_of(type) | (type & REAL_TYPE ?: SIGNED_TYPE); }
static inline u64 holds_state(u64 slot) { return slot && slot != NO_STATE; }

static inline void drop_snapshot(u64 snapshot) {
  memory.snapshots &= ~(1ull << snapshot);
  discard(snapshot);
}

/* states.c */
Register *take_registers(u64 pool, u64 count);
void copy_registers(Register *to, const Register *from, u64 count);
u64 combine_registers(Register *newer, Register *older, u64 count, Combination how);
/* Into the `later` registers and the current memory. The snapshot is used up. */
void join_state(Register *later, Register *earlier, u64 count, u64 snapshot, Constraint *constraint);
void set_exits_aside(Waiting *waiting);
/* Returns the position of the first pending state. */
u64 join_exits(Waiting *waiting);

/* affine.c */
void affine_join(AffineValue *theirs, AffineValue *mine, u64 type);
u64 combine_with_forms(AffineValue *newer, AffineValue *older, u64 type, Combination how);
void register_at_head(AffineValue *v, u64 type, u64 is_arriving);
void cell_at_head(u64 at, u64 type, u64 is_arriving);
void drop_constraint(void);
void defer_constraint(Constraint *kept, u64 is_taken);
void end_joining(void);

/* fixpoints.c */
void enter_fixpoint(u64 steps);

#endif
