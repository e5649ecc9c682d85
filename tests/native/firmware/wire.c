/* Integers that are copied in part. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void put16(uint8_t *p, uint16_t v) { memcpy(p, &v, 2); }

int main(void) {
  uint8_t out[12] = {0};
  uint32_t id = amc_any_int(0, 1 << 20), back = 0;
  int32_t t = amc_any_int(-100, 100);
  uint16_t low;
  memcpy(out, &id, 3);
  put16(out + 3, t);
  if (t > 0) out[4] |= 0x80;
  memcpy(&back, out, 3);
  memcpy(&low, &id, 2);
  if (amc_any_int(0, 1)) memset(out + 1, 0, 4);
  amc_event("big", back > 1 << 21 || (low > 5 && out[4] == 7 && coin_flip()));
}
