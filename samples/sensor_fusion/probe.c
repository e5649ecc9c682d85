#include "probe.h"

#include <amc.h>

#define ICING_RATE 0.015
#define DROP_RATE 0.2
#define NOISE 10

struct reading probe_read(struct probe *probe, int32_t truth) {
  if (!probe->iced) probe->iced = amc_bernoulli(ICING_RATE);
  if (amc_bernoulli(DROP_RATE)) return (struct reading){.fresh = false};

  // Nothing is known of the errors but their ranges, so they are inputs and not draws.
  int32_t speed = probe->iced ? amc_any_int(INT16_MIN, INT16_MAX) : truth + amc_any_int(-NOISE, NOISE);
  return (struct reading){.fresh = true, .speed = (int16_t)speed};
}
