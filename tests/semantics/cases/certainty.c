/* Intervals keep branches that no run takes. What follows them must not be called certain. */
#include "claims.h"

/* True in every run, though no interval shows it. */
static int hidden_truth(void) {
  int x = ANY(0, 9), y = x * 3;
  return y - x == x + x;
}

CASE(within_a_branch) {
  if (!hidden_truth()) UNREACHED(1);
  CERTAIN(1);
}

CASE(after_a_branch_that_stops) {
  if (hidden_truth()) exit(0);
  UNREACHED(1);
}

CASE(a_later_join_does_not_make_up_for_it) {
  int x = 0;
  if (hidden_truth()) abort();
  if (MAYBE) x = 1;
  UNREACHED(x < 2);
}

CASE(after_a_branch_that_spins) {
  if (hidden_truth())
    for (;;) continue;
  UNREACHED(1);
}

static void dive(void) {
  if (hidden_truth()) dive();
}

CASE(after_endless_recursion) {
  dive();
  UNREACHED(1);
}

CASE(after_an_endless_loop) {
  while (hidden_truth()) continue;
  UNREACHED(1);
}

CASE(after_an_assumption) {
  know(!hidden_truth());
  UNREACHED(1);
}

int sink, row[2];

CASE(after_a_division) {
  sink = 1 / !hidden_truth(); // reaches division-by-zero
  UNREACHED(1);
}

CASE(after_a_conversion) {
  sink = (int)(hidden_truth() * 1e10); // reaches invalid-conversion
  UNREACHED(1);
}

CASE(after_a_store) {
  row[1 + hidden_truth()] = 1; // reaches invalid-memory-access
  UNREACHED(1);
}

CASE(after_a_copy) {
  memcpy(&sink, row, 8 * hidden_truth()); // reaches invalid-memory-access
  UNREACHED(1);
}

CASE(after_a_free) {
  int *p = malloc(4);
  if (hidden_truth()) free(p);
  free(p); // reaches invalid-memory-access
  UNREACHED(1);
}

static void nothing(void) {}

CASE(after_a_call_of_null) {
  void (*call)(void) = hidden_truth() ? 0 : nothing;
  call(); // reaches invalid-memory-access
  UNREACHED(1);
}

static void mark(void) { UNREACHED(1); }

CASE(in_one_of_two_callees) {
  (hidden_truth() ? nothing : mark)();
  CERTAIN(1);
}

CASE(after_a_callee_that_stops) {
  (hidden_truth() ? abort : nothing)();
  UNREACHED(1);
}

CASE(in_a_later_round) {
  for (int i = 0; i < 3; i++) {
    if (i == 1) UNREACHED(1);
    if (hidden_truth()) break;
  }
  CERTAIN(1);
}

CASE(an_undecided_event) {
  UNREACHED(!hidden_truth());
  CERTAIN(1);
}
