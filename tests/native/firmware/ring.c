/* A ring of bytes, filled with records of any length. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  uint8_t data[128];
  uint16_t head, tail, used;
} ring;

static ring tx;

static size_t put(ring *r, const void *from, size_t n) {
  size_t room = sizeof r->data - r->used;
  if (n > room) n = room;
  size_t first = sizeof r->data - r->head;
  if (first > n) first = n;
  memcpy(r->data + r->head, from, first);
  memcpy(r->data, (const uint8_t *)from + first, n - first);
  r->head = (r->head + n) & 127;
  r->used += n;
  return n;
}

static int get(ring *r) {
  if (!r->used) return -1;
  int c = r->data[r->tail];
  r->tail = (r->tail + 1) & 127;
  r->used--;
  return c;
}

int main(void) {
  struct {
    uint16_t id;
    int16_t value;
    uint32_t time;
  } sample;

  int sum = 0;
  for (int i = 0; i < 6; i++) {
    sample.id = i;
    sample.value = amc_any_int(-500, 500);
    sample.time = amc_uniform_int(0, 100000);
    put(&tx, &sample, amc_any_int(4, 8));
    if (coin_flip()) sum += get(&tx);
  }
  amc_event("many", sum > 1000);
}
