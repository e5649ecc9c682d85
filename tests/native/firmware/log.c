/* Lines of text with numbers that are inputs. */
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static char line[48], history[4][48];

int main(void) {
  int n = 0;
  for (int i = 0; i < 3; i++) {
    int t = amc_any_int(-40, 125);
    int length = snprintf(line, sizeof line, "t=%d n=%u %s", t, (unsigned)amc_uniform_int(0, 999),
                          t > 85 ? "hot" : "ok");
    strncpy(history[i], line, sizeof line);
    printf("%s %f\n", line, t * 0.5);
    n += length;
  }
  amc_event("long", n > 47);
}
