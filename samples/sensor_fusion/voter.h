// Mid-value selection over three channels: the code under analysis. It knows nothing of amc.h.
#ifndef VOTER_H
#define VOTER_H

#include <stdbool.h>
#include <stdint.h>

enum { CHANNELS = 3 };

struct reading {
  int16_t speed;
  bool fresh;
};

struct vote {
  enum { VOTE_NORMAL, VOTE_DEGRADED, VOTE_LOST } status;
  int32_t speed;
};

struct voter {
  struct monitor {
    unsigned missed : 3;
    unsigned isolated : 1;
  } monitors[CHANNELS];
  int32_t output;
};

void voter_init(struct voter *voter, int32_t speed);
struct vote voter_step(struct voter *voter, const struct reading readings[CHANNELS]);

#endif
