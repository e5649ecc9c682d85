// Each function is an entry. Some input reaches each outcome `can...`, and none reaches one named `never...`,
// which takes affine forms to see. Most are ways in which a form could outlive the value that it was for.
#include <amc.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static double any(void) { return amc_any_double(0, 1); }

void rounding(void) {
  float x = any();
  amc_event("can lose a float", (x + 1e8f) - 1e8f - x < -0.5f);
  double y = any();
  amc_event("can lose a double", (y + 1e17) - 1e17 - y < -0.5);
  amc_event("can underflow", (x * 1e-30f * 1e-30f) * 1e30f * 1e30f - x < -0.5f);
  amc_event("never far", (x + 100) - 100 - x > 0.001f);
}

void overflow(void) {
  float x = amc_any_double(1, 4), big = x * 1e38f;
  amc_event("can be infinite", big / 1e38f - x > 1);
  amc_event("can be nan", isnan(big - x * 1e38f));
  amc_event("never otherwise", x * 1e37f / 1e37f - x > 1);
}

void wrapping(void) {
  int n = amc_any_int(100, 200);
  int8_t small = n;
  unsigned below = n - 150;
  amc_event("can wrap", small - n < 0);
  amc_event("can be huge", (double)below - n > 0);
  amc_event("can shift in zeros", (int)(below >> 1) - n > 0);
  amc_event("can round up", (n - 150) / 7 * 7 - (n - 150) > 5);
  amc_event("can round down", ((n - 150) >> 3) * 8 - (n - 150) < -6);
  amc_event("never modulo the width", (uint8_t)(n * 1000003u - n * 1000002u - n) != 0);
}

void weak_update(void) {
  double x = any(), cells[2] = {x, x};
  cells[amc_any_int(0, 1)] = 1 - x;
  amc_event("can be written", cells[0] - x > 0.9);
  amc_event("can be spared", cells[0] + x > 1.9);
  amc_event("can be either", cells[amc_any_int(0, 1)] - cells[0] > 0.9);
  cells[0] = x;
  amc_event("never once written", cells[0] - x > 0.1);
}

void punning(void) {
  union { int32_t whole; int16_t half[2]; float real; } u, v;
  int n = amc_any_int(-5, 5);
  u.whole = n;
  v.half[0] = n, v.half[1] = 0;
  amc_event("can be zero extended", v.whole - n > 0);
  u.half[1] = 1;
  amc_event("can be torn", u.whole - n > 0);
  u.whole = n;
  memcpy(&v, &u, sizeof u);
  amc_event("never after a copy", v.whole - n > 0);
}

void fixpoint(void) {
  double x = any(), y = x, z = x, *cell = 0, *older = 0;
  while (amc_any_int(0, 1)) {
    y = 1 - y * 0.999;
    older = cell, cell = malloc(sizeof *cell);
    *cell = any();
  }
  amc_event("can move", y - x > 0.9);
  if (older) amc_event("can differ from its elder", *cell - *older > 0.9);
  amc_event("never untouched", z - x > 0.1);
}

void polling(void) {
  static double kept;
  double x = any(), y = x, older = 0;
  kept = x;
  for (int round = 0; round < 3; round++) {
    while (amc_any_int(0, 1)) older = y, y = -y;
    kept = 0.5 * kept + 0.5 * x;
  }
  amc_event("never apart across a wait", kept - x > 0.1);
  amc_event("can turn", x - y > 0.9);
  amc_event("can lag", older - y > 0.9);
}

static double fresh(int depth) { return depth ? fresh(depth - 1) : any(); }

void calls(void) {
  double first = fresh(2), second = fresh(2), third = fresh(amc_any_int(0, 3));
  amc_event("can differ", first - second > 0.9);
  amc_event("can differ at any depth", third - second > 0.9);
  amc_event("never from itself", first * 2 - first - first > 0.1);
}

double sensor(void);
void scribble(double *);

void outside(void) {
  double x = any(), y = x, last = 0;
  scribble(&y);
  amc_event("can be scribbled on", y - x > 0.5);
  for (int i = 0; i < 3; i++) {
    double now = sensor();
    know(now >= 0 && now <= 1);
    if (i) amc_event("can change", now - last > 0.9);
    amc_event("never apart", now * 0.5 - now > 0.1);
    last = now;
  }
}

void guards(void) {
  double x = amc_any_double(-1, 1), size = fabs(x), y = x;
  if (size > 0.5) amc_event("can be negative", size - x > 1.5);
  if (x > 0.5) y = 0.5;
  amc_event("can be clamped", x - y > 0.49);
  amc_event("can be left", x - y < 0.01);
  amc_event("never raised", y - x > 0.4);
  int n = amc_any_int(250, 260);
  if ((uint8_t)n < 3) amc_event("can have high bits", n - (uint8_t)n > 0);
}

void extrema(void) {
  double x = any();
  amc_event("can be capped", x - fmin(x, 0.5) > 0.49);
  amc_event("never below a low floor", fmax(x, -3) - x > 0.001);
  amc_event("never above a near ceiling", fabs(fmin(x, x + 0.1) - x) > 0.001);
}

void draws(void) {
  double x = any();
  amc_event("can differ by their means", amc_normal(x, 0.001) - amc_normal(any(), 0.001) > 0.9);
  amc_event("never far from its mean", amc_normal(x, 0.001) - x > 0.1);
}
