// Policy iteration on one component, which ends with a certificate for each side.
//
// An action's drift is the sum of weight * (x[target] - x[node]). If no action's drift is positive, x is an upper
// bound. If that of one action in each node is positive, x is a lower bound. To make room for rounding, a policy is
// evaluated with a small reward, or cost, for each step. That adds up over a run, so x has twice a double's digits.
#include "solver.h"

// The reward for a step, relative to the node's value.
#define MAX_REWARD 1e-11
#define LEAST_REWARD 1e-30
// The relative error of a difference of two wide numbers, beyond that of a double.
#define WIDE_ROUNDING 1e-31
// With runs of more steps, the least reward would swamp the values.
#define MAX_STEPS 1e28
// A drift that is less, relative to the value, may be the noise of an evaluation in doubles.
#define NOISE 1e-13
#define SETBACK 1e-6
enum { MAX_POLICIES = 2000, FREE_POLICIES = 20, MAX_REFINEMENTS = 8, IMPROVING_SWEEPS = 4, MAX_UNSETTLED_POLICIES = 30 };
enum { LOWER = -1, UPPER = 1 };

typedef struct { double high, low; } Wide;
typedef struct { double mean, error; } Drift;

// Arrays begin at the component's first node.
typedef struct Iterate {
  int32_t begin, size, capacity;
  Wide *x;
  double *vector, reward;
  // What the reward is relative to: the best value so far. It must not fall with a policy that only lingers.
  double *scale;
  int32_t *best_policy;
} Iterate;

static inline Wide exact_sum(double a, double b) {
  double sum = a + b, part = sum - a;
  return (Wide){sum, (a - (sum - part)) + (b - part)};
}

static inline Wide plus(Wide x, double more) {
  Wide sum = exact_sum(x.high, more);
  return exact_sum(sum.high, sum.low + x.low);
}

static inline double outside(const Solver *solver, int32_t slot, int side) {
  return side == UPPER ? solver->values[slot].upper : solver->values[slot].lower;
}

// With the true masses, and up to a positive factor, the drift is within `error` of `mean`.
static inline Drift drift(const Solver *solver, const Iterate *it, int32_t v, int32_t action, int side) {
  int32_t from = solver->first_transition[action], to = solver->first_transition[action + 1];
  Wide here = it->x[v];
  double mean = 0, spread = 0;
  FOR(t, from, to) {
    uint32_t target = solver->slots[t] - it->begin;
    Wide there = target < (uint32_t)it->size ? it->x[target] : (Wide){outside(solver, solver->slots[t], side), 0};
    double term = solver->weights[t] * ((there.high - here.high) + (there.low - here.low));
    mean += term, spread += magnitude(term);
  }
  double error = solver->process.error + (2 * (to - from) + 8) * ROUNDING;
  return (Drift){mean, error * spread + WIDE_ROUNDING * magnitude(here.high) + UNDERFLOW};
}

// How far beyond its error the drift of the policy is aimed.
static inline double margin(const Iterate *it, int32_t v, Drift found) {
  return found.error / 4 + it->reward * it->scale[v];
}

// The policy's values in doubles, into `x`. Gives their relative error.
static double evaluate(Solver *solver, Iterate *it, int side) {
  FOR(v, 0, it->size) {
    int32_t action = solver->policy[it->begin + v];
    it->vector[v] = 0;
    FOR(t, solver->first_transition[action], solver->first_transition[action + 1])
      if ((uint32_t)(solver->slots[t] - it->begin) >= (uint32_t)it->size)
        it->vector[v] += solver->weights[t] * outside(solver, solver->slots[t], side);
  }
  spend(solver, 2 * (int64_t)it->size);
  substitute(solver, it->vector);
  FOR(v, 0, it->size) it->x[v] = (Wide){it->vector[v], 0};
  return elimination_error(solver);
}

// Bounds for the policy from the elimination alone, however long its runs are. Says whether they are tight.
static bool bound_by_elimination(Solver *solver, Iterate *it, int side) {
  if (elimination_error(solver) >= 1) return false;
  // Underflow loses at most so much in each step of a run.
  FOR(v, 0, it->size) it->vector[v] = 1;
  substitute(solver, it->vector);
  double lost = 0;
  FOR(v, 0, it->size) lost = greatest(lost, it->vector[v] < 1e305 ? UNDERFLOW * it->vector[v] : 1);
  double error = evaluate(solver, it, side);
  bool is_tight = error <= greatest(solver->tolerance, 1e-13);
  FOR(v, 0, it->size) {
    Bounds *value = &solver->values[it->begin + v];
    double found = it->x[v].high * (1 + side * error) + side * lost;
    is_tight &= lost <= greatest(error * it->x[v].high, 1e-290);
    if (side == UPPER) value->upper = least(found, value->upper);
    else if (found > value->lower) value->lower = found, solver->chosen[it->begin + v] = solver->policy[it->begin + v];
  }
  return is_tight;
}

// Sets the reward by the length of the runs, and adds what it brings to `x`. Fails if they are too long.
static bool add_reward(Solver *solver, Iterate *it, int side, double most) {
  FOR(v, 0, it->size) it->vector[v] = it->scale[v] = greatest(it->x[v].high, it->scale[v]);
  substitute(solver, it->vector);
  double steps = 1;
  FOR(v, 0, it->size) if (it->scale[v] > 1e-280) steps = greatest(it->vector[v] / it->scale[v], steps);
  if (!(steps < MAX_STEPS)) return false;
  it->reward = greatest(LEAST_REWARD, least(most, solver->tolerance / steps));
  FOR(v, 0, it->size) it->x[v] = plus(it->x[v], side * it->reward * it->vector[v]);
  return true;
}

// Iterative refinement, until the drift of each action of the policy is near its aim, and so has the right sign.
static bool settle(Solver *solver, Iterate *it, int side) {
  for (int32_t round = 0;; round++) {
    bool is_settled = true;
    FOR(v, 0, it->size) {
      Drift found = drift(solver, it, v, solver->policy[it->begin + v], side);
      double room = margin(it, v, found);
      it->vector[v] = found.mean + side * (found.error + room);
      is_settled &= magnitude(it->vector[v]) <= room / 2;
      spend(solver, 4);
    }
    if (is_settled || round == MAX_REFINEMENTS) return is_settled;
    substitute(solver, it->vector);
    FOR(v, 0, it->size) it->x[v] = plus(it->x[v], it->vector[v]);
  }
}

// Where some drift may be above `noise`, takes the best action and raises `x`. With no noise, a sweep that
// changes nothing certifies the least of `x` and `cap`.
static bool improve(Solver *solver, Iterate *it, double cap, double noise, bool is_backward) {
  bool has_changed = false;
  FOR(i, 0, it->size) {
    int32_t v = is_backward ? it->size - 1 - i : i, node = it->begin + v, best = NONE;
    int32_t from = solver->first_action[node], to = solver->first_action[node + 1];
    if (it->x[v].high > cap) continue;
    double excess = noise * it->x[v].high, room = 0;
    FOR(a, from, to) {
      Drift found = drift(solver, it, v, a, UPPER);
      double most = noise ? found.mean - found.error : found.mean + found.error;
      if (!(most <= excess)) excess = most, best = a, room = noise ? 0 : margin(it, v, found);
    }
    spend(solver, 2 * (solver->first_transition[to] - solver->first_transition[from]));
    if (best == NONE) continue;
    solver->policy[node] = best, it->x[v] = plus(it->x[v], excess + room), has_changed = true;
  }
  return has_changed;
}

static bool certify_lower(Solver *solver, Iterate *it) {
  if (!factor(solver, it->begin, it->begin + it->size)) return false;
  evaluate(solver, it, LOWER);
  FOR(v, 0, it->size) it->scale[v] = 0;
  if (!add_reward(solver, it, LOWER, it->reward) || !settle(solver, it, LOWER)) {
    bound_by_elimination(solver, it, LOWER);
    return false;
  }
  FOR(v, 0, it->size) {
    int32_t node = it->begin + v, action = solver->first_action[node];
    // Any actions with positive drifts attain the bound.
    for (; action < solver->policy[node]; action++) {
      Drift found = drift(solver, it, v, action, LOWER);
      if (found.mean > found.error) break;
    }
    double bound = it->x[v].high * (1 - 4 * ROUNDING) - UNDERFLOW;
    solver->values[node].lower = greatest(solver->values[node].lower, bound);
    // As for a single node, a strategy is kept once more ticks gain nothing.
    if (bound > solver->values[solver->nodes + node].lower * (1 + solver->tolerance)) solver->chosen[node] = action;
  }
  return true;
}

// Whether the policy in `x` is worse than an earlier one. Then it was taken for its rewards alone.
static bool is_setback(const Iterate *it) {
  FOR(v, 0, it->size) if (it->x[v].high < it->scale[v] * (1 - SETBACK) - 1e-280) return true;
  return false;
}

static bool certify_upper(Solver *solver, Iterate *it, double cap) {
  int32_t unsettled = 0, *policy = &solver->policy[it->begin];
  double most = it->reward = MAX_REWARD;
  FOR(v, 0, it->size) it->scale[v] = 0, it->best_policy[v] = policy[v];
  FOR(round, 0, MAX_POLICIES) {
    if (solver->work >= solver->max_work || !factor(solver, it->begin, it->begin + it->size)) break;
    evaluate(solver, it, UPPER);
    bool is_worse = is_setback(it);
    if (!is_worse) FOR(v, 0, it->size) it->best_policy[v] = policy[v];
    if (!add_reward(solver, it, UPPER, most) || !settle(solver, it, UPPER)) {
      if (is_worse) most = LEAST_REWARD;
      bound_by_elimination(solver, it, LOWER);
      evaluate(solver, it, UPPER);
      if (++unsettled > MAX_UNSETTLED_POLICIES || !improve(solver, it, cap, NOISE, false)) break;
      continue;
    }
    // A reward that went up and down could make the policies go round.
    if (is_worse || round >= FREE_POLICIES) most = it->reward;
    FOR(i, 0, IMPROVING_SWEEPS) if (!improve(solver, it, cap, 0, i % 2)) {
      FOR(v, 0, it->size) {
        Bounds *value = &solver->values[it->begin + v];
        value->upper = least(it->x[v].high * (1 + 4 * ROUNDING) + UNDERFLOW, value->upper);
      }
      return true;
    }
  }
  FOR(v, 0, it->size) policy[v] = it->best_policy[v];
  return false;
}

// Narrows the component's bounds. Says whether both sides are as tight as they can be.
bool iterate_policies(Solver *solver, int32_t begin, int32_t end, Bounds range) {
  if (!solver->iterate) solver->iterate = NEW(Iterate, 1);
  Iterate *it = solver->iterate;
  it->begin = begin, it->size = end - begin;
  if (it->size > it->capacity) {
    it->x = enlarge(solver, it->x, sizeof(Wide) * (it->capacity = it->size));
    it->vector = enlarge(solver, it->vector, sizeof(double) * it->size);
    it->scale = enlarge(solver, it->scale, sizeof(double) * it->size);
    it->best_policy = enlarge(solver, it->best_policy, sizeof(int32_t) * it->size);
  }
  bool has_choice = solver->first_action[end] - solver->first_action[begin] > it->size;
  if (!has_choice && factor(solver, begin, end)) {
    bool is_tight = bound_by_elimination(solver, it, LOWER);
    if (bound_by_elimination(solver, it, UPPER) && is_tight) return true;
  }
  bool is_certified = certify_upper(solver, it, range.upper);
  return certify_lower(solver, it) && is_certified;
}
