"""Seeded random programs with the constructs of drivers and libraries: lengths, indices and addresses
that depend on inputs, addresses as numbers, devices, and the types that only the interpreter has.

Like the tangles, they are for holding the two engines to each other.

    python -m tests.native.constructs SEED
"""

import random
import sys

_START = """\
#include <amc.h>
#include <stddef.h>
#include <stdint.h>
void *malloc(size_t), *calloc(size_t, size_t), free(void *);
void *memset(void *, int, size_t), *memmove(void *, const void *, size_t);
double tgamma(double), lgamma(double);
long double fabsl(long double), sqrtl(long double);
void *unseen(void *);
#ifdef __SIZEOF_INT128__
typedef __int128 wide;
typedef _Float16 half;
#else
typedef long long wide;
typedef float half;
#endif
typedef struct { uint32_t control, count; } port;
#define PORTS ((volatile port *)(sizeof(void *) > 2 ? 0x40001000 : 0x20))
extern volatile port bus;
extern uint8_t endless[];
extern int (*hook)(uint8_t *);
#define ROM ((int (*)(uint8_t *))0x7000)
static int first(uint8_t *bytes) { return bytes[0]++; }
uint8_t open[16];
static _Alignas(8) uint8_t pool[32] = {1, 2, 3};
static const char text[] = "0123456789abcdef";
static int32_t words[8] = {5, 6}, table[1200];
static float levels[80];
static struct { uint8_t *at; uintptr_t number; long double real; wide whole; half small; } kept;
static uintptr_t aligned(uintptr_t address, uintptr_t unit) { return (address + unit - 1) & ~(unit - 1); }
int main(void) {
  uint8_t own[16] = {0}, *heap = calloc(1, 16), *p = own, *q = pool;
  int a = amc_any_int(0, 3), b = amc_any_int(-2, 5), n = amc_uniform_int(0, 3), k = amc_any_int(0, 1199);
  uintptr_t u = (uintptr_t)pool;
  long double x = n;
  wide w = a;
  half h = 1;
  port copy = {0};
"""
THEMES = "bytes", "tables", "addresses", "devices", "types"


def constructs(seed):
    return _Program(random.Random(seed)).text()


class _Program:
    def __init__(self, rng):
        self.rng = rng
        # With few themes in play, each is used enough for its effects to meet.
        self.themes = [getattr(self, theme) for theme in rng.sample(THEMES, rng.choice((1, 1, 2)))]
        self.events = 0

    def pick(self, *choices):
        return self.rng.choice(choices)

    def text(self):
        lines = [self.statement(2) for _ in range(9)] + [self.event() for _ in range(8)]
        return _START + "".join(f"  {line}\n" for line in lines) + "  return 0;\n}\n"

    def small(self):
        return self.pick("a", "n", "b", "(b & 3)", self.rng.randint(0, 4), self.rng.randint(0, 9))

    def pointer(self):
        start = self.pick("p", "q", "own", "pool", "heap", "open")
        return self.pick(start, start, f"({start} + {self.small()})")

    def length(self):
        small = self.small()
        return self.pick(small, f"{small} + {self.rng.randint(1, 12)}", f"4 * {small}", f"2 * {small} + 2", 8)

    def entry(self):
        return self.pick("k", "k / 2 + 100", "k & 127", "k & ~1", "a", "n + 99", 0, 100, 1199)

    # Each theme gives some statements, and some values to test.

    def bytes(self):
        pick, pointer, length = self.pick, self.pointer, self.length
        statements = (
            f"memmove({pointer()}, {pick(pointer(), pointer(), f'text + {self.small()}')}, {length()});",
            f"memmove({pick('words', 'words + a', pointer())}, {pick('words + n', 'table')}, {length()});",
            f"memset({pick(pointer(), 'words')}, {self.small()}, {length()});",
            f"amc_any_bytes({pointer()}, {length()});",
            f"{pointer()}[{self.small()}] = {self.small()};",
            f"words[{self.small()}] = {self.small()} * 100;",
            f"{pick('p', 'q')} = {pick(pointer(), f'malloc({length()})', f'calloc(4, {self.small()} + 2)')};",
            f"{{ uint8_t row[a + 2]; memset(row, n, a + 2); b = row[{self.small()}]; }}",
        )
        return statements, (f"{pointer()}[{self.small()}]", f"{pointer()}[3]", f"words[{self.small()}]")

    def tables(self):
        pick, entry = self.pick, self.entry
        statements = (
            *[f"table[{entry()}] {pick('=', '=', '|=')} {self.small()};"] * 4,
            f"levels[{pick('k % 80', 'k & 63', 'a', 70)}] = {self.small()};",
            f"(({pick('uint8_t', 'int16_t')} *)table)[{entry()}] = {self.small()};",
            f"memset(table + {pick(0, 98, 'k')}, {self.small()}, {self.length()});",
            f"memmove(words, table + {pick(0, 98, 'a', 'k')}, 8);",
            pick("unseen(table);", "k = amc_any_int(0, 1300);"),
        )
        return statements, (f"table[{entry()}]", f"table[{entry()}]", f"levels[{pick('a', 70)}]", "words[1]")

    def addresses(self):
        pick, pointer, small = self.pick, self.pointer, self.small
        unit = pick(1, 2, 4, 8, 8, 64)
        statements = (
            f"u = (uintptr_t){pointer()};",
            f"u = {pick(f'aligned(u, {unit})', f'u & ~(uintptr_t){unit - 1}', f'u + {small()}', 'u - 1')};",
            f"u = {pick('u | 1', 'u ^ n', 'u / 4 * 4', '0', 'kept.number', '(size_t)kept.at', 'u + k')};",
            f"{pick('p', 'q')} = {pick('(uint8_t *)u', '(uint8_t *)u', 'kept.at', 'unseen(0)', pointer())};",
            pick("kept.number = u;", f"kept.at = {pointer()};", "((uint8_t *)&kept.at)[1] = 0;"),
            f"*{pick('p', 'q')} = {small()};",
            pick(f"b = {pointer()} - {pointer()};", "b = *(uint8_t *)&kept.at;", "free(q);", "b = (char)u;"),
            f"memmove({pick('p', '&kept')}, {pick('q', '&kept.number')}, {pick('a', 'sizeof u')});",
        )
        order = pick("<", ">=", "==", "!=")
        values = (
            f"u % {unit}", f"(u & {unit - 1})", "(u - (uintptr_t)pool)", f"(u {order} (size_t){pointer()})",
            f"({pointer()} {order} {pointer()})", f"(u {order} {pick(0, 100, 5000)})", "((intptr_t)u < 0)",
            "*p", "pool[8]", "open[0]", "!q",
        )  # fmt: skip
        return statements, values

    def devices(self):
        pick, small = self.pick, self.small
        device = pick("bus", "PORTS[1]", f"PORTS[{small()}]", "(*(a ? PORTS : PORTS + 4))")
        statements = (
            f"copy = {device};",
            f"{device} = copy;",
            f"{device}.control = {pick(small(), f'(uint32_t)(uintptr_t){self.pointer()}')};",
            f"b = {device}.count & 3;",
            f"endless[{small()}] = {small()};",
            f"b = {pick('ROM', 'hook', '(a ? first : hook)', '(a > 1 ? ROM : 0)')}({self.pointer()}) & 3;",
            f"p = {pick('(uint8_t *)PORTS + a', 'endless', 'own', '(uint8_t *)(uintptr_t)bus.count')};",
            pick(f"*p = {small()};", f"memset(p, 0, {self.length()});", "own[1] = 1;"),
        )
        return statements, ("copy.count", f"{device}.control", "endless[1]", "own[1]", "pool[0]", "open[0]")

    def types(self):
        pick, small = self.pick, self.small
        real = pick("x", "x", "kept.real", "h", "kept.small", "0.1L", "amc_any_double(-1, 2)", "uniform()")
        whole = pick("w", "w", "kept.whole", f"(wide){small()}", "(wide)n << 60", "(wide)-7")
        statements = (
            f"{pick('x', 'h', 'kept.real', 'kept.small')} = {real} {pick(*'+-*/')} {pick(real, small())};",
            f"{pick('w', 'kept.whole')} = ({whole}) {pick(*'+-*/%&^')} {pick('w', 'b', 'n', 3)};",
            f"x = {pick('fabsl', 'sqrtl', 'tgamma', 'lgamma', '-')}({real});",
            pick(f"w = {real};", f"x = {whole};", f"b = {real};", f"b = ({whole}) >> 60;"),
            pick(f"w = a > 1 ? {whole} : 5;", f"x = b > 1 ? {real} : 2;"),
            "{ union { float f; int32_t i; } both = {n / (float)(n & 1)}; b = both.i >> 29; }",
        )
        parts = "((uint8_t *)&kept.real)[7]", "((uint8_t *)&kept.whole)[0]"
        return statements, ("x", "w", "h", "kept.real", "kept.whole", "kept.small", "x * x", pick(*parts))

    def condition(self):
        value = self.pick(*self.pick(*self.themes)()[1], "a", "b")
        return f"{value} {self.pick('<', '>', '==', '!=')} {self.pick(0, 1, 1, 2, 3, 5, 'a', 49)}"

    def event(self):
        self.events += 1
        return f'amc_event("e{self.events}", {self.condition()});'

    def block(self, depth):
        return "{ " + " ".join(self.statement(depth - 1) for _ in range(self.rng.randint(1, 2))) + " }"

    def statement(self, depth):
        kinds = [(12, lambda: self.pick(*self.pick(*self.themes)()[0])), (3, self.event)]
        if depth:
            kinds += [
                (3, lambda: f"if ({self.condition()}) {self.block(depth)}"),
                (1, lambda: f"if ({self.condition()}) {self.block(depth)} else {self.block(depth)}"),
                (0.7, lambda: f"for (int i = 0; i < 2; i++) {self.block(depth)}"),
                (0.3, lambda: f"while (amc_any_int(0, 1)) {self.block(1)}"),
            ]
        return self.rng.choices([make for _, make in kinds], [weight for weight, _ in kinds])[0]()


if __name__ == "__main__":
    print(constructs(int(sys.argv[1])), end="")
