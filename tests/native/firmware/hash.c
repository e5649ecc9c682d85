/* Counters at an index that inputs decide, and a 128-bit product. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static uint16_t counts[4096];
static uint32_t crc_table[256];

int main(void) {
  for (uint32_t i = 0; i < 256; i++) crc_table[i] = i * 2654435761u;
  uint32_t crc = 1;
  uint64_t state = amc_uniform_int(1, 1 << 30);
  for (int i = 0; i < 8; i++) {
    crc = crc >> 8 ^ crc_table[(crc ^ amc_any_int(0, 255)) & 255];
    counts[crc & 4095]++;
#ifdef __SIZEOF_INT128__
    state = (unsigned __int128)state * 48271123456789 % 2305843009213693951u;
#endif
  }
  amc_event("crowded", counts[state & 4095] > 7 && coin_flip());
}
