#include "claims.h"

static int toss(void) { return coin_flip(); }
static int relay(void) { return toss(); }
static int other_toss(void) { return coin_flip(); }

CASE(each_call_chain_draws_afresh) {
  int a = relay(), b = relay(), c = toss();
  EXACTLY(0.5, a != b);
  EXACTLY(0.125, a && b && c);
}

CASE(each_round_of_each_loop_draws_afresh) {
  int seen[2][2];
  for (int i = 0; i < 2; i++)
    for (int j = 0; j < 2; j++) seen[i][j] = relay();
  EXACTLY(0.5, seen[0][1] != seen[1][0]);
  EXACTLY(0.5, seen[0][0] != seen[1][0]);
  EXACTLY(0.5, seen[0][0] != seen[0][1]);
}

CASE(the_targets_of_one_call_draw_independently) {
  int (*chosen)(void) = MAYBE ? toss : other_toss;
  int heads = chosen();
  AT_MOST(0.75, heads);
}

CASE(an_input_knows_the_draws) {
  int guess = MAYBE;
  REACHED(guess == coin_flip());
}

CASE(a_fixpoint_does_not_reuse_one_sample) {
  int heads = 0, tails = 0;
  while (MAYBE) {
    if (relay()) heads = 1;
    else tails = 1;
  }
  REACHED(heads && tails);
}

CASE(nor_does_a_loop_within_it) {
  int low = 0, high = 0;
  while (MAYBE)
    for (int i = 0; i < 1; i++) {
      double u = uniform();
      low |= u < 0.001, high |= u > 0.999;
    }
  REACHED(low && high);
}

CASE(the_last_round_is_not_one_draw) {
  int last = 0;
  do last = amc_bernoulli(0.01);
  while (MAYBE);
  REACHED(last);
}

CASE(draws_after_a_fixpoint_are_sampled) {
  unsigned n = 0;
  while (MAYBE) n += coin_flip();
  AT_MOST(0.25, uniform() < 0.25);
}

CASE(and_differ_between_outer_rounds) {
  int heads = 0;
  for (int i = 0; i < 2; i++) {
    while (MAYBE) continue;
    heads += coin_flip();
  }
  AT_MOST(0.5, heads == 1);
}

CASE(retry_until_success) {
  int tries = 1;
  while (coin_flip()) tries++;
  EXACTLY(0.25, tries > 2);
}

CASE(an_input_picks_the_best_of_three_rounds) {
  int n = ANY(1, 3), last = 0;
  for (int i = 0; i < n; i++) last = coin_flip();
  AT_MOST(0.875, last);
}

CASE(irreducible_loop) {
  int heads = 0, left = 2;
  if (coin_flip()) goto second;
first:
  heads += coin_flip();
second:
  heads += coin_flip();
  if (--left) goto first;
  EXACTLY(0.09375, heads == 0);
}

CASE(irreducible_loop_entered_both_ways) {
  int tails = 0, left = 2;
  if (MAYBE) goto second;
first:
  tails |= !coin_flip();
second:
  tails |= !coin_flip();
  if (--left) goto first;
  TRULY(0.9375, tails);
}

static int sum_of_tosses(int n) { return n ? sum_of_tosses(n - 1) + coin_flip() : 0; }
static int leaves(int n) { return n ? leaves(n - 1) + leaves(n - 1) : coin_flip(); }

CASE(each_recursive_call_draws_afresh) {
  EXACTLY(0.375, sum_of_tosses(3) == 1);
  EXACTLY(0.375, leaves(2) == 2);
}

static int faces(void) { return 1 << coin_flip() | (MAYBE ? faces() : 0); }

CASE(a_summary_does_not_reuse_one_sample) { REACHED(faces() == 3); }

CASE(parameters_that_depend_on_inputs) {
  AT_MOST(0.4, amc_bernoulli(amc_any_double(0.1, 0.4)));
  AT_MOST(0.9, !amc_bernoulli(amc_any_double(0.1, 0.4)));
  AT_MOST(0.5, amc_uniform_int(0, ANY(1, 3)) >= 2);
  AT_MOST(0.5, amc_uniform_int(ANY(0, 2), 3) <= 1);
  AT_MOST(0.75, amc_uniform(amc_any_double(0, 1), amc_any_double(2, 3)) > 1.5);
  AT_MOST(0.1587, amc_normal(amc_any_double(-1, 1), amc_any_double(0, 2)) < -3);
  AT_MOST(0.3679, amc_exponential(amc_any_double(0.5, 4)) > 2);
}

CASE(invalid_parameters) {
  amc_bernoulli(amc_any_double(0.5, 1.5)); // reaches invalid-argument
  amc_uniform_int(ANY(0, 2), 1);           // reaches invalid-argument
  amc_normal(0, amc_any_double(-1, 1));    // reaches invalid-argument
  amc_exponential(amc_any_double(0, 1));   // reaches invalid-argument
  amc_any_int(1, ANY(0, 1));               // reaches invalid-argument
  amc_uniform(ANY(0, 1), ANY(1, 2));       // safe
}
