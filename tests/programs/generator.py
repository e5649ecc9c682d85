"""Seeded random C programs that use amc.h.

A program ends with probability 1, reads nothing that it has not assigned, and has side effects in
statements only, so its draws and inputs decide its run. Its only undefined behaviour is the run-time
errors that are outcomes. Leaving out `faults` removes those too.

    python -m tests.programs.generator SEED [FEATURE_TO_LEAVE_OUT...]
"""

import random
import sys

FEATURES = frozenset(
    {
        "widths",  # integers other than int
        "floats",
        "loops",
        "gotos",  # into and out of loops too
        "switch",
        "calls",
        "recursion",
        "function-pointers",
        "variadics",
        "longjmp",
        "globals",
        "arrays",
        "structs",
        "pointers",
        "heap",
        "draws",
        "inputs",  # at most three, of at most four values each, at the start of main
        "late-inputs",  # anywhere, so that their number has no small bound
        "real-inputs",
        "know",
        "asserts",
        "faults",
    }
)
# Of more features than this, each program takes a random part.
FEW = 10

_INTEGERS = ("signed char", "unsigned char", "short", "unsigned short", "unsigned", "long long", "_Bool")
_INTEGERS += ("unsigned long long",)
_EDGES = ("127", "128", "255", "-128", "32767", "65535", "2147483647", "(-2147483647 - 1)", "4294967295u")
_REALS = ("0.0", "-0.0", "0.1", "0.5f", "1.0", "-1.5", "2.0f", "3.25", "-0.75f", "10.0")
_REAL_EDGES = ("1e30f", "1e308", "-1e308", "1e-310", "16777217.0", "2147483648.0")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

_HEADER = """\
#include <amc.h>
#include <assert.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

/* A compiled run redefines this, to notice a use after the function has returned. */
#ifndef LOCAL
#define LOCAL(name, n) int name[n]
#endif
"""
_RECORD = """\
struct record {
  int n;
  short part[4];
  unsigned low : 3;
  int mid : 5;
  union { int all; unsigned char byte[4]; };
};
struct record first = {1, {2, 3}}, second;
"""
_LIST = """\
struct node { int value; struct node *next; } *list, *spare;
int *block;
"""
_VARIADIC = """\
static int pick(int n, ...) {
  va_list rest;
  int found = n;
  va_start(rest, n);
  while (n-- > 0) found = va_arg(rest, int);
  va_end(rest);
  return found;
}
"""


def generate(seed, features=FEATURES, *, without=()):
    """The C source of the program with this seed, which uses no feature but the given ones."""
    if unknown := {*features, *without} - FEATURES:
        raise ValueError(f"unknown features: {sorted(unknown)}")
    return _Program(random.Random(seed), set(features) - set(without)).text()


class _Program:
    def __init__(self, rng, features):
        self.rng = rng
        # A program with a few features uses each of them enough for their effects to meet.
        kept = features if len(features) <= FEW else ("draws", "inputs", "loops", "calls")
        self.features = {f for f in sorted(features) if f in kept or rng.random() < 0.6}
        self.functions = [f"f{n}" for n in range(rng.randint(1, 3))] if self.has("calls") else []
        self.integers = {f"g{n}": self.integer_type() for n in range(2)} if self.has("globals") else {}
        self.reals = {"gx": self.real_type()} if self.has("globals", "floats") else {}
        self.events = 0

    def has(self, *features):
        return self.features.issuperset(features)

    def integer_type(self):
        return self.rng.choice(_INTEGERS) if self.has("widths") and self.rng.random() < 0.5 else "int"

    def real_type(self):
        return self.rng.choice(("float", "double"))

    def text(self):
        rng, parts = self.rng, [_HEADER]
        parts += (
            f"{type} {name} = {rng.randint(0, 3)};" for name, type in (self.integers | self.reals).items()
        )
        optional = {
            "arrays": f"{self.integer_type()} table[8] = {{3, 1, 4, 1, 5}};\nint grid[2][4];",
            "structs": _RECORD,
            "pointers": "int cell, cells[4] = {0, 1, 2}, *shared = &cell;",
            "heap": _LIST,
            "variadics": _VARIADIC,
            "longjmp": "jmp_buf escape;\nint jumps;",
        }
        parts += (text for feature, text in optional.items() if self.has(feature))
        parts += (f"int {name}(int depth, int a);" for name in self.functions)
        parts += (_Function(self, name).text() for name in [*self.functions, "main"])
        return "\n".join(parts) + "\n"


class _Expressions:
    """Expressions without side effects. Each operation has a variable operand, so that clang folds none."""

    def __init__(self, program, integers, reals):
        self.rng, self.has, self.program = program.rng, program.has, program
        self.integers, self.reals = integers, reals
        self.counters = []

    def chance(self, p):
        return self.rng.random() < p

    def risky(self, p=0.15):
        return self.has("faults") and self.chance(p)

    def one_of(self, *options):
        """Each option is a weight and a function. A weight of 0 or False rules it out."""
        return self.rng.choices([make for _, make in options], [weight for weight, _ in options])[0]()

    def constant(self):
        return self.rng.choice(_EDGES) if self.chance(0.06) else f"({self.rng.randint(-2, 6)})"

    def variable(self):
        return self.rng.choice([*self.integers, *self.counters])

    def index(self, size):
        if self.chance(0.3):
            return str(self.rng.randrange(size))
        return (
            f"{self.variable()} & {size - 1}" if self.chance(0.7) else f"(unsigned){self.variable()} % {size}"
        )

    def place(self):
        rng, has = self.rng, self.has
        members = ("n", "low", "mid", "all", f"part[{self.index(4)}]", f"byte[{self.index(4)}]")
        return self.one_of(
            (8, lambda: rng.choice(self.integers)),
            (2 * has("arrays"), lambda: f"table[{self.variable() if self.risky() else self.index(8)}]"),
            (has("arrays"), lambda: f"grid[{self.index(2)}][{self.index(4)}]"),
            (2 * has("structs"), lambda: f"{rng.choice(('first', 'second'))}.{rng.choice(members)}"),
            (3 * has("pointers"), lambda: rng.choice(("(*p)", "(*shared)", "cell", f"own[{self.index(2)}]"))),
            (has("heap"), lambda: f"block[{self.index(8 if self.risky() else 2)}]"),
        )

    def integer(self, depth=2):
        if depth <= 0 or self.chance(0.25):
            return self.place() if self.chance(0.7) else self.variable()
        rng, inner = self.rng, lambda: self.integer(depth - 1)
        return self.one_of(
            (6, lambda: self._arithmetic(inner(), self.operand(depth - 1))),
            (2, lambda: f"({inner()} {rng.choice('&|^')} {self.operand(depth - 1)})"),
            (2, lambda: self._division(inner(), depth - 1)),
            (1, lambda: self._shift(inner())),
            (2, lambda: f"({self.program.integer_type()}){inner()}"),
            (1, lambda: f"(~{inner()})"),
            (1, lambda: self.condition(depth - 1)),
            (1, lambda: f"({self.condition(depth - 1)} ? {self.operand(0)} : {self.operand(0)})"),
            (self.has("floats"), lambda: self._truncation(depth - 1)),
            (self.has("heap"), lambda: "list->value" if self.risky() else "(list ? list->value : 0)"),
            (self.has("variadics"), lambda: f"pick({self.index(2)}, (int){inner()}, (int){inner()})"),
        )

    def operand(self, depth):
        return self.constant() if self.chance(0.5) else self.integer(depth)

    def _arithmetic(self, a, b):
        op = self.rng.choice("++--*")
        if self.has("faults"):
            return f"({a} {op} {b})"
        if self.chance(0.5):
            return f"((short){a} {op} (short){b})"
        return f"(int)((unsigned){a} {op} (unsigned){b})"

    def _division(self, a, depth):
        safe = str(self.rng.randint(2, 5)) if self.chance(0.6) else f"(({self.integer(depth)} & 3) + 1)"
        return f"({a} {self.rng.choice('/%')} {self.integer(depth) if self.risky(0.3) else safe})"

    def _shift(self, a):
        amount = f"(int){self.variable()}" if self.risky(0.3) else f"(int)({self.index(8)})"
        return f"((unsigned){a} << {amount})" if self.chance(0.5) else f"({a} >> {amount})"

    def _truncation(self, depth):
        if self.risky(0.4):
            return f"({self.program.integer_type()}){self.real(depth)}"
        x = self.rng.choice(self.reals)
        return f"({x} > -100 && {x} < 100 ? (int){x} : 0)"

    def real(self, depth=2):
        rng = self.rng
        if depth <= 0 or self.chance(0.25):
            return rng.choice(self.reals)
        inner = self.real(depth - 1)
        return self.one_of(
            (6, lambda: f"({inner} {rng.choice('++--**/')} {self.real_operand(depth - 1)})"),
            (2, lambda: f"({self.program.real_type()}){rng.choice((inner, self.integer(depth - 1)))}"),
            (2, lambda: f"{rng.choice(('-', 'fabs', 'sqrt', 'floor'))}({inner})".join("()")),
        )

    def real_operand(self, depth):
        if self.chance(0.5):
            return self.real(depth)
        return f"({self.rng.choice(_REAL_EDGES if self.chance(0.1) else _REALS)})"

    def condition(self, depth=2):
        rng, op, inner = self.rng, self.rng.choice(_COMPARISONS), lambda: self.condition(depth - 1)
        return self.one_of(
            (6, lambda: f"({self.integer(depth - 1)} {op} {self.operand(depth - 1)})"),
            (3 * self.has("floats"), lambda: f"({self.real(depth - 1)} {op} {self.real_operand(depth - 1)})"),
            (2 * (depth > 0), lambda: f"({inner()} {rng.choice(('&&', '||', '&', '!='))} {inner()})"),
            (depth > 0, lambda: f"(!{inner()})"),
            (0.5 * self.has("floats"), lambda: f"(isnan({rng.choice(self.reals)}) != 0)"),
        )


class _Function(_Expressions):
    """Every variable is declared at the top, so that a goto may go anywhere."""

    def __init__(self, program, name):
        rng = program.rng
        self.name, self.is_main = name, name == "main"
        self.locals = {f"v{n}": program.integer_type() for n in range(3)}
        real_locals = {x: program.real_type() for x in "xy"} if program.has("floats") else {}
        integers = [*self.locals, *program.integers, *([] if self.is_main else ["a"])]
        super().__init__(program, integers, [*real_locals, *program.reals])
        self.locals |= real_locals
        self.later = program.functions[0 if self.is_main else program.functions.index(name) + 1 :]
        self.labels = [f"l{n}" for n in range(rng.randint(1, 3))] if self.has("gotos") else []
        self.unplaced = list(self.labels)
        self.loops = self.calls = 0

    def text(self):
        rng, has = self.rng, self.has
        start = self._start() if self.is_main else []
        body = self.statements(rng.randint(5, 9) if self.is_main else rng.randint(2, 5), 2)
        body += (f"{label}:;" for label in self.unplaced)
        if self.is_main:
            body += (self.event() for _ in range(4))
        # Without `volatile`, C leaves these indeterminate after a longjmp.
        keep = "volatile " if self.is_main and has("longjmp") else ""
        declarations = [f"{keep}{type} {name} = {rng.randint(0, 3)};" for name, type in self.locals.items()]
        declarations += (f"{keep}int i{n} = 0;" for n in range(self.loops))
        if self.labels:
            declarations.append(f"{keep}int fuel = {rng.randint(1, 5)};")
        if has("pointers"):
            own = "static int own[2];" if self.is_main else "LOCAL(own, 2);"
            declarations += [own, "own[0] = 1, own[1] = 2;", f"int *{keep}p = own;"]
        lines = [*declarations, *start, *body, f"return {self.integer(1)};"]
        header = "int main(void)" if self.is_main else f"int {self.name}(int depth, int a)"
        return "\n".join(["", *_block(header, lines)])

    def _start(self):
        rng, lines = self.rng, []
        if self.has("heap"):
            lines.append("block = calloc(2, sizeof(int));")
        if self.has("inputs"):
            lines += (self.input(name) for name in rng.sample(self.integers, rng.randint(1, 3)))
        if self.has("draws"):
            lines.append(self.draw())
        if self.has("longjmp"):
            lines += _block("if (setjmp(escape))", [self.event()])
        return lines

    def statements(self, count, depth):
        return [line for _ in range(count) for line in self.statement(depth)]

    def body(self, depth):
        return self.statements(self.rng.randint(1, 3), depth - 1)

    def statement(self, depth):
        has, nests = self.has, depth > 0
        callees = self.later or (has("recursion") and not self.is_main)
        # The label comes first: to a goto within the statement it lies behind, and needs fuel.
        label = [f"{self.unplaced.pop()}:;"] if self.unplaced and self.chance(0.2) else []
        made = self.one_of(
            (7, self.assignment),
            (3 * has("floats"), lambda: f"{self.rng.choice(self.reals)} = {self.real()};"),
            (4 * has("draws"), self.draw),
            (has("late-inputs"), lambda: self.input(self.rng.choice(self.integers))),
            (has("real-inputs", "floats"), self.real_input),
            (2, self.event),
            (0.4 * has("know"), lambda: f"know({self.condition()} || {self.condition(1)});"),
            (0.5 * has("asserts"), self.stop),
            (4 * nests, lambda: self.branch(depth)),
            (4 * (nests and has("loops")), lambda: self.loop(depth)),
            (nests and has("switch"), lambda: self.switch(depth)),
            (bool(self.counters), lambda: f"if {self.condition()} {self.rng.choice(('break', 'continue'))};"),
            (2 * bool(self.labels), self.goto),
            (5 * bool(callees and self.calls < 2), self.call),
            (0.5 * (not self.is_main), lambda: f"if {self.condition()} return {self.integer(1)};"),
            (has("longjmp"), lambda: f"if ({self.condition()} && jumps++ < 2) longjmp(escape, 1);"),
            (2 * has("pointers"), self.aim),
            (3 * has("heap"), self.heap),
            (has("structs") or has("arrays"), self.bulk),
        )
        return label + ([made] if isinstance(made, str) else made)

    def assignment(self):
        place = self.place()
        if self.chance(0.3):
            return f"{place} = {self._arithmetic(place, self.operand(0))};"
        return f"{place} = {self.operand(2)};"

    def event(self):
        self.program.events += 1
        return f'amc_event("e{self.program.events}", {self.condition()});'

    def stop(self):
        rare = f"{self.condition()} && {self.condition(1)}"
        return self.rng.choice(
            (f"assert(!({rare}));",) * 3 + (f"if ({rare}) abort();", f"if ({rare}) exit({self.index(2)});")
        )

    def input(self, name):
        low = self.rng.randint(-2, 2)
        high = low + self.rng.randint(1, 3)
        if self.chance(0.15):
            return f"{name} = amc_any_int({low}, {low} + (int)({self.index(4)}));"
        return f"{name} = amc_any_int({low}, {high});"

    def real_input(self):
        low = self.rng.choice((-2.0, -0.5, 0.0, 1.0))
        return f"{self.rng.choice(self.reals)} = amc_any_double({low}, {low + self.rng.choice((0.5, 2.0))});"

    def draw(self):
        rng = self.rng

        def small():
            return f"(int)({self.variable()} {'% 5' if self.risky() else '& 3'})" if self.chance(0.5) else "1"

        def location():
            return rng.choice(self.reals) if self.reals and self.risky() else f"{small()} - 1.5"

        if self.reals and self.chance(0.5):
            distributions = (
                "uniform()",
                f"amc_uniform({location()}, 2.0 + {small()})",
                f"amc_normal({location()}, {small()})",
                f"amc_exponential(0.5 + {small()})",
            )
            return f"{rng.choice(self.reals)} = {rng.choice(distributions)};"
        distributions = (
            "coin_flip()",
            f"amc_bernoulli({small()} / 3.0)",
            f"amc_uniform_int(-{small()}, 2 * {small()})",
        )
        target, distribution = rng.choice(self.integers), rng.choice(distributions)
        return f"{target} = {self._arithmetic(target, distribution) if self.chance(0.4) else distribution};"

    def branch(self, depth):
        test = "(coin_flip())" if self.has("draws") and self.chance(0.2) else self.condition()
        lines = _block(f"if {test}", self.body(depth))
        return lines + _block("else", self.body(depth)) if self.chance(0.5) else lines

    def loop(self, depth):
        rng, i = self.rng, f"i{self.loops}"
        self.loops += 1
        most = rng.randint(9, 20) if self.is_main and depth == 2 and self.chance(0.2) else rng.randint(2, 5)
        header = self.one_of(
            (3, lambda: f"for ({i} = 0; {i} < {most}; {i}++)"),
            (1, lambda: f"for ({i} = {most}; {i} > 0; {i} -= {rng.randint(1, 2)})"),
            (2, lambda: f"for ({i} = 0; {i} < (int)({self.variable()} & 3); {i}++)"),
            (2, lambda: f"for ({i} = 0; {self.condition(1)} && {i} <= {most}; {i}++)"),
            (self.has("draws"), lambda: f"for ({i} = 0; coin_flip(); {i} = ({i} + 1) & 7)"),
            (self.has("late-inputs"), lambda: f"for ({i} = 0; {i} < {most} && amc_any_int(0, 1); {i}++)"),
            (1, lambda: f"{i} = 0; do"),
        )
        self.counters.append(i)
        lines = _block(header, self.body(depth))
        self.counters.pop()
        return [*lines, f"while (++{i} < {most});"] if header.endswith("do") else lines

    def switch(self, depth):
        rng = self.rng
        labels = [f"case {n}:" for n in rng.sample(range(-1, 5), rng.randint(2, 3))]
        labels.insert(rng.randint(0, len(labels)), "default:" if self.chance(0.7) else "case 255:")
        cases = [
            [f"{label};", *self.statement(depth - 1), *["break;"] * self.chance(0.7)] for label in labels
        ]
        return _block(f"switch ((int){self.integer(1)})", [line for case in cases for line in case])

    def goto(self):
        label = self.rng.choice(self.labels)
        if label in self.unplaced:
            return f"if {self.condition()} goto {label};"
        return f"if ({self.condition()} && fuel-- > 0) goto {label};"

    def call(self):
        rng = self.rng
        self.calls += 1
        recursive = self.has("recursion") and not self.is_main and (not self.later or self.chance(0.6))
        names = self.program.functions if recursive else self.later
        callee = rng.choice(names)
        if self.has("function-pointers") and self.chance(0.4):
            callee = f"({self.condition(1)} ? {callee} : {rng.choice(names)})"
        depth = f"(int)({self.index(4)})" if self.is_main else "depth - 1" if recursive else "depth / 2"
        call = f"{rng.choice(self.integers)} = {callee}({depth}, {self.operand(1)});"
        return f"if (depth > 0) {call}" if recursive else call

    def aim(self):
        rng = self.rng
        lasting = ["&cell", f"&cells[{self.index(4)}]", "shared", *["&first.n"] * self.has("structs")]
        passing = ["p", f"&own[{self.index(2)}]"]
        if self.risky(0.4):
            doubtful = [*passing, *passing, "0", *["block", "list ? &list->value : p"] * self.has("heap")]
            return f"{rng.choice(('p', 'shared', 'shared'))} = {rng.choice(doubtful)};"
        pointer, targets = ("p", lasting + passing) if self.chance(0.6) else ("shared", lasting)
        if self.chance(0.5):
            return f"{pointer} = {self.condition(1)} ? {rng.choice(targets)} : {rng.choice(targets)};"
        return f"{pointer} = {rng.choice(targets)};"

    def heap(self):
        push = (
            f"spare = malloc(sizeof *spare); *spare = (struct node){{{self.operand(0)}, list}}; list = spare;"
        )
        neighbours = f"list->next->value = 9; {self.rng.choice(self.integers)} = list->next->next->value;"
        visit = f"{self.rng.choice(self.integers)} ^= spare->value++ & 3;"
        wrong = ("free(block);", "free(list);", f"if (spare) spare->value = {self.variable()};")
        return self.one_of(
            (4, lambda: push),
            (2, lambda: "if (list) { spare = list; list = list->next; free(spare); }"),
            (2, lambda: f"if (list) list->value = (short){self.integer(1)};"),
            (1, lambda: f"if (list && list->next) list->next->value = {self.index(4)};"),
            (2, lambda: f"if (list && list->next && list->next->next) {{ {neighbours} }}"),
            (2 * self.has("loops"), lambda: f"for (int n = 0; n < 4; n++) {{ {push} }}"),
            (self.has("loops", "faults"), lambda: f"for (spare = list; spare; spare = spare->next) {visit}"),
            (2, lambda: f"free(block); block = calloc(2 + ({self.index(4)}), sizeof(int));"),
            (1, lambda: "block = calloc(2, sizeof(int));"),
            (self.has("faults"), lambda: self.rng.choice(wrong)),
        )

    def bulk(self):
        arrays, structs = self.has("arrays"), self.has("structs")
        return self.one_of(
            (structs, lambda: self.rng.choice(("first = second;", "second = first;"))),
            (structs, lambda: f"memset(&second, {self.index(2)}, {self.index(8)});"),
            (arrays, lambda: f"memmove(grid[0] + ({self.index(2)}), grid[1], 4 * ({self.index(4)}));"),
        )


def _block(header, lines):
    return [f"{header} {{", *(f"  {line}" for line in lines), "}"]


if __name__ == "__main__":
    print(generate(int(sys.argv[1]), without=sys.argv[2:]), end="")
