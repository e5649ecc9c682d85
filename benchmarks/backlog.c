// A queue with nine parameters. Its chain over ticks is solved again for each, and that is most of the work.
#include <amc.h>
#include <stdlib.h>
int main(void) {
  for (int q = 0;; amc_tick()) {
    if (amc_bernoulli(0.1)) q++;
    if (amc_bernoulli(0.05)) q++;
    if (amc_bernoulli(0.02)) q += 2;
    if (rand() % 100 < 3) q++;
    if (amc_normal(1, 1) > 3) q++;
    if (amc_exponential(4) > 1) q++;
    if (q && amc_bernoulli(0.3)) q--;
    if (q && amc_bernoulli(0.2)) q--;
    amc_event("full", q > 40);
    if (q > 40) return 0;
  }
}
