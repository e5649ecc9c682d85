"""Seeded random programs of counters that wrap, and what their compiled runs come to.

A program has *probes*: expressions at places in it. The compiled runs give some values of each, and the
analyzed program has an event for each of those values.
"""

import ctypes
import random
import subprocess

from amc_ir.frontend.compile.clang import run_bundled
from amc_ir.frontend.compile.targets import ZIG_HOME

_TYPES = ("unsigned char", "signed char", "unsigned short", "short", "unsigned", "int", "unsigned long long")
_CONSTANTS = (0, 1, 1, 2, 3, 5, 16, 100, 127, 128, 200, 255, 256, -1, -3, 32767, 65535, 2**31 - 1, 2**32 - 2)
_STEPS = (1, 1, 1, 1, -1, -1, 2, -2, 3, 64, 100, 2**30)
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
MAX_PROBES, VALUES, RUNS = 64, 4, 1500
FAULTS = "signed-overflow", "invalid-memory-access"

_ANALYZED = """\
#include <amc.h>
#define ANY amc_any_int
#define GO 1
#define ADD(a, b) ((a) + (b))
#define AT(p) (*(p))
#define FILL(p, n) __builtin_memset(p, 1, n)
"""
# A run that has faulted, or has been long enough, goes on to its end unrecorded.
_COMPILED = f"""\
long long seen[{MAX_PROBES}][{VALUES}], visits[{MAX_PROBES}], faults[2];
static unsigned long long random_state = 1;
static int over, fuel, bias;
static char nowhere;
static unsigned next(void) {{ return (random_state = random_state * 6364136223846793005 + 1) >> 33; }}
static int ANY(int lo, int hi) {{
  int kind = next() % 64;
  return kind < bias ? hi : kind == 63 ? lo : lo + (int)(next() % ((unsigned)hi - lo + 1));
}}
static int fault(int kind) {{ faults[kind] |= !over; return over = 1; }}
static void probe(int k, long long value) {{
  if (over) return;
  for (int i = 0; i < {VALUES}; i++)
    if (!visits[k] || (i == 0 ? value < seen[k][0] : i == 1 ? value > seen[k][1] : next() % visits[k] == 0))
      seen[k][i] = value;
  visits[k]++;
}}
#define GO (!(over |= --fuel < 0))
#define ADD(a, b) ({{ __typeof__((a) + (b)) sum; \\
  if (__builtin_add_overflow((__typeof__(sum))(a), (__typeof__(sum))(b), &sum) && (__typeof__(sum))-1 < 0) \\
    fault(0); \\
  sum; }})
#define AT(p) (*((p) < g.data || (p) >= g.data + 40 ? fault(1), &nowhere : (p)))
#define FILL(p, n) if (n) {{ if ((p) < g.data || (n) > g.data + 40 - (p)) fault(1); }}
#define PROBE(k, value) probe(k, value)
"""


class Counters:
    def __init__(self, seed):
        self._rng = rng = random.Random(seed)
        usual = rng.sample(_TYPES, rng.choice((1, 1, 2, 3)))
        names = [*"abc"[: rng.randint(1, 3)], *("m.x", "m.y", "m.z")[: rng.randint(1, 3)]]
        self._types = {name: rng.choice(usual) for name in names}
        self._names, self._probes = names, 0
        members = " ".join(f"{self._types[name]} {name[2:]};" for name in names if "." in name)
        first, second = rng.choice(usual), rng.choice(usual)
        start = [
            f"{'' if '.' in name else self._types[name]} {name} = {self._initial(names[:place])};"
            for place, name in enumerate(names)
        ]
        body = [*self._block(0, rng.randint(0, 1)), *self._loop(0), *self._block(1, 1), self._probe()]
        self.code = "\n".join(
            [
                f"static struct {{ {members} }} m;",
                "static struct { char data[40]; } g;",
                f"__attribute__((noinline)) static {first} move({second} from, int by) {{",
                "  m.x += (unsigned)by;",
                f"  return from {rng.choice(_COMPARISONS)} m.x ? (unsigned)from + by : from;",
                "}",
                "__attribute__((noinline)) static _Bool attempt(void) {",
                f"  if (m.x {rng.choice(_COMPARISONS)} {rng.choice(_CONSTANTS)} || ANY(0, 1)) return 0;",
                "  m.x++;" if self._types["m.x"] != "int" else "  m.x += 1u;",
                "  return 1;",
                "}",
                f"static {first} count({first} n, {second} to) {{",
                "  if (!n || !GO) return to;",
                *rng.choice(([], ["  m.x += 1u;"])),
                f"  return count(n - 1u, to + {rng.randint(0, 2)}u) + {rng.randint(0, 2)}u;",
                "}",
                "int main(void) {",
                "char *p = g.data;",
                *start,
                *body,
                "return 0;",
                "}\n",
            ]
        )

    def _initial(self, earlier):
        rng = self._rng
        ends = sorted(min(constant, 2**31 - 4) for constant in rng.sample(_CONSTANTS, 2))
        choices = [
            0,
            0,
            rng.choice(_CONSTANTS),
            f"ANY({ends[0]}, {ends[1]})",
            f"ANY(0, {rng.randint(1, 300)})",
        ]
        return rng.choice([*choices, *earlier])

    def _number(self):
        """An expression with no undefined behaviour."""
        rng = self._rng
        a, b, c = (rng.choice(self._names) for _ in range(3))
        cast, k = rng.choice([*self._types.values(), "int"]), rng.choice((2, 3, 4, 10))
        return rng.choice(
            [
                a,
                a,
                f"({cast})(0u + {a} - {b})",
                f"({cast})(0u + {a} + {b})",
                f"({cast})(0u + {a} + {b} - {c})",
                f"({cast})({k}u * {a} - {b})",
                f"({cast})(p - g.data - {a})",
                rng.choice([f"({a} % {k})", f"({a} / {k})", f"({a} >> 1)", f"({a} & 15)", f"~{a}"]),
                rng.choice(
                    [f"({a} < {b} ? {a} : {b})", f"({a} > {b} ? {a} : {b})", f"({a} % ({b} & 7 | 1))"]
                ),
            ]
        )

    def _condition(self):
        rng = self._rng
        other = rng.choice([rng.choice(self._names), rng.choice(_CONSTANTS), self._number()])
        test = f"{self._number()} {rng.choice(_COMPARISONS)} {other}"
        pointers = f"p {rng.choice(_COMPARISONS)} g.data + ({rng.choice(self._names)} & 31)"
        return rng.choice(
            [test, test, test, "ANY(0, 1)", "ANY(0, 1)", pointers, "p != g.data + 40", "attempt()"]
        )

    def _probe(self):
        self._probes += 1
        return f"PROBE({self._probes - 1}, {self._number()});" if self._probes <= MAX_PROBES else ";"

    def _loop(self, depth):
        body = self._block(depth + 1, self._rng.randint(2, 4))
        test = self._rng.choice((self._condition(), "ANY(0, 200)"))
        return [f"while ({test} && GO) {{", *body, self._probe(), self._probe(), "}"]

    def _block(self, depth, length):
        return [line for _ in range(length) for line in self._statement(depth)]

    def _statement(self, depth):
        rng = self._rng
        a, b = rng.choice(self._names), rng.choice(self._names)
        kind = rng.random()
        if kind < 0.25 and depth < 3:
            sides = (self._block(depth + 1, rng.randint(least, 2)) for least in (1, 0))
            return [
                f"if ({self._condition()}) {{",
                *next(sides),
                self._probe(),
                "} else {",
                *next(sides),
                "}",
            ]
        if kind < 0.3 and depth < 2:
            return self._loop(depth)
        if kind < 0.75:
            step = rng.choice(("{0} += (unsigned){1};", "{0} += (unsigned){1};", "{0} = ADD({0}, {1});"))
            return [step.format(name, rng.choice(_STEPS)) for name in (a, b)]
        choices = [
            f"{a} = {self._number()};",
            f"{a} = {rng.choice(_CONSTANTS)};",
            f"{a} = ADD({a}, {b});",
            f"{a} = move({b}, {rng.choice(_STEPS)});",
            f"{a} = count({b}, {rng.choice(self._names)});",
            f"{{ int by = ANY(0, 3); {a} += (unsigned)by; {b} -= (unsigned)by; }}",
            f"{{ AT(p) = 1; p++; {a} += 1u; }}",
            f"{{ p = g.data; {a} = 0; }}",
            f"FILL(p, ({a} & 7));",
            "((unsigned char *)&m)[ANY(0, sizeof m - 1)] ^= ANY(0, 1);",
        ]
        return [rng.choice(choices)]

    def observe(self, folder):
        """The program to analyze, and the outcomes that its compiled runs have reached."""
        source, compiled, library = (folder / f"compiled.{suffix}" for suffix in ("c", "o", "so"))
        source.write_text(
            f"{_COMPILED}{self.code}void run_all(void) {{ for (int i = 0; i < {RUNS}; i++) {{\n"
            "  over = 0, fuel = 1 + next() % 700, bias = next() % 64; main(); } }\n"
        )
        flags = ["-c", "-w", "-O0", "-fPIC", "-fwrapv", "-fno-stack-protector"]
        done = run_bundled([*flags, str(source), "-o", str(compiled)])
        assert done.returncode == 0, done.stderr
        subprocess.run(
            [ZIG_HOME / "zig", "ld.lld", "-shared", "-Bsymbolic", compiled, "-o", library], check=True
        )
        loaded = ctypes.CDLL(str(library))
        loaded.run_all()
        seen = (ctypes.c_longlong * VALUES * MAX_PROBES).in_dll(loaded, "seen")
        visits = (ctypes.c_longlong * MAX_PROBES).in_dll(loaded, "visits")
        faults = (ctypes.c_longlong * 2).in_dll(loaded, "faults")
        reached = {name for name, happened in zip(FAULTS, faults, strict=True) if happened}
        lines = [_ANALYZED, "#define PROBE(k, value) { __auto_type v = value; PROBE_##k }"]
        for k in range(min(self._probes, MAX_PROBES)):
            events = {f"{k} is {value}": f"v == (__typeof__(v)){value}ull" for value in seen[k] if visits[k]}
            reached |= events.keys()
            events[f"{k} is outside"] = f"(long long)v < {seen[k][0]}ll | (long long)v > {seen[k][1]}ll"
            calls = (f'amc_event("{name}", {condition});' for name, condition in events.items())
            lines.append(f"#define PROBE_{k} {' '.join(calls)}")
        return "\n".join([*lines, self.code]), reached
