/* The scores of `semantics/scores.py`. Only a kernel for `--sensitivity` calls these. */
#ifndef AMC_SCORES_H
#define AMC_SCORES_H

#include "distributions.h"
#include "trial.h"

enum { FLAW_UNDEFINED = 1, FLAW_AMBIGUOUS, FLAW_UNSAMPLED };
#define SCORE_ONE 0x1p32
#define MAX_SCORE 0x1p20

typedef struct { double jump, spread, flaw; } ScoreExtent;
typedef struct { u64 key, trial; double parameter; } SeenKey;

/* `_Sheet` in scores.py has the same layout. */
typedef struct {
  u64 *scores; /* a row of so many `trials` for each column; null unless this pass is scored */
  u64 trials;
  ScoreExtent *extents;
  SeenKey *seen; /* null unless a trial may meet a key twice */
  u64 seen_mask;
} ScoreSheet;

extern ScoreSheet score_sheet;

u64 score_is_first(u64 column, u64 key, double parameter);

static inline void score_spoil(u64 column, double flaw) {
  if (flaw > score_sheet.extents[column].flaw) score_sheet.extents[column].flaw = flaw;
}

EXPANDED u64 score_begins(u64 column, u64 key, double parameter) {
  if (!score_sheet.scores) return 0;
  if (UNLIKELY(trial.fixpoints | trial.unknown_scopes)) return score_spoil(column, FLAW_UNSAMPLED), 0;
  return !score_sheet.seen || score_is_first(column, key, parameter);
}

EXPANDED void score_add(u64 column, double score, double jump) {
  score_sheet.scores[column * score_sheet.trials + trial.latest.index] += (i64)(score * SCORE_ONE);
  if (UNLIKELY(jump > score_sheet.extents[column].jump)) score_sheet.extents[column].jump = jump;
}

EXPANDED void score_coin(u64 column, u64 holds, double chance) {
  if (UNLIKELY(!(chance < 1 - 1 / MAX_SCORE))) return score_spoil(column, FLAW_UNDEFINED);
  double odds = larger(chance, 0.0) / (1 - chance);
  /* A branch on the draw would be mispredicted. */
  u64 if_not = (i64)(-odds * SCORE_ONE);
  score_add(column, 0, larger(odds, 1.0));
  score_sheet.scores[column * score_sheet.trials + trial.latest.index] += if_not + (-holds & ((u64)SCORE_ONE - if_not));
}

INLINE double score_position(u64 entry, u64 faces, u64 period, u64 bits) {
  return faces ? (double)(i64)(distribution_face(entry, faces, bits) % period) : distribution_unit(entry);
}

INLINE void score_case(u64 column, u64 key, double score, double jump) {
  if (score_begins(column, key, 0)) score_add(column, score, jump);
}

INLINE void score_bernoulli(u64 column, u64 key, u64 entry, double most) {
  if (score_begins(column, key, most)) score_coin(column, distribution_unit(entry) < most, most);
}

INLINE void score_exponential(u64 column, u64 key, u64 entry, double least, double most, double value) {
  if (!score_begins(column, key, 0)) return;
  score_add(column, 1 - (least == most ? value * most : distribution_standard_exponential(entry)), 2);
}

void score_poisson(u64 column, u64 key, u64 entry, double mean);
void score_normal(u64 of_mean, u64 of_deviation, u64 key, u64 entry, double least, double most, double narrowest,
                  double widest, double value);
void score_threshold(u64 column, u64 key, double position, double cut, u64 faces, u64 period, u64 below,
                     u64 inclusive);
double score_end(const Int *a, u64 bits, u64 is_signed, u64 is_upper);

#endif
