// What follows from the graph alone.
#include "solver.h"

// Tarjan's algorithm. Gives the number of components. In `order` each is in one piece, after all that it leads to.
int32_t strong_components(Solver *solver, int32_t size, const int32_t *first, const int32_t *edges,
                          int32_t *order, int32_t *component) {
  typedef struct { int32_t vertex, edge, low; } Frame;
  Frame *path = NEW(Frame, size);
  int32_t *number = NEW(int32_t, size), *finished = NEW(int32_t, size);
  int32_t count = 0, numbered = 0, waiting = 0, placed = 0;
  FOR(root, 0, size) {
    if (number[root]) continue;
    int32_t depth = 0;
    path[0] = (Frame){root, first[root], number[root] = ++numbered};
    while (depth >= 0) {
      Frame *top = &path[depth];
      spend(solver, 2);
      if (top->edge < first[top->vertex + 1]) {
        int32_t next = edges[top->edge++];
        if (!number[next]) path[++depth] = (Frame){next, first[next], number[next] = ++numbered};
        else if (number[next] < top->low) top->low = number[next];
        continue;
      }
      finished[waiting++] = top->vertex;
      if (top->low == number[top->vertex]) {
        // They stay in postorder, so that a sweep meets most successors first.
        int32_t from = waiting;
        while (from && number[finished[from - 1]] >= top->low) from--;
        FOR(i, from, waiting) {
          component[order[placed++] = finished[i]] = count;
          number[finished[i]] = INT32_MAX;
        }
        waiting = from, count++;
      } else if (top->low < top[-1].low) top[-1].low = top->low;
      depth--;
    }
  }
  release(path), release(number), release(finished);
  return count;
}

// The state of each action, and the actions that may lead to each state.
void find_sources(Solver *solver) {
  const Process *process = &solver->process;
  int32_t actions = process->actions[process->states], transitions = process->transitions[actions];
  int32_t *first = solver->first_source = NEW(int32_t, process->states + 2);
  solver->owner = NEW(int32_t, actions), solver->sources = NEW(int32_t, transitions);
  FOR(t, 0, transitions) if (process->targets[t] >= 0) first[process->targets[t] + 2]++;
  FOR(s, 0, process->states) first[s + 2] += first[s + 1];
  FOR(s, 0, process->states) FOR(a, process->actions[s], process->actions[s + 1]) {
    solver->owner[a] = s;
    spend(solver, 4);
    FOR(t, process->transitions[a], process->transitions[a + 1])
      if (process->targets[t] >= 0) solver->sources[first[process->targets[t] + 1]++] = a;
  }
}

// The states with a path to GOAL. All others are worth exactly 0.
void find_hopeful(Solver *solver) {
  const Process *process = &solver->process;
  bool *is_hopeful = solver->is_hopeful = NEW(bool, process->states);
  int32_t *queue = NEW(int32_t, process->states), count = 0;
  FOR(s, 0, process->states)
    FOR(t, process->transitions[process->actions[s]], process->transitions[process->actions[s + 1]])
      if (process->targets[t] == GOAL && !is_hopeful[s]) is_hopeful[queue[count++] = s] = true;
  for (int32_t head = 0; head < count; head++)
    FOR(i, solver->first_source[queue[head]], solver->first_source[queue[head] + 1]) {
      int32_t s = solver->owner[solver->sources[i]];
      spend(solver, 2);
      if (!is_hopeful[s]) is_hopeful[queue[count++] = s] = true;
    }
  release(queue);
}

// No run stays for ever in the quotient. So GOAL is sure wherever all else can be avoided.
void find_sure(Solver *solver) {
  const Process *process = &solver->process;
  int32_t states = process->states, actions = process->actions[states], *leader = solver->leader, count = 0;
  int32_t *safe_actions = NEW(int32_t, states), *queue = NEW(int32_t, states), *next_member = NEW(int32_t, states);
  bool *is_safe = NEW(bool, actions);
  FOR(s, 0, states) next_member[s] = NONE;
  FOR(s, 0, states) if (leader[s] != s) next_member[s] = next_member[leader[s]], next_member[leader[s]] = s;
  FOR(a, 0, actions) {
    is_safe[a] = !solver->is_inner[a] && solver->is_hopeful[solver->owner[a]];
    spend(solver, 2);
    FOR(t, process->transitions[a], process->transitions[a + 1])
      is_safe[a] &= target_of(process, t) == GOAL || successor(process, t) >= 0;
    safe_actions[leader[solver->owner[a]]] += is_safe[a];
  }
  FOR(s, 0, states) if (leader[s] == s && !safe_actions[s]) queue[count++] = s;
  for (int32_t head = 0; head < count; head++)
    for (int32_t s = queue[head]; s != NONE; s = next_member[s])
      FOR(i, solver->first_source[s], solver->first_source[s + 1]) {
        int32_t a = solver->sources[i];
        spend(solver, 2);
        if (!is_safe[a]) continue;
        is_safe[a] = false;
        if (!--safe_actions[leader[solver->owner[a]]]) queue[count++] = leader[solver->owner[a]];
      }
  solver->sure_action = NEW(int32_t, states);
  FOR(s, 0, states) solver->sure_action[s] = NONE;
  for (int32_t a = actions; a--;)
    if (is_safe[a]) solver->sure_action[leader[solver->owner[a]]] = a;
  release(safe_actions), release(queue), release(next_member), release(is_safe);
}
