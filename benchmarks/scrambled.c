// An event that intervals cannot locate. Each step of the hash is a bijection of 32-bit words, so its
// result is uniform, and the probability is 4295 / 2^32, or 1.000008e-6.
#include <amc.h>
#include <stdint.h>

int main(void) {
  uint32_t word = amc_uniform_int(0, 65535);
  word = word << 16 | amc_uniform_int(0, 65535);
  for (int round = 0; round < 3; round++) {
    word *= 2654435761u;
    word ^= word >> 15;
  }
  amc_event("small", word < 4295);
}
