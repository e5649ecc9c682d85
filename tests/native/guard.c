/* Stands in for the kernel: it calls a rule, and notes whether that declined. */
#include "numbers.h"

__attribute__((returns_twice)) int _setjmp(void *buffer);
_Noreturn void _longjmp(void *buffer, int value);

static _Alignas(16) u64 way_out[128];
u64 declined;

void decline(void) {
  declined = 1;
  _longjmp(way_out, 1);
}

/* Rules with fewer parameters ignore the rest. */
u64 call_on_words(u64 (*rule)(u64, u64, u64, u64, u64), u64 a, u64 b, u64 c, u64 d, u64 e) {
  declined = 0;
  return _setjmp(way_out) ? 0 : rule(a, b, c, d, e);
}

double call_on_two_doubles(double (*rule)(double, double, u64), double a, double b, u64 bits) {
  declined = 0;
  return _setjmp(way_out) ? 0 : rule(a, b, bits);
}
