"""Trials follow an endless loop to its horizon, and reports say what the bounds are per."""

import csv
import io
import json
import xml.etree.ElementTree as ET

import pytest

import amc_ir
from amc_ir import api
from amc_ir.cli import main
from amc_ir.options import Options
from amc_ir.reports import text
from amc_ir.reports.horizon import per
from amc_ir.reports.report import Horizon
from tests.refinement.conftest import witnessed  # noqa: F401

LAST = """
static unsigned char log_buffer[64];
static void note(unsigned n) {
  unsigned char frame[2];
  amc_any_bytes(frame, 2);
  log_buffer[n % 64] = frame[n % 2] / 2;
}
int main(void) {
  for (unsigned n = 1;; n++) {
    note(n);
    int heads = coin_flip();
    amc_event("last", n == HORIZON && heads);
    amc_event("beyond", n > HORIZON);
    amc_tick();
  }
}"""


def at_horizon(analyze, source, horizon, **options):
    return analyze(source, horizon=horizon, defines=f"HORIZON={horizon}", **options)


def test_both_engines_get_to_the_horizon(analyze):
    reports = [at_horizon(analyze, LAST, 600, trials=8, engine=engine) for engine in ("python", "native")]
    assert reports[0].outcomes == reports[1].outcomes
    last, beyond = reports[0].outcome("last"), reports[0].outcome("beyond")
    assert (0 < last.must == last.may < 8, beyond.may) == (True, 0)


def test_the_kernel_has_steps_and_room_for_millions_of_ticks(analyze):
    report = at_horizon(analyze, LAST, 3_000_000, trials=1, engine="native", refine=False)
    assert (report.outcome("beyond").may, report.handed_back, report.precision) == (0, (), ())


def test_values_outlive_the_sweeps_of_their_boxes(analyze):
    source = """
    static int kept, ring[8];
    int main(void) {
      kept = amc_any_int(3, 5);
      for (int n = 0;; n++) {
        if (amc_any_int(0, 1)) ring[n % 8] = amc_any_int(n, n + 1);
        else ring[n % 8] = amc_any_int(n + 2, n + 3);
        int old = ring[(n + 1) % 8];
        coin_flip();
        amc_event("wrong", kept < 3 || kept > 5 || (n > 8 && (old < n - 7 || old > n - 4)));
        amc_tick();
      }
    }"""
    report = analyze(source, horizon=20_000, trials=2, engine="native", refine=False)
    assert (report.outcome("wrong").proved, report.outcome("wrong").may, report.handed_back) == (False, 0, ())


@pytest.mark.parametrize("engine", ["python", "native"])
def test_inputs_may_end_the_loop_or_wait_for_ticks(analyze, engine):
    source = """
    int main(void) {
      for (int n = 1; amc_any_int(0, 1); n++, amc_tick()) {
        amc_event("beyond", n > 1100 && coin_flip());
        if (n % 512 == 0) while (amc_any_int(0, 1)) amc_tick();
      }
    }"""
    report = analyze(source, horizon=1100, trials=1, engine=engine, refine=False)
    assert (report.outcome("beyond").may, [loss.site.line for loss in report.precision]) == (0, [10])


@pytest.mark.parametrize("leak", ["kept = &local; return 0;", "return &local;"])
def test_a_dangling_pointer_stays_dangling(analyze, leak):
    source = f"""
    static int *kept;
    int *use(int *old) {{ int local = amc_any_int(0, 1); if (old) local = *old; {leak} }}
    int main(void) {{ for (int *p = 0;; amc_tick()) p = use(p ? p : kept), coin_flip(); }}"""
    assert analyze(source, horizon=3, engine="native").outcome("invalid-memory-access").must == 20


def test_an_overflow_beyond_the_horizon_does_not_count(analyze):
    source = "int n; int main(void) { for (;;) n += 50000, amc_tick(); }"
    assert analyze(source, horizon=42_949).outcome("signed-overflow").proved
    assert analyze(source, horizon=42_950).outcome("signed-overflow").lower == 1


def test_a_proof_covers_any_horizon(analyze):
    source = (
        'int main(void) { for (int n = 0;; amc_tick()) amc_event("e", (n = (n + coin_flip()) % 8) > 7); }'
    )
    report = analyze(source, horizon="1y", tick_length="1ms")
    assert (report.outcome("e").proved, report.advice, report.warnings) == (True, (), ())


def test_the_horizon_is_no_empty_assumption(analyze):
    source = (
        'int main(void) { for (;; amc_tick()) know(amc_any_int(0, 1)), amc_event("e", amc_bernoulli(0)); }'
    )
    report = analyze(source, horizon=50, max={"e": 0})
    assert (report.passed, report.warnings) == (True, ())


@pytest.mark.parametrize(("horizon", "said"), [(10**12, "too many for sampling"), (10**7, "which is slow")])
def test_a_long_horizon_is_told_of_before_the_trials(c_main, horizon, said):
    def notify(note):
        raise InterruptedError(note)

    path = c_main('for (;; amc_tick()) amc_event("e", amc_bernoulli(1e-9));')
    with pytest.raises(InterruptedError, match=f"{said}; --method rare"):
        api.run(Options.checked(files=path, horizon=horizon), notify=notify)


@pytest.mark.parametrize(
    ("end", "horizon", "said"),
    [("amc_tick();", 10**12, "too long for sampling"), ("if (amc_any_int(0, 1)) amc_tick();", 50, "put off")],
)
def test_a_horizon_that_trials_cannot_reach(analyze, end, horizon, said):
    source = f'int main(void) {{ for (;;) {{ amc_event("e", amc_bernoulli(1e-9)); {end} }} }}'
    report = analyze(source, horizon=horizon, refine=False, engine="python")
    assert report.outcome("e").upper == 1
    assert said in report.advice[0]


@pytest.mark.parametrize(
    ("horizon", "words"),
    [
        (Horizon(1), "per tick"),
        (Horizon(360_000), "per 360,000 ticks"),
        (Horizon(360_000, 0.01), "per hour (360,000 ticks of 10 ms)"),
        (Horizon(9000, 0.01), "per 90 s (9,000 ticks of 10 ms)"),
        (Horizon(4, 0.3), "per 1.2 s (4 ticks of 300 ms)"),
        (Horizon(8000, 125e-6), "per second (8,000 ticks of 125 us)"),
        (Horizon(17_520, 3600.0), "per 2 years (17,520 ticks of 1 hour)"),
    ],
)
def test_what_the_bounds_are_per(horizon, words):
    assert per(horizon) == words


def test_every_format_has_the_horizon(tmp_path, c_main, capsys):
    c_main('for (;; amc_tick()) amc_event("e", amc_bernoulli(0.1));')
    (manifest := tmp_path / "amc-ir.toml").write_text(
        '[[program]]\nfiles = ["program.c"]\nhorizon = "1m"\ntick_length = "20s"\nmax = {e = 0.01}'
    )
    out = tmp_path / "out"
    assert main(["batch", str(manifest), "-o", str(out), "--jobs", "1", "--trials", "20"]) == 1
    words, files = (
        "per minute (3 ticks of 20 s)",
        {file.suffix: file.read_text() for file in out.glob("[!.]*")},
    )
    assert words in capsys.readouterr().out
    assert words in files[".html"]
    assert words in ET.fromstring(files[".xml"]).find(".//failure").get("message")
    assert words in json.loads(files[".sarif"])["runs"][0]["results"][0]["message"]["text"]
    assert next(csv.DictReader(io.StringIO(files[".csv"])))["horizon"] == words
    (program,) = json.loads(files[".json"])["programs"]
    assert program["horizon"] == {"ticks": 3, "tick_seconds": 20, "seconds": 60}
    assert words in text.render(amc_ir.analyze(**program["provenance"]["options"], jobs=1))


def test_handlers_are_listed_with_their_rates(analyze):
    source = "void on_byte(void) {} void SysTick_Handler(void) {} int main(void) { return 0; }"
    report = analyze(source, interrupts="on_byte=poisson(.50)")
    assert {h.name: h.rate for h in report.handlers} == {"SysTick_Handler": None, "on_byte": "poisson(0.5)"}
    assert "poisson(0.5) in each tick" in text.render(report)


@pytest.mark.parametrize("call", ["amc_tick()", "wait()", "usleep(1)"])
def test_a_replay_ends_at_the_horizon(witnessed, call):  # noqa: F811
    _, replay = witnessed(
        f'for (int n = 1;; n++, {call}) amc_interrupts(1), amc_event("e", n >= 3);',
        "void wait(void); int usleep(unsigned);",
        ticks=call.partition("(")[0],
        horizon=4,
    )
    assert replay("e").stderr == "reached e\n" * 2
