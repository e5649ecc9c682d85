// Solves x = b + P x for the policy's chain on one component, by eliminating states (Grassmann, Taksar and Heyman).
// Nothing is subtracted, so errors stay relative. A core that would fill in too much is left to core.c.
#include "elimination.h"

// The limits of one elimination are a base, and so much for each transition of the chain.
enum { MAX_BASE_WORK = 20000000, MAX_WORK_EACH = 160, MAX_BASE_EDGES = 2000000, MAX_EDGES_EACH = 6 };
// Once a component has proved too dense, only states that add about no edges are eliminated.
enum { MAX_DENSE_COST = 4 };
// Smaller numbers may have lost digits to underflow.
#define LEAST_NORMAL 1e-290

static void add_edge(Solver *solver, Factors *f, int32_t source, int32_t target, double weight) {
  if (f->edge_count >= f->edge_capacity)
    f->edges = enlarge(solver, f->edges, sizeof(Edge) * (f->edge_capacity = f->edge_count / 2 * 3 + 64));
  Vertex *from = &f->vertices[source], *to = &f->vertices[target];
  f->edges[f->edge_count] = (Edge){source, target, from->first_out, to->first_in, weight};
  from->first_out = to->first_in = f->edge_count++;
  from->outs++, to->ins++;
}

static void add_entry(Solver *solver, Factors *f, int32_t vertex, double weight) {
  if (f->entry_count >= f->entry_capacity)
    f->entries = enlarge(solver, f->entries, sizeof(Entry) * (f->entry_capacity = f->entry_count / 2 * 3 + 64));
  f->entries[f->entry_count++] = (Entry){vertex, weight};
}

// Drops the row's dead edges and merges its parallel ones. Each target is marked with its edge.
static void mark_row(Solver *solver, Factors *f, int32_t v) {
  int32_t seen = 0, merged = 0;
  for (int32_t *link = &f->vertices[v].first_out; *link; seen++) {
    Edge *edge = &f->edges[*link];
    Vertex *to = &f->vertices[edge->target];
    if (!to->is_gone && !to->mark) {
      to->mark = *link, link = &edge->next_out;
      continue;
    }
    if (!to->is_gone) {
      f->edges[to->mark].weight += edge->weight;
      edge->source = NONE, to->ins--, f->vertices[v].outs--, merged++;
    }
    *link = edge->next_out;
  }
  f->error += 2 * merged * ROUNDING;
  spend(solver, 2 * seen);
}

static void unmark_row(Factors *f, int32_t v) {
  for (int32_t e = f->vertices[v].first_out; e; e = f->edges[e].next_out) f->vertices[f->edges[e].target].mark = 0;
}

// Writes the row of `v`, scaled to a total of 1. Fails if underflow has left it no way on.
static bool write_row(Solver *solver, Factors *f, int32_t v, Pivot *pivot) {
  mark_row(solver, f, v), unmark_row(f, v);
  *pivot = (Pivot){.vertex = v, .row = f->entry_count, .total = f->vertices[v].exit};
  for (int32_t e = f->vertices[v].first_out; e; e = f->edges[e].next_out) {
    add_entry(solver, f, f->edges[e].target, f->edges[e].weight);
    pivot->total += f->edges[e].weight;
  }
  pivot->column = f->entry_count;
  if (!(pivot->total >= LEAST_MASS / 2)) return false;
  FOR(i, pivot->row, pivot->column) f->entries[i].weight /= pivot->total;
  pivot->exit = f->vertices[v].exit / pivot->total;
  return true;
}

static void bypass(Solver *solver, Factors *f, const Pivot *pivot, int32_t source, double weight) {
  // To scan a long row for each of its edges would take quadratic time. It gets parallel edges instead.
  bool merges = f->vertices[source].outs <= 8 * (pivot->column - pivot->row) + 8 && pivot->column > pivot->row;
  if (merges) mark_row(solver, f, source);
  f->vertices[source].exit += weight * pivot->exit;
  f->has_underflow |= pivot->exit > 0 && weight * pivot->exit < LEAST_NORMAL;
  FOR(i, pivot->row, pivot->column) {
    Entry onward = f->entries[i];
    if (onward.vertex == source) continue;
    double more = weight * onward.weight;
    int32_t mark = f->vertices[onward.vertex].mark;
    f->has_underflow |= more < LEAST_NORMAL;
    if (mark) f->edges[mark].weight += more;
    else add_edge(solver, f, source, onward.vertex, more);
  }
  if (merges) unmark_row(f, source);
  spend(solver, 4 + pivot->column - pivot->row);
}

static bool eliminate(Solver *solver, Factors *f, int32_t v) {
  Pivot *pivot = &f->pivots[f->eliminated++];
  if (!write_row(solver, f, v, pivot)) return false;
  f->vertices[v].is_gone = true;
  for (int32_t e = f->vertices[v].first_in; e; e = f->edges[e].next_in) {
    Edge edge = f->edges[e];
    if (edge.source == NONE || f->vertices[edge.source].is_gone) continue;
    add_entry(solver, f, edge.source, edge.weight);
    bypass(solver, f, pivot, edge.source, edge.weight);
    if (!--f->vertices[edge.source].outs) f->unblocked[f->unblocked_count++] = edge.source;
  }
  FOR(i, pivot->row, pivot->column)
    if (!--f->vertices[f->entries[i].vertex].ins) f->unblocked[f->unblocked_count++] = f->entries[i].vertex;
  // Each value is a ratio of sums over spanning forests, with one factor from each row. So a relative error
  // in one row changes it by at most twice as much. This also counts the roundings of `substitute`.
  f->error += 2.0 * (f->entry_count - pivot->column + 1) * (2 * (pivot->column - pivot->row) + 6) * ROUNDING;
  spend(solver, 10);
  return true;
}

static void reserve(Solver *solver, Factors *f, int32_t size) {
  if (size <= f->capacity) return;
  f->capacity = size;
  f->policy = enlarge(solver, f->policy, sizeof(int32_t) * size);
  f->pending = enlarge(solver, f->pending, sizeof(int32_t) * size);
  f->unblocked = enlarge(solver, f->unblocked, sizeof(int32_t) * (2 * (size_t)size + 1));
  f->vertices = enlarge(solver, f->vertices, sizeof(Vertex) * size);
  f->pivots = enlarge(solver, f->pivots, sizeof(Pivot) * (size + 1));
}

static void load_chain(Solver *solver, Factors *f, int32_t begin, int32_t size) {
  reserve(solver, f, size);
  f->begin = begin, f->size = size, f->edge_count = 1, f->eliminated = f->entry_count = 0;
  f->error = 0, f->is_valid = f->has_underflow = f->has_core_factors = false;
  FOR(v, 0, size) f->vertices[v] = (Vertex){0}, f->pending[v] = v;
  FOR(v, 0, size) {
    int32_t action = f->policy[v] = solver->policy[begin + v];
    int32_t from = solver->first_transition[action], to = solver->first_transition[action + 1];
    FOR(t, from, to) {
      int32_t target = solver->slots[t] - begin;
      if (target >= 0 && target < size) add_edge(solver, f, v, target, solver->weights[t]);
      else f->vertices[v].exit += solver->weights[t];
    }
    // Each mass is off by the error of the process, and the exits are sums.
    double error = solver->process.error;
    if (to - from > 1) f->error += 2 * error * (1 + 2 * error) + 2 * (to - from + 2) * ROUNDING;
    spend(solver, 4 * (to - from));
  }
}

// Fails if underflow has closed a cycle.
bool factor(Solver *solver, int32_t begin, int32_t end) {
  if (!solver->factors) solver->factors = NEW(Factors, 1), solver->factors->dense_begin = NONE;
  Factors *f = solver->factors;
  bool is_same = f->is_valid && f->begin == begin;
  for (int32_t node = begin; is_same && node < end; node++) is_same = f->policy[node - begin] == solver->policy[node];
  if (is_same) return true;
  load_chain(solver, f, begin, end - begin);
  int64_t max_work = solver->work + MAX_BASE_WORK + MAX_WORK_EACH * (int64_t)f->edge_count;
  double max_edges = least(1e9, MAX_BASE_EDGES + MAX_EDGES_EACH * (double)f->edge_count);
  bool is_dense = f->dense_begin == begin;
  int32_t count = f->size;
  // Markowitz's rule, in passes: the states that add the fewest edges go first.
  for (int64_t allowed = 1; count && !(is_dense && allowed > MAX_DENSE_COST);) {
    int32_t kept = 0;
    FOR(i, 0, count) {
      int32_t v = f->pending[i];
      if (f->vertices[v].is_gone) continue;
      if ((int64_t)f->vertices[v].ins * f->vertices[v].outs > allowed) {
        f->pending[kept++] = v;
        continue;
      }
      for (f->unblocked[0] = v, f->unblocked_count = 1; f->unblocked_count;) {
        v = f->unblocked[--f->unblocked_count];
        if (!f->vertices[v].is_gone && !eliminate(solver, f, v)) return false;
      }
      if (!is_dense && (solver->work > max_work || f->edge_count > max_edges)) {
        f->dense_begin = begin, f->method = SWEEPS_FIRST;
        return factor(solver, begin, end);
      }
    }
    spend(solver, count);
    if (count - kept <= count / 16) allowed += allowed / 2 + 1;
    count = kept;
  }
  int32_t rows = f->eliminated;
  FOR(i, 0, count)
    if (!f->vertices[f->pending[i]].is_gone && !write_row(solver, f, f->pending[i], &f->pivots[rows++])) return false;
  f->pivots[rows].row = f->entry_count;
  return f->is_valid = true;
}

// Turns b into x. Both begin at the component's first node.
void substitute(Solver *solver, double *x) {
  Factors *f = solver->factors;
  FOR(k, 0, f->eliminated) {
    const Pivot *pivot = &f->pivots[k];
    double share = x[pivot->vertex] /= pivot->total;
    if (share) FOR(i, pivot->column, pivot[1].row) x[f->entries[i].vertex] += f->entries[i].weight * share;
  }
  if (f->eliminated < f->size) solve_core(solver, f, x);
  for (int32_t k = f->eliminated; k--;) {
    const Pivot *pivot = &f->pivots[k];
    double sum = x[pivot->vertex];
    FOR(i, pivot->row, pivot->column) sum += f->entries[i].weight * x[f->entries[i].vertex];
    x[pivot->vertex] = sum;
  }
  spend(solver, f->entry_count + 2 * (int64_t)f->size);
}

// The relative error of `substitute` against the true masses, if b has no negative entry, and but for underflow in
// `substitute` itself. It is 1 if none is known.
double elimination_error(const Solver *solver) {
  const Factors *f = solver->factors;
  if (f->eliminated < f->size || f->has_underflow || f->error > 0.25) return 1;
  return f->error * (1 + 2 * f->error) + 8 * ROUNDING;
}
