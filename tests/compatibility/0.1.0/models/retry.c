#include <amc.h>

void log_loss(void);

int start(void) {
  int lost = 0;
  while (amc_any_int(0, 1) && lost < 3)
    lost += coin_flip();
  log_loss();
  amc_event("gave up", lost == 3);
  return 0;
}
