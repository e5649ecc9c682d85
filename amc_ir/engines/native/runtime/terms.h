/* The terms of affine forms. They are shared between forms, and never change.
 *
 * Symbols that are handed out together are mostly used together. So terms come in groups of neighbouring
 * symbols, and a sum is a few vector instructions for each group.
 */
#ifndef AMC_TERMS_H
#define AMC_TERMS_H

#include "values.h"

enum { LANES = GROUP_SIZE, MAX_GROUPS = MAX_TERMS / LANES };

/* Lane i is for the symbol `LANES * number + i`. `size` is for pruning the terms when they are new. */
typedef struct { u64 number; const double *lanes; double size; } Group;
/* After the `count` groups comes one numbered END. `only` is room for the terms that are in no ring. */
typedef struct { const Group *first; u64 count; Group only[2]; } Terms;
/* `total` is the sum of the magnitudes of the terms that are left, and `dropped` that of the others. */
typedef struct { u64 name; double total, dropped; } Worked;

/* Terms are known by a name, which is 0 if there are none. It may have these bits. */
static const u64 SINGLE = 1ull << 63; /* the rest is a symbol, whose coefficient is 1 */
static const u64 SUM = 1ull << 62;    /* a weighted sum of other terms, which has not been worked out */
static const u64 LAZY = 1ull << 61;   /* `Form.is_lazy`. Every SUM is */
static const u64 END = ~0ull;

/* A scale this far from 1 is worked into the terms, before it can underflow or overflow. */
static inline bool is_moderate(double scale) {
  return __builtin_fabs(scale) > 0x1p-400 && __builtin_fabs(scale) < 0x1p400;
}

void begin_terms(void);
u64 add_terms(double x, u64 s, double y, u64 t);
u64 scale_terms(double x, double scale, u64 name);
Worked measure_terms(double scale, u64 name);
Worked prune_terms(double scale, u64 name);
void append_term(u64 name, u64 symbol, double coefficient);

/* These take no SUM. */
void read_terms(Terms *out, u64 name);
double multiply_terms(double x, u64 s, double y, u64 t);

#endif
