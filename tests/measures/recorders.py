"""Seeded small programs that record a measure, each with its exact value for any draws.

All draws come first, and the measure `draws` tells which they were. A statement is its C, and a function
from a state to those that may follow. A state is the variables, or `STOPPED`, and the greatest record.
"""

import itertools
import random

NAMES = "abc"
DRAWS = 3, 2, 3
STOPPED = None
HEAD = f"""\
#include <amc.h>
static int a, b = 1, c = 2, d[3];
static void note(int x) {{ amc_measure("m", x); }}
int main(void) {{
{" ".join(f"d[{n}] = amc_uniform_int(0, {size - 1});" for n, size in enumerate(DRAWS))}
amc_measure("draws", 9 * d[0] + 3 * d[1] + d[2]);
"""


def _term(rng):
    """Its C, and its values in a state."""
    x, y = rng.sample(range(3), 2)
    a, b = NAMES[x], NAMES[y]
    return rng.choice(
        [
            (f"d[{x}]", lambda v, d: [d[x]]),
            (f"{a} - {b}", lambda v, d: [v[x] - v[y]]),
            (f"{a} * (3 - {a})", lambda v, d: [v[x] * (3 - v[x])]),
            (f"{a} * d[{y}] - {a}", lambda v, d: [v[x] * d[y] - v[x]]),
            ("amc_any_int(0, 2)", lambda v, d: range(3)),
            (f"amc_any_int(0, d[{x}]) + {b}", lambda v, d: [n + v[y] for n in range(d[x] + 1)]),
        ]
    )


def _each(step):
    return lambda states, d: {new for v, m in states for new in ([(v, m)] if v is STOPPED else step(v, m, d))}


def _statement(rng, depth):
    kind = rng.choice(["set"] * 4 + ["record"] * 2 + ["stop"] + ["if", "for", "while"] * (depth < 2))
    (text, values), x, k = _term(rng), rng.randrange(3), rng.randrange(3)
    if kind == "set":
        return f"{NAMES[x]} = ({text}) & 3;", _each(
            lambda v, m, d: [((*v[:x], n & 3, *v[x + 1 :]), m) for n in values(v, d)]
        )
    if kind == "record":
        call = rng.choice(['amc_measure("m", ', "note("])
        return f"{call}{text} + {k} * {NAMES[x]});", _each(
            lambda v, m, d: [(v, max(m, n + k * v[x])) for n in values(v, d)]
        )
    if kind == "stop":
        form = rng.choice(["know({} != 1);", "if ({} == 1) __builtin_abort();", "if ({} == 1) for (;;) {{}}"])
        return form.format(text), _each(lambda v, m, d: [(STOPPED if n == 1 else v, m) for n in values(v, d)])
    (first, one), (second, other) = _block(rng, depth + 1, 2), _block(rng, depth + 1, 1)
    if kind == "for":
        return f"for (int i = 0; i < 2; i++) {first}", lambda states, d: one(one(states, d), d)
    if kind == "if":
        return f"if ({text} > 1) {first} else {second}", _each(
            lambda v, m, d: [new for n in values(v, d) for new in (one if n > 1 else other)({(v, m)}, d)]
        )

    def any_times(states, d):
        while not (more := one(states, d)) <= states:
            states = states | more
        return states

    return f"while (amc_any_int(0, 1)) {first}", any_times


def _block(rng, depth, length):
    parts = [_statement(rng, depth) for _ in range(length)]

    def run(states, d):
        for _, part in parts:
            states = part(states, d)
        return states

    return "{ " + " ".join(text for text, _ in parts) + " }", run


def recorder(seed):
    """Its source, and the worst value of `m` for each value of `draws`. They are not all alike."""
    rng = random.Random(seed)
    while True:
        text, run = _block(rng, 0, 6)
        worst = {
            9 * d[0] + 3 * d[1] + d[2]: max(m for _, m in run({((0, 1, 2), 0)}, d))
            for d in itertools.product(*map(range, DRAWS))
        }
        if "any" in text and len(set(worst.values())) > 1:
            return f"{HEAD}{text}\n}}\n", worst
