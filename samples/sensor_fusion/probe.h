// The model of a pitot probe and its bus.
#ifndef PROBE_H
#define PROBE_H

#include <stdbool.h>
#include <stdint.h>

#include "voter.h"

struct probe {
  bool iced;
};

struct reading probe_read(struct probe *probe, int32_t truth);

#endif
