// A stop-and-wait uplink with truncated binary exponential back-off, over a radio channel whose
// losses come in bursts (the Gilbert-Elliott model). The round-trip time is only known to lie in a
// range. It moves nothing but the clock, so the worst is the longest. The values come from a Markov
// chain over the channel's state and the clock, in exact.py.
// expect gave_up = 0.0639554898
// expect late = 0.0720263279
// expect assert = 0
// expect runtime-error = 0
#include <amc.h>
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
  MESSAGES = 3,
  MOST_ATTEMPTS = 5,
  FIRST_WINDOW = 2, // slots
  LAST_WINDOW = 8,
  SLOT_MS = 10,
  TIMEOUT_MS = 50,
  DEADLINE_MS = 350,
};

struct frame {
  uint8_t sequence;
  uint8_t payload[4];
};

// The protocol: it sees the world only through a port.

struct port {
  bool (*exchange)(void *context, const struct frame *frame); // true if acknowledged in time
  void (*sleep)(void *context, int slots);
  void *context;
};

struct sender {
  const struct port *port;
  uint8_t sequence;
};

static bool send_reliably(struct sender *sender, uint32_t word) {
  const struct port *port = sender->port;
  struct frame frame = {.sequence = sender->sequence};
  memcpy(frame.payload, &word, sizeof word);

  int window = FIRST_WINDOW;
  for (int attempt = 1;; attempt++) {
    if (port->exchange(port->context, &frame)) {
      sender->sequence ^= 1;
      return true;
    }
    if (attempt == MOST_ATTEMPTS) return false;
    port->sleep(port->context, amc_uniform_int(0, window - 1));
    if (window < LAST_WINDOW) window *= 2;
  }
}

struct receiver {
  uint8_t expected;
  int count;
  uint32_t words[MESSAGES];
};

// A frame comes again when its acknowledgement is lost. The sequence bit tells it from a new one.
static void receive(struct receiver *receiver, const struct frame *frame) {
  if (frame->sequence != receiver->expected) return;
  memcpy(&receiver->words[receiver->count++], frame->payload, sizeof frame->payload);
  receiver->expected ^= 1;
}

// The world: a clock, a channel, and the receiver at its far end.

struct world {
  uint32_t now_ms;
  enum { CLEAR, JAMMED } channel;
  struct receiver receiver;
};

static const struct {
  double loss, change;
} channels[] = {
    [CLEAR] = {.loss = 0.05, .change = 0.15},
    [JAMMED] = {.loss = 0.7, .change = 0.2},
};

static void drift(struct world *world) {
  if (amc_bernoulli(channels[world->channel].change))
    world->channel = world->channel == CLEAR ? JAMMED : CLEAR;
}

static bool world_exchange(void *context, const struct frame *frame) {
  struct world *world = context;
  drift(world);
  double loss = channels[world->channel].loss;
  bool arrived = !amc_bernoulli(loss);
  if (arrived) receive(&world->receiver, frame);
  bool acknowledged = arrived && !amc_bernoulli(loss);
  world->now_ms += acknowledged ? amc_any_int(20, 30) : TIMEOUT_MS;
  return acknowledged;
}

static void world_sleep(void *context, int slots) {
  struct world *world = context;
  while (slots-- > 0) {
    drift(world);
    world->now_ms += SLOT_MS;
  }
}

int main(void) {
  static const uint32_t words[MESSAGES] = {0xcafe0001, 0xcafe0002, 0xcafe0003};
  struct world world = {.channel = CLEAR};
  struct port port = {world_exchange, world_sleep, &world};
  struct sender sender = {.port = &port};

  for (int i = 0; i < MESSAGES; i++) {
    if (!send_reliably(&sender, words[i])) {
      amc_event("gave_up", 1);
      return 0;
    }
  }
  amc_event("late", world.now_ms > DEADLINE_MS);

  // Each word came exactly once, and in order.
  assert(world.receiver.count == MESSAGES);
  for (int i = 0; i < MESSAGES; i++) assert(world.receiver.words[i] == words[i]);
  return 0;
}
