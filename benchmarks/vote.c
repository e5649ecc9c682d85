// Two of three channels fail. A trial is three draws and nothing else, so scoring them costs the most here.
#include <amc.h>
#include <stdlib.h>
int main(void) {
  int pressure = amc_bernoulli(0.1);
  int flow = rand() % 100 < 5;
  int heat = amc_normal(70, 5) > 78;
  amc_event("trip", pressure + flow + heat >= 2);
}
