#include "claims.h"

CASE(casts) {
  int x = ANY(-300, 300);
  if ((unsigned char)x == 5) {
    REACHED(x == -251);
    REACHED(x == 261);
    NEVER(x < -251);
  }
  if ((unsigned)x > 300) {
    REACHED(x == -1);
    NEVER(x >= 0);
  }
  if ((signed char)x < 0) REACHED(x == 200);
}

CASE(wrap_around) {
  unsigned x = ANY(INT_MIN, INT_MAX);
  if (x + 10 < 5) {
    REACHED(x == -10u);
    NEVER(x < -10u || x > -6u);
  }
  if (x * 2 == 4) REACHED(x == 0x80000002);
  if (x << 4 == 16) REACHED(x == 0xf0000001);
  if (-x == x) REACHED(x == 0x80000000);
}

CASE(division_keeps_its_remainder) {
  int x = ANY(-20, 20);
  if (x / 4 == 0) {
    REACHED(x == -3);
    REACHED(x == 3);
    NEVER(x > 3);
  }
  if (x % 4 == -1) REACHED(x == -17);
  if (x >> 2 == -1) REACHED(x == -1);
}

CASE(conjunctions_and_disjunctions) {
  int x = ANY(0, 100), y = ANY(0, 100);
  if (!(x < 10 && y < 10)) REACHED(x == 0);
  know(x >= 5 && y + 1 <= 7);
  NEVER(x < 5 || y > 6);
  know(x == 5 || y == 0);
  REACHED(x == 100);
}

CASE(nan_fails_every_ordered_test) {
  double x = amc_any_double(0, 1), q = x / x, r = sqrt(x - 0.5);
  if (!(q < 2) && !(q >= 2)) REACHED(1);
  if (r != r) REACHED(x < 0.25);
  if (!(r > 0.1)) REACHED(x == 0);
  if (r == r) NEVER(isnan(r));
}

CASE(rounding_and_zeros) {
  double x = amc_any_double(-1, 1);
  if (x + 1e20 == 1e20) REACHED(x == 1);
  if ((float)x == 0.5f) REACHED(x > 0.5);
  if (x == 0) REACHED(1 / x < 0);
  if ((int)x == 0) REACHED(x < -0.99);
  int n = ANY(16777216, 16777217);
  if ((float)n == 16777216) REACHED(n == 16777217);
}

int cell, other, row[4];
static void bump(void) { cell += 10; }

CASE(a_test_narrows_memory) {
  cell = ANY(0, 9);
  if (cell < 3) NEVER(cell >= 3);
}

CASE(but_not_after_a_write) {
  int *alias = MAYBE ? &cell : &other;
  cell = ANY(0, 9);
  int before = cell;
  *alias = 50;
  if (before < 3) REACHED(cell == 50);
  cell = ANY(0, 9);
  if (cell++ == 0) REACHED(cell == 1);
  before = cell;
  bump();
  if (before == 1) REACHED(cell == 11);
}

CASE(nor_through_an_uncertain_address) {
  row[0] = ANY(0, 9), row[1] = ANY(0, 9);
  if (row[MAYBE] == 0) REACHED(row[0] == 9);
}

CASE(a_test_of_one_byte_leaves_the_others) {
  union { unsigned all; unsigned char byte[4]; } u = {ANY(0, 65535)};
  if (u.byte[0] == 1) REACHED(u.all == 0x501);
}

extern volatile int status;

CASE(a_device_answers_afresh) {
  if (status == 0) REACHED(status == 1);
  if (*(volatile int *)0x40001000 == 0) REACHED(*(volatile int *)0x40001000 == 1);
}

CASE(a_test_of_last_rounds_value) {
  int old = 0, now = 0, was_small = 0;
  for (int i = 0; i < 3; i++) {
    if (was_small) REACHED(now == 9);
    old = now, now = ANY(0, 9), was_small = old < 1;
  }
}

CASE(phis_move_together) {
  int a = 1, b = 2;
  for (int i = 0; i < 3; i++) {
    int t = a;
    a = b, b = t;
  }
  CERTAIN(a == 2 && b == 1);
}

CASE(the_default_of_a_switch) {
  int x = ANY(0, 3);
  switch (x) {
  case 0:
  case 2: break;
  default:
    REACHED(x == 1);
    REACHED(x == 3);
    NEVER(x == 0);
  }
}

CASE(an_unassigned_variable_is_one_input) {
  int x;
  know(x >= 0);
  NEVER(x < 0);
  REACHED(x == INT_MAX);
}
