/* The pump must not run blind. If some periods pass with no control step, the timer resets the controller. */
#include "pump.h"

#define MAX_PERIODS 4

static volatile uint8_t periods;

void watchdog_kick(void) { periods = 0; }

void watchdog_count(void) {
  if (++periods > MAX_PERIODS) fault_watchdog();
}
