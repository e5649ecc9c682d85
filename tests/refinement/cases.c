/* Programs that draw nothing, with answers worked out by reading them. Each `case_` function is an entry.
 *
 * Some input reaches a HIT, and none reaches a MISS: refinement has to find that out. It may leave a
 * HARD_HIT or a HARD_MISS open, but must not get it wrong.
 */
#include <amc.h>
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HIT(c) amc_event("hit: " #c, c)
#define MISS(c) amc_event("miss: " #c, c)
#define HARD_HIT(c) amc_event("hard hit: " #c, c)
#define HARD_MISS(c) amc_event("hard miss: " #c, c)
#define ANY amc_any_int

void case_swapped_phis(void) {
  int a = ANY(0, 99), b = ANY(100, 199), first = a;
  for (int i = 0; i < 3; i++) {
    int t = a;
    a = b, b = t;
  }
  HIT(a == 137 && b == 42);
  MISS(b == 42 && first == 43);
}

static int twice(int x) { return x + x; }
static int thrice(int x) { return 3 * x; }
static int difference(int a, int b) { return a - b; }

void case_calls(void) {
  int x = ANY(0, 50), y = ANY(0, 50);
  HIT(difference(twice(x), twice(y)) == 14 && x == 20);
  MISS(twice(x) == 14 && x == 8);
  int (*f)(int) = y > 25 ? twice : thrice;
  HIT(f(x) == 39);
  MISS(f(x) == 39 && y == 30);
}

static int triangle(int n) { return n ? n + triangle(n - 1) : 0; }
static int depth;
static void descend(int n) {
  if (n) depth++, descend(n - 1);
  else HARD_HIT(depth == 3000);
}

void case_recursion(void) {
  int n = ANY(0, 12);
  HIT(triangle(n) == 28);
  MISS(triangle(n) == 29);
}

void case_summarised_recursion(void) {
  int n = ANY(0, 5000);
  descend(n);
  HARD_HIT(depth == 2500 && n == 2500);
  HARD_MISS(depth != n);
}

void case_fixpoint(void) {
  int start = ANY(0, 100), x = start, rounds = 0;
  while (ANY(0, 1) && x < 10000) x += 2, rounds++;
  HIT(start == 7 && x == 7);
  HARD_HIT(start == 7 && x == 4007);
  HARD_MISS(start == 8 && x == 4007);
}

/* Under a fixpoint, a box on one round's input must not hold the later rounds too. */
void case_box_under_a_fixpoint(void) {
  int last = -1, changes = 0;
  while (ANY(0, 1)) {
    int now = ANY(0, 1);
    if (last >= 0 && now != last && changes < 5) changes++;
    last = now;
  }
  HARD_HIT(changes == 5);
}

void case_aliases(void) {
  int a = ANY(0, 9), b = ANY(0, 9), old = a, which = ANY(0, 1);
  int *p = which ? &a : &b;
  *p = 50;
  HIT(a == 50 && old == 3);
  HIT(a == 3 && b == 50);
  MISS(a == 50 && b == 50);
}

void case_weak_updates(void) {
  int cells[4] = {ANY(0, 9), 1, 2, 3}, old = cells[0];
  cells[ANY(0, 3)] = 7;
  HIT(cells[0] == 7 && old == 2);
  MISS(cells[1] == 7 && cells[2] == 7);
}

void case_overlaps(void) {
  union { unsigned word; unsigned char bytes[4]; } u = {ANY(0, 0xffff)};
  unsigned old = u.word;
  u.bytes[0] = 0x11;
  HIT(u.word == 0x2211 && old == 0x2299);
  int row[4] = {ANY(0, 9), ANY(0, 9), 20, 30}, second = row[1];
  memmove(row + 1, row, 3 * sizeof *row);
  HIT(row[1] == 4 && row[2] == 5 && second == 5);
  MISS(row[2] == 5 && second == 6);
  memset(row, 0, ANY(0, 2) * sizeof *row);
  HIT(row[0] == 0 && row[1] == 4);
}

void case_heap(void) {
  int *older = 0, *newer = 0, n = ANY(2, 6);
  for (int i = 0; i < n; i++) {
    older = newer, newer = malloc(sizeof *newer);
    *newer = i;
  }
  HIT(*older == 3 && *newer == 4);
  HARD_MISS(*older == *newer);
}

int sensor(void);
void touch(int *);
void later(void (*)(void));
static int rung;
static void ring(void) { rung = 1; }

void case_outside_code(void) {
  int kept = ANY(0, 9), handed = kept, old = kept;
  touch(&handed);
  HARD_HIT(handed == 77 && old == 3);
  MISS(kept == 4 && old == 3);
  HIT(sensor() == 1234);
  later(ring);
  HARD_HIT(rung && old == 3);
}

struct registers { unsigned control, data[4]; };
extern volatile struct registers unit;
volatile struct registers *device = &unit;
void case_device_copied_whole(void) {
  struct registers first = *device, second = *device;
  HARD_HIT(first.control == 1 && second.control == 2);
}

void case_fixed_address_copied_whole(void) {
  struct registers first = *(volatile struct registers *)0x40001000;
  HIT(first.control == 7);
  typedef volatile struct registers shadow;
  shadow x, y;
  x = *(const struct registers *)0x8000000, y = *(const struct registers *)0x8000000;
  HARD_MISS(x.control != y.control);
}

void case_device(void) {
  volatile unsigned *status = (volatile unsigned *)0x40001000;
  *status = 5;
  unsigned first = *status;
  HIT(first == 77 && *status == 78);
}

void case_bytes(void) {
  union { struct { int n; float x; } parts; unsigned char bytes[8]; } packet;
  amc_any_bytes(&packet, sizeof packet);
  HIT(packet.parts.n == 123456 && packet.parts.x == 2.5f);
  HIT(packet.bytes[0] == 1 && packet.bytes[1] == 2);
  HARD_HIT(packet.parts.n == 0x0201 && packet.bytes[1] == 2);
  HARD_MISS(packet.parts.n == 0x0201 && packet.bytes[1] == 3);
  HIT(isnan(packet.parts.x));
}

void case_dependent_ranges(void) {
  int low = ANY(0, 10), x = ANY(low, 10), y = ANY(0, low);
  HIT(x == 4 && y == 4);
  MISS(x == 3 && low == 5);
  HARD_MISS(x < y);
  double top = amc_any_double(1, 2), z = amc_any_double(0, top);
  HARD_MISS(z > 1.5 && top < 1.25);
}

void case_floats(void) {
  double x = amc_any_double(-1, 1), y = x / x;
  HIT(y != y);
  HIT(1 / x == -INFINITY);
  HIT(!(sqrt(x) >= 0) && x > -0.25);
  HIT((float)x == 0.5f && x != 0.5);
  MISS(x > 0.5 && x * x < 0.2);
}

void case_wrapping(void) {
  unsigned x = ANY(INT_MIN, INT_MAX);
  HIT(x + 10 == 3);
  HIT(x * 2 == 6 && x != 3);
  HIT((signed char)x == -3 && x > 1000);
  HIT((int)x % 7 == -6);
  MISS(x * 2 == 7);
}

/* An event is reached whatever becomes of the run afterwards. */
void case_order_of_events(void) {
  int x = ANY(0, 99);
  HIT(x == 30 || x == 31);
  know(x > 50);
  MISS(x * x == 900);
  if (ANY(0, 1)) for (;;) {}
  HIT(x == 77);
}

static jmp_buf back;
static int thrown;
void case_longjmp(void) {
  volatile int x = ANY(0, 99);
  if (setjmp(back)) HIT(thrown == 61 && x == 0);
  else thrown = x + 1, x = 0, longjmp(back, 1);
}

/* The models enclose these results. Only some of the values in each range are real. */
void case_vague_library(void) {
  char text[32];
  HARD_MISS(printf("hi") > 2);
  sprintf(text, "%.1f", 1.5);
  HARD_MISS(text[0] != '1');
  HARD_MISS(strtod("0x1p1", 0) != 2);
  HARD_MISS(strtod("1e30", 0) > 1e30);
  HARD_MISS(isdigit('1') == INT_MAX);
  HIT(getchar() == 'q');
}
