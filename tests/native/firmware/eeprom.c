/* Settings whose write to flash may be cut short. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  uint32_t magic;
  float gain;
  int16_t offset[4];
  char name[8];
} settings;

static const settings defaults = {0xC0FFEE, 1.5f, {1, 2, 3, 4}, "node"};
static uint8_t flash[256];

static uint8_t sum(const void *p, size_t n) {
  const uint8_t *b = p;
  uint8_t s = 0;
  while (n--) s += *b++;
  return s;
}

int main(void) {
  settings s = defaults, t;
  s.offset[1] = amc_any_int(-9, 9);
  s.gain = amc_any_double(1, 2);
  memset(flash, 0xFF, sizeof flash);
  memcpy(flash, &s, amc_bernoulli(0.2) ? amc_any_int(0, sizeof s) : sizeof s);
  if (amc_bernoulli(0.3)) flash[amc_uniform_int(0, 23)] ^= 1 << amc_any_int(0, 7);
  memcpy(&t, flash, sizeof t);
  if (t.magic != defaults.magic || sum(&t, sizeof t) != sum(&s, sizeof s)) t = defaults;
  amc_event("wrong", t.gain > 2 || t.offset[1] > 9);
}
