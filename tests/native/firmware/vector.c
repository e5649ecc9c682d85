/* A growing array, and a copy of any length. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  int *items;
  size_t n, room;
} vector;

static void push(vector *v, int x) {
  if (v->n == v->room) {
    v->room = v->room ? 2 * v->room : 2;
    v->items = realloc(v->items, v->room * sizeof(int));
  }
  v->items[v->n++] = x;
}

static int order(const void *a, const void *b) { return *(int *)a - *(int *)b; }

int main(void) {
  vector v = {0};
  for (int i = 0; i < 6; i++) push(&v, amc_uniform_int(0, 99) + amc_any_int(0, 3));
  qsort(v.items, v.n, sizeof(int), order);
  size_t n = amc_any_int(1, 6);
  int *copy = malloc(n * sizeof *copy);
  memcpy(copy, v.items, n * sizeof *copy);
  amc_event("high", copy[0] > 60);
  free(copy);
  free(v.items);
}
