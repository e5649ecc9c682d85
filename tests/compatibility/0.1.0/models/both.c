#include <amc.h>

int main(void) { amc_event("both", amc_bernoulli(1e-4) && amc_bernoulli(1e-5)); }
