"""What handlers can do to a run, and what they cannot."""

import pytest

from amc_ir.reports import text
from amc_ir.semantics.unrolling import Unrolling

AVR = "avr"
ARM = "thumbv7m-none-eabi"


def program(variables, main, *handlers):
    bodies = "".join(f"void H{n}_IRQHandler(void) {{ {body} }}\n" for n, body in enumerate(handlers))
    return f'#define SEE(c) amc_event("seen", c)\n{variables}\n{bodies}int main(void) {{ {main} }}'


# Each can happen, in a run that the comment or the name describes.
POSSIBLE = {
    "between a test and a use": ("volatile int n;", "if (n == 0) SEE(n != 0);", "n = 1;"),
    "a write within the range": ("int n;", "int x = amc_any_int(0, 9); n = x; SEE(n - x > 2);", "n = 3;"),
    "two reads of one range": ("int n;", "n = amc_any_int(0, 9); int a = n; SEE(a - n > 1);", "n = 3;"),
    "other assembly": ("int n;", "n = 3; SEE(n != 3);", '__asm__("dsb; str r0, [r1]" ::: "memory");'),
    "many arrivals": ("volatile unsigned n;", "SEE(n == 1000);", "n++;"),
    "between two writes": ("int a, b;", "a = 1; b = 1;", "SEE(a != b);"),
    "after the last write": ("int a;", "a = 1; for (;;);", "SEE(a);"),
    "before a write": ("int x, y;", "x = 0; if (x == 0) { y = 1; SEE(x); }", "if (!y) x = 1;"),
    "before the first instruction": ("int ready;", "ready = 1;", "SEE(!ready);"),
    "one handler amid another": ("int busy;", "", "busy = 1; busy = 0;", "SEE(busy);"),
    "two amid a third": (
        "int a, b;",
        "",
        "a = 1; SEE(b); a = 0;",
        "if (a) b = 2; b = 0;",
        "if (b == 2) for (;;);",
        "if (a) b = 1;",
    ),
    "many that share": ("int v;", "SEE(v == 6);", *(f"if (v == {n}) v = {n + 1};" for n in range(6))),
    "many, one amid another": ("int v;", "", "v = 9; v = 0;", "SEE(v == 9);", *["if (v == 1) v = 2;"] * 4),
    "a local by its address": ("int *p;", "int x = 0; p = &x; SEE(x);", "if (p) *p = 1;"),
    "the heap": ("int *p;", "int *q = calloc(1, 4); p = q; SEE(*q);", "if (p) *p = 1;"),
    "an address as a number": (
        "uintptr_t u; int x;",
        "u = (uintptr_t)&x + 1; SEE(x);",
        "if (u) *(int *)(u - 1) = 1;",
    ),
    "a callback": ("void (*f)(void); int x; void g(void) { x = 1; }", "f = g; SEE(x);", "if (f) f();"),
    "outside code in a handler": ("int x; void hal(void);", "x = 0; SEE(x);", "hal();"),
    "a handler amid outside code": (
        "int go, *out; static int mine; void hal(void);",
        "hal(); SEE(mine);",
        "if (go) out = &mine;",
    ),
    "a shared helper": ("int t; void f(int v) { t = v; SEE(t != v); }", "f(1);", "t = 2; t = 3;"),
    "a draw of a handler": ("int x;", "SEE(x);", "if (amc_bernoulli(1e-9)) x = 1;"),
    "two blocks of one handler": (
        "int *p;",
        "int *a = p; p = 0; int *b = p; if (a && b) { *a = 1; *b = 2; SEE(*a == 1); }",
        "if (!p) p = calloc(1, 4);",
    ),
    "a torn 64-bit read": ("volatile uint64_t t = 0xffffffff;", "SEE(t > 0x100000000);", "t = 0x100000000;"),
    "a torn 64-bit write": ("volatile uint64_t t = 0xffffffff;", "t = 0x100000000;", "SEE(t == 0);"),
    "a packed member": (
        "struct __attribute__((packed)) { char c; volatile uint16_t v; } s = {0, 255};",
        "SEE(s.v == 511);",
        "s.v = 256;",
    ),
    "half a struct": ("struct s { int a, b; } g, n = {1, 1};", "g = n;", "SEE(g.a == 1 && g.b == 0);"),
    "half a fill": ("uint32_t g;", "memset(&g, 1, 4);", "SEE(g == 0x101 || g == 0x1010000);"),
    "a torn copy": ("uint16_t g = 255;", "uint16_t c; memcpy(&c, &g, 2); SEE(c == 511);", "g = 256;"),
    "a write into a fill": ("char g[2];", "memset(g, 1, 2); SEE(g[0] == 7);", "if (g[0] != g[1]) g[0] = 7;"),
}
POSSIBLE_ON_AVR = {
    "a torn read": ("volatile uint16_t t = 255;", "SEE(t == 511);", "t = 256;"),
    "a test of a torn read": ("volatile uint16_t t = 255;", "if (t == 511) SEE(t == 256);", "t = 256;"),
    "a torn write": ("volatile uint16_t t = 255;", "t = 256;", "SEE(t == 511 || t == 0);"),
    "a write amid a write": (
        "volatile uint16_t t = 0x101;",
        "t = 0x202; SEE(t == 0x102 || t == 0x201);",
        "t = 0x101;",
    ),
}
IMPOSSIBLE = {
    "what no handler writes": ("struct { int a, b; } s;", "s.a = 3; SEE(s.a != 3);", "s.b = s.a;"),
    "a test of what none writes": ("int n, m;", "n = amc_any_int(0, 9); if (n < 5) SEE(n > 4);", "m = n;"),
    "a tie to what none writes": (
        "struct { int a, b; } s;",
        "int x = amc_any_int(0, 999); s.a = x; s.b = 0; SEE(s.a - x > 0);",
        "s.b = 1;",
    ),
    "a handler's barriers": (
        "int n, m;",
        "n = 3; SEE(n != 3);",
        '__asm__ volatile("mrs %0, primask; cpsid i" : "=r"(m) :: "memory");__asm__("dsb 0xF" ::: "memory");',
    ),
    "a bounded counter": ("volatile int n;", "SEE(n > 9);", "if (n < 9) n++;"),
    "a flag that stays set": ("volatile int f;", "while (!f); SEE(!f);", "f = 1;"),
    "a handler amid itself": ("int n; char b[4];", "", "SEE(n > 3); b[n++] = 1; if (n == 4) n = 0;"),
    "rings beside a shared flag": (
        "int f; unsigned n[3];",
        "SEE(f > 1);",
        *(f"SEE(n[{k}] > 3); n[{k}]++; f = 1; if (n[{k}] == 4) n[{k}] = 0;" for k in range(3)),
    ),
    "many that share nothing": (
        "int a, b, c, d, e, f;",
        "",
        *(f"SEE({v}); {v} = 1; {v} = 0;" for v in "abcdef"),
    ),
    "the index of a ring": (
        "volatile uint8_t h, t;",
        "SEE(h > 15);",
        "if ((h + 1 & 15) != t) h = h + 1 & 15;",
    ),
    "a whole word": ("volatile uint32_t t = 255;", "SEE(t > 256);", "t = 256;"),
    "the rest of a fill": ("struct { int a, b; } s = {5, 5};", "memset(&s, 0, 8); SEE(s.a);", "s.b = 1;"),
    "the rest of a copy": (
        "struct s { int a, b; } s;",
        "s.a = amc_any_int(0, 300); struct s c = s; SEE(c.a > 300);",
        "s.b++;",
    ),
}
IMPOSSIBLE_ON_AVR = {
    "what a handler only reads": ("int n, m;", "n = amc_any_int(0, 300); SEE(n > 300);", "m = n;"),
    "a value of one byte": ("volatile int n = 3, m;", "n = 0; SEE(n != 0);", "if (n) n = 2;"),
}


def cases(*tables):
    return [pytest.param(target, case, id=name) for target, table in tables for name, case in table.items()]


@pytest.mark.parametrize(("target", "case"), cases((ARM, POSSIBLE), (AVR, POSSIBLE_ON_AVR)))
def test_possible(analyze, target, case):
    assert analyze(program(*case), target=target).outcome("seen").upper == 1


@pytest.mark.parametrize(("target", "case"), cases((ARM, IMPOSSIBLE), (AVR, IMPOSSIBLE_ON_AVR)))
def test_impossible(analyze, target, case):
    assert analyze(program(*case), target=target).outcome("seen").proved


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        (("int d = 1, r;", "d = 0;", "r = 9 / d;"), "division-by-zero"),
        (("int n;", "", "n++;"), "signed-overflow"),
        (
            ("int *p; void f(void) { int x; p = &x; }", "f(); for (;;);", "if (p) *p = 1;"),
            "invalid-memory-access",
        ),
        (("int *p;", "p = malloc(4); free(p); p = 0;", "if (p) *p = 1;"), "invalid-memory-access"),
        (("int *p;", "", "int x; if (p) *p = 1; p = &x;"), "invalid-memory-access"),
    ],
)
def test_a_handlers_own_failure(analyze, case, fault):
    assert analyze(program(*case)).outcome(fault).upper == 1


def test_no_model_is_advised_for_a_barrier(analyze):
    report = analyze(program("int n;", '__asm__ volatile("cpsid i" ::: "memory"); SEE(n);'))
    assert "Inline assembly that declares" in text.render(report)
    assert "--model" not in text.render(report)


def test_a_wait_for_an_interrupt_is_not_unrolled(analyze, monkeypatch):
    rounds, goes_on = [], Unrolling.goes_on
    monkeypatch.setattr(Unrolling, "goes_on", lambda self, n: rounds.append(self.rounds) or goes_on(self, n))
    case = "volatile unsigned ms;", "unsigned s = ms; while (ms - s < 10); SEE(coin_flip());", "ms++;"
    assert 0 < analyze(program(*case)).outcome("seen").may < 20
    assert 0 < max(rounds) <= 32


ARMED = program(
    "volatile int armed, fired;",
    'int coin = amc_bernoulli(0.25); armed = coin; amc_event("coin", coin); SEE(fired);',
    "if (armed) fired = 1;",
)


def test_each_trial_keeps_its_draws(analyze):
    report = analyze(ARMED, trials=400)
    coin, seen = report.outcome("coin"), report.outcome("seen")
    assert 70 < coin.must == coin.may == seen.may < 130
    assert "interrupt" in {loss.cause for loss in report.precision}


def test_no_witness_rests_on_an_interrupt(analyze):
    """It may be masked just there."""
    case = "volatile int n;", '__asm__ volatile("cpsid i"); n = 0; SEE(n);', "n = 1;"
    seen = analyze(program(*case)).outcome("seen")
    assert (seen.lower, seen.witness) == (0, None)


def test_all_engines_and_methods_agree(analyze):
    def counts(**options):
        return [(o.may, o.must) for o in analyze(ARMED, trials=200, **options).outcomes]

    assert counts(engine="python") == counts(engine="native") == counts(jobs=2)
    seen = analyze(ARMED, method="rare", budget=500_000).outcome("seen")
    assert 0.25 <= seen.upper < 0.26


def test_a_backward_pass_does_not_see_through_a_handler(analyze):
    main = "int x = amc_any_int(0, 9); n = x; if (coin_flip() + x < 99) SEE(n == 7 && x == 2);"
    seen = analyze(program("volatile int n;", main, "if (n == 2) n = 7;")).outcome("seen")
    assert seen.may == 20


def test_handlers_with_no_bearing_leave_the_trials_compiled(analyze):
    def analyzed(*handlers):
        return analyze(program("unsigned ticks;", "SEE(coin_flip());", *handlers), engine="native")

    report = analyzed("ticks++;", "for (;;);")
    assert (len(report.handlers), report.handed_back) == (2, ())
    assert report.outcome("seen").may == analyzed().outcome("seen").may
    assert analyzed("ticks++;", "assert(ticks < 99);").outcome("assert").upper == 1
