/* An allocator that moves one address on by any amount. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static _Alignas(8) uint8_t arena[512];
static uintptr_t top;

static void *take(size_t n) {
  uintptr_t p = (top + 7) & ~(uintptr_t)7;
  if (p + n > (uintptr_t)arena + sizeof arena) return 0;
  top = p + n;
  return (void *)p;
}

typedef struct {
  uint32_t id;
  uint16_t n;
  uint8_t flags;
} record;

int main(void) {
  top = (uintptr_t)arena;
  int lost = 0;
  for (int i = 0; i < 6; i++) {
    size_t n = amc_any_int(0, 40);
    record *r = take(sizeof *r + n);
    if (!r) {
      lost++;
      continue;
    }
    r->id = i;
    r->n = n;
    r->flags = coin_flip();
    memset(r + 1, 0, n);
    lost += r->flags && r->id > 100;
  }
  amc_event("lost", lost > 4);
}
