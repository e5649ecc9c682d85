// The maximal end components within a tick. Actions are struck off until none can leave its strong component.
#include "solver.h"

// After some rounds, closed sets up to this size are split off at once. Else a long line of small end components
// would take a round for each.
enum { PLAIN_ROUNDS = 3, MAX_CLOSED_STATES = 24 };

typedef struct {
  int32_t *remaining; // of each state: inner actions that may lead elsewhere
  int32_t *touched, count, round;
  bool *is_touched, *is_changed, *is_split;
} Search;

static void strike(Solver *solver, Search *search, int32_t action) {
  int32_t s = solver->owner[action];
  solver->is_inner[action] = false;
  search->remaining[s]--;
  search->is_changed[s] = true;
  if (!search->is_touched[s]) search->is_touched[search->touched[search->count++] = s] = true;
}

static bool contains(const int32_t *states, int32_t count, int32_t s) {
  FOR(i, 0, count) if (states[i] == s) return true;
  return false;
}

// If inner actions lead from `root` to only a few states, no end component has an action from outside into those.
static void split_closed_set(Solver *solver, Search *search, int32_t root) {
  const Process *process = &solver->process;
  int32_t closed[MAX_CLOSED_STATES] = {root}, count = 1, looks = 0;
  for (int32_t head = 0; head < count && search->remaining[root]; head++)
    FOR(a, process->actions[closed[head]], process->actions[closed[head] + 1]) {
      spend(solver, count);
      if (++looks > 8 * MAX_CLOSED_STATES) return;
      if (solver->is_inner[a]) FOR(t, process->transitions[a], process->transitions[a + 1]) {
        if (contains(closed, count, process->targets[t])) continue;
        if (count == MAX_CLOSED_STATES) return;
        closed[count++] = process->targets[t];
      }
    }
  FOR(i, 0, count) FOR(j, solver->first_source[closed[i]], solver->first_source[closed[i] + 1]) {
    int32_t a = solver->sources[j];
    spend(solver, 2);
    if (solver->is_inner[a] && !contains(closed, count, solver->owner[a])) strike(solver, search, a);
  }
}

static void propagate(Solver *solver, Search *search) {
  while (search->count) {
    int32_t s = search->touched[--search->count];
    search->is_touched[s] = false;
    if (search->is_split[s]) continue;
    search->is_split[s] = !search->remaining[s];
    if (search->is_split[s] || search->round > PLAIN_ROUNDS) split_closed_set(solver, search, s);
  }
}

void find_end_components(Solver *solver) {
  const Process *process = &solver->process;
  int32_t states = process->states, actions = process->actions[states], size = 0;
  Search search = {NEW(int32_t, states), NEW(int32_t, states), 0, 0,
                   NEW(bool, states), NEW(bool, states), NEW(bool, states)};
  bool *is_inner = solver->is_inner = NEW(bool, actions);
  solver->leader = NEW(int32_t, states);
  FOR(s, 0, states) {
    solver->leader[s] = s;
    if (solver->is_hopeful[s]) FOR(a, process->actions[s], process->actions[s + 1]) {
      bool moves = false;
      is_inner[a] = true;
      spend(solver, 2);
      FOR(t, process->transitions[a], process->transitions[a + 1])
        is_inner[a] &= successor(process, t) >= 0, moves |= process->targets[t] != s;
      search.remaining[s] += is_inner[a] && moves;
    }
    if (!search.remaining[s]) search.is_touched[search.touched[search.count++] = s] = true;
  }
  propagate(solver, &search);

  int32_t *open = NEW(int32_t, states), *place = NEW(int32_t, states), *first = NEW(int32_t, states + 1);
  int32_t *order = NEW(int32_t, states), *component = NEW(int32_t, states);
  int32_t *edges = NEW(int32_t, process->transitions[actions]);
  FOR(s, 0, states) if (search.remaining[s]) open[size++] = s;
  for (search.round = 1; size; search.round++) {
    FOR(i, 0, size) place[open[i]] = i, search.is_changed[open[i]] = false;
    FOR(i, 0, size) {
      first[i + 1] = first[i];
      FOR(a, process->actions[open[i]], process->actions[open[i] + 1]) if (is_inner[a])
        FOR(t, process->transitions[a], process->transitions[a + 1])
          edges[first[i + 1]++] = place[process->targets[t]];
    }
    strong_components(solver, size, first, edges, order, component);
    FOR(i, 0, size) FOR(a, process->actions[open[i]], process->actions[open[i] + 1])
      FOR(t, process->transitions[a], process->transitions[a + 1])
        if (is_inner[a] && component[place[process->targets[t]]] != component[i]) strike(solver, &search, a);
    propagate(solver, &search);
    // A component that has lost no action is an end component. The rest go round again.
    int32_t kept = 0;
    for (int32_t from = 0, to; from < size; from = to) {
      bool is_changed = false;
      for (to = from; to < size && component[order[to]] == component[order[from]]; to++)
        is_changed |= search.is_changed[open[order[to]]];
      FOR(i, from, to) {
        int32_t s = open[order[i]];
        if (!is_changed) solver->leader[s] = open[order[from]];
        else if (search.remaining[s]) place[kept++] = s;
      }
    }
    FOR(i, 0, size = kept) open[i] = place[i];
  }
  release(open), release(place), release(first), release(order), release(component), release(edges);
  release(search.remaining), release(search.touched);
  release(search.is_touched), release(search.is_changed), release(search.is_split);
}
