// IPv4 link-local addresses (Zeroconf, RFC 3927). A host picks a random address, probes K times for an owner,
// and announces it twice. N other hosts defend their addresses, but one message in ten is lost. The adversary
// orders and delays the messages. Does the host end up with an address that is in use?
//
// This is `zeroconf` of the Quantitative Verification Benchmark Set, with its property `correct_max`. The
// model there is from the PRISM benchmark suite (Kwiatkowska, Norman, Parker and Sproston). With RESET, a
// host that gives up an address drops the messages that it has not yet sent.
// args --adversary past
// expect clash = 0.001019529909037448
#include <amc.h>
#include <stdbool.h>
#include <string.h>

#ifndef N
#define N 1000
#endif
#ifndef K
#define K 2
#endif
#ifndef RESET
#define RESET 1
#endif

#define LOSS 0.1
enum { ADDRESSES = 65024, INTERVAL = 2, DEFEND_INTERVAL = 10, LONG_WAIT = 60, MAX_CONFLICTS = 10 };
enum { QUEUE = 8, MAX_STALE_REPLIES = 20, MAX_REPLIES = 8 };

// All that matters of an address: the host has given it up, or is trying it and it has an owner, or has none.
enum address { STALE, TAKEN, FREE };

static struct {
  enum { CHOOSING, PROBING, ANNOUNCING, CONFIGURED } state;
  enum address address;
  int clock, sent, conflicts, since_defence;
  bool has_defended, owes_defence;
  unsigned char queue[QUEUE];
  int queued;
} host;

static struct {
  enum { QUIET, OUTBOUND, INBOUND } state;
  enum address message;
  bool is_late;               // the message has been under way for as long as one can be
  int stale_replies, replies; // that the other hosts have yet to send
} network;

static int at_most(int value, int limit) { return value < limit ? value : limit; }

static void send(void) {
  if (host.queued < QUEUE) host.queue[host.queued++] = host.address;
}

static void give_up_address(void) {
  host.state = CHOOSING;
  host.clock = host.sent = host.since_defence = 0;
  host.has_defended = false;
  memset(host.queue, STALE, sizeof host.queue);
  if (RESET) host.queued = 0;
  network.stale_replies = at_most(network.stale_replies + network.replies, MAX_STALE_REPLIES);
  network.replies = 0;
}

static bool is_host_waiting(void) {
  if (host.state == CHOOSING) return host.conflicts == MAX_CONFLICTS && host.clock < LONG_WAIT;
  return host.clock < INTERVAL && !host.owes_defence;
}

static void run_host(void) {
  if (is_host_waiting()) return;
  if (host.state == CHOOSING) {
    host.state = PROBING;
    host.address = amc_bernoulli((double)N / ADDRESSES) ? TAKEN : FREE;
    host.clock = amc_uniform_int(0, INTERVAL);
  } else if (host.owes_defence) {
    host.owes_defence = false;
    send();
  } else if (host.state == PROBING && host.sent == K) {
    host.state = ANNOUNCING;
    host.clock = host.sent = host.conflicts = 0;
  } else {
    send();
    host.clock = 0;
    if (++host.sent == 2 && host.state == ANNOUNCING) host.state = CONFIGURED;
  }
}

static void receive(enum address address) {
  if (host.state == CHOOSING || address != host.address) return;
  if (host.state == PROBING) {
    host.conflicts = at_most(host.conflicts + 1, MAX_CONFLICTS);
    give_up_address();
  } else if (host.has_defended ? host.since_defence >= DEFEND_INTERVAL : amc_any_int(0, 1)) {
    host.has_defended = host.owes_defence = true;
    host.since_defence = 0;
  } else {
    give_up_address();
  }
}

static void transmit(int direction, enum address address) {
  if (amc_bernoulli(LOSS)) return;
  network.state = direction;
  network.message = address;
}

static void start_outbound(void) {
  enum address first = host.queue[0];
  memmove(host.queue, host.queue + 1, QUEUE - 1);
  host.queue[QUEUE - 1] = STALE;
  host.queued--;
  transmit(OUTBOUND, first);
}

static void deliver(void) {
  if (network.state == INBOUND && host.owes_defence) return;
  enum address address = network.message;
  bool is_inbound = network.state == INBOUND;
  network.state = QUIET;
  network.message = STALE;
  network.is_late = false;
  if (is_inbound) receive(address);
  else if (address == STALE) network.stale_replies = at_most(network.stale_replies + 1, MAX_STALE_REPLIES);
  else if (address == TAKEN) network.replies = at_most(network.replies + 1, MAX_REPLIES);
}

// Time stands still while something must happen first.
static void pass_time(void) {
  bool has_messages = host.queued || network.stale_replies || network.replies;
  bool is_urgent = network.state == QUIET ? has_messages : network.is_late;
  if (is_urgent || !is_host_waiting()) return;
  network.is_late = network.state != QUIET;
  host.clock++;
  if (host.has_defended) host.since_defence = at_most(host.since_defence + 1, DEFEND_INTERVAL);
}

int main(void) {
  enum { HOST, TIME, DELIVERY, HOSTS_MESSAGE, STALE_REPLY, REPLY };
  while (host.state != CONFIGURED) {
    int turn = amc_any_int(HOST, REPLY);
    if (turn == HOST) {
      run_host();
    } else if (turn == TIME) {
      pass_time();
    } else if (network.state != QUIET) {
      if (turn == DELIVERY) deliver();
    } else if (turn == HOSTS_MESSAGE && host.queued) {
      start_outbound();
    } else if (turn == STALE_REPLY && network.stale_replies) {
      network.stale_replies--;
      transmit(INBOUND, STALE);
    } else if (turn == REPLY && network.replies) {
      network.replies--;
      transmit(INBOUND, TAKEN);
    }
  }
  amc_event("clash", host.address == TAKEN);
  return 0;
}
