#include <amc.h>
#include "fan.h"

int read_adc(void);
void alarm_on(void);

int main(void) {
  double heat = amc_any_double(20, 30);
  for (int minute = 0; minute < MINUTES; minute++)
    if (read_adc() < 100)
      heat += RISE;
  amc_event("overheat", heat > 60);
  if (heat > 75)
    alarm_on();
}
