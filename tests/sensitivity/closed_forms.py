"""Programs whose probabilities have closed forms. Each has `hit`, and a draw on each line from the first."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import stats

import amc_ir


class Case(NamedTuple):
    """`parameters` go by line and name, in the order in which `probability` takes them."""

    body: str
    parameters: dict[tuple[int, str], float]
    probability: Callable[..., float]
    options: tuple = ()
    others: str = ""

    def arguments(self, folder, **options):
        path = folder / "case.c"
        head = f'#include <amc.h>\n#include <stdlib.h>\n{self.others}\nint main(void) {{\n#line 1 "case.c"\n'
        path.write_text(f"{head}{self.body}\n}}\n")
        return {"files": path, "sensitivity": True, "jobs": 1, **dict(self.options), **options}

    def analyze(self, folder, **options):
        return amc_ir.analyze(**self.arguments(folder, **options))

    def elasticities(self):
        def at(key, factor):
            return self.probability(*(v * factor if k == key else v for k, v in self.parameters.items()))

        return {
            key: math.log(at(key, math.exp(1e-5)) / at(key, math.exp(-1e-5))) / 2e-5
            for key in self.parameters
        }

    def compared(self, report):
        """Each estimate with the truth. A handler has no line of its own here."""
        found = {
            (0 if each.draw == "isr" else each.site.line, each.parameter): each
            for each in report.outcome("hit").sensitivity
        }
        assert found.keys() == self.parameters.keys()
        return [(found[key], truth) for key, truth in self.elasticities().items()]


def coins(chances, condition, probability):
    lines = [f"int {name} = amc_bernoulli({p});" for name, p in zip("abc", chances, strict=True)]
    parameters = {(line, "p"): p for line, p in enumerate(chances, 1)}
    return Case("\n".join([*lines, f'amc_event("hit", {condition});']), parameters, probability)


def any_of(*chances):
    return -math.expm1(sum(math.log1p(-p) for p in chances))


def series(scale=1.0):
    return coins([0.1 * scale, 0.05 * scale, 0.002 * scale], "a || b || c", any_of)


def vote(scale=1.0):
    chances = [0.3 * scale, 0.2 * scale, 0.1 * scale]
    return coins(chances, "a + b + c >= 2", lambda a, b, c: a * b + a * c + b * c - 2 * a * b * c)


def normal(limit=3.5):
    body = f'amc_event("hit", amc_normal(2, 1.5) > {limit});'
    return Case(body, {(1, "mean"): 2, (1, "sd"): 1.5}, lambda m, s: stats.norm.sf(limit, m, s))


def exponential(limit=1):
    body = f'amc_event("hit", amc_exponential(2) > {limit});'
    return Case(body, {(1, "rate"): 2}, lambda rate: math.exp(-rate * limit))


def normal_sum(limit=5):
    """No partition closes on its diagonal, so the rest is sampled."""
    body = f'double x = amc_normal(1, 1);\ndouble y = amc_normal(2, 0.5);\namc_event("hit", x + y > {limit});'
    parameters = {(1, "mean"): 1, (1, "sd"): 1, (2, "mean"): 2, (2, "sd"): 0.5}
    return Case(body, parameters, lambda a, s, b, t: stats.norm.sf(limit, a + b, math.hypot(s, t)))


def thresholds(percent=3):
    body = f"""int a = uniform() < {percent / 200};
        int b = rand() % 100 < {percent};
        int c = drand48() > 1 - loss;
        int d = rand() % 100 <= settings.percent;
        amc_event("hit", a || b || (c && d)), loss = settings.percent = 0;"""
    parameters = {(1, "p"): percent / 200, (2, "p"): percent / 100, (3, "p"): 0.25, (4, "p"): 0.2}
    others = "double loss = 0.25; struct { int percent; } settings = {19};"
    return Case(body, parameters, lambda a, b, c, d: any_of(a, b, c * d), others=others)


def arrivals(distribution, rate, ticks):
    """The handler has several places to strike at, and its own draw is met at each."""
    body = """for (;; amc_tick()) { if (busy) busy = 0; busy = 1; }
        }
        void isr(void) { if (busy >= 0 && amc_bernoulli(0.5)) amc_event("hit", 1);"""
    options = ("interrupts", f"isr={distribution}({rate})"), ("horizon", ticks)

    def probability(rate, p):
        each = -rate * p if distribution == "poisson" else math.log1p(-rate * p)
        return -math.expm1(ticks * each)

    parameters = {(0, "mean" if distribution == "poisson" else "p"): rate, (3, "p"): 0.5}
    return Case(body, parameters, probability, options, "volatile int busy;")


def worst_input():
    """Intervals leave every trial open, and refinement decides them."""
    body = """int x = amc_any_int(0, 9), a = amc_bernoulli(0.2);
        int b = amc_bernoulli(amc_any_double(0.1, 0.3));
        amc_event("hit", x - x == 1 || (x == 7 && a && b));"""
    return Case(body, {(1, "p"): 0.2, (2, "p"): 0.3}, lambda a, b: a * b)


def dependent():
    body = """int a = amc_bernoulli(0.3);
        amc_event("hit", amc_bernoulli(a ? 0.5 : 0.1));"""
    return Case(body, {(1, "p"): 0.3, (2, "p"): 1}, lambda a, scale: scale * (0.5 * a + 0.1 * (1 - a)))


def inlined():
    body = """amc_event("hit", fails(0.1) | fails(0.2)); }
        static int fails(double p) { return amc_bernoulli(p);"""
    return Case(body, {(2, "p"): 1}, lambda s: any_of(0.1 * s, 0.2 * s), others="static int fails(double);")


def clients():
    """Only a product of factors is small enough for it."""
    body = """for (int try = 0; try < 3; try++) for (int i = 0; i < 8; i++) losses[i] += amc_bernoulli(0.1);
        int n = 0; for (int i = 0; i < 8; i++) n += losses[i] >= 2;
        amc_event("hit", n == 8);"""
    return Case(body, {(1, "p"): 0.1}, lambda p: (3 * p**2 - 2 * p**3) ** 8, others="static int losses[8];")


def two_tasks():
    """Each has a slice of its own."""
    body = """for (int a = 0, b = 0;; amc_tick()) { a = amc_bernoulli(1e-3) ? a + 1 : 0;
        b = rand() % 1000 < 2 ? b + 1 : 0;
        if (a == 4) amc_event("hit", 1), a = 0;
        if (b == 4) amc_event("hit", 1), b = 0; }"""
    ticks = 360_000

    def probability(*chances):
        return any_of(*((1 - p) * p**4 * ticks for p in chances))

    return Case(body, {(1, "p"): 1e-3, (2, "p"): 2e-3}, probability, (("horizon", ticks),))


def loss_over_ticks():
    body = """for (;; amc_tick()) { if (rand() % 100000 < loss
        && drand48() > 1 - loss * 1e-6) amc_event("hit", 1);
        loss = 3; }"""
    options = (("horizon", 360_000),)
    return Case(
        body,
        {(1, "p"): 3e-5, (2, "p"): 3e-6},
        lambda a, b: -math.expm1(-a * b * 360_000),
        options,
        "int loss = 3;",
    )
