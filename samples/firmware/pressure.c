/* The pressure sensor, on a 12-bit converter. */
#include "board.h"
#include "pump.h"

/* The sensor gives 10% to 90% of the scale. Anything else is a spike from the motor, or a broken wire. */
#define LOWEST 410
#define HIGHEST 3686

void pressure_init(void) { ADC1->CR2 = 1; /* ADON */ }

bool pressure_read(uint16_t *counts) {
  ADC1->CR2 |= 1;
  while (!(ADC1->SR & 2)) {} /* EOC */
  *counts = ADC1->DR;
  return LOWEST <= *counts && *counts <= HIGHEST;
}
