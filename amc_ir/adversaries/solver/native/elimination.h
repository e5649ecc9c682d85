// The factors of a policy's chain on one component.
#pragma once
#include "solver.h"

// It is in a list of its source and in one of its target. Edge 0 ends a list, and a merged edge has no source.
typedef struct { int32_t source, target, next_out, next_in; double weight; } Edge;
typedef struct { int32_t first_out, first_in, outs, ins, mark; bool is_gone; double exit; } Vertex;
typedef struct { int32_t vertex; double weight; } Entry;
// Its entries are those of its row, and then those of its column.
typedef struct { int32_t vertex, row, column; double total, exit; } Pivot;

typedef struct Factors {
  int32_t begin, size, capacity, dense_begin, *policy, *pending, *unblocked;
  int32_t eliminated, edge_count, edge_capacity, entry_count, entry_capacity, unblocked_count;
  Vertex *vertices;
  Edge *edges;
  Entry *entries;
  Pivot *pivots;
  double error;
  bool is_valid, has_underflow;

  // The core has the pivots from `eliminated` on. Its own factors are by rows, and its vertices go by rank.
  enum { SWEEPS_FIRST, DISSECTION, SWEEPS_ONLY } method;
  bool has_core_factors;
  int32_t core_capacity;
  Pivot *core_pivots;
  Entry *core_entries;
} Factors;

// core.c: as `substitute`, for the core alone.
void solve_core(Solver *, Factors *, double *x);

// dissection.c: the core's pivots, in an order with little fill-in. Gives the size of the largest separator.
int32_t dissect(Solver *, const Factors *, int32_t *order);
