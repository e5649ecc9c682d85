/* The parts of scores.h that no kernel expands. */
#include "scores.h"

#define FACE_TOLERANCE 1e-9

ScoreSheet score_sheet;

void use_score_sheet(const ScoreSheet *given) { score_sheet = *given; }

/* The table is never cleared: an entry holds for one trial. A crowded one leaves the trial to the interpreter. */
u64 score_is_first(u64 column, u64 key, double parameter) {
  key = mix(key) + column;
  for (u64 probe = 0; probe < 256; probe++) {
    SeenKey *slot = &score_sheet.seen[(key + probe) & score_sheet.seen_mask];
    if (slot->trial != trial.counting) return *slot = (SeenKey){key, trial.counting, parameter}, 1;
    if (slot->key != key) continue;
    if (slot->parameter != parameter) score_spoil(column, FLAW_AMBIGUOUS);
    return 0;
  }
  decline();
}

void score_poisson(u64 column, u64 key, u64 entry, double mean) {
  if (score_begins(column, key, mean))
    score_add(column, (i64)sample_poisson(entry, mean, 64) - mean, larger(__builtin_sqrt(mean), 1.0));
}

/* `in_deviations` */
static double in_deviations(double lo, double hi, double narrowest, double widest, double *spread) {
  *spread = INF;
  if (!(narrowest > 0)) return 0;
  double least = smaller(lo / narrowest, lo / widest), most = larger(hi / narrowest, hi / widest);
  double middle = (least + most) / 2;
  if (!(__builtin_fabs(middle) < MAX_SCORE / 64)) return 0;
  *spread = least == most ? 0 : middle ? (most - least) / 2 / __builtin_fabs(middle) : INF;
  return middle;
}

void score_normal(u64 of_mean, u64 of_deviation, u64 key, u64 entry, double least, double most, double narrowest,
                  double widest, double value) {
  if (!score_sheet.scores) return;
  double spread, ratio = in_deviations(least, most, narrowest, widest, &spread);
  bool is_exact = least == most && narrowest == widest && !spread;
  double z = is_exact ? (value - most) / narrowest : distribution_standard_normal(entry);
  if (score_begins(of_mean, key, ratio)) {
    score_add(of_mean, z * ratio, __builtin_fabs(ratio));
    score_sheet.extents[of_mean].spread = larger(score_sheet.extents[of_mean].spread, spread);
  }
  if (score_begins(of_deviation, key, 0)) score_add(of_deviation, z * z - 1, 3);
}

void score_threshold(u64 column, u64 key, double position, double cut, u64 faces, u64 period, u64 below,
                     u64 inclusive) {
  if (faces) cut = inclusive ? __builtin_floor(cut + FACE_TOLERANCE) + 1 : __builtin_ceil(cut - FACE_TOLERANCE);
  if (!score_begins(column, key, cut)) return;
  double share = cut / (i64)period;
  score_coin(column, (position < cut) == below, below ? share : 1 - share);
}

double score_end(const Int *a, u64 bits, u64 is_signed, u64 is_upper) {
  if (is_signed) return is_upper ? int_greatest(a, bits) : int_least(a, bits);
  return is_upper ? int_highest(a) : int_lowest(a);
}
