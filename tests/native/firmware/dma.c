/* Setting up one of several DMA channels. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  volatile uint32_t CCR, CNDTR, CPAR, CMAR, reserved;
} channel;

#define DMA ((channel *)0x40020008)
#define ADC_DR (*(volatile uint32_t *)0x4001244c)
static uint16_t samples[16] __attribute__((aligned(4)));

static int start(int n, void *to, uint32_t count) {
  channel *c = &DMA[n];
  if ((uintptr_t)to & 3) return -1;
  c->CCR &= ~1u;
  c->CPAR = (uint32_t)(uintptr_t)&ADC_DR;
  c->CMAR = (uint32_t)(uintptr_t)to;
  c->CNDTR = count;
  c->CCR |= 1;
  return 0;
}

int main(void) {
  int n = amc_any_int(0, 6);
  start(n, samples, 16);
  while (DMA[n].CNDTR);
  uint32_t sum = 0;
  for (int i = 0; i < 16; i++) sum += samples[i] & 0xfff;
  amc_event("high", sum / 16 > 4000 && amc_bernoulli(0.1));
}
