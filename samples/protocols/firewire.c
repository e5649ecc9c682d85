// Root contention in FireWire (IEEE 1394), as Stoelinga and Vaandrager abstract it. Two nodes each flip a
// coin for a short wait or a long one. With different waits one of them becomes the root, and with equal ones
// they may have to start again. The adversary picks all delays. Is there a root by the DEADLINE, in units of
// 10 ns?
//
// This is `firewire_dl` of the Quantitative Verification Benchmark Set. Its property `deadline` is the least
// chance of a root in time, which is 1 minus the greatest chance of `late`. The model there is from the PRISM
// benchmark suite (Kwiatkowska, Norman and Parker).
// args --adversary past
// expect late = 0.21875
#include <amc.h>
#include <stdbool.h>

#ifndef DELAY
#define DELAY 3 // of the wire
#endif
#ifndef DEADLINE
#define DEADLINE 400
#endif

enum { FAST_MIN = 76, FAST_MAX = 85, SLOW_MIN = 159, SLOW_MAX = 167 };

static int now;

// Lets time pass until the clock shows `least`, and then for as long as the adversary likes, up to `most`.
static int wait(int clock, int least, int most) {
  for (; now <= DEADLINE && clock < most && (clock < least || amc_any_int(0, 1)); clock++) now++;
  return clock;
}

// Says whether the contention is over.
static bool contend(void) {
  int clock = wait(0, 0, DELAY);
  bool first_is_fast = coin_flip();
  wait(clock, 0, DELAY);
  bool second_is_fast = coin_flip();

  bool are_fast = first_is_fast && second_is_fast;
  int least = are_fast ? FAST_MIN : SLOW_MIN;
  clock = wait(0, least - DELAY, are_fast ? FAST_MAX : SLOW_MAX);
  return first_is_fast != second_is_fast || clock < least || amc_any_int(0, 1);
}

int main(void) {
  while (now <= DEADLINE && !contend()) {}
  amc_event("late", now > DEADLINE);
  return 0;
}
