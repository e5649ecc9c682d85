"""Where ticks end, and the horizon."""

from datetime import timedelta

import pytest

from amc_ir import UsageError
from amc_ir.cfg.timing import TICK
from amc_ir.frontend import Build, load
from amc_ir.options import Options, converted

FORCED = "inline __attribute__((always_inline))"
LOOP = """
int n;
int main(void) {
  for (;;) {
    amc_event("fifth", ++n == 5);
    amc_event("sixth", n == 6);
    %s;
  }
}"""


def reached(report):
    return {outcome.name for outcome in report.outcomes if not outcome.proved}


@pytest.mark.parametrize(
    ("declaration", "call", "options"),
    [
        ("", "amc_tick()", {}),
        ("", "amc_tick()", {"ticks": "amc_tick"}),
        ("void wait(int *);", "wait(&n)", {"ticks": "wait"}),
        ("void wait(void), (*hook)(void) = wait;", "hook()", {"ticks": "wait"}),
        ("static void wait(void) {} void (*hook)(void) = wait;", "hook()", {"ticks": "wait"}),
        ("static inline void wait(void) {}", "wait()", {"ticks": "wait"}),
        (f"static {FORCED} void wait(void) {{}}", "wait()", {"ticks": "wait"}),
        (f"{FORCED} void wait(void) {{}}", "wait()", {"ticks": "wait"}),
        ("int wait(void) { return 0; }", "wait()", {"ticks": "wait", "models": "wait=any_int(0,1)"}),
        ("void even(void), odd(void);", "n % 2 ? odd() : even()", {"ticks": ["even", "odd"]}),
        ("int usleep(unsigned);", "usleep(10)", {"ticks": "usleep", "target": None}),
    ],
)
def test_a_run_ends_with_its_last_tick(analyze, declaration, call, options):
    report = analyze(declaration + LOOP % call, horizon=5, **options)
    assert reached(report) == {"fifth"}
    assert report.outcome("fifth").lower == 1


def test_a_delay_of_avr_libc(analyze, tmp_path):
    (header := tmp_path / "libc" / "util" / "delay.h").parent.mkdir(parents=True)
    header.write_text(f"#pragma once\nstatic {FORCED} void _delay_ms(double time) {{ for (;;) {{}} }}\n")
    source = "#include <util/delay.h>\n" * 2 + LOOP % "_delay_ms(10)"
    report = analyze(source, target="avr", clang_args=["-isystem", "libc"], ticks="_delay_ms", horizon=5)
    assert reached(report) == {"fifth"}


def test_the_body_belongs_to_the_tick(analyze):
    source = 'static void wait(int n) { if (n < 5) return; amc_event("within", 1); }' + LOOP % "wait(n)"
    assert reached(analyze(source, ticks="wait", horizon=5)) == {"fifth", "within"}


def test_a_tick_with_no_body_returns_an_input(analyze):
    source = "int wait(void);" + LOOP % 'amc_event("late", wait() == 7)'
    assert analyze(source, ticks="wait", horizon=2).outcome("late").lower == 1


@pytest.mark.parametrize("horizon", [None, 3])
def test_a_driver_may_write_during_a_tick(analyze, horizon):
    source = """
    void receive(char *), wait(void);
    int main(void) { static char c; receive(&c); c = 0; wait(); amc_event("written", c); }"""
    assert "written" in reached(analyze(source, ticks="wait", horizon=horizon))


def test_ticks_that_nothing_counts_leave_no_trace(tmp_path):
    (file := tmp_path / "loop.c").write_text("#include <amc.h>\n" + LOOP % "amc_tick()")
    assert TICK not in load(Build((str(file),))).program.functions


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        ("", {"ticks": "wiat"}, "--tick wiat: .* did you mean wait"),
        ("", {"horizon": 5}, "never ticks; name the function"),
        ("void idle(void) {}", {"horizon": 5, "ticks": "idle"}, "no run calls idle"),
        (
            "void NMI_Handler(void) { wait(); }",
            {"horizon": 5, "ticks": "wait"},
            "NMI_Handler can end a tick at unit0.c:6.*NMI_Handler=0",
        ),
    ],
)
def test_bad_ticks(analyze, more, options, message):
    with pytest.raises(UsageError, match=message):
        analyze(f"void wait(void); {more}" + LOOP % "wait()", **options)


@pytest.mark.parametrize(
    ("horizon", "length", "ticks"),
    [
        *((spelling, None, 360_000) for spelling in (360000, 3.6e5, "3.6e5", "360,000", "360k")),
        ("10M", "1s", 10**7),
        ("10m", "1s", 600),
        ("1h", "10ms", 360_000),
        ("1y", "1ms", 31_536_000_000),
        ("0.3s", 0.1, 3),
        ("1s", "300ms", 4),
        ("1ms", "125us", 8),
        (timedelta(hours=1), timedelta(milliseconds=10), 360_000),
    ],
)
def test_horizons_as_people_write_them(horizon, length, ticks):
    # A manifest's options are checked twice.
    given = converted({"files": "a.c", "horizon": horizon, "tick_length": length})
    assert Options.checked(**given).horizon_ticks == ticks


@pytest.mark.parametrize(
    ("horizon", "length", "message"),
    [
        *((bad, "1s", "whole number of ticks") for bad in (0, -1, 1.5, "0s", "inf", "soon", True, "1e19")),
        ("360.000", None, "ambiguous"),
        ("1h", None, "needs the length of a tick"),
        ("1e9y", "1ns", "the limit"),
        (5, "0ms", "--tick-length must be"),
    ],
)
def test_bad_horizons(horizon, length, message):
    with pytest.raises(UsageError, match=message):
        Options.checked(files="a.c", horizon=horizon, tick_length=length)
