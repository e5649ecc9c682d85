/* A register with bit-fields, and its shadow in a union. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef union {
  struct {
    uint32_t enable : 1, mode : 3, : 4, divider : 8, error : 1;
  } bits;

  uint32_t word;
  uint8_t bytes[4];
} control;

typedef struct {
  control ctrl;
  uint32_t data[4];
} device;

#define DEV ((volatile device *)0x50000000)
static control shadow;

int main(void) {
  device copy = *DEV;
  int errors = 0;
  for (int i = 0; i < 8; i++) {
    control c;
    c.word = DEV->ctrl.word;
    if (c.bits.error) {
      shadow.bytes[1] = 3;
      errors += amc_bernoulli(0.1);
    } else
      shadow.word = 0x105;
    shadow.bits.enable = 1;
    DEV->ctrl.word = shadow.word;
  }
  amc_event("errors", errors > 3 && shadow.bits.divider == 3 && copy.data[1]);
}
