/* The counts are for the service tool, which reads them through the debug port. */
#include "board.h"
#include "pump.h"

static volatile uint32_t overruns, ring_faults;

void fault_overrun(void) { overruns++; }

void fault_ring(void) { ring_faults++; }

void fault_watchdog(void) {
  TIM3->CCR1 = 0;
  SCB_AIRCR = 0x05FA0004; /* SYSRESETREQ */
  for (;;) {}
}
