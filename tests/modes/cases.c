// Each outcome that starts with "can" is reached by some run, and each with "never" by none.
// A forward pass cannot rule out the second kind.
#include <amc.h>
#include <stdlib.h>

#define ANY amc_any_int(0, 100000)

static int search(int key, int *where) {
  for (int i = 0; i < 8; i++)
    if (ANY == key) return *where = i, 1;
  return 0;
}

static double sensed(const double *truth) {
  double sum = 0;
  for (int i = 0; i < 4; i++) sum += *truth + 0.01 * i;
  return sum / 4;
}

void flag_guards_a_use(void) {
  int divisor = 0, ready = ANY > 5;
  if (ready) divisor = 1 + ANY;
  amc_event("never zero", ready && !divisor);
  amc_event("can be unready", !divisor);
}

void ways_out_of_a_callee(void) {
  int where = -1, found = search(ANY, &where);
  amc_event("never lost", found && where < 0);
  amc_event("can be last", found && where == 7);
  amc_event("can be missing", where < 0);
}

void hysteresis_in_a_fixpoint(void) {
  double volts = amc_any_double(3.5, 4.5);
  for (int on = 0; ANY;) {
    if (volts < 3) on = 1;
    if (volts > 5) on = 0;
    amc_event("never idle when flat", !on && volts < 2.9);
    volts += 0.6 * on - amc_any_double(0.05, 0.2);
    amc_event("never flat", volts < 2.5);
    amc_event("can sag", volts < 2.81);
  }
}

void protocol_in_memory(void) {
  static int port;
  static struct { int state, retries, *handle; } link, *volatile it = &link;
  for (;;) {
    __auto_type c = it;
    int event = ANY;
    if (c->state == 0 && event == 0) c->state = 1, c->retries = 3;
    else if (c->state == 1 && event == 1) c->state = 2, c->handle = &port;
    else if (c->state == 1 && --c->retries == 0) c->state = 0;
    else if (c->state == 2 && event == 2) c->state = 0, c->handle = 0;
    amc_event("never without a handle", c->state == 2 && !c->handle);
    amc_event("never out of retries", c->retries < 0);
    amc_event("can be on its last try", c->state == 2 && c->retries == 1);
  }
}

void channels_beside_a_log(void) {
  static struct { int is_open, handle; } channels[2];
  static int log[100];
  for (int i = 0; i < 14; i++) {
    int n = i % 2, seen = ANY;
    if (!channels[n].is_open && seen > 500) channels[n].is_open = 1, channels[n].handle += 3;
    log[2 * i] = seen, log[2 * i + 1] = -seen;
    amc_event("never without a handle", channels[n].is_open && channels[n].handle != 3);
    amc_event("can differ", channels[0].is_open != channels[1].is_open);
  }
}

void nested_loops(void) {
  int open = 0, handle = -1;
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      int state = 0, own = -1;
      for (int k = 0; k < 3; k++) {
        if (ANY) state = 1, own = k;
        amc_event("never inner", state && own < 0);
        amc_event("can be late", own == 2 && open);
      }
      if (ANY) open = 1, handle = j;
    }
  amc_event("can stay closed", handle < 0);
}

void blocks_of_each_round(void) {
  for (int i = 0, has = 0, size = 0; i < 4; i++) {
    int *block = malloc(sizeof *block);
    if (!block) return;
    *block = i;
    if (ANY) size = 1 + *block, has = 1;
    free(block);
    amc_event("never missing", has && !size);
    amc_event("can be old", has && size < i);
  }
}

// No guard leads from the test back to the temperature.
void affine_through_a_call(void) {
  static double temperature;
  temperature = amc_any_double(19.5, 20.5);
  for (int i = 0; i < 12; i++) {
    temperature = 0.9 * temperature + 1.5 + (sensed(&temperature) < 20) + amc_any_double(-0.02, 0.02);
    amc_event("never hot", temperature > 20.52);
    amc_event("can be warm", temperature > 20.5);
  }
}

// Neither the ranges of x and y show this, nor their forms from before the test.
void affine_after_a_test(void) {
  double x = amc_any_double(0, 2), y = x;
  int was_high = 0;
  for (int i = 0; i < 3; i++) {
    if (i == 0 && x > 1) was_high = 1;
    x += 1, y += 1;
    amc_event("never low", i == 2 && was_high && 2 * y - x < 3.9);
    amc_event("can be just past", i == 2 && was_high && 2 * y - x < 4.01);
  }
}
