"""Seeded small programs, each with its greatest probability over all fixed inputs, by enumeration."""

import itertools
import math
import random
from fractions import Fraction

# Ranges have up to three values, so one of these places does as any other does.
PLACES = [Fraction(0), Fraction(1, 3), Fraction(1, 2), Fraction(2, 3)]
NAMES = "abc"
KINDS = ["draw", "draw", "input", "above", "below", "branch", "loop", "unassigned", "element", "byte", "know"]


class Stopped(Exception):
    pass


def _statement(rng, number, kind):
    """Its C, the faces of its draws, the values of its inputs, and what it does to the variables."""
    x, y = rng.sample(NAMES, 2)

    def assigning(value):
        return lambda v, draws, inputs: v.update({x: value(v, draws, inputs)})

    def know(v, draws, inputs):
        if v[x] + v[y] == 3:
            raise Stopped

    three = [range(3)]
    adding = assigning(lambda v, d, i: (v[y] + i[0]) % 3)
    return {
        "draw": (
            f"{x} = ({y} + amc_uniform_int(0, 2)) % 3;",
            [3],
            [],
            assigning(lambda v, d, i: (v[y] + d[0]) % 3),
        ),
        "coin": (f"{x} = 1 + coin_flip();", [2], [], assigning(lambda v, d, i: 1 + d[0])),
        "input": (f"{x} = ({y} + amc_any_int(0, 2)) % 3;", [], three, adding),
        "above": (
            f"{x} = amc_any_int(0, {y});",
            [],
            [PLACES],
            assigning(lambda v, d, i: math.floor(i[0] * (v[y] + 1))),
        ),
        "below": (
            f"{x} = amc_any_int({y}, 2);",
            [],
            [PLACES],
            assigning(lambda v, d, i: v[y] + math.floor(i[0] * (3 - v[y]))),
        ),
        "branch": (
            f"if ({y} == 1) {x} = amc_any_int(0, 2); else {x} = amc_any_int(0, 1);",
            [],
            [range(3), range(2)],
            assigning(lambda v, d, i: i[v[y] != 1]),
        ),
        "loop": (
            f"{x} = 0; for (int i = 0; i < {y}; i++) {x} += amc_any_int(0, 1) == amc_uniform_int(0, 2) % 2;",
            [3, 3],
            [range(2), range(2)],
            assigning(lambda v, d, i: sum(i[n] == d[n] % 2 for n in range(v[y]))),
        ),
        "unassigned": (
            f"int u{number}; know(u{number} >= 0 && u{number} <= 2); {x} = ({y} + u{number}) % 3;",
            [],
            three,
            adding,
        ),
        "element": (
            f"unsigned char e{number}[2]; know(e{number}[0] < 2 && e{number}[1] < 3);"
            f"{x} = e{number}[{y} & 1];",
            [],
            [range(2), range(3)],
            assigning(lambda v, d, i: i[v[y] & 1]),
        ),
        "byte": (
            f"unsigned char b{number}; amc_any_bytes(&b{number}, 1); {x} = ({y} + (b{number} >> 7)) % 3;",
            [],
            [range(2)],
            adding,
        ),
        "know": (f"know({x} + {y} != 3);", [], [], know),
    }[kind]


def _all(domains):
    return list(itertools.product(*(list(itertools.product(*each)) for each in domains)))


def program(seed):
    """The body of `main`, and the probability of `e`, which lies well between 0 and 1."""
    rng = random.Random(seed)
    while True:
        kinds = ["coin", *rng.choices(KINDS, k=4)]
        statements = [_statement(rng, number, kind) for number, kind in enumerate(kinds)]
        (x, y), texts = rng.sample(NAMES, 2), [each[0] for each in statements]
        tables = _all([map(range, each[1]) for each in statements])
        choices = _all([each[2] for each in statements])
        if len(tables) * len(choices) > 3000:
            continue

        def hits(table, choice, statements=statements, x=x, y=y):
            variables = {"a": 0, "b": 1, "c": 2}
            try:
                for (*_, run), draws, inputs in zip(statements, table, choice, strict=True):
                    run(variables, draws, inputs)
            except Stopped:
                return False
            return variables[x] == variables[y]

        grid = [[hits(table, choice) for table in tables] for choice in choices]
        fixed, foreseeing = max(map(sum, grid)), sum(map(any, zip(*grid, strict=True)))
        if 0 < fixed < foreseeing:
            body = "\n".join(["int a = 0, b = 1, c = 2;", *texts, f'amc_event("e", {x} == {y});'])
            return body, fixed / len(tables)
