// Only three stalls or more can take the worst start past 60: 1 - 0.9^10 - 0.9^9 - 0.45 * 0.9^8.
// expect overheat = 0.0701908264
// expect runtime-error = 0
#include <amc.h>

int main(void) {
  double heat = amc_any_double(20, 30); // an input: anything in this range
  for (int minute = 0; minute < 10; minute++)
    if (amc_bernoulli(0.1))             // a draw: the fan stalls one time in ten
      heat += 15;
  amc_event("overheat", heat > 60);
}
