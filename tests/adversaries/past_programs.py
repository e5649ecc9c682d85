"""Seeded small programs, each with its value for `past`, by greatest pre-expectations.

A statement is its C, and a function from the values of the states after it to those before it.
"""

import itertools
import random

NAMES = "abc"
STATES = list(itertools.product(range(3), repeat=3))
HEAD = """\
#include <amc.h>
#include <stdlib.h>
#define PORT (*(volatile unsigned *)0x40001000)
int sensor(void);
static int a = 0, b = 1, c = 2;
static int guess(void) { return amc_any_int(0, 2); }
static int toss(void) { return amc_bernoulli(0.3); }
"""
# An expression, and its values with their chances, or with None if they are the adversary's.
SOURCES = [
    ("amc_uniform_int(0, 2)", {0: 1 / 3, 1: 1 / 3, 2: 1 / 3}),
    ("toss()", {0: 0.7, 1: 0.3}),
    ("(uniform() < 0.2)", {0: 0.8, 1: 0.2}),
    ("(rand() & 1)", {0: 0.5, 1: 0.5}),
    ("(amc_normal(0, 1) > 0)", {0: 0.5, 1: 0.5}),
    ("(amc_uniform_int(0, 99) / 40)", {0: 0.4, 1: 0.4, 2: 0.2}),
    ("guess()", dict.fromkeys(range(3))),
    ("amc_any_int(0, 1)", dict.fromkeys(range(2))),
    ("(amc_any_int(0, 999) / 400)", dict.fromkeys(range(3))),
    ("(amc_any_double(0, 1) > 0.75)", dict.fromkeys(range(2))),
    ("(PORT >> 4 & 1)", dict.fromkeys(range(2))),
    ("(sensor() == 77)", dict.fromkeys(range(2))),
]


def _with(state, place, value):
    return (*state[:place], value, *state[place + 1 :])


def _over(chances, values):
    return (
        max(values)
        if None in chances.values()
        else sum(p * v for p, v in zip(chances.values(), values, strict=True))
    )


def _assignment(rng, sources):
    x, y = rng.randrange(3), rng.randrange(3)
    text, chances = rng.choice(sources)

    def before(after):
        return {s: _over(chances, [after[_with(s, x, (s[y] + n) % 3)] for n in chances]) for s in STATES}

    return f"{NAMES[x]} = ({NAMES[y]} + {text}) % 3;", before


def _sequence(parts):
    def before(after):
        for _, part in reversed(parts):
            after = part(after)
        return after

    return "{ " + " ".join(text for text, _ in parts) + " }", before


def _statement(rng, sources, depth):
    kind = rng.choice(["set"] * 5 + ["know", "range"] + ["if", "choice", "loop"] * (depth < 2))
    x, y = rng.sample(range(3), 2)
    if kind == "set":
        return _assignment(rng, sources)
    if kind == "know":
        return f"know({NAMES[x]} + {NAMES[y]} != 3);", lambda v: {
            s: v[s] * (s[x] + s[y] != 3) for s in STATES
        }
    if kind == "range":
        text = f"{NAMES[x]} = amc_any_int(0, {NAMES[y]});"
        return text, lambda v: {s: max(v[_with(s, x, n)] for n in range(s[y] + 1)) for s in STATES}
    (first, one), (second, other) = (_block(rng, sources, depth + 1, 2) for _ in range(2))
    test, chances = rng.choice(sources)

    def branch(yes, no):
        if kind == "if":
            return {s: (yes if s[x] == 1 else no)[s] for s in STATES}
        return {s: _over(chances, [(yes if n == 1 else no)[s] for n in chances]) for s in STATES}

    def loop(after):
        values = dict.fromkeys(STATES, 0.0)
        while True:
            old, values = values, branch(one(values), after)
            if all(values[s] - old[s] < 1e-12 for s in STATES):
                return values

    if kind == "loop":
        return f"while ({test} == 1) {first}", loop
    test = NAMES[x] if kind == "if" else test
    return f"if ({test} == 1) {first} else {second}", lambda after: branch(one(after), other(after))


def _block(rng, sources, depth, length):
    return _sequence([_statement(rng, sources, depth) for _ in range(length)])


def program(seed):
    """Its source, its horizon if it ticks, and the value of `e`, which lies well between 0 and 1."""
    rng = random.Random(seed)
    while True:
        # Without continuous draws and outside code, the compiled builder can take it.
        exact = [
            each
            for each in SOURCES
            if not any(w in each[0] for w in ("uniform()", "normal", "double", "sensor"))
        ]
        text, before = _block(rng, SOURCES if seed % 3 else exact, 0, 4)
        horizon, (x, y) = rng.choice([None, 3]), rng.sample(range(3), 2)
        values = dict.fromkeys(STATES, 0.0)
        for _ in range(horizon or 1):
            values = before({s: 1.0 if s[x] == s[y] == 2 else values[s] for s in STATES})
        if 0.02 < (value := values[0, 1, 2]) < 0.98 and any(
            w in text for w in ("any", "guess", "PORT", "sensor")
        ):
            body = f'{text}\namc_event("e", {NAMES[x]} == 2 && {NAMES[y]} == 2);'
            body = f"for (;; amc_tick()) {{\n{body}\n}}" if horizon else body
            return f"{HEAD}int main(void) {{\n{body}\n}}\n", horizon, value
