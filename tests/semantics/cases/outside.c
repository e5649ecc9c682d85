#include "claims.h"
#include <setjmp.h>

void keep(void *pointer);
void subscribe(void (*callback)(void));
void poll_once(void);
void (*fetch(void))(int *);

static int calls, heads, tails, hidden;
int public;

CASE(it_writes_what_it_can_reach) {
  int near = 0, far = 0, apart = 0, *link = &far;
  keep(&near), keep(&link);
  REACHED(near == 1 && far == 1 && public == 1);
  NEVER(apart || hidden);
}

CASE(it_keeps_pointers) {
  int x, y = 0, *link = 0;
  keep(&x), keep(&link);
  x = 0, link = &y;
  poll_once();
  REACHED(x == 1 && y == 1);
}

static void tick(void) {
  if (calls < 1000) calls++;
  if (coin_flip()) heads = 1;
  else tails = 1;
}

CASE(it_calls_back_any_number_of_times) {
  subscribe(tick);
  REACHED(calls == 0);
  calls = heads = tails = 0;
  poll_once();
  REACHED(calls == 1000);
  REACHED(heads && tails);
  NEVER(calls > 1000);
}

static void second(void) { hidden = 2; }
static void first(void) { subscribe(second); }

CASE(a_callback_hands_over_another) {
  subscribe(first);
  REACHED(hidden == 2);
}

static void nest(void) {
  int mine = 0;
  if (calls < 50) {
    calls++;
    keep(&mine);
    REACHED(mine == 1 && calls == 50);
  }
}

CASE(a_callback_is_entered_again) { subscribe(nest); }

static jmp_buf landing;
static void leap(void) { hidden = 3, longjmp(landing, 1); }

CASE(a_callback_jumps_out) {
  if (setjmp(landing)) REACHED(hidden == 3);
  else subscribe(leap);
}

static void set(int *p) { hidden = 4; }

CASE(an_unknown_callee) {
  int x = 0;
  keep(set);
  hidden = 0;
  fetch()(&x);
  REACHED(x == 1);
  REACHED(hidden == 4);
}

static int *give(void) { return &hidden; }

CASE(a_callback_returns_a_pointer) {
  keep(give);
  REACHED(hidden == 5);
}

void take(long number);
void log_values(const char *format, ...);
struct wide { long a, b, c; int *p; };
void by_value(struct wide);

CASE(pointers_in_disguise) {
  int x = 0, y = 0, z = 0;
  take((long)&x);
  log_values("", 1.0, &y);
  by_value((struct wide){.p = &z});
  REACHED(x == 1);
  REACHED(y == 1);
  REACHED(z == 1);
}

int *somewhere(void);

CASE(it_returns_what_it_was_handed) {
  int x;
  keep(&x);
  int *p = somewhere();
  x = 0;
  *p = 1; // reaches invalid-memory-access
  REACHED(x == 1);
}
