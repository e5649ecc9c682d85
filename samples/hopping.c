// A radio hops to one of the three other channels, and a jammer picks one channel to block. A jammer that
// foresees the hop always wins. One that knows where the radio is wins 1 time in 3, and a blind one 1 in 4.
// expect jammed = 1
#include <amc.h>

int main(void) {
  int channel = amc_uniform_int(0, 3);
  int blocked = amc_any_int(0, 3);
  channel = (channel + amc_uniform_int(1, 3)) % 4;
  amc_event("jammed", blocked == channel);
}
