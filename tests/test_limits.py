"""A limit passes only on a bound that means what it seems to."""

import pytest

import amc_ir

LOST = 'amc_event("lost", amc_bernoulli(0.5));'
NEVER = 'amc_event("lost", amc_any_int(0, 9) > 9);'


@pytest.fixture
def analyze(c_main):
    def analyze(body, **options):
        return amc_ir.analyze(c_main(body), **{"jobs": 1, "trials": 200, "max": {"lost": 0.1}, **options})

    return analyze


@pytest.mark.parametrize("method", ["sample", "rare"])
@pytest.mark.parametrize(
    "body",
    [
        'amc_event("lost", amc_bernoulli(5));',
        'amc_event("lost", amc_normal(0, -1) > 0);',
        'amc_event("lost", amc_any_int(9, 0) > coin_flip());',
        f"if (amc_bernoulli(0.01) || amc_any_int(0, 1)) amc_uniform_int(1, 0); {NEVER}",
        'if (amc_bernoulli(1e-6)) amc_event("lost", amc_bernoulli(5));',
        f"int t = amc_any_int(0, 99); amc_any_int(t + 1, t - 1); {NEVER}",
        f"static int t; t = amc_any_int(0, 9); amc_any_int(t, (t = amc_any_int(0, 9), t + 1)); {NEVER}",
    ],
)
def test_senseless_parameters(analyze, body, method):
    report = analyze(body, method=method)
    assert report.outcome("lost").upper <= 0.1
    assert not report.passed
    assert "program.c:3: the parameters" in report.warnings[0]


@pytest.mark.parametrize(
    "assumptions",
    [
        "know(x > 100);",
        "know(x > 50); know(x < 50);",
        "if (x == 3) return 1; know(x > 100);",
        "if (x == 3) return 1; know(sizeof x > 100);",
        "while (amc_any_int(0, 1)); know(x > 50 && x < 20);",
        "if (x == 3) return 1; know(x > 200 && x < 300);",
        "if (coin_flip()) return 1; if (x < 200) know(0);",
        "x = 100 / x; know(x > 100);",
        "int y = 100 - x; know(x + y > 100);",
        "if (x == 3) return 1; int c = coin_flip(); know(c + c == 1);",
        "for (int i = 0; i < 9; i++) know(i < 5);",
    ],
)
def test_assumptions_that_no_run_gets_past(analyze, assumptions):
    body = f"int x = amc_any_int(0, 100); {assumptions} {LOST}"
    report = analyze(body)
    assert report.outcome("lost").upper <= 0.1
    assert not report.passed
    assert "no run satisf" in report.warnings[0]
    assert "no run gets past the assumptions" in report.warnings[-1]
    assert analyze(body, max=None).warnings == report.warnings[:1]


@pytest.mark.parametrize(
    "body",
    [
        f"int x = amc_any_int(0, 9); know(x > 2 && x < 5); {NEVER}",
        f"if (amc_any_int(0, 9) > 5) know(0); {NEVER}",
        f"int x = amc_any_int(0, 9); if (x < 2 || x > 7) know(0); {NEVER}",
        f"switch (amc_any_int(0, 9)) {{ case 1: case 5: break; default: know(0); }} {NEVER}",
        f"int t = 0; for (int i = 0; i < 9; i++) t = amc_any_int(t, t + 5); {NEVER}",
        f"static float t[2]; for (int i = 0; i < 9; i++) t[1] = amc_any_double(t[1] - 1, t[1] + 1); {NEVER}",
        f"__builtin_ctz(amc_uniform_int(0, 9)); {NEVER}",
        f"know(amc_bernoulli(0.05)); {NEVER}",
        f"if (amc_bernoulli(0.01)) know(coin_flip()); {NEVER}",
        f"_Noreturn void restart(void); know(amc_any_int(0, 1)); {NEVER} restart();",
        f"int d = 5 / amc_any_int(0, 1); {NEVER}",
    ],
)
def test_these_limits_pass(analyze, body):
    report = analyze(body)
    assert (report.passed, report.warnings) == (True, ())


@pytest.mark.parametrize(
    ("failure", "outcome"),
    [("int *p = 0; *p = 1;", "runtime-error"), ("void abort(void); int n = 3; if (n < 4) abort();", "abort")],
)
def test_a_failure_that_no_run_gets_past(analyze, failure, outcome):
    report = analyze(f"{failure} {LOST}")
    assert report.outcome("lost").proved
    assert not report.passed
    assert f"every run stops at the outcome {outcome}" in report.warnings[-1]


def test_a_rare_assumption_is_no_contradiction(analyze):
    body = 'know(uniform() < 1e-6); amc_event("lost", 1);'
    assert not analyze(body).passed
    assert analyze(body, max={"exit": 0.1}).passed
    assert analyze(body, method="rare").passed


def test_a_limit_changes_no_count(analyze):
    body = 'int x = amc_any_int(0, 9); know(x < 5 * uniform()); amc_event("lost", x > 2);'
    assert analyze(body).outcomes == analyze(body, max=None).outcomes


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (f"int d = 5 / amc_any_int(0, 1); {NEVER}", "a run-time error"),
        (f"void srand(unsigned); srand(1); srand(1); {NEVER}", "a warning stands"),
        (f"}} void unused(void) {{ {LOST} }} int other(void) {{", "a warning stands"),
    ],
)
def test_strict(analyze, body, reason):
    assert analyze(body).passed
    report = analyze(body, strict=True)
    assert not report.passed
    assert reason in report.warnings[-1]


def test_strict_passes_a_clean_program(analyze):
    assert analyze(NEVER, strict=True).passed


@pytest.mark.parametrize(
    ("wait", "passed"),
    [
        ("while (!ready);", False),
        ('while (!ready) __asm__ volatile("nop");', False),
        ("while (!*(volatile int *)0x40000000);", True),
        (f"while (!ready) {NEVER}", True),
    ],
)
def test_a_wait_for_a_handler_that_was_not_given(analyze, wait, passed):
    report = analyze(f"static volatile int ready; {wait} {NEVER}")
    assert report.outcome("lost").proved
    assert report.passed == passed
    assert passed or "program.c:3: this loop waits for a variable" in report.warnings[0]
