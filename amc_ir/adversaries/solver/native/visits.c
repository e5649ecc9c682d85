// An estimate of how often a strategy visits each state: mass is pushed on from START, in sweeps.
#include "solver.h"

enum { LEAST_SWEEPS = 30, MAX_SWEEPS = 10000, MAX_SWEEP_WORK = 5000000 };
// The mass that may be left under way, and the most visits that a self-loop counts for.
#define NEGLIGIBLE 1e-9
#define MAX_REPEATS 1e18

// Each tick is the last with the chance `ending`. `visits` comes zeroed.
int count_visits(Solver *solver, const int64_t *strategy, double ending, double *visits) {
  ENTER(solver);
  const Process *process = &solver->process;
  int32_t states = process->states, *first = NEW(int32_t, states + 1);
  int32_t *edges = NEW(int32_t, process->transitions[process->actions[states]]);
  int32_t *order = NEW(int32_t, states), *component = NEW(int32_t, states);
  double *chances = NEW(double, process->transitions[process->actions[states]]);
  double *leaving = NEW(double, states), *arrived = NEW(double, states);
  FOR(s, 0, states) {
    first[s + 1] = first[s];
    FOR(t, process->transitions[strategy[s]], process->transitions[strategy[s] + 1]) {
      double mass = process->masses[t], cut = process->ticks && process->ticks[t] ? ending : 0;
      leaving[s] += process->targets[t] == s ? mass * cut : mass;
      if (process->targets[t] < 0 || process->targets[t] == s) continue;
      chances[first[s + 1]] = mass * (1 - cut), edges[first[s + 1]++] = process->targets[t];
    }
  }
  strong_components(solver, states, first, edges, order, component);
  arrived[START] = 1;
  int32_t sweeps = greatest(LEAST_SWEEPS, least(MAX_SWEEPS, MAX_SWEEP_WORK / (1.0 + states + first[states])));
  for (int32_t to = states, from; to; to = from) {
    double entered = 0;
    for (from = to; from && component[order[from - 1]] == component[order[to - 1]];) entered += arrived[order[--from]];
    double waiting = entered;
    for (int32_t sweep = 0; sweep < sweeps && waiting > NEGLIGIBLE * entered; sweep++) {
      for (int32_t i = to; i-- > from;) {
        int32_t s = order[i];
        // A state that is never left counts once.
        double mass = arrived[s], total = leaving[s] ? leaving[s] : 1;
        visits[s] += mass * least(1 / total, MAX_REPEATS), arrived[s] = 0;
        FOR(e, first[s], first[s + 1]) arrived[edges[e]] += mass * (chances[e] / total);
        spend(solver, 1 + first[s + 1] - first[s]);
      }
      waiting = 0;
      FOR(i, from, to) waiting += arrived[order[i]];
    }
  }
  return DONE;
}
