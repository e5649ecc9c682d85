/* An allocator with a free list, on addresses as numbers. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct block {
  struct block *next;
  size_t size;
} block;

static _Alignas(16) uint8_t heap[2048];
static block *first;

static void init(void) {
  uintptr_t a = ((uintptr_t)heap + 7) & ~(uintptr_t)7;
  first = (block *)a;
  first->next = 0;
  first->size = (uintptr_t)heap + sizeof heap - a;
}

static void *take(size_t n) {
  n = (n + sizeof(block) + 7) & ~(size_t)7;
  for (block **at = &first; *at; at = &(*at)->next) {
    block *b = *at;
    if (b->size < n) continue;
    if (b->size - n > 32) {
      block *rest = (block *)((uintptr_t)b + n);
      rest->size = b->size - n;
      rest->next = b->next;
      b->size = n;
      *at = rest;
    } else
      *at = b->next;
    return b + 1;
  }
  return 0;
}

static void give(void *p) {
  if (!p) return;
  block *b = (block *)p - 1, **at = &first;
  while (*at && (uintptr_t)*at < (uintptr_t)b) at = &(*at)->next;
  b->next = *at;
  *at = b;
}

int main(void) {
  void *held[8] = {0};
  init();
  for (int i = 0; i < 30; i++) {
    int k = amc_uniform_int(0, 7);
    give(held[k]);
    int n = amc_uniform_int(8, 200);
    held[k] = take(n);
    amc_event("full", !held[k]);
    if (held[k]) memset(held[k], i, n);
  }
}
