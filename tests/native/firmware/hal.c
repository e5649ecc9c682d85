/* A vendor's library with no source, its allocator, and a hook that it may set. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  void *instance;

  struct {
    uint32_t baud, mode;
  } init;

  uint8_t *buffer;
  uint16_t size;
  volatile uint32_t state;
} handle;

int HAL_Init(handle *), HAL_Receive(handle *, uint8_t *, uint16_t, uint32_t);
uint32_t HAL_GetTick(void);
void *port_malloc(size_t);
void port_free(void *);
handle uart;
uint8_t *scratch;
int (*hook)(int);

int main(void) {
  uint8_t in[8];
  uart.instance = (void *)0x40011000;
  uart.init.baud = 9600;
  HAL_Init(&uart);
  int errors = 0;
  scratch = port_malloc(16);
  for (int i = 0; i < 4; i++) {
    if (HAL_Receive(&uart, in, 8, 100)) continue;
    if (scratch) memcpy(scratch, in, 8);
    if (hook) hook(in[0]);
    errors += amc_bernoulli(0.1) && in[1];
  }
  port_free(scratch);
  amc_event("errors", errors > 2);
}
