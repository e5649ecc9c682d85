// Control loops as they are commonly written. Each function is an entry, and has the outcome `off`.
#include <amc.h>
#include <assert.h>
#include <math.h>
#include <stdint.h>

#ifndef STEPS
#define STEPS 200
#endif

static double clamp(double x, double lo, double hi) { return x < lo ? lo : x > hi ? hi : x; }
static double gust(void) { return amc_any_double(-0.01, 0.01); }

void conditional_windup(void) {
  double x = amc_any_double(0, 0.5), sum = 0, last = 0;
  for (int k = 0; k < STEPS; k++) {
    double error = 5 - (x + amc_normal(0, 0.3));
    double wanted = 1.5 * error + sum + 0.1 * (error - last), u = clamp(wanted, -2, 2);
    if (fabs(wanted) < 2) sum += 0.1 * error;
    last = error;
    x += 0.2 * (u - 0.1 * x) + gust();
  }
  amc_event("off", x > 5.18);
}

void back_calculation(void) {
  double x = amc_any_double(0, 0.5), sum = 0;
  for (int k = 0; k < STEPS; k++) {
    double error = 5 - (x + amc_normal(0, 0.3));
    double wanted = 1.5 * error + sum, u = fmin(fmax(wanted, -1.2), 1.2);
    sum += 0.1 * error + 0.5 * (u - wanted);
    x += 0.2 * (u - 0.1 * x) + gust();
  }
  amc_event("off", fabs(x - 5) > 0.22);
}

void rate_limiter(void) {
  float x = amc_any_double(-1, 1), u = 0;
  for (int k = 0; k < STEPS; k++) {
    float change = -0.8f * (x + (float)amc_normal(0, 0.3)) - u;
    if (change > 0.6f) change = 0.6f;
    if (change < -0.6f) change = -0.6f;
    u += change;
    x += 0.3f * u + gust();
  }
  amc_event("off", x > 0.15f);
}

void dead_band(void) {
  double x = amc_any_double(-1, 1);
  for (int k = 0; k < STEPS; k++) {
    double error = -(x + amc_normal(0, 0.5));
    x += 0.3 * (error > 0.05 ? error - 0.05 : error < -0.05 ? error + 0.05 : 0) + gust();
  }
  amc_event("off", x > 0.25 || x < -0.4);
}

struct q15 { int16_t kp, ki; int32_t sum; };

static int16_t q15_step(struct q15 *c, int16_t error) {
  c->sum += c->ki * error;
  int32_t u = (c->kp * error + c->sum) >> 15;
  if (u > 4000) return 4000;
  if (u < -4000) return -4000;
  return (int16_t)u;
}

void fixed_q15(void) {
  struct q15 c = {24000, 1500, 0};
  int16_t x = amc_any_int(0, 200);
  for (int k = 0; k < STEPS; k++) {
    int16_t u = q15_step(&c, 8000 - x - amc_uniform_int(-900, 900));
    x += u / 4 - (x >> 6) + amc_any_int(-10, 10);
  }
  amc_event("off", x > 8250);
}

static int32_t q16_mul(int32_t a, int32_t b) { return (int32_t)(((int64_t)a * b + 0x8000) >> 16); }

void fixed_q16(void) {
  int32_t x = amc_any_int(-65536, 65536), sum = 0;
  for (int k = 0; k < STEPS; k++) {
    int32_t error = 3 * 65536 - x + amc_uniform_int(-30000, 30000);
    sum += q16_mul(error, 2500);
    x += q16_mul(error, 22000) + sum + amc_any_int(-300, 300);
  }
  amc_event("off", x > 3 * 65536 + 10000);
}

static void apply(double x[2], const double m[2][2], const double v[2], double gain) {
  double next[2];
  for (int i = 0; i < 2; i++) {
    next[i] = gain * v[i];
    for (int j = 0; j < 2; j++) next[i] += m[i][j] * x[j];
  }
  for (int i = 0; i < 2; i++) x[i] = next[i];
}

void observer(void) {
  static const double A[2][2] = {{1, 0.1}, {0, 1}}, B[2] = {0.005, 0.1}, L[2] = {0.6, 0.9};
  double x[2] = {amc_any_double(-1, 1), amc_any_double(-0.2, 0.2)}, guess[2] = {0, 0};
  for (int k = 0; k < STEPS; k++) {
    double u = -4 * guess[0] - 3.5 * guess[1], surprise = x[0] + amc_normal(0, 0.1) - guess[0];
    apply(x, A, B, u + 3 * gust());
    apply(guess, A, B, u);
    for (int i = 0; i < 2; i++) guess[i] += L[i] * surprise;
  }
  amc_event("off", x[0] > 0.08);
}

void pendulum(void) {
  double angle = amc_any_double(-0.2, 0.2), rate = 0;
  for (int k = 0; k < STEPS; k++) {
    double torque = -30 * (angle + amc_normal(0, 0.05)) - 8 * rate;
    rate += 0.05 * (9.81 * sin(angle) + torque + 10 * gust());
    angle += 0.05 * rate;
  }
  amc_event("off", fabs(angle) > 0.035);
}

void asserted(void) {
  double x = amc_any_double(-0.1, 0.1);
  for (int k = 0; k < STEPS; k++) {
    x += -0.4 * (x + amc_normal(0, 0.3)) + gust();
    assert(fabs(x) < 0.55);
  }
  amc_event("off", x > 0.2);
}

void known_start(void) {
  double x, sum = 0;
  know(x >= 1 && x <= 2);
  for (int k = 0; k < STEPS; k++) {
    double error = -(x + amc_normal(0, 0.3));
    sum += 0.05 * error;
    x += 0.4 * error + sum + gust();
  }
  amc_event("off", x > 0.22);
}

void unknown_gain(void) {
  double x = amc_any_double(-1, 1), gain = amc_any_double(0.9, 1.1), sum = 0;
  for (int k = 0; k < STEPS; k++) {
    double error = -(x + amc_normal(0, 0.3));
    sum += 0.05 * error;
    x += gain * (0.4 * error + sum) + gust();
  }
  amc_event("off", x > 0.22);
}

// The sensor's reading is drawn around the true value, and each round calls code that has no body.
void kick_watchdog(void);

void drawn_around(void) {
  double x = amc_any_double(-1, 1), sum = 0;
  for (int k = 0; k < STEPS; k++) {
    double error = -amc_normal(x, 0.3);
    sum += 0.05 * error;
    x += 0.4 * error + sum + gust();
    kick_watchdog();
  }
  amc_event("off", x > 0.22);
}

void logged(void) {
  double x = amc_any_double(-1, 1), sum = 0, history[STEPS], mean = 0;
  for (int k = 0; k < STEPS; k++) {
    double error = -(x + amc_normal(0, 0.3));
    sum += 0.05 * error;
    history[k] = x += 0.4 * error + sum + gust();
  }
  for (int k = 0; k < STEPS; k++) mean += history[k] / STEPS;
  amc_event("off", mean * sqrt(STEPS) > 0.35);
}
