"""Witnesses that rest on interrupts say where those strike, and their replays repeat that."""

import os
import platform
import random
import signal
import sys

import pytest

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"),
    reason="only there do replays repeat interrupts",
)

SEEDS = range(*map(int, os.environ.get("AMC_IR_PROGRAMS", "0:1").split(":")))
ONCE = {"interrupts": ["on=1"], "trials": 1}
COUNT = "static volatile int n; __attribute__((used)) static void on(void) { n++; }"

# The body of main, the other definitions, and options.
PROGRAMS = {
    "a lost update, ticks later": (
        'for (int t = 0;; t++) { int k = n; n = 0; amc_event("e", t == 3 && k + n == 0); amc_tick(); }',
        COUNT,
        {"interrupts": ["on=1"], "horizon": 5},
    ),
    "a tick with a body": (
        'for (int t = 0; t < 4; t++) { int k = n; amc_event("e", t == 2 && k != n); rest(); }',
        f"{COUNT} void rest(void) {{}}",
        {"interrupts": ["on=bernoulli(0.5)"], "ticks": ["rest"], "horizon": 4},
    ),
    "a function's static, beside a copy": (
        """static struct pair own; p = &own; char b[8] = "1234567"; __builtin_memcpy(own.text, b, 8);
        own.n = 1; own.n = 2; amc_event("e", seen == 1);""",
        "static struct pair { char text[8]; int n; } *p; int seen; void on(void) { if (p) seen = p->n; }",
        ONCE,
    ),
    "just after a copy": (
        'int x[3] = {0}; __builtin_memcpy(a, x, sizeof a); amc_event("e", a[2] == 7);',
        "int a[3]; void on(void) { a[2] = 7; }",
        ONCE,
    ),
    "one handler amid another": (
        "",
        'static int busy; void on(void) { busy = 1; busy = 0; } void other(void) { amc_event("e", busy); }',
        {"interrupts": ["on=1", "other=1"], "trials": 1},
    ),
    "draws on both sides of the mask": (
        """unsigned s = __get_PRIMASK(); cli(); ready = 1; int x = amc_uniform_int(0, 9); __set_PRIMASK(s);
        amc_event("e", x < 3 && y > 6 && !__get_PRIMASK());""",
        """unsigned __get_PRIMASK(void); void cli(void), __set_PRIMASK(unsigned);
        static int ready, y; void on(void) { if (ready) y = amc_uniform_int(0, 9); }""",
        {"interrupts": ["on=1"]},
    ),
    "a wait": ('n = 0; while (!n) {} amc_event("e", 1);', COUNT, ONCE),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_replay_reaches_the_outcome(witnessed, name):
    body, declarations, options = PROGRAMS[name]
    report, replay = witnessed(body, declarations, **options)
    witness = report.outcome("e").witness
    assert "interrupt" in {step.kind for step in witness.steps}
    assert not witness.caveats
    assert replay("e").stderr.startswith("reached e\n")


def test_a_witness_says_where(witnessed):
    body = 'amc_interrupts(0); amc_tick();\namc_interrupts(1);\nint k = n;\namc_event("e", k == 1 && n == 2);'
    report, _ = witnessed(body, COUNT, **ONCE, horizon=2)
    steps = report.outcome("e").witness.steps
    assert [(step.kind, step.name) for step in steps] == [("interrupt", "on")] * 2
    assert (steps[1].value, steps[1].site.line) == ("in tick 2, after an access", 10)


def test_the_programs_own_fault_still_ends_it(witnessed):
    declarations = "static int x, *volatile p = &x; void on(void) { p = 0; }"
    _, replay = witnessed("if (p) *p = 1;", declarations, **ONCE)
    assert replay("invalid-memory-access").returncode == -signal.SIGSEGV


@pytest.mark.parametrize(
    ("body", "declarations", "caveat"),
    [
        (
            'struct two t = both; amc_event("e", t.a != t.b);',
            "static struct two { long a, b; } both; void on(void) { both.a = both.b = 1; }",
            "within an access",
        ),
        (
            'int x = 0, *q = p = &x; *q = 1; *q = 2; *q = 3; amc_event("e", seen == 2); p = 0;',
            "int *p, seen; void on(void) { if (p) seen = *p; }",
            "too early",
        ),
    ],
)
def test_what_a_replay_cannot_repeat(witnessed, body, declarations, caveat):
    report, _ = witnessed(body, declarations, **ONCE)
    (found,) = report.outcome("e").witness.caveats
    assert caveat in found


def statement(generator):
    x, y = generator.choices(["a", "b", "c[0]", "c[1]"], k=2)
    plain = [f"{x} = ({y} + 1) % 4;", f"{x} = coin_flip();", f"if ({x} == 1) {y} = 3;", f"{x} ^= {y};"]
    code = generator.choice(plain)
    return generator.choice([code, code, f"amc_interrupts(0); {code} amc_interrupts(1);"])


@pytest.mark.parametrize("seed", SEEDS)
def test_seeded_programs(witnessed, seed):
    generator = random.Random(seed)

    def code(count):
        return " ".join(statement(generator) for _ in range(count))

    handlers = f"static char a, b, c[2]; void on(void) {{ {code(2)} }} void other(void) {{ {code(1)} }}"
    events = " ".join(f'amc_event("e{n}", t && a + b + c[0] == {n});' for n in range(1, 5))
    options = {"interrupts": ["on=1", "other=bernoulli(0.5)"], "horizon": 2, "trials": 3}
    report, replay = witnessed(
        f"for (int t = 0;; t++) {{ {code(3)} {events} amc_tick(); }}", handlers, **options
    )
    for outcome in report.outcomes:
        if outcome.witness:
            assert not outcome.witness.caveats
            assert f"reached {outcome.name}\n" in replay(outcome.name).stderr
