"""Seeded random programs whose loops the inputs decide, so that most need a fixpoint.

python -m tests.native.loops SEED
"""

import random
import re
import sys

_START = """\
#include <amc.h>
#include <stdint.h>
#define STATUS (*(volatile uint32_t *)0x40013008)
static int total, row[8];
static unsigned char ring[16], head;
static float level;
static struct { short low, high; } seen;
static int scale(int n) { int kept[2] = {n, 1}; return kept[n & 1] > 50 ? 50 : kept[0]; }
static void push(int n) { ring[head] = n; head = (head + 1) & 15; }
static int wait(void) { for (int n = 0; n < 100000; n++) if (STATUS & 1) return 1; return 0; }
int main(void) {
  int a = amc_any_int(0, 9), b = amc_uniform_int(0, 1), c = 0;
  unsigned u = 0;
  double x = 0;
  int *p = row;
"""
_DRAW = re.compile(r"^(x \+?= .*)?(amc_(uniform|normal|exponential|bernoulli)|coin_flip)")


def loops(seed):
    return _Loops(random.Random(seed)).text()


class _Loops:
    def __init__(self, rng):
        self.rng, self.names = rng, 0
        self.draws = rng.random() < 0.4  # Without them, the kernel recalls a loop from earlier trials.

    def pick(self, *choices):
        return self.rng.choice([each for each in choices if self.draws or not _DRAW.search(str(each))])

    def name(self, prefix):
        self.names += 1
        return f"{prefix}{self.names}"

    def text(self):
        lines = [self.pick(self.loop, self.loop, self.statement)(3, []) for _ in range(3)]
        lines += ["done:", *(self.event([]) for _ in range(3))]
        return _START + "".join(f"  {line}\n" for line in lines) + "  return 0;\n}\n"

    def number(self, counters):
        return self.pick(
            "a", "b", "c", "total", "head", "seen.low", "row[b]", "amc_uniform_int(0, 5)",
            "amc_any_int(-1, 4)", self.rng.randint(0, 40), *counters, *counters,
        )  # fmt: skip

    def test(self, counters):
        return self.pick(
            f"{self.number(counters)} {self.pick('<', '>', '==', '!=')} {self.number(counters)}",
            f"{self.number(counters)} < {self.rng.randint(1, 300)}",
            "x > 2.5", "level < 7", "u > 1000", "STATUS & 4", "coin_flip()", "p == row + 3",
        )  # fmt: skip

    def event(self, counters):
        return f'amc_event("{self.name("e")}", {self.test(counters)});'

    def block(self, depth, counters):
        return "{ " + " ".join(self.statement(depth, counters) for _ in range(self.rng.randint(1, 3))) + " }"

    def loop(self, depth, counters):
        i = self.name("i")
        end = self.pick("a", "a", "amc_any_int(0, 100000)", "amc_any_int(0, 20)", 3, 300, 100000)
        counting = self.pick(f"int {i} = 0; {i} < {end}; {i}++", f"int {i} = {end}; {i} > 0; {i} -= 2")
        if self.rng.random() < 0.6:
            return f"for ({counting}) {self.block(depth - 1, [*counters, i])}"
        head = self.pick(
            "!(STATUS & 1)", "amc_any_int(0, 1)", "amc_bernoulli(0.7)", "c < 60", "p < row + a - 2"
        )
        return f"while ({head}) {self.block(depth - 1, [*counters, 'c'])}"

    def statement(self, depth, counters):
        kind, n = self.rng.random(), self.number(counters)
        if depth and kind < 0.3:
            return self.loop(depth, counters)
        if depth and kind < 0.45:
            return f"if ({self.test(counters)}) {self.block(depth - 1, counters)}"
        if counters and kind < 0.55:
            return f"if ({self.test(counters)}) {self.pick('break', 'continue', 'goto done', 'return 1')};"
        return self.pick(
            "c++;", f"c = ({n} + 1) % 7;", f"u += {n};", f"total = scale({n});", "if (total < 99) total++;",
            f"push({n});", f"row[{n} & 7] = {self.number(counters)};", "if (p < row + 7) p++;", f"*p = {n};",
            "x = x / 2 + amc_uniform(0, 1);", "x += amc_normal(0, 1);", "x = amc_exponential(2);",
            "if (level < 9.5f) level += 0.1f;", "level = -level - 1;", f"if ({n} > seen.high) seen.high++;",
            "seen.low--;", "b = wait();", self.event(counters), "amc_assume(c < 500);",
        )  # fmt: skip


if __name__ == "__main__":
    print(loops(int(sys.argv[1])), end="")
