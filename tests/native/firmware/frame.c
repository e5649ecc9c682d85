/* A packed frame whose length is received. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct __attribute__((packed)) {
  uint8_t type;
  uint16_t length;
  uint32_t sequence;
} header;

typedef struct {
  header h;
  uint8_t body[64];
  uint16_t crc;
} message;

static uint8_t rx[80];
static message last;

static int parse(const uint8_t *in, size_t n, message *out) {
  if (n < sizeof(header)) return -1;
  memcpy(&out->h, in, sizeof(header));
  size_t length = out->h.length;
  if (length > sizeof out->body) return -2;
  memcpy(out->body, in + sizeof(header), length);
  memcpy(&out->crc, in + sizeof(header) + length, 2);
  return 0;
}

int main(void) {
  int bad = 0;
  for (int i = 0; i < 5; i++) {
    size_t n = amc_any_int(0, 80);
    amc_any_bytes(rx, n);
    if (amc_bernoulli(0.01)) rx[3] ^= 1;
    message m = {0};
    if (parse(rx, n, &m) == 0) last = m;
    bad += amc_bernoulli(0.05) && last.h.type == 3 && last.crc;
  }
  amc_event("bad", bad > 1);
}
