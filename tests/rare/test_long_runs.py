"""Hours, years and many rounds, as a user asks for them."""

import math

import pytest

import amc_ir
from amc_ir.options import Options
from amc_ir.rare.run import RareRun
from amc_ir.rare.ticks import explore
from amc_ir.stop import NEVER
from amc_ir.study import Study

HOUR, YEAR = 3_600_000, 31_536_000_000
STREAK = 'run = amc_bernoulli(1e-5) ? run + 1 : 0; if (run == 3) amc_event("e", 1), run = 0;'


def some(chance, times):
    return -math.expm1(times * math.log1p(-chance))


@pytest.fixture
def firmware(tmp_path):
    def write(declarations, body):
        path = tmp_path / "firmware.c"
        loop = f"int main(void) {{ for (int run = 0;; amc_tick()) {{\n{body}\n}} }}"
        path.write_text(f"#include <amc.h>\n{declarations}\n{loop}\n")
        return str(path)

    return write


def analyze(path, **options):
    return amc_ir.analyze(path, method="rare", jobs=1, refine=False, **options)


def assert_close(outcome, exact, ratio=1.01):
    assert (
        outcome.lower <= exact * (1 + 1e-4) and exact * (1 - 1e-4) <= outcome.upper <= ratio * outcome.lower
    )


LONG = {
    "statistics in a struct with the state": (
        "static struct { unsigned up; int run; char log[8]; } s;",
        "s.log[s.up++ % 8] = amc_uniform_int(0, 255);" + STREAK.replace("run", "s.run"),
        some(1e-15, YEAR),
    ),
    "a clock of 16 bits with a stale stamp": (
        "static unsigned short now, start; static char armed;",
        "now++; if (!armed && amc_bernoulli(1e-12)) armed = 1, start = now;"
        "else if (armed && amc_bernoulli(0.5)) armed = 0;"
        'if (armed) amc_event("e", (unsigned short)(now - start) > 9);',
        some(1e-12 * 0.5**10, YEAR),
    ),
    "a history of 32 bits": (
        "static unsigned history;",
        'history = history << 1 | coin_flip(); if ((history & 7) == 5) amc_event("e", amc_bernoulli(1e-15));',
        some(1e-15 / 8, YEAR),
    ),
    "a device that is polled": (
        "#define STATUS (*(volatile unsigned *)0x40000000)",
        "while (!(STATUS & 2)) {} while (STATUS & 4) {}" + STREAK,
        some(1e-15, YEAR),
    ),
}


@pytest.mark.parametrize(("declarations", "body", "exact"), LONG.values(), ids=LONG)
def test_a_year(declarations, body, exact, firmware):
    report = analyze(firmware(declarations, body), horizon=YEAR)
    assert_close(report.outcome("e"), exact)
    assert report.certain


@pytest.mark.parametrize(
    ("test", "chance", "ticks_in_256"), [("now - last <= 10", 1e-6, 11), ("now - last > 100", 1e-7, 155)]
)
def test_a_stamp_is_fresh_again_when_a_narrow_clock_wraps(test, chance, ticks_in_256, firmware):
    path = firmware(
        "static unsigned char now; static unsigned last;",
        f'now++; if (amc_bernoulli(1e-12)) last = now; if ({test}) amc_event("e", amc_bernoulli({chance}));',
    )
    assert_close(analyze(path, horizon=HOUR).outcome("e"), some(chance, HOUR * ticks_in_256 / 256))


@pytest.mark.parametrize(
    ("test", "chance", "draws"), [("ms % 5000 == 500", 0.01, 1), ("(current = ms) % 4 != 0", 1e-4, 750)]
)
def test_a_stamp_of_a_clocks_low_byte_is_not_stale(test, chance, draws, firmware):
    path = firmware(
        "static unsigned ms, last, current;",
        "unsigned char now = ++ms; int on_time = now - last == 1; last = now;"
        f'if ({test}) amc_event("e", on_time && amc_bernoulli({chance}));',
    )
    assert_close(analyze(path, horizon=1000).outcome("e"), some(chance, draws))


def test_the_steps_hardly_grow_with_the_horizon(firmware):
    def steps(horizon):
        options = Options.checked(files=firmware("", STREAK), method="rare", horizon=horizon, refine=False)
        study = Study(options)
        run = RareRun(study.analyzer, study.tracked, options, study.settings, 1)
        run.run(NEVER)
        return run.steps

    assert steps(10_000 * HOUR) < 1.2 * steps(HOUR)


def test_a_signed_counter_is_proved_or_reported(firmware):
    path = firmware("static int uptime, misses;", "uptime++; misses += run;" + STREAK)
    hour, year = analyze(path, horizon=HOUR), analyze(path, horizon=YEAR)
    assert hour.outcome("signed-overflow").proved and not hour.warnings
    assert year.outcome("signed-overflow").lower > 0.999
    assert ["`uptime`" in warning and "firmware.c:4" in warning for warning in year.warnings] == [True]
    # The overflow ends the run.
    assert (
        0.99 * some(1e-15, 2**31) < year.outcome("e").lower <= some(1e-15, 2**31) <= year.outcome("e").upper
    )


def test_where_no_chain_fits_the_bound_is_the_worst_ticks(firmware, monkeypatch):
    monkeypatch.setattr(explore, "MAX_VALUES_AT_TICKS", 100)
    path = firmware(
        "static unsigned x = 1;", 'x = x * 3 + 1; if (x >> 31) amc_event("e", amc_bernoulli(1e-15));'
    )
    report = analyze(path, horizon=YEAR)
    assert report.outcome("e").upper == pytest.approx(some(1e-15, YEAR), rel=1e-6)
    assert any("`x`" in line and "firmware.c:4" in line for line in report.advice)


def test_an_overrun_by_interrupts(firmware):
    """At worst the bytes of two ticks in a row meet in the ring, which holds 5."""
    handler = 'void on_byte(void) { int next = (head + 1) % 6; amc_event("e", next == tail); head = next; }'
    path = firmware(
        f"static volatile int head, tail;"
        f"static volatile unsigned beats; void on_beat(void) {{ beats++; }} {handler}",
        "amc_interrupts(0); tail = head; amc_interrupts(1); if (beats % 2) run = 0;",
    )
    report = analyze(path, horizon=HOUR, interrupts=["on_byte=poisson(0.001)", "on_beat=poisson(5)"])
    masses = [math.exp(-0.001) * 0.001**n / math.factorial(n) for n in range(20)]
    # A burst of 6 in one tick is counted in one pair only.
    each = sum(masses[a] * masses[b] for a in range(6) for b in range(20) if a + b > 5)
    assert_close(report.outcome("e"), some(each, HOUR), ratio=1.25)


def test_parts_of_an_outcome_are_solved_apart(firmware):
    tasks = "".join(
        f'static int n{p}; if (++n{p} == {p}) n{p} = 0, amc_event("e", amc_bernoulli(1e-12));'
        for p in (19, 23, 29, 31)
    )
    exact = some(1e-12, sum(YEAR // period for period in (19, 23, 29, 31)))
    assert_close(analyze(firmware("", tasks), horizon=YEAR).outcome("e"), exact)


def test_many_rounds_and_what_follows_them(c_main):
    body = "int n = 0; for (long i = 0; i < 100000000; i++) n += amc_bernoulli(1e-12);"
    assert_close(analyze(c_main(body + 'amc_event("e", n >= 2);')).outcome("e"), 1e-8 / 2 * (1 - 2e-4 / 3))


def test_clients_that_share_nothing(c_main):
    body = """
        static struct { int losses, waited; } clients[12];
        for (int try = 0; try < 2; try++)
          for (int i = 0; i < 12; i++)
            if (amc_bernoulli(0.1)) clients[i].losses++, clients[i].waited += amc_uniform_int(1, 100);
        int lost = 0;
        for (int i = 0; i < 12; i++) lost += clients[i].losses == 2;
        amc_event("e", lost >= 11);"""
    assert_close(analyze(c_main(body)).outcome("e"), 12 * 0.01**11 * 0.99 + 0.01**12)


def test_a_torn_statistic_brings_no_handler_into_a_slice(firmware):
    path = firmware(
        "static volatile unsigned bytes; static volatile unsigned shown; void on_byte(void) { bytes++; }",
        "shown = bytes;" + STREAK,
    )
    report = analyze(path, horizon=YEAR, target="avr", interrupts=["on_byte=poisson(30)"])
    assert_close(report.outcome("e"), some(1e-15, YEAR))
