// What the parts of the solver share. `quotient.py` has the other side of the exported functions.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { START = 0, END = -1, GOAL = -2, UNSURE = -3, NONE = -1 };

// The relative error of one operation.
#define ROUNDING 0x1p-53
// A smaller mass may truly be anything below this. It is taken to lead to UNSURE, which is worth 0 to 1.
#define LEAST_MASS 1e-300
// More than a sum of products can lose to underflow.
#define UNDERFLOW 1e-307

#define FOR(i, from, to) for (int32_t i = (from), i##_end = (to); i < i##_end; i++)
#define NEW(type, count) ((type *)allocate(solver, sizeof(type) * (size_t)(count)))

typedef struct {
  int64_t states;
  const int64_t *actions, *transitions;
  const int32_t *targets;
  const double *masses;
  const bool *ticks; // null without a horizon
  double error;      // relative to the given mass
} Process;

typedef struct { double lower, upper; } Bounds;
typedef struct Allocation { struct Allocation *previous, *next; } Allocation;

typedef struct {
  // Python reads these. A node is a maximal end component, or a state outside them all.
  int64_t nodes, work;
  int32_t *node_of;
  // The slots: each node in this tick, each in the next one, and then END, GOAL and UNSURE.
  Bounds *values;

  Process process;
  // The graph. An inner action cannot leave its state's end component.
  int32_t *owner, *first_source, *sources, *leader;
  bool *is_hopeful, *is_inner;
  int32_t *sure_action; // of a leader, if GOAL is sure within the tick

  // The quotient. It has no self-loops, and under each strategy a run leaves each of its components. Those are
  // strongly connected, and lead only to earlier ones.
  int32_t components, cyclic_components, *first_node, *first_action, *first_transition, *origin, *slots;
  double *weights;
  // An action of the quotient for each node: where policy iteration stands, and what attains the lower bound.
  int32_t *policy, *chosen;
  struct Factors *factors;
  struct Iterate *iterate;

  double precision, tolerance; // relative gaps: in all, and what one component may add
  int64_t max_work, next_poll;
  Allocation allocations;
  _Alignas(16) char escape[1024];
} Solver;

int _setjmp(void *) __attribute__((returns_twice));

// What an exported function gives.
enum { DONE, STOPPED, OUT_OF_MEMORY };
#define ENTER(solver) \
  switch (_setjmp((solver)->escape)) { case STOPPED: return STOPPED; case OUT_OF_MEMORY: return OUT_OF_MEMORY; }

// resources.c. Memory comes zeroed, and is freed with the solver at the latest.
void *allocate(Solver *, size_t bytes);
void *enlarge(Solver *, void *memory, size_t bytes);
void release(void *memory);
void poll_now(Solver *);

static inline void spend(Solver *solver, int64_t work) {
  if ((solver->work += work) >= solver->next_poll) poll_now(solver);
}

static inline double least(double a, double b) { return a < b ? a : b; }
static inline double greatest(double a, double b) { return a > b ? a : b; }
static inline double magnitude(double a) { return __builtin_fabs(a); }

static inline int32_t target_of(const Process *process, int32_t t) {
  return process->masses[t] < LEAST_MASS ? UNSURE : process->targets[t];
}

// The state that a transition leads to within the tick, or a negative number.
static inline int32_t successor(const Process *process, int32_t t) {
  return process->ticks && process->ticks[t] ? NONE : target_of(process, t);
}

// graph.c
int32_t strong_components(Solver *, int32_t size, const int32_t *first, const int32_t *edges, int32_t *order,
                          int32_t *component);
void find_sources(Solver *);
void find_hopeful(Solver *);
void find_sure(Solver *);

// end_components.c
void find_end_components(Solver *);

// elimination.c: the chain of the policy on the nodes from `begin` up to `end`.
bool factor(Solver *, int32_t begin, int32_t end);
void substitute(Solver *, double *vector);
double elimination_error(const Solver *);

// policy.c. `range` holds the values of all the ways out.
bool iterate_policies(Solver *, int32_t begin, int32_t end, Bounds range);
