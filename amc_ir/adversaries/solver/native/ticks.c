// Bounds for one tick from those for the next, component by component. With no horizon, the run is one tick.
#include "solver.h"

// Lower bounds that differ by less, relatively, may be a tie.
#define TIE 1e-9
// Sweeps that give policy iteration its first policy.
enum { FIRST_SWEEPS = 8 };

static inline Bounds expectation(const Solver *solver, int32_t action) {
  int32_t from = solver->first_transition[action], to = solver->first_transition[action + 1];
  if (to - from == 1) return solver->values[solver->slots[from]];
  Bounds sum = {0, 0}, range = {1, 0};
  FOR(t, from, to) {
    Bounds next = solver->values[solver->slots[t]];
    sum.lower += solver->weights[t] * next.lower, sum.upper += solver->weights[t] * next.upper;
    range.lower = least(range.lower, next.lower), range.upper = greatest(range.upper, next.upper);
  }
  // A weight has the errors of its mass and of the total, and here those of a product and a sum.
  double error = solver->process.error;
  error = 2 * error * (1 + 2 * error) + (2 * (to - from) + 6) * ROUNDING * (1 + 4 * error);
  return (Bounds){greatest(range.lower, sum.lower * (1 - error) - UNDERFLOW),
                  least(range.upper, sum.upper * (1 + error) + UNDERFLOW)};
}

static inline Bounds bellman(Solver *solver, int32_t node, int32_t *best) {
  int32_t from = solver->first_action[node], to = solver->first_action[node + 1];
  Bounds found = expectation(solver, *best = from);
  FOR(a, from + 1, to) {
    Bounds value = expectation(solver, a);
    if (value.lower > found.lower) found.lower = value.lower, *best = a;
    found.upper = greatest(found.upper, value.upper);
  }
  spend(solver, 1 + solver->first_transition[to] - solver->first_transition[from]);
  return found;
}

static void solve_node(Solver *solver, int32_t node) {
  if (solver->first_action[node] == solver->first_action[node + 1]) return;
  int32_t best;
  Bounds found = solver->values[node] = bellman(solver, node, &best);
  // Once more ticks gain nothing, waiting is as good as any action. A strategy must not wait for ever.
  double before = solver->values[solver->nodes + node].lower;
  if (found.lower <= before) return;
  double tie = greatest(found.lower * (1 - TIE), (found.lower + before) / 2);
  FOR(a, solver->first_action[node], best) {
    Bounds value = expectation(solver, a);
    if (value.upper >= found.lower && value.lower >= tie) {
      best = a;
      break;
    }
  }
  solver->chosen[node] = best;
}

// One step of interval iteration, in place. Says whether it is worth going on.
static bool sweep(Solver *solver, int32_t begin, int32_t end) {
  bool is_open = false, has_moved = false;
  FOR(node, begin, end) {
    int32_t best;
    Bounds found = bellman(solver, node, &best), *value = &solver->values[node];
    if (found.lower > value->lower) value->lower = found.lower, solver->chosen[node] = best, has_moved = true;
    if (found.upper < value->upper) value->upper = found.upper, has_moved = true;
    is_open |= value->upper - value->lower > solver->precision / 2 * value->upper;
  }
  return is_open && has_moved;
}

static void solve_cycles(Solver *solver, int32_t begin, int32_t end) {
  int32_t from = solver->first_transition[solver->first_action[begin]];
  int32_t to = solver->first_transition[solver->first_action[end]];
  Bounds range = {1, 0};
  FOR(t, from, to) if (solver->slots[t] < begin || solver->slots[t] >= end) {
    Bounds next = solver->values[solver->slots[t]];
    range.lower = least(range.lower, next.lower), range.upper = greatest(range.upper, next.upper);
  }
  spend(solver, to - from);
  FOR(node, begin, end) solver->values[node] = range;
  if (range.upper - range.lower <= solver->tolerance * range.upper) return;
  if (solver->policy[begin] == NONE) {
    if (solver->first_action[end] - solver->first_action[begin] > end - begin)
      FOR(i, 0, FIRST_SWEEPS) sweep(solver, begin, end);
    FOR(node, begin, end) solver->policy[node] = solver->chosen[node];
  }
  if (solver->work < solver->max_work && iterate_policies(solver, begin, end, range)) return;
  // Other components may need some of the work too.
  int64_t limit = solver->work + (solver->max_work - solver->work) / 2;
  while (sweep(solver, begin, end) && solver->work < limit) {}
}

// Goes back so many `ticks`, or fewer once the solver's work is at `max_work`. Leaves the number that remain.
// Afterwards the slots of the next tick have the same values as those of this one.
int go_back(Solver *solver, int64_t *ticks, double precision, double tolerance, int64_t max_work,
            int64_t max_tick_work) {
  ENTER(solver);
  solver->precision = precision;
  solver->tolerance = tolerance / (1 + solver->cyclic_components);
  do {
    solver->max_work = solver->work + max_tick_work;
    FOR(c, 0, solver->components) {
      int32_t begin = solver->first_node[c], end = solver->first_node[c + 1];
      if (end - begin == 1) solve_node(solver, begin);
      else solve_cycles(solver, begin, end);
    }
    FOR(node, 0, solver->nodes) solver->values[solver->nodes + node] = solver->values[node];
    spend(solver, 1 + solver->nodes / 2);
  } while (--*ticks && solver->work < max_work);
  return DONE;
}
