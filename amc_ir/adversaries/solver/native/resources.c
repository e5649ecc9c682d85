// Memory and polls. Either may end the exported function that is running.
#include "solver.h"

void *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
_Noreturn void _longjmp(void *, int);
int poll_python(void);

enum { WORK_BETWEEN_POLLS = 1 << 19 };

static void *attach(Solver *solver, Allocation *block) {
  if (!block) _longjmp(solver->escape, OUT_OF_MEMORY);
  *block = (Allocation){&solver->allocations, solver->allocations.next};
  block->previous->next = block->next->previous = block;
  return block + 1;
}

static Allocation *detach(void *memory) {
  Allocation *block = (Allocation *)memory - 1;
  block->previous->next = block->next;
  block->next->previous = block->previous;
  return block;
}

void *allocate(Solver *solver, size_t bytes) { return attach(solver, calloc(1, sizeof(Allocation) + bytes)); }

// What is added is not zeroed.
void *enlarge(Solver *solver, void *memory, size_t bytes) {
  Allocation *old = memory ? detach(memory) : NULL, *block = realloc(old, sizeof(Allocation) + bytes);
  if (!block) free(old);
  return attach(solver, block);
}

void release(void *memory) { free(detach(memory)); }

void poll_now(Solver *solver) {
  solver->next_poll = solver->work + WORK_BETWEEN_POLLS;
  if (poll_python()) _longjmp(solver->escape, STOPPED);
}

Solver *open_solver(const Process *process) {
  Solver *solver = calloc(1, sizeof(Solver));
  if (!solver) return NULL;
  solver->process = *process;
  solver->allocations.previous = solver->allocations.next = &solver->allocations;
  return solver;
}

void close_solver(Solver *solver) {
  while (solver->allocations.next != &solver->allocations) release(solver->allocations.next + 1);
  free(solver);
}
