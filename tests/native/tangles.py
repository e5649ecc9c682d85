"""Seeded random programs that misuse memory under undecided branches.

They pun types, dangle, overrun and call outside code, so no compiled run could judge them. The two
engines must still agree.

    python -m tests.native.tangles SEED
"""

import random
import sys

_START = """\
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
void *malloc(size_t), *calloc(size_t, size_t), free(void *);
void *memset(void *, int, size_t), *memmove(void *, const void *, size_t);
int unseen(void *);
typedef union cell {
  uint8_t b[16]; int16_t h[8]; int32_t w[4]; int64_t d[2]; float f[4]; double x[2]; union cell *to[2];
} cell;
cell open = {{1, 2, 3}};
static cell closed, row[3] = {{{7}}, {.to = {&closed}}, {.f = {1.5f}}};
static int count;
static int keep(cell *c, int n) { return n; }
static int mark(cell *c, int n) { c->w[1] = n; return ++count; }
static int test(cell *c, int n) { cell own = *c; amc_event("called", own.h[2] > n); return own.b[1]; }
static int sink(cell *c, int n) { if (n < 1 || n > 3) return 0; c->h[n]++; return 1 + sink(c, n - 1); }
static int (*const actions[4])(cell *, int) = {keep, mark, test, sink};
int main(void) {
  cell own = {{0}}, *heap = calloc(2, sizeof(cell)), *p = &own, *q = heap;
  int a = amc_any_int(0, 3), b = amc_any_int(-2, 5), n = amc_uniform_int(0, 3);
"""
_MEMBERS = {"b": 16, "h": 8, "w": 4, "d": 2, "f": 4, "x": 2}


def tangle(seed):
    return _Tangle(random.Random(seed)).text()


class _Tangle:
    def __init__(self, rng):
        self.rng = rng
        self.members = rng.sample(sorted(_MEMBERS), rng.choice((1, 2, 3, 4)))
        self.events = 0

    def pick(self, *choices):
        return self.rng.choice(choices)

    def text(self):
        lines = [self.statement(2) for _ in range(10)] + [self.event() for _ in range(4)]
        return _START + "".join(f"  {line}\n" for line in lines) + "  return 0;\n}\n"

    def pointer(self):
        return self.pick("p", "p", "q", "q", "&own", "&open", "&closed", "heap", f"(row + {self.index(2)})")

    def index(self, size):
        return self.pick(f"(a & {size - 1})", f"(n & {size - 1})", *self.rng.choices(range(size), k=3))

    def place(self):
        member = self.pick(*self.members)
        index = "b" if self.rng.random() < 0.04 else self.index(_MEMBERS[member])
        return f"({self.pointer()})->{member}[{index}]"

    def number(self):
        return self.pick("a", "b", "n", "count", self.rng.randint(-2, 9), self.place(), self.place())

    def condition(self):
        order = self.pick("<", ">=", "==", "!=")
        return self.pick(
            "amc_any_int(0, 1)", "coin_flip()", f"{self.pick('a', 'b')} {order} {self.rng.randint(0, 3)}",
            f"{self.place()} {order} {self.number()}", f"{self.place()} {order} 1",
            self.pick("p", "!q", "p == q", "p != &own", "q == row + 1", "q != heap"),
        )  # fmt: skip

    def event(self):
        self.events += 1
        return f'amc_event("e{self.events}", {self.condition()});'

    def block(self, depth):
        return "{ " + " ".join(self.statement(depth - 1) for _ in range(self.rng.randint(1, 3))) + " }"

    def statement(self, depth):
        rng, pick, pointer = self.rng, self.pick, self.pointer
        kinds = [
            (8, lambda: f"{self.place()} = {self.number()};"),
            (4, lambda: f"{pick('p', 'q')} = {pointer()};"),
            (2, lambda: f"{pick('p', 'q')} = {self.condition()} ? {pointer()} : {pick(pointer(), 0)};"),
            (1, lambda: f"row[1].to[{self.index(2)}] = {pointer()};"),
            (0.5, lambda: f"({pointer()})->to[1] = {pointer()};"),
            (1, lambda: f"{pick('p', 'q')} = row[1].to[{self.index(2)}];"),
            (1, lambda: f"*{pointer()} = *{pointer()};"),
            (1, lambda: f"memmove(own.b + {rng.randrange(8)}, {pick('&open', 'heap')}, {rng.randrange(9)});"),
            (1, lambda: f"memset({pick('own.b', 'closed.b')} + {rng.randrange(8)}, n, {rng.randrange(9)});"),
            (0.5, lambda: f"amc_any_bytes({pick('&own', '&closed', 'heap')}, {pick(1, 4, 6, 16)});"),
            (0.5, lambda: f"free({pick('heap', 'q')});"),
            (1, lambda: f"q = {pick('malloc(16)', 'calloc(1, 16)', 'calloc(1, 16)')};"),
            (2, lambda: f"b = actions[{self.index(4)}]({pointer()}, {pick('a', 'n', 2)});"),
            (0.7, lambda: f"b = unseen({pick(0, 'q', '&own', 'row', 'heap')}) & 3;"),
            (0.3, lambda: f"know({self.condition()});"),
            (0.3, lambda: f"if ({self.condition()}) return 0;"),
            (4, self.event),
        ]
        if depth:
            kinds += [
                (6, lambda: f"if ({self.condition()}) {self.block(depth)}"),
                (4, lambda: f"if ({self.condition()}) {self.block(depth)} else {self.block(depth)}"),
                (2, lambda: f"for (int i = 0; i < 3 && {self.condition()}; i++) {self.block(depth)}"),
            ]
        return rng.choices([make for _, make in kinds], [weight for weight, _ in kinds])[0]()


if __name__ == "__main__":
    print(tangle(int(sys.argv[1])), end="")
