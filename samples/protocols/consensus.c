// Aspnes and Herlihy's shared coin. Each of N processes flips a coin, adds it to a shared counter, and reads
// the counter; it decides once that has drifted K * N from its start. The adversary is the scheduler.
//
// This is `consensus` of the Quantitative Verification Benchmark Set, with its property `disagree`. The model
// there is from the PRISM benchmark suite (Kwiatkowska, Norman and Parker).
// args --adversary past
// expect disagree = 0.29443185428958624
#include <amc.h>

#ifndef N
#define N 4
#endif
#ifndef K
#define K 2
#endif

enum step { FLIP, ADD_HEADS, ADD_TAILS, READ, HEADS, TAILS };

static int counter;
static enum step next[N];

static void run(enum step *process) {
  switch (*process) {
  case FLIP:
    *process = coin_flip() ? ADD_HEADS : ADD_TAILS;
    break;
  case ADD_HEADS:
  case ADD_TAILS:
    counter += *process == ADD_HEADS ? 1 : -1;
    *process = READ;
    break;
  case READ:
    *process = counter >= K * N ? HEADS : counter <= -K * N ? TAILS : FLIP;
    break;
  default:
    break;
  }
}

static int count(enum step step) {
  int found = 0;
  for (int i = 0; i < N; i++) found += next[i] == step;
  return found;
}

int main(void) {
  while (count(HEADS) + count(TAILS) < N) run(&next[amc_any_int(0, N - 1)]);
  amc_event("disagree", count(HEADS) && count(TAILS));
  return 0;
}
