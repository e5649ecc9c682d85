/* The terms of affine forms. They are shared between forms, and never change.
 *
 * Symbols that are handed out together are mostly used together. So terms come in groups of neighbouring
 * symbols, and a sum takes a branch for each group and not for each term.
 */
#ifndef AMC_TERMS_H
#define AMC_TERMS_H

#include "values.h"

enum { LANES = 8 };

typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8)));

/* Lane i is for the symbol `LANES * number + i`. It is 0 unless bit i of `used` is set. */
typedef struct { u32 number, used; Lanes lanes; } Group;
/* `count` is that of the used lanes. `only` is room for the terms that are in no ring. */
typedef struct { const Group *first, *end; u64 count; Group only; } Terms;
/* Terms that are being written, at the end of a ring. `total` is the sum of their magnitudes. */
typedef struct { Group *first, *end; u64 count, ring; double total; } Draft;

/* Terms are known by a name, which is 0 if there are none. */
u64 single_term(u64 symbol);
void read_terms(Terms *out, u64 name);
u64 finish_terms(const Draft *draft);

Draft scale_terms(double x, double scale, const Terms *terms);
Draft merge_terms(double x, const Terms *s, double y, const Terms *t);
void append_term(Draft *draft, u64 symbol, double coefficient);
double prune_terms(Draft *draft);
double multiply_terms(double x, const Terms *s, double y, const Terms *t);

#endif
