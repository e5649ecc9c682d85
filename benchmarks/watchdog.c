/* Four late periods in a row reset a controller. Its counters and its log do not bear on that. */
#include <amc.h>
#include <stdint.h>
static uint32_t periods, late_periods;
static int16_t readings[32];

int main(void) {
  for (int late = 0; late < 4; amc_tick()) {
    readings[periods++ % 32] = amc_any_int(-2048, 2047);
    late = amc_bernoulli(0.002) ? late + 1 : 0;
    late_periods += late > 0;
    amc_event("reset", late == 4);
  }
  return 0;
}
