// A PID controller holds a motor's speed for 500 steps of 10 ms, from a standing start. The drive
// saturates as it spins up, and the integrator stops while it does. The sensor is noisy, the start is
// known only roughly, and the load is the worst at every step. No exact value is known for `overspeed`.
// expect runtime-error = 0
#include <amc.h>
#include <stdbool.h>

enum { STEPS = 500 };
static const float DT = 0.01f;
static const float SETPOINT = 100; // rad/s
static const float LIMIT = 103.2f;

struct pid {
  float kp, ki, kd;
  float smoothing; // of the derivative
  float lowest, highest;
  float integral, slope, last;
};

static float pid_step(struct pid *pid, float setpoint, float measured) {
  float error = setpoint - measured;
  // The derivative is of the measurement, so that a new setpoint gives no kick.
  pid->slope += pid->smoothing * ((measured - pid->last) / DT - pid->slope);
  pid->last = measured;

  float drive = pid->kp * error + pid->integral - pid->kd * pid->slope;
  bool saturated = true;
  if (drive > pid->highest) drive = pid->highest;
  else if (drive < pid->lowest) drive = pid->lowest;
  else saturated = false;

  if (!saturated) pid->integral += pid->ki * error * DT; // anti-windup
  return drive;
}

int main(void) {
  struct pid pid = {.kp = 0.5f, .ki = 2, .kd = 0.004f, .smoothing = 0.3f, .lowest = -24, .highest = 24};
  float speed = amc_any_double(0, 2), current = 0;
  pid.last = speed;

  for (int step = 0; step < STEPS; step++) {
    float volts = pid_step(&pid, SETPOINT, speed + amc_normal(0, 1.5));
    float load = amc_any_double(-8, 8);
    current += DT * (volts - current - 0.05f * speed) / 0.03f;
    speed += DT * (20 * current - 0.8f * speed - load);
    amc_event("overspeed", speed > LIMIT);
  }
  return 0;
}
