#include "voter.h"

#include <assert.h>
#include <string.h>

enum { MOST_MISSED = 3, TOP_SPEED = 4500 };

static int32_t lesser(int32_t a, int32_t b) { return a < b ? a : b; }
static int32_t greater(int32_t a, int32_t b) { return a > b ? a : b; }

static int32_t middle(const int32_t v[CHANNELS]) {
  return greater(lesser(v[0], v[1]), lesser(greater(v[0], v[1]), v[2]));
}

// A channel that misses three frames in a row is isolated for good.
static bool usable(struct monitor *monitor, const struct reading *reading) {
  if (monitor->isolated) return false;
  monitor->missed = reading->fresh ? 0 : monitor->missed + 1;
  monitor->isolated = monitor->missed == MOST_MISSED;
  return reading->fresh;
}

void voter_init(struct voter *voter, int32_t speed) {
  memset(voter, 0, sizeof *voter);
  voter->output = speed;
}

struct vote voter_step(struct voter *voter, const struct reading readings[CHANNELS]) {
  int32_t candidates[CHANNELS];
  int alive = 0;
  for (int i = 0; i < CHANNELS; i++) {
    // The last output stands in for a missing channel, so one bad probe cannot pull the vote away.
    bool use = usable(&voter->monitors[i], &readings[i]);
    candidates[i] = use ? readings[i].speed : voter->output;
    alive += !voter->monitors[i].isolated;
  }
  if (alive < 2) return (struct vote){VOTE_LOST, 0};

  voter->output = lesser(greater(middle(candidates), 0), TOP_SPEED);
  assert(0 <= voter->output && voter->output <= TOP_SPEED);
  return (struct vote){alive == CHANNELS ? VOTE_NORMAL : VOTE_DEGRADED, voter->output};
}
