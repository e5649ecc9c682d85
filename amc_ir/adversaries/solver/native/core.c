// The core of a chain: the states whose elimination would add many edges. If it mixes quickly, sweeps solve it.
// One that does not is mostly like a grid, and has small separators. The results are only candidates.
#include "elimination.h"

enum { FIRST_CORE_SWEEPS = 300, MAX_CORE_SWEEPS = 3000, MAX_CORE_ENTRIES = 50000000 };
#define CORE_PRECISION 1e-9

// Gauss-Seidel on the core. What a run gathers after many steps is about in proportion to its chance of leaving
// then. So a core that mixes quickly takes few sweeps, however seldom it is left. Says whether it converged.
static bool sweep_core(Solver *solver, const Factors *f, double *x, int32_t max_sweeps) {
  typedef struct { double step, exit, stay; } Increment;
  Increment *increments = NEW(Increment, f->size);
  double ratio = 0;
  bool has_converged = false;
  FOR(k, f->eliminated, f->size) increments[f->pivots[k].vertex] = (Increment){0, 0, 1};
  FOR(round, 0, max_sweeps) {
    double steps = 0, exits = 0;
    bool is_plain = true, is_extrapolated = round > 0;
    FOR(k, f->eliminated, f->size) {
      const Pivot *pivot = &f->pivots[k];
      double *sum = &x[pivot->vertex];
      Increment now = {0, 0, 0};
      if (!round) now.step = *sum / pivot->total, now.exit = pivot->exit, *sum = 0;
      FOR(i, pivot->row, pivot->column) {
        Increment next = increments[f->entries[i].vertex];
        double weight = f->entries[i].weight;
        now.step += weight * next.step, now.exit += weight * next.exit, now.stay += weight * next.stay;
      }
      increments[pivot->vertex] = now;
      *sum += now.step, steps += now.step, exits += now.exit;
      is_plain &= magnitude(now.step) <= CORE_PRECISION * magnitude(*sum);
      is_extrapolated &= magnitude(now.step - ratio * now.exit) <= CORE_PRECISION * magnitude(*sum);
    }
    spend(solver, 2 * (f->entry_count - f->pivots[f->eliminated].row + f->size - f->eliminated));
    if (is_plain && !is_extrapolated) ratio = 0;
    if ((has_converged = is_plain || is_extrapolated) || solver->work >= solver->max_work) break;
    ratio = exits > 0 ? steps / exits : 0;
  }
  FOR(k, f->eliminated, f->size) x[f->pivots[k].vertex] += ratio * increments[f->pivots[k].vertex].stay;
  release(increments);
  return has_converged;
}

// One row while it is reduced: its weights by rank, a heap of its earlier ranks, and a list of its later ones.
typedef struct {
  int32_t rank, earlier_count, later_count, *earlier, *later, *seen_by;
  double *weights;
} Row;

static void enter(Row *row, int32_t rank) {
  row->seen_by[rank] = row->rank, row->weights[rank] = 0;
  if (rank > row->rank) row->later[row->later_count++] = rank;
  if (rank >= row->rank) return;
  int32_t i = row->earlier_count++;
  for (; i && row->earlier[(i - 1) / 2] > rank; i = (i - 1) / 2) row->earlier[i] = row->earlier[(i - 1) / 2];
  row->earlier[i] = rank;
}

static int32_t take_earliest(Row *row) {
  int32_t *heap = row->earlier, earliest = heap[0], count = --row->earlier_count, last = heap[count], i = 0;
  for (int32_t child; (child = 2 * i + 1) < count; heap[i] = heap[child], i = child) {
    child += child + 1 < count && heap[child + 1] < heap[child];
    if (heap[child] >= last) break;
  }
  heap[i] = last;
  return earliest;
}

// A core pivot's entries are the earlier rows that were added to it, from `column` on, and then its `row`.
static bool reduce_row(Solver *solver, Factors *f, Row *row, const Pivot *given, const int32_t *rank_of) {
  Pivot *pivot = &f->core_pivots[row->rank];
  int32_t count = pivot->column, size = f->size - f->eliminated;
  if (count > MAX_CORE_ENTRIES) return false;
  if (count + size > f->core_capacity)
    f->core_entries = enlarge(solver, f->core_entries, sizeof(Entry) * (f->core_capacity = count / 4 * 5 + 2 * size));
  Entry *entries = f->core_entries;
  double exit = given->exit, *weights = row->weights;
  FOR(i, given->row, given->column) {
    enter(row, rank_of[f->entries[i].vertex]);
    weights[rank_of[f->entries[i].vertex]] = f->entries[i].weight;
  }
  while (row->earlier_count) {
    int32_t k = take_earliest(row), rank = row->rank, *seen_by = row->seen_by;
    const Pivot *earlier = &f->core_pivots[k];
    double share = weights[k];
    entries[count++] = (Entry){k, share}, exit += share * earlier->exit;
    FOR(i, earlier->row, earlier[1].column) {
      if (seen_by[entries[i].vertex] != rank) enter(row, entries[i].vertex);
      weights[entries[i].vertex] += share * entries[i].weight;
    }
    spend(solver, 4 + (earlier[1].column - earlier->row) / 2);
  }
  double total = exit;
  FOR(i, 0, row->later_count) total += weights[row->later[i]];
  if (!(total >= LEAST_MASS)) return false;
  *pivot = (Pivot){given - f->pivots, count, pivot->column, total, exit / total};
  FOR(i, 0, row->later_count) entries[count++] = (Entry){row->later[i], weights[row->later[i]] / total};
  pivot[1].column = count, row->later_count = 0;
  return true;
}

static bool factor_core(Solver *solver, Factors *f) {
  int32_t size = f->size - f->eliminated, *order = NEW(int32_t, size), *rank_of = NEW(int32_t, f->size);
  double separator = dissect(solver, f, order);
  // There will be more policies than this one.
  int64_t allowed = (solver->max_work - solver->work) / 2, limit = solver->work + allowed;
  bool is_done = separator * separator * separator < allowed;
  Row row = {0, 0, 0, NEW(int32_t, size), NEW(int32_t, size), NEW(int32_t, size), NEW(double, size)};
  f->core_pivots = enlarge(solver, f->core_pivots, sizeof(Pivot) * (size + 1));
  f->core_pivots[0].column = 0;
  FOR(i, 0, size) rank_of[f->pivots[order[i]].vertex] = i, row.seen_by[i] = NONE;
  for (; is_done && row.rank < size; row.rank++)
    is_done = solver->work < limit && reduce_row(solver, f, &row, &f->pivots[order[row.rank]], rank_of);
  release(order), release(rank_of);
  release(row.earlier), release(row.later), release(row.seen_by), release(row.weights);
  return is_done;
}

// A core pivot's `vertex` is the number of the pivot that it was made from.
static void substitute_core(Solver *solver, const Factors *f, double *x) {
  int32_t size = f->size - f->eliminated;
  double *y = NEW(double, size);
  FOR(k, 0, size) {
    const Pivot *pivot = &f->core_pivots[k], *given = &f->pivots[pivot->vertex];
    double sum = x[given->vertex] / given->total;
    FOR(i, pivot->column, pivot->row) sum += f->core_entries[i].weight * y[f->core_entries[i].vertex];
    y[k] = sum / pivot->total;
  }
  for (int32_t k = size; k--;) {
    const Pivot *pivot = &f->core_pivots[k];
    double sum = y[k];
    FOR(i, pivot->row, pivot[1].column) sum += f->core_entries[i].weight * y[f->core_entries[i].vertex];
    x[f->pivots[pivot->vertex].vertex] = y[k] = sum;
  }
  release(y);
  spend(solver, f->core_pivots[size].column);
}

void solve_core(Solver *solver, Factors *f, double *x) {
  if (f->method == SWEEPS_FIRST) {
    double *given = NEW(double, f->size);
    FOR(v, 0, f->size) given[v] = x[v];
    bool has_converged = sweep_core(solver, f, x, FIRST_CORE_SWEEPS);
    if (!has_converged) FOR(v, 0, f->size) x[v] = given[v];
    release(given);
    if (has_converged) return;
    f->method = DISSECTION;
  }
  if (f->method == DISSECTION && !f->has_core_factors && !(f->has_core_factors = factor_core(solver, f)))
    f->method = SWEEPS_ONLY;
  if (f->has_core_factors) substitute_core(solver, f, x);
  else sweep_core(solver, f, x, MAX_CORE_SWEEPS);
}
