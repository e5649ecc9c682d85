/* What a fixpoint needs of values and of memory, beyond their joins. */
#ifndef AMC_WIDENING_H
#define AMC_WIDENING_H

#include "cells.h"

/* How a value or a memory is combined with an older one. */
typedef enum { JOINING, WIDENING, COMPARING } Combination;
/* What comparing finds: that the newer has runs which the older lacks, or the other way round. */
enum { EXCEEDS = 1, FALLS_SHORT = 2 };

/* widening.c */
void forget_thresholds(void);
void note_int_threshold(const Int *a, const Int *b, u64 bits);
void choose_thresholds(u64 times);
u64 combine_ints(Int *newer, const Int *older, u64 bits, Combination how);
u64 combine_reals(Real *newer, const Real *older, u64 bits, Combination how);
u64 combine_pointers(Pointer *newer, const Pointer *older, Combination how);

/* joins.c. The newer is the current memory, and the snapshot stays as it is. */
u64 combine_snapshot(u64 snapshot, Combination how);

#endif
