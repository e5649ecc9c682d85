// CSMA/CD (IEEE 802.3). N stations each send one frame on a shared bus, and back off for a random number of
// slots after a collision or a busy signal. The adversary orders all that happens within one unit of time.
// Can all frames get through before a station collides at its longest backoff, of 2^K slots?
//
// This is `csma` of the Quantitative Verification Benchmark Set, with its property `all_before_max`. The
// model there is from the PRISM benchmark suite (Kwiatkowska, Norman and Parker).
// args --adversary past
// expect delivered = 0.8596150364756961
#include <amc.h>
#include <stdbool.h>

#ifndef N
#define N 3
#endif
#ifndef K
#define K 2
#endif

enum { PROPAGATION = 1, SLOT = 2 * PROPAGATION, FRAME = 30 };

static struct {
  enum { IDLE, ACTIVE, COLLISION } state;
  int since_first, since_second; // since the first station began to send, and the second
} bus;

static struct station {
  enum { READY, SENDING, FAILED, WAITING, DONE } state;
  int clock, slots, failures;
} stations[N];

static void fail(struct station *s) {
  s->state = FAILED;
  s->clock = 0;
  if (s->failures < K) s->failures++;
}

static bool is_due(const struct station *s) {
  return s->state == READY || (s->state == WAITING && s->clock == SLOT && s->slots == 0);
}

static void step(struct station *s) {
  if (is_due(s)) {
    if (bus.state != IDLE && bus.since_first >= PROPAGATION) {
      fail(s); // it hears the carrier
    } else {
      bus.state = bus.state == IDLE ? ACTIVE : COLLISION;
      s->state = SENDING;
      s->clock = 0;
    }
  } else if (s->state == FAILED) {
    s->state = WAITING;
    s->slots = amc_uniform_int(0, (1 << s->failures) - 1);
  } else if (s->state == SENDING && s->clock == FRAME && bus.state == ACTIVE) {
    s->state = DONE;
    s->clock = 0;
    bus.state = IDLE;
    bus.since_first = 0;
  }
}

static void detect_collision(void) {
  if (bus.state != COLLISION) return;
  bus.state = IDLE;
  bus.since_first = bus.since_second = 0;
  for (struct station *s = stations; s < stations + N; s++)
    if (s->state == SENDING) fail(s);
}

// Time stands still while something must happen first.
static void pass_time(void) {
  if (bus.state == COLLISION && bus.since_second == PROPAGATION) return;
  for (struct station *s = stations; s < stations + N; s++)
    if (is_due(s) || s->state == FAILED || (s->state == SENDING && s->clock == FRAME)) return;

  if (bus.state != IDLE && bus.since_first <= PROPAGATION) bus.since_first++;
  if (bus.state == COLLISION) bus.since_second++;
  for (struct station *s = stations; s < stations + N; s++) {
    if (s->state == WAITING && s->clock == SLOT) {
      s->slots--;
      s->clock = 0;
    }
    if (s->state != DONE) s->clock++;
  }
}

int main(void) {
  for (;;) {
    int done = 0;
    for (struct station *s = stations; s < stations + N; s++) {
      if (bus.state == COLLISION && s->state == SENDING && s->failures == K) return 0;
      done += s->state == DONE;
    }
    if (done == N) break;

    int turn = amc_any_int(0, N + 1);
    if (turn < N) step(&stations[turn]);
    else if (turn == N) detect_collision();
    else pass_time();
  }
  amc_event("delivered", 1);
  return 0;
}
