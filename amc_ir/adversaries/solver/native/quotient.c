// From the process to its quotient by end components, and from the quotient's strategy back.
#include "solver.h"

// Nodes that are worth exactly 0 or 1 have no actions.
static bool is_kept(const Solver *solver, int32_t action) {
  int32_t s = solver->owner[action];
  return !solver->is_inner[action] && solver->is_hopeful[s] && solver->sure_action[solver->leader[s]] == NONE;
}

// Numbers the nodes, component by component. `first` and `kept` list the actions of each leader.
static void number_nodes(Solver *solver, const int32_t *first, const int32_t *kept, int32_t *order) {
  const Process *process = &solver->process;
  int32_t states = process->states, nodes = 0;
  int32_t *first_edge = NEW(int32_t, states + 1), *component = NEW(int32_t, states);
  int32_t *edges = NEW(int32_t, process->transitions[process->actions[states]]);
  FOR(s, 0, states) {
    first_edge[s + 1] = first_edge[s];
    FOR(i, first[s], first[s + 1]) FOR(t, process->transitions[kept[i]], process->transitions[kept[i] + 1])
      if (successor(process, t) >= 0) edges[first_edge[s + 1]++] = solver->leader[process->targets[t]];
  }
  solver->first_node = NEW(int32_t, strong_components(solver, states, first_edge, edges, order, component) + 1);
  solver->node_of = NEW(int32_t, states);
  FOR(i, 0, states) {
    int32_t s = order[i];
    if (solver->leader[s] != s) continue;
    if (!nodes || component[s] != component[order[nodes - 1]]) solver->first_node[solver->components++] = nodes;
    else solver->cyclic_components += solver->first_node[solver->components - 1] == nodes - 1;
    order[solver->node_of[s] = nodes++] = s;
  }
  solver->nodes = solver->first_node[solver->components] = nodes;
  FOR(s, 0, states) solver->node_of[s] = solver->node_of[solver->leader[s]];
  release(first_edge), release(component), release(edges);
}

static void add_action(Solver *solver, int32_t node, int32_t action, int32_t origin) {
  const Process *process = &solver->process;
  int32_t next = solver->first_transition[action], nodes = solver->nodes;
  double total = 0;
  FOR(t, process->transitions[origin], process->transitions[origin + 1]) {
    int32_t target = target_of(process, t);
    int32_t slot = target < 0 ? 2 * nodes + END - target
                              : solver->node_of[target] + (successor(process, t) < 0 ? nodes : 0);
    if (slot == node) continue;
    solver->slots[next] = slot;
    total += solver->weights[next++] = greatest(process->masses[t], LEAST_MASS);
  }
  // The chance of leaving is a sum. One minus the chance of staying would cancel.
  FOR(t, solver->first_transition[action], next) solver->weights[t] /= total;
  spend(solver, 4 * (next - solver->first_transition[action]));
  solver->origin[action] = origin, solver->first_transition[action + 1] = next;
}

int build_quotient(Solver *solver) {
  ENTER(solver);
  find_sources(solver), find_hopeful(solver), find_end_components(solver), find_sure(solver);
  const Process *process = &solver->process;
  int32_t states = process->states, actions = process->actions[states];
  int32_t *first = NEW(int32_t, states + 2), *kept = NEW(int32_t, actions), *order = NEW(int32_t, states);
  FOR(a, 0, actions) first[solver->leader[solver->owner[a]] + 2] += is_kept(solver, a);
  FOR(s, 0, states) first[s + 2] += first[s + 1];
  FOR(a, 0, actions) if (is_kept(solver, a)) kept[first[solver->leader[solver->owner[a]] + 1]++] = a;
  number_nodes(solver, first, kept, order);

  int32_t nodes = solver->nodes, count = 0;
  solver->first_action = NEW(int32_t, nodes + 1);
  solver->first_transition = NEW(int32_t, actions + 1), solver->origin = NEW(int32_t, actions);
  solver->slots = NEW(int32_t, process->transitions[actions]);
  solver->weights = NEW(double, process->transitions[actions]);
  solver->policy = NEW(int32_t, nodes), solver->chosen = NEW(int32_t, nodes);
  Bounds *values = solver->values = NEW(Bounds, 2 * nodes + 3);
  values[2 * nodes + END - GOAL] = (Bounds){1, 1}, values[2 * nodes + END - UNSURE] = (Bounds){0, 1};
  FOR(node, 0, nodes) {
    int32_t s = order[node];
    solver->policy[node] = NONE, solver->chosen[node] = count;
    FOR(i, first[s], first[s + 1]) add_action(solver, node, count++, kept[i]);
    solver->first_action[node + 1] = count;
    if (solver->sure_action[s] != NONE) values[node] = (Bounds){1, 1};
  }
  release(first), release(kept), release(order);
  return DONE;
}

// The state with its node's chosen action takes it. The others of an end component take a shortest way there.
int lift_strategy(Solver *solver, int64_t *strategy) {
  ENTER(solver);
  const Process *process = &solver->process;
  int32_t *queue = NEW(int32_t, process->states), *distance = NEW(int32_t, process->states), count = 0;
  FOR(s, 0, process->states) strategy[s] = process->actions[s];
  FOR(s, 0, process->states) if (solver->leader[s] == s) {
    int32_t node = solver->node_of[s], action = solver->sure_action[s];
    if (solver->first_action[node] < solver->first_action[node + 1]) action = solver->origin[solver->chosen[node]];
    if (action == NONE) continue;
    strategy[queue[count++] = solver->owner[action]] = action;
    distance[solver->owner[action]] = 1;
  }
  for (int32_t head = 0; head < count; head++)
    FOR(i, solver->first_source[queue[head]], solver->first_source[queue[head] + 1]) {
      int32_t action = solver->sources[i];
      spend(solver, 1);
      if (!solver->is_inner[action]) continue;
      int32_t s = solver->owner[action], further = distance[queue[head]] + 1;
      if (!distance[s]) distance[queue[count++] = s] = further, strategy[s] = action;
      else if (distance[s] == further && action < strategy[s]) strategy[s] = action;
    }
  release(queue), release(distance);
  return DONE;
}
