/* A queue of structs with pointers, filled under undecided branches. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  uint8_t kind;
  uint16_t id;
  uint32_t time;
  void *data;
} event;

static event queue[16];
static unsigned head, tail;
static int a, b;

static void post(event e) { queue[head++ & 15] = e; }

int main(void) {
  for (int i = 0; i < 8; i++) {
    if (amc_any_int(0, 1)) post((event){1, i, amc_uniform_int(0, 99), coin_flip() ? &a : &b});
    if (tail != head) {
      event e = queue[tail++ & 15];
      if (e.data && e.time > 90) ++*(int *)e.data;
    }
  }
  amc_event("busy", a > 5);
}
