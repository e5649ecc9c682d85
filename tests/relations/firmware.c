/* Each function is an entry. Those whose names start with `safe_` reach nothing but `exit`, which intervals
 * alone cannot show. Those with `faulty_` differ from one of them by a slip, and can reach what they name. */
#include <amc.h>
#include <assert.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define MORE amc_any_int(0, 1)
#define BYTE ((uint8_t)amc_any_int(0, 255))

/* A pointer and a counter that move together. */
static uint16_t samples[2000];
static void record(int last) {
  uint16_t *p = samples;
  int n = amc_any_int(0, last);
  for (int i = 0; i < n; i++) {
    assert(p - samples == i);
    *p++ = BYTE;
  }
}
void safe_pointer_and_counter(void) { record(2000); }
void faulty_invalid_memory_access_by_pointer(void) { record(2001); }

/* A walk to an end that is only tested for equality. */
void safe_walk_to_end(void) {
  uint16_t *end = samples + amc_any_int(0, 2000);
  for (uint16_t *p = samples; p != end; p++) *p = 0;
}

/* A pool, in a struct behind a pointer. */
enum { SLOTS = 40 };
struct pool { int used, spare; unsigned taken, refused; uint8_t owner[SLOTS]; };
__attribute__((noinline)) static int take(struct pool *p, uint8_t owner) {
  if (p->spare == 0) { p->refused++; return -1; }
  p->spare--;
  p->taken++;
  p->owner[p->used] = owner;
  return p->used++;
}
__attribute__((noinline)) static void give(struct pool *p, int leaks) {
  if (p->used > 0) { p->used--; if (!leaks) p->spare++; }
}
static void serve(int may_leak) {
  struct pool pool = {.spare = SLOTS};
  for (;;) {
    if (amc_bernoulli(0.6)) take(&pool, BYTE); else give(&pool, may_leak && MORE);
    assert(pool.used + pool.spare == SLOTS);
  }
}
void safe_pool(void) { serve(0); }
void faulty_assert_in_pool(void) { serve(1); }

/* A ring whose indices run free, and wrap. */
static struct { uint8_t head, tail, count, data[16]; } ring;
void safe_free_running_ring(void) {
  for (;;) {
    if (MORE && ring.count < 16) { ring.data[ring.head++ & 15] = BYTE; ring.count++; }
    if (MORE && ring.head != ring.tail) { ring.tail++; ring.count--; }
    assert((uint8_t)(ring.head - ring.tail) == ring.count && ring.count <= 16);
  }
}
void faulty_assert_without_the_cast(void) {
  for (;;) {
    if (MORE && ring.count < 16) { ring.head++; ring.count++; }
    if (MORE && ring.head != ring.tail) { ring.tail++; ring.count--; }
    assert(ring.head - ring.tail == ring.count);
  }
}

/* The same with no count, in 32 bits. */
static uint32_t written, consumed;
void safe_ring_with_no_count(void) {
  for (;;) {
    if (MORE && written - consumed != 64) written++;
    if (MORE && written != consumed) consumed++;
    assert(written - consumed <= 64);
  }
}

/* A ring whose size is no power of two. */
static struct queue { unsigned in, out, count; int item[10]; } queue;
void safe_ring_of_ten(void) {
  for (;;) {
    if (MORE && queue.count < 10) { queue.item[queue.in] = 1; queue.in = (queue.in + 1) % 10; queue.count++; }
    if (MORE && queue.count > 0) { queue.out = (queue.out + 1) % 10; queue.count--; }
    assert((queue.out + queue.count) % 10 == queue.in);
  }
}

/* Chunks are appended to a buffer, whose length is the next member. */
static struct line { uint8_t text[64]; size_t used; } line;
__attribute__((noinline)) static void append(struct line *l, const uint8_t *chunk, size_t n, size_t room) {
  if (n > room - l->used) n = room - l->used;
  memcpy(l->text + l->used, chunk, n);
  l->used += n;
}
static void gather(size_t room) {
  static uint8_t chunk[32];
  for (;;) {
    append(&line, chunk, amc_any_int(0, 32), room);
    assert(line.used <= sizeof line.text);
    if (MORE) line.used = 0;
  }
}
void safe_append(void) { gather(64); }
void faulty_assert_after_append(void) { gather(65); }

/* A packet is sent in pieces. */
void safe_pieces(void) {
  static uint8_t packet[1500], fifo[64];
  int total = amc_any_int(0, 1500), sent = 0, left = total;
  while (left > 0) {
    int n = left < 64 ? left : 64, done = amc_any_int(0, n);
    memcpy(fifo, packet + sent, n);
    sent += done;
    left -= done;
  }
  assert(sent == total);
}

/* A block of any size. */
static void fill(int extra) {
  int n = amc_any_int(1, 100000), *block = malloc(n * sizeof *block);
  for (int i = 0; i < n + extra; i++) block[i] = i;
  free(block);
}
void safe_block_of_any_size(void) { fill(0); }
void faulty_invalid_memory_access_past_the_block(void) { fill(1); }

/* Counters that cannot overflow, since another one would first end the loop. */
void safe_statistics(void) {
  int n = amc_any_int(0, 2000000000), good = 0, bad = 0;
  for (int i = 0; i < n; i++)
    if (amc_bernoulli(0.01)) bad++; else good++;
  assert(good + bad == n);
}

/* Bytes are stuffed, so the output is at most twice as long. */
static void stuff(int longest) {
  static uint8_t out[4000];
  int n = amc_any_int(0, longest), length = 0;
  for (int i = 0; i < n; i++) {
    uint8_t byte = BYTE;
    if (byte == 0x7e) out[length++] = 0x7d;
    out[length++] = byte;
  }
}
void safe_stuffing(void) { stuff(2000); }
void faulty_invalid_memory_access_in_stuffing(void) { stuff(2001); }

/* A filter that works in place. */
void safe_filter_in_place(void) {
  int n = amc_any_int(0, 2000), kept = 0;
  for (int i = 0; i < n; i++)
    if (amc_bernoulli(0.9)) samples[kept++] = samples[i];
  assert(kept <= n);
}

/* A parser of frames with a length field. */
static struct { enum { IDLE, LENGTH, BODY } state; uint8_t length, got, left, body[32]; } parser;
void safe_parser(void) {
  for (;;) {
    uint8_t byte = BYTE;
    switch (parser.state) {
      case IDLE: if (byte == 0x7e) parser.state = LENGTH; break;
      case LENGTH:
        if (byte > 32) { parser.state = IDLE; break; }
        parser.length = parser.left = byte;
        parser.got = 0;
        parser.state = BODY;
        break;
      case BODY:
        if (!parser.left) { assert(parser.got == parser.length); parser.state = IDLE; break; }
        parser.body[parser.got++] = byte;
        parser.left--;
    }
  }
}

/* The result of a call says what it has changed, and a cursor keeps step with the room that is left. */
static struct { uint8_t *at, room, text[40]; } cursor = {cursor.text, 40};
__attribute__((noinline)) static _Bool emit(uint8_t byte) {
  if (!cursor.room) return 0;
  *cursor.at++ = byte;
  cursor.room--;
  return 1;
}
void safe_result_as_a_flag(void) {
  for (int emitted = 0;; assert(emitted + cursor.room == 40))
    if (emit(BYTE)) emitted++;
    else if (MORE) cursor.at = cursor.text, cursor.room = 40, emitted = 0;
}

/* What else may write to a cell. */
void driver(int *);
void faulty_assert_after_outside_code(void) {
  int mine = amc_any_int(-5, 5), theirs = mine;
  while (MORE) { mine++; theirs++; if (mine > 100) driver(&theirs); }
  assert(mine == theirs);
}
void faulty_assert_after_an_alias(void) {
  unsigned pair[2] = {0, 0};
  while (MORE) { pair[0]++; pair[1]++; if (pair[0] > 5000) pair[MORE]++; }
  assert(pair[0] == pair[1]);
}
void faulty_assert_after_one_byte(void) {
  unsigned a = 0, b = 0;
  while (MORE) { a++; b++; if (a > 5000) ((uint8_t *)&b)[3] ^= 1; }
  assert(a == b);
}

/* What a loop establishes need not hold if it is skipped. */
void safe_skipped_loop(void) {
  int n = amc_any_int(-100000, 100000), last = 0;
  for (int i = 0; i < n; i++)
    if (MORE) last = i;
  assert(n <= 0 || last < n);
}

/* A recursion's result follows from its arguments. */
static unsigned add(unsigned n, unsigned to, unsigned slip) { return n ? add(n - 1, to + 1 + (n == slip), slip) : to; }
static unsigned depth(unsigned n) { return n ? depth(n - 1) + 1 : 0; }
void safe_recursion(void) {
  unsigned n = amc_any_int(0, 2000000000);
  assert(depth(n) == n);
}
void faulty_assert_after_recursion(void) {
  unsigned n = amc_any_int(0, 2000000000), m = amc_any_int(0, 9);
  assert(add(n, m, 70000) == n + m);
}
