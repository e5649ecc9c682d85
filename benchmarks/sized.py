"""A C program of any length: a plant with as many control loops as fit, all of which each trial runs."""

import random

_LOOP = """\
static struct channel channel_{n};

static int read_{n}(int truth) {{
  if (amc_bernoulli({loss})) return channel_{n}.last;
  return truth + amc_uniform_int(-{noise}, {noise}) + amc_any_int(-1, 1);
}}

static int control_{n}(int target) {{
  struct channel *c = &channel_{n};
  for (int step = 0; step < {steps}; step++) {{
    int reading = read_{n}(c->level), sum = 0;
    c->history[c->next] = reading;
    c->next = (c->next + 1) % 4;
    c->last = reading;
    for (int i = 0; i < 4; i++) sum += c->history[i];
    if (sum / 4 < target - {band}) {{
      c->level += {gain};
    }} else if (sum / 4 > target + {band}) {{
      c->level -= {gain};
    }}
  }}
  return c->level > target + {limit};
}}

"""
_START = """\
#include <amc.h>

struct channel { int level, last, next, history[4]; };

"""


def program(lines: int) -> str:
    rng, count = random.Random(0), lines // (_LOOP.count("\n") + 1)
    ranges = {"noise": (2, 6), "steps": (3, 6), "band": (1, 3), "gain": (2, 5), "limit": (9, 14)}
    loops = (
        _LOOP.format(n=n, loss=rng.randint(1, 9) / 100, **{k: rng.randint(*r) for k, r in ranges.items()})
        for n in range(count)
    )
    calls = "".join(f"  high += control_{n}({rng.randint(5, 12)});\n" for n in range(count))
    main = f'int main(void) {{\n  int high = 0;\n{calls}  amc_event("high", high > 0);\n  return 0;\n}}\n'
    return _START + "".join(loops) + main
