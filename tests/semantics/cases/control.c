#include "claims.h"
#include <setjmp.h>
#include <stdarg.h>

CASE(widening_finds_the_bound) {
  int i = 0, n = ANY(0, 1000000);
  while (i < n) i++; // safe
  NEVER(i > 1000000);
  REACHED(i == 1000000);
}

CASE(a_bound_behind_a_flag) {
  int i = 0;
  while (i < 100000 && MAYBE) i += 2; // safe
  NEVER(i > 100001);
}

CASE(a_counter_that_overflows_late) {
  int i = 0;
  while (MAYBE) i++; // reaches signed-overflow
}

CASE(a_contracting_filter) {
  double x = 0;
  while (MAYBE) x = 0.5 * x + amc_any_double(-1, 1);
  NEVER(fabs(x) > 20);
  REACHED(x > 1.99);
}

static int is_odd(unsigned n);
static int is_even(unsigned n) { return n ? is_odd(n - 1) : 1; }
static int is_odd(unsigned n) { return n ? is_even(n - 1) : 0; }

CASE(mutual_recursion) {
  CERTAIN(is_even(10));
  int even = is_even(ANY(1000, 100000));
  REACHED(even);
  REACHED(!even);
  NEVER(even > 1);
}

static void fail_deep_down(int n) {
  assert(n != 70000); // reaches assert
  if (MAYBE) fail_deep_down(n + 1);
}

CASE(an_assertion_deep_in_a_recursion) { fail_deep_down(0); }

static int fail_on_the_way_up(void) {
  int height = MAYBE ? fail_on_the_way_up() + 1 : 0;
  assert(height != 70000); // reaches assert
  return height;
}

CASE(an_assertion_after_many_returns) { fail_on_the_way_up(); }

jmp_buf landing;
int count;
static void leap(int value) { longjmp(landing, value); }

CASE(a_longjmp_carries_its_value) {
  switch (setjmp(landing)) {
  case 0: leap(0);
    NEVER(1);
  case 1: count++, leap(7);
  case 7: CERTAIN(count == 1);
  }
}

CASE(each_return_of_setjmp_draws_afresh) {
  volatile int heads = 0;
  setjmp(landing);
  heads += coin_flip();
  if (++count < 3) leap(1);
  EXACTLY(0.375, heads == 1);
}

static void leap_from(int depth) {
  if (depth) leap_from(depth - 1);
  count++;
  leap(1);
}

CASE(a_longjmp_out_of_a_recursion) {
  if (!setjmp(landing)) leap_from(ANY(0, 100000));
  else REACHED(count == 1);
}

int *kept;
static void leap_and_leak(void) {
  int local = 0;
  kept = &local;
  leap(1);
}

CASE(a_longjmp_ends_the_frames_that_it_leaves) {
  if (!setjmp(landing)) leap_and_leak();
  count = *kept; // reaches invalid-memory-access
}

static double total(int n, ...) {
  va_list rest;
  double sum = 0;
  va_start(rest, n);
  while (n--) *va_arg(rest, int *) = 1, sum += va_arg(rest, double);
  va_end(rest);
  return sum;
}

CASE(variadic_arguments) {
  int a = 0, b = 0;
  CERTAIN(total(2, &a, 0.5, &b, 2.0) == 2.5 && a && b);
  a = b = 0;
  REACHED(total(ANY(0, 2), &a, 0.5, &b, 2.0) == 0.5 && a && !b);
}

CASE(a_computed_goto) {
  static void *const next[] = {&&again, &&done};
  int rounds = 0;
again:
  rounds++;
  goto *next[coin_flip()];
done:
  EXACTLY(0.25, rounds == 2);
}
