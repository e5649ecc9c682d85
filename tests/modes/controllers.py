"""Random control loops with hysteresis, saturation and conditional integration, through calls and memory."""

import random

LEVELS = 24


def controller(seed):
    rng = random.Random(seed)
    type = rng.choice(["double", "float", "int"])
    unit = 1000 if type == "int" else 1

    def number(lo, hi):
        value = rng.uniform(lo, hi) * unit
        return f"({round(value)})" if type == "int" else f"({value:.3f})"

    def anything(size):
        kind = "int" if type == "int" else "double"
        return f"amc_any_{kind}({number(-size, 0)}, {number(0, size)})"

    x, y, on = (rng.choice([name, f"s.{name}", f"p->{name}"]) for name in ("x", "y", "on"))

    def reading():
        seen = rng.choice([x, y, f"{x} - {y}", f"half({x} + {y})"])
        return rng.choice(
            [seen, f"{seen} + {anything(0.2)}", f"{seen} + ({type})({unit} * amc_uniform(-0.3, 0.3))"]
        )

    def test():
        return f"{reading()} {rng.choice(['<', '>', '<=', '>='])} {number(-0.7, 0.7)}"

    def statement():
        return rng.choice(
            [
                f"if ({test()}) {on} = 1; else if ({test()}) {on} = 0;",
                f"{on} = {test()};",
                f"{y} = clamp({y} + half({x}), {number(0.2, 1)});",
                f"if ({test()} && !{on}) {y} += {number(-0.4, 0.4)};",
                f"{y} = {test()} ? half({y}) : {y} + {number(-0.3, 0.3)};",
                f"for (int k = 0; k < 2; k++) {{ if ({test()}) break; {x} += {number(-0.2, 0.2)}; }}",
                f"if ({test()} && amc_bernoulli(0.3)) continue;",
            ]
        )

    rounds = rng.choice(["i < 5", "i < 9", "i < 6 && amc_any_int(0, 1)"])
    levels = [(-1) ** level * (level // 2) * 0.15 * unit for level in range(LEVELS)]
    events = " ".join(
        f'amc_event("{name}{level}", {value} {"><"[level % 2]} {levels[level]:g});'
        for name, value in (("x", x), ("d", f"{x} - {y}"))
        for level in range(LEVELS)
    )
    return f"""#include <amc.h>
static struct {{ {type} x, y; int on; }} s, *volatile pointer = &s;
static {type} half({type} v) {{ {type} sum = 0; for (int i = 0; i < 2; i++) sum += v; return sum / 4; }}
static {type} clamp({type} v, {type} most) {{ return v > most ? most : v < -most ? -most : v; }}
int main(void) {{
  {type} x = 0, y = 0; int on = 0; __auto_type p = pointer;
  {x} = {anything(1)};
  for (int i = 0; {rounds}; i++) {{
    {" ".join(statement() for _ in range(rng.randint(1, 3)))}
    {x} += ({on} ? {number(0, 0.5)} : {number(-0.5, 0)}) - half(half({x} - {y})) + {anything(0.1)};
  }}
  {events}
}}
"""
