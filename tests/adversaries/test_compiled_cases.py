"""The compiled builder on small programs with known values."""

import math

import pytest

from amc_ir import stop
from amc_ir.adversaries.compiled import tuning
from amc_ir.adversaries.compiled.space import StateSpace, explore
from amc_ir.adversaries.solver import solve
from amc_ir.errors import NotCompilable
from amc_ir.frontend import Build, load
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.ticks.markers import MarkedProgram, with_markers

HEADER = "#include <amc.h>\n#include <math.h>\n#include <stdlib.h>\n#include <string.h>\n"
ACCESS = "invalid-memory-access"
# Too large to be inlined.
LOCAL = "static int *local(int **out, int n) { int a[2] = {n}; *out = a; return n ? local(out, n - 1) : a; }"


@pytest.fixture
def marked(tmp_path):
    def build(body, above="", **options):
        path = tmp_path / "program.c"
        path.write_text(f"{HEADER}{above}\nint main(void) {{\n{body}\nreturn 0;\n}}\n")
        program = load(Build((str(path),), adversary="past", **options)).program
        return with_markers(program) if program.horizon else MarkedProgram(program, None)

    return build


def bounds(space, outcome="e"):
    return solve(space.process(outcome, upper=False)).lower, solve(space.process(outcome, upper=True)).upper


def explored(program, outcome="e"):
    return explore(program, Outcomes([outcome, "other"]), 100_000)


EXACT = {
    "a guess does not see the draw": (
        'int g = amc_any_int(0, 2); amc_event("e", g == amc_uniform_int(0, 2));',
        1 / 3,
    ),
    "an input sees earlier draws": (
        'int d = amc_uniform_int(0, 2); amc_event("e", d == amc_any_int(0, 1));',
        2 / 3,
    ),
    "an assumption ends a run": ('amc_assume(amc_bernoulli(0.3)); amc_event("e", 1);', 0.3),
    "a run goes on after an event": (
        'amc_event("other", 1); amc_event("e", coin_flip()); amc_assume(0);',
        0.5,
    ),
    "a remainder": ('amc_event("e", rand() % 3 == 2);', (2**31 // 3) / 2**31),
    "a remainder of few faces": ('amc_event("e", amc_uniform_int(0, 9) % 4 == 1);', 0.3),
    "a computed modulus": (
        'int n = amc_any_int(2, 4); amc_event("e", amc_uniform_int(0, 9) % (n + 1) == 0);',
        0.4,
    ),
    "a modulus that has seen the die": (
        'int d = amc_uniform_int(0, 9); int n = amc_any_int(2, 3); amc_event("e", d % n == 0);',
        0.7,
    ),
    "a threshold": ('amc_event("e", uniform() > 0.9);', 0.1),
    "two thresholds": ('double r = amc_uniform(-1, 3); if (r < 0) return 0; amc_event("e", r <= 2);', 0.5),
    "a scaled draw": ('int g = amc_any_int(0, 9); amc_event("e", (int)(uniform() * 6) == g);', 1 / 6),
    "a tail": ('amc_event("e", fabs(amc_normal(1, 2) - 1) > 12);', math.erfc(6 / math.sqrt(2))),
    "a waiting time": ('amc_event("e", amc_exponential(2) > 3);', math.exp(-6)),
    "a die against a threshold": ('amc_event("e", (double)rand() / RAND_MAX < 0.25);', 0.25),
    "a remainder against a threshold": ('amc_event("e", amc_uniform_int(0, 249) % 100 < 13);', 39 / 250),
    "a shuffle": (
        "int a[4] = {0, 1, 2, 3}, g = amc_any_int(0, 3);"
        "for (int i = 3; i; i--) { int j = rand() % (i + 1), t = a[i]; a[i] = a[j]; a[j] = t; }"
        'amc_event("e", a[3] == g);',
        0.25,
    ),
    "an endless loop": ('if (coin_flip()) for (unsigned char c = 0;; c += 3) {} amc_event("e", 1);', 0.5),
    "a long loop": ('int s = 0; for (int i = 0; i < 9999; i++) s += i & 1; amc_event("e", s == 4999);', 1),
    "a variable that is assigned before it is read": (
        'int x, c = coin_flip(); if (c) x = coin_flip(); amc_any_int(0, 1); amc_event("e", c && x);',
        0.25,
    ),
    "a copy with unassigned members": (
        "struct { char c; int n[3], *p; } a[2]; int i = coin_flip(); a[i].n[1] = i, a[i].p = &a[i].n[1];"
        'a[!i] = a[i]; amc_event("e", *a[!i].p);',
        0.5,
    ),
    "a difference of pointers": (
        'short a[5], *p = a + amc_uniform_int(0, 5); amc_event("e", p - a > 3 && p <= a + 5 && p != a);',
        1 / 3,
    ),
    "floats": (
        'float x = fmaxf(amc_uniform_int(0, 4) / 2.0f, 1); amc_event("e", floor(sqrt(x * 2)) == 1);',
        0.8,
    ),
}


@pytest.mark.parametrize(("body", "value"), EXACT.values(), ids=EXACT)
def test_known_values(marked, body, value):
    space = explored(marked(body))
    assert space.is_complete
    assert bounds(space) == pytest.approx((value, value), rel=1e-8, abs=0)


FAULTS = {
    "an index": ("int a[3] = {0}; return a[amc_uniform_int(-1, 3)];", ACCESS, 0.4),
    "a constant": ('char b[2], *p = coin_flip() ? b : "ab"; *p = 1;', ACCESS, 0.5),
    "a copy": ("char a[3] = {0}, b[4]; memcpy(b, a, amc_uniform_int(0, 4));", ACCESS, 0.2),
    "null": ("int x = 0, *p = coin_flip() ? &x : 0; return *p;", ACCESS, 0.5),
    "a returned local": (
        "int *p, *q = local(&p, 1), n = coin_flip(); if (n) return local(&p, *q) > p;",
        ACCESS,
        0.5,
    ),
    "a stored local": ("int *p; local(&p, 1); if (coin_flip()) return *p;", ACCESS, 0.5),
    "a modulus of 0": ("int n = coin_flip(); return rand() % n;", "division-by-zero", 0.5),
    "overflow": ("return 2147483646 + amc_uniform_int(0, 2);", "signed-overflow", 1 / 3),
    "a conversion": ("return (int)(1e9 * amc_uniform_int(0, 3));", "invalid-conversion", 0.25),
    "a case of a die": ("return 9 / (amc_uniform_int(0, 99) / 10) > 2;", "division-by-zero", 0.1),
    "a chance": ("amc_bernoulli(amc_uniform_int(-1, 3) / 2.0);", "invalid-argument", 0.4),
    "an empty range": ("amc_any_int(coin_flip(), 0);", "invalid-argument", 0.5),
}


@pytest.mark.parametrize(("body", "fault", "value"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_a_runtime_error_and_ends_the_run(marked, body, fault, value):
    space = explore(marked(body, LOCAL), Outcomes([fault, "runtime-error", "exit"]), 1000)
    for outcome, chance in (fault, value), ("runtime-error", value), ("exit", 1 - value):
        assert bounds(space, outcome) == pytest.approx((chance, chance))


UNKNOWN = {
    "an unassigned variable": "int x; if (n > 5) x = 1; n = x;",
    "unassigned memory": "int a[2]; a[!n] = 0; n = a[n];",
    "a device": "n = *(volatile int *)0x40000000;",
    "a variable of another file": "extern int elsewhere; n = elsewhere;",
    "the bits of an address": "n = (size_t)&n >> 8 & 1;",
    "half of a pointer": "int *a[2] = {&n, &n}; memcpy(a, a + n, 4); n = **a;",
    "the end of one array and the start of another": "int a[1], b[1]; n = a + n == b;",
    "the bits of a NaN": "float x = (n - 1.0f) / (n - 1); memcpy(&n, &x, 4); n = n < 0;",
    "a wide range": "n = amc_any_int(0, n << 20);",
    "deep recursion": "int *p; local(&p, n << 20);",
}


@pytest.mark.parametrize("body", UNKNOWN.values(), ids=UNKNOWN)
def test_what_is_not_exact_is_given_up(marked, body):
    space = explored(marked(f'int n = amc_bernoulli(0.25); if (n) {{ {body} }} amc_event("e", n);', LOCAL))
    assert space.is_explored and not space.is_complete
    assert bounds(space) == pytest.approx((0, 0.25))
    assert space.obstacle.line in (5, 7)


def test_a_run_that_goes_on_for_too_long_is_given_up(marked, monkeypatch):
    monkeypatch.setattr(tuning, "MAX_STRETCHES", 16)
    space = explored(marked('if (coin_flip()) for (unsigned long i = 1; i; i++) {} amc_event("e", 1);'))
    assert bounds(space) == pytest.approx((0.5, 1))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return uniform() < uniform();", "continuous"),
        ("return uniform() == 0.5;", "continuous"),
        ("return amc_any_int(0, 100000);", "too many values"),
        ("return rand() > rand();", "too many faces"),
        ("int elsewhere(void); return elsewhere();", "no body"),
        ("return sin(coin_flip()) > 0.5;", "only enclosed"),
    ],
)
def test_a_refusal_names_its_cause_and_line(marked, body, cause):
    with pytest.raises(NotCompilable, match=f"program.c:7: .*{cause}"):
        explored(marked(body))


def test_states_beyond_the_horizon_are_not_explored(marked):
    body = 'for (int now = 0;; now++) { amc_event("e", amc_bernoulli(0.1) && now != 2); amc_tick(); }'
    space = explored(marked(body, horizon=5))
    assert space.is_complete and space.states == 5
    assert bounds(space) == pytest.approx((1 - 0.9**4,) * 2)


def test_a_handler_may_wait_for_a_draw(marked):
    above = 'volatile int open; void handler(void) { amc_event("e", open); }'
    body = "for (;;) { open = amc_bernoulli(0.25); open = 0; amc_tick(); }"
    space = explored(marked(body, above, horizon=3, interrupts=("handler=poisson(0.5)",)))
    assert space.is_explored
    assert bounds(space) == pytest.approx((1 - (1 - 0.25 * -math.expm1(-0.5)) ** 3,) * 2)


WALK = 'for (int x = 0; x > -50; x += coin_flip() ? 1 : -1) amc_event("e", x == 150);'


def test_unexplored_states_widen_the_bounds(marked):
    space = StateSpace(marked(WALK), Outcomes(["e"]))
    assert bounds(space) == (0, 1)
    space.extend(150)
    lower, upper = bounds(space)
    assert not space.is_explored and lower == 0 and 0.25 < upper < 0.5
    space.extend(1000)
    assert space.is_complete and bounds(space) == pytest.approx((0.25, 0.25))


def test_a_search_goes_on_after_it_was_stopped(marked):
    program = marked(WALK.replace("coin_flip()", "amc_uniform_int(0, 99) + amc_any_int(0, 1) > 50"))
    space, flag = StateSpace(program, Outcomes(["e"])), stop.Flag()
    flag.set()
    with flag.polled(), pytest.raises(KeyboardInterrupt):
        space.extend(10**6)
    assert space.states and bounds(space)[1] >= 0.25
    space.extend(10**6)
    resumed, whole = (
        each.process("e", upper=True) for each in (space, explore(program, Outcomes(["e"]), 10**6))
    )
    assert all((a == b).all() for a, b in zip(resumed[:4], whole[:4], strict=True))


def test_a_search_ends_when_its_memory_is_full(marked, monkeypatch):
    monkeypatch.setattr(tuning, "MAX_SEARCH_BYTES", 100_000)
    space = explored(marked(WALK.replace("-50", "-9999").replace("150", "9999")))
    lower, upper = bounds(space)
    assert space.states and not space.is_explored and lower <= 0.5 <= upper


def test_a_decision_shows_the_input_and_the_state(marked):
    body = """int die = amc_uniform_int(5, 5), *p = &table[coin_flip()]; *p = die,
    table[0] = 4, table[1] = -2;
    int guess = amc_any_int(-3, 9);
    amc_event("e", guess == die + *p && guess > 8);"""
    space = explored(marked(body, "int table[2];"))
    values = solve(space.process("e", upper=True))
    best = max(range(1, space.states), key=values.estimates.__getitem__)
    decision = space.decision(best, values.strategy[best])
    assert space.decision(0, 0) is None
    assert (decision.at.line, decision.name, decision.value) == (9, "amc_any_int", "9")
    assert dict(decision.variables) == {"table": "{4, -2}", "die": "5", "p": "&table"}


def test_work_is_limited_where_states_are_few(marked):
    body = (
        'unsigned h = amc_any_int(0, 999); for (int i = 0; i < 999; i++) h = h * 5 + 1; amc_event("e", !h);'
    )
    space = explore(marked(body), Outcomes(["e"]), 100)
    assert not space.is_explored and bounds(space) == (0, 1)
    space.extend(10_000)
    assert space.is_complete and space.states == 2


def test_outcomes_are_alike_if_the_same_transitions_reach_them(marked):
    names = ["e", "division-by-zero", "runtime-error", "assert", "abort"]
    space = explore(marked('int n = coin_flip(); amc_event("e", n); return 1 / n;'), Outcomes(names), 100)
    assert space.alike(names) == [["e"], ["division-by-zero", "runtime-error"], ["assert", "abort"]]
