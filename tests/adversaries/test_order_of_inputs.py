"""An input has seen the draws that precede it in the source, and no others. The values are worked by hand."""

import pytest

import amc_ir

PRELUDE = """#include <amc.h>
void *malloc(__SIZE_TYPE__), exit(int);
#define WIN(condition) amc_event("won", condition)
static volatile int a, b;
"""
BUDGET = 1_000_000


def mostly_in_sweep(names, *quick):
    return [name if name in quick else pytest.param(name, marks=pytest.mark.sweep) for name in names]


@pytest.fixture
def bounds(tmp_path):
    def bounds(source, adversary="past", **options):
        (path := tmp_path / "program.c").write_text(PRELUDE + source)
        report = amc_ir.analyze(
            [str(path)], adversary=adversary, jobs=1, trials=200, budget=BUDGET, **options
        )
        return report.outcome("won").lower, report.outcome("won").upper

    return bounds


def main(body, before=""):
    return f"{before}\nint main(void) {{ {body} return 0; }}"


BIG = "struct big { unsigned char bytes[80]; };"
VARIABLES = {
    "scalar after": (main("int c = coin_flip(); unsigned char x; WIN(x == c);"), 1),
    "scalar before": (main("unsigned char x; int c = coin_flip(); WIN(x == c);"), 0.5),
    "array after": (main("int c = coin_flip(); unsigned char x[80]; WIN(x[1] == c);"), 1),
    "array before": (main("unsigned char x[80]; int c = coin_flip(); WIN(x[1] == c);"), 0.5),
    "member after": (main("int c = coin_flip(); struct { char p, q; } s; s.p = c; WIN(s.p == s.q);"), 1),
    "each round": (
        main(
            "int c = 0; for (int i = 0; i < 2; i++) { char x[80]; if (i) WIN(x[1] == c); c = coin_flip(); }"
        ),
        1,
    ),
    "inlined": (
        main("int c = coin_flip(); WIN(junk() == c);", "static char junk(void) { char x; return x; }"),
        1,
    ),
    "returned": (
        main(
            "struct big s = make(); WIN(s.bytes[0] == s.bytes[1]);",
            BIG + "struct big make(void) { int c = coin_flip(); struct big r; r.bytes[0] = c; return r; }",
        ),
        1,
    ),
    "malloc after": (main("int c = coin_flip(); char *p = malloc(2); WIN(p[1] == c);"), 1),
    "malloc before": (main("char *p = malloc(2); int c = coin_flip(); WIN(p[1] == c);"), 0.5),
    "extern": (main("int c = coin_flip(); WIN(x == c);", "extern unsigned char x;"), 0.5),
    "device": (main("int c = coin_flip(); WIN(*(volatile char *)0x4000 == c);"), 1),
    "constructor": (
        "__attribute__((constructor)) static void early(void) { a = coin_flip(); }"
        "int main(int argc, char **argv) { WIN(argc == a + 1); return 0; }",
        0.5,
    ),
}
IN_REGISTERS = "scalar after", "scalar before", "inlined", "device", "constructor"


@pytest.mark.parametrize("name", mostly_in_sweep(VARIABLES, *IN_REGISTERS, "array after", "returned"))
def test_a_variable_gets_its_value_where_it_comes_to_be(bounds, name):
    source, value = VARIABLES[name]
    lower, upper = bounds(source)
    assert lower <= value <= upper
    if name in IN_REGISTERS:
        assert upper - lower < 1e-9


@pytest.mark.sweep
@pytest.mark.parametrize("declaration", ["char x[80]", "char x[1]"])
def test_no_bound_rests_on_when_a_variable_that_is_jumped_over_gets_its_value(bounds, declaration):
    read = "x[sizeof x - 1]"
    source = main(f"int c = coin_flip(); switch (a) {{ {declaration}; default: WIN({read} == c); }}")
    assert bounds(source) == (0, 1)


UPDATE = "int x = a; int c = coin_flip(); a = x + 1; amc_interrupts(0); WIN(b && a == 1 + !c);"
INTERRUPTS = {
    # It strikes within the update on heads, and after it on tails.
    "waits for a draw": (main(UPDATE, "void one(void) { a++; b = 1; }"), {"one": "1"}, 1),
    "waits under the mask": (
        main(
            "amc_interrupts(0); int c = coin_flip(); amc_interrupts(1); amc_interrupts(0); WIN(a == c);",
            "void one(void) { a = 1; }",
        ),
        {"one": "1"},
        1,
    ),
    "takes an input": (
        main("int c = coin_flip(); amc_tick(); WIN(a == c);", "void one(void) { a = amc_any_int(0, 1); }"),
        {"one": "any_int(0,1)"},
        1,
    ),
    "need not come": (
        main("int c = coin_flip(); amc_tick(); amc_interrupts(0); WIN(a == c);", "void one(void) { a++; }"),
        {"one": "any_int(0,1)"},
        1,
    ),
    "comes under the mask": (
        main(
            "amc_interrupts(0); int c = coin_flip(); amc_tick(); amc_interrupts(1); amc_interrupts(0);"
            "WIN(a == c);",
            "void one(void) { a++; }",
        ),
        {"one": "any_int(0,1)"},
        1,
    ),
    "cannot wait for the next tick": (
        main("amc_tick(); amc_interrupts(0); WIN(a % 2 == coin_flip());", "void one(void) { a++; }"),
        {"one": "any_int(0,1)"},
        0.5,
    ),
    "each sees the other's draw": (
        main(
            "while (!a || !b) {} WIN(p == t && q == s);",
            "static volatile int p, q, s, t;"
            "void one(void) { s = coin_flip(); p = amc_any_int(0, 1); a = 1; }"
            "void two(void) { t = coin_flip(); q = amc_any_int(0, 1); b = 1; }",
        ),
        {"one": "1", "two": "1"},
        1,
    ),
    # The main program has its chance first, since the handler ends the run.
    "shares nothing": (
        main("WIN(coin_flip()); amc_tick();", "void one(void) { WIN(coin_flip()); exit(0); }"),
        {"one": "1"},
        0.75,
    ),
    "idling gives no second draw": (
        main("for (;;) if (a) { WIN(coin_flip()); a = 0; amc_tick(); }", "void one(void) { a = 1; }"),
        {"one": "1"},
        0.75,
    ),
    "the arguments know no count": (
        "void one(void) { a = 1; }"
        "int main(int argc, char **argv) {"
        "  if (b) main(1, 0); if (argc == 1) WIN(a); else amc_tick(), WIN(!a); }",
        {"one": "bernoulli(0.5)"},
        0.5,
    ),
}


def interrupted(bounds, name, adversary):
    source, rates, _ = INTERRUPTS[name]
    horizon = {"horizon": 2} if "amc_tick" in source else {}
    return bounds(source, adversary, interrupts=[f"{h}={rate}" for h, rate in rates.items()], **horizon)


@pytest.mark.parametrize(
    "name", mostly_in_sweep(INTERRUPTS, *INTERRUPTS.keys() - {"each sees the other's draw"})
)
def test_a_handler_may_wait_for_any_draw_of_its_tick(bounds, name):
    lower, upper = interrupted(bounds, name, "past")
    assert upper - 1e-9 < lower <= INTERRUPTS[name][-1] <= upper


@pytest.mark.parametrize(
    "name", mostly_in_sweep(["waits for a draw", "takes an input", "need not come"], "need not come")
)
def test_a_fixed_moment_waits_for_nothing(bounds, name):
    lower, upper = interrupted(bounds, name, "fixed")
    assert 0.3 < lower <= 0.5 <= upper


def test_a_fixed_moment_may_lie_on_one_side_of_a_branch(bounds):
    body = "int c = coin_flip(), n = 0; if (c) n++; amc_interrupts(0); WIN(a == n);"
    assert bounds(main(body, "void one(void) { a = 1; }"), "fixed", interrupts=["one=1"])[1] == 1


@pytest.mark.sweep
def test_a_handler_with_no_rate_may_wait_too(bounds):
    assert bounds(main(UPDATE, "void one(void) { if (!b) a++; b = 1; }"), interrupts=["one"])[1] == 1


def test_a_load_is_torn_before_the_handler_draws_what_it_writes(bounds):
    source = main(
        "unsigned x = w; amc_interrupts(0); WIN(a && x == (w == 0x100 ? 0x1ff : 0xff));",
        "static volatile unsigned w = 0xff; void one(void) { if (coin_flip()) w = 0x100; a = 1; }",
    )
    assert bounds(source, interrupts=["one=1"], target="avr") == (1, 1)


@pytest.mark.sweep
def test_outside_code_returns_after_the_draws_that_interrupt_it(bounds):
    source = main(
        "_Bool r = sense(); amc_interrupts(0); WIN(b && r == a);",
        "_Bool sense(void); int go; void one(void) { if (go) a = coin_flip(), b = 1; }",
    )
    assert bounds(source, interrupts=["one=1"])[1] == 1
