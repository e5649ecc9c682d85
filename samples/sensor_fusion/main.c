// Airspeed from three redundant probes, during a take-off roll. A probe may ice up, and then reads
// anything, with no warning. Its bus may drop frames. The voter never looks at a reading to decide
// which channels to trust, and its output rises with each reading, so the worst inputs are the ends
// of the ranges. The values come from a Markov chain over each channel's state and the output's two
// extremes, in ../exact.py.
// expect misleading = 0.1097275857
// expect lost = 0.0079344681
// expect assert = 0
// expect runtime-error = 0
#include <amc.h>
#include <stdlib.h>

#include "probe.h"
#include "voter.h"

enum {
  FRAMES = 10,
  START = 600,       // speeds are in tenths of a knot
  ACCELERATION = 30, // a frame
  TOLERANCE = 80,
};

int main(void) {
  struct probe probes[CHANNELS] = {0};
  struct voter voter;
  int32_t truth = START;
  voter_init(&voter, truth);

  for (int frame = 0; frame < FRAMES; frame++) {
    truth += ACCELERATION;
    struct reading readings[CHANNELS];
    for (int i = 0; i < CHANNELS; i++) readings[i] = probe_read(&probes[i], truth);

    struct vote vote = voter_step(&voter, readings);
    if (vote.status == VOTE_LOST) {
      amc_event("lost", 1); // the crew is told, and rejects the take-off
      break;
    }
    amc_event("misleading", abs(vote.speed - truth) > TOLERANCE);
  }
  return 0;
}
