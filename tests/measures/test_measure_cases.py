"""Measures from the source to the report, on programs with known answers."""

import math
import sys

import numpy as np
import pytest

import amc_ir
from amc_ir.api import explain, render_cfg
from amc_ir.errors import UnsupportedError
from amc_ir.method import Trials
from amc_ir.options import Options
from amc_ir.study import Study

ANY = "amc_any_double(0, 8)"
# With no draws: a body, and the value of `m`.
VALUES = {
    "the greatest": ('amc_measure("m", 3); amc_measure("m", 7); amc_measure("m", 5);', 7),
    "never below 0": ('amc_measure("m", -4);', 0),
    "before an assumption": ('amc_measure("m", 2); know(0); amc_measure("m", 9);', 2),
    "before an error": ('volatile int zero = 0; amc_measure("m", 2); amc_measure("m", 9 / zero);', 2),
    "after an assumption": ('int x = amc_any_int(0, 99); know(x < 43); amc_measure("m", x);', 42),
    "an endless run": ('for (int i = 0;; i = (i + 1) % 12) amc_measure("m", i);', 11),
    "a difference": (f'double x = {ANY}, y = x + 1; amc_measure("m", y - x);', 1),
    "opposite ends": (
        " ".join(["double s = 0;", *[f"s += {ANY}; s -= {ANY};"] * 9, 'amc_measure("m", s);']),
        72,
    ),
    "a parabola": (f'double x = {ANY}; amc_measure("m", x * (6 - x));', 9),
    "correlated branches": (
        f'double x = {ANY}; int t = 0; if (x > 3) t += 10; if (x <= 3) t += 20; amc_measure("m", t);',
        20,
    ),
    "a hash": (
        'amc_measure("m", amc_any_int(0, 40) * 37 % 101 ^ 5);',
        max(n * 37 % 101 ^ 5 for n in range(41)),
    ),
    "a pool": (
        "int used = 0, spare = 300; while (amc_any_int(0, 1)) { if (spare > 0) used++, spare--;"
        'amc_measure("m", used); }',
        300,
    ),
}
DICE = """int die = 0;
for (int n = 0; n < 4; n++) { die = amc_uniform_int(1, 6); if (amc_any_int(0, 1)) break; }
amc_measure("m", die);"""
NOISE = """double s = 0;
for (int i = 0; i < 4; i++) s += amc_any_double(-1, 1) * amc_normal(0, 1);
amc_measure("m", s); amc_event("high", s > 4);"""


def measure(path, **options):
    return amc_ir.analyze(path, **{"jobs": 1, "engine": "python", **options}).measure("m")


@pytest.mark.parametrize(("body", "value"), VALUES.values(), ids=VALUES)
def test_with_no_draws_the_value_is_certain(c_main, body, value):
    found = measure(c_main(body), effort=2, unroll=40)
    assert found.certain
    assert 0.99 * value <= found.mean.lower <= value <= found.mean.upper <= 1.01 * value


@pytest.mark.parametrize("engine", ["python", "native"])
def test_nan_is_infinity(c_main, engine):
    path = c_main('amc_measure("m", coin_flip() ? 1 : __builtin_nan(""));')
    found = measure(path, engine=engine, trials=64, quantiles=[0.1, 0.9])
    assert (found.cap, found.quantile(0.1).upper, found.quantile(0.9).lower) == (None, 1, sys.float_info.max)


def test_a_trial_that_runs_out_of_steps_keeps_its_lower_end(c_main):
    body = 'amc_measure("m", 3); unsigned x = coin_flip();' + "for (int i = 0; i < 50; i++) x *= x;" * 40
    found = measure(c_main(body), steps=100, trials=32, refine=False)
    assert (found.quantile(0.5).lower, found.quantile(0.5).upper) == (3, None)


def test_a_cap_is_proved_beyond_the_rounds_that_trials_see(c_main):
    body = 'double x = 2; for (int n = 1; n < 40 && coin_flip(); n++) x *= 2; amc_measure("m", x);'
    found = measure(c_main(body), trials=100)
    assert found.cap == 2**40 and found.cap_proved and found.mean.lower <= 41 <= found.mean.upper


def test_a_horizon_is_followed_though_all_outcomes_are_proved(c_main):
    body = 'for (unsigned n = 0;; amc_tick()) amc_measure("m", n += coin_flip());'
    found = measure(c_main(body), horizon=10, trials=200)
    assert found.cap == 10 and 4 < found.mean.lower <= 5 <= found.mean.upper < 6


def test_a_handler_that_only_records_counts(tmp_path):
    (path := tmp_path / "program.c").write_text(
        '#include <amc.h>\nvoid isr(void) { amc_measure("m", 7); }\nint main(void) { amc_measure("m", 1); }'
    )
    assert measure(path, interrupts=["isr"]).mean.upper == 7
    found = measure(path, interrupts=["isr=bernoulli(0.5)"], trials=200)
    assert 3 < found.mean.lower <= 4 <= found.mean.upper < 5


def test_the_histograms_depend_on_neither_engine_nor_chunks(c_main):
    path, tallies = c_main(NOISE), []
    for engine in "python", "native":
        study = Study(Options.checked(files=path, engine=engine, trials=48, jobs=1))
        choice, series = study.sample(None)
        tallies.append(series.tally.measures)
    assert tallies[0] == tallies[1]
    values = tallies[0]["m"]
    assert values.upper.mean(math.inf) < 1.01 * values.lower.mean(math.inf)
    runner, settings = Trials(choice.engine), series.settings
    parts = runner.run(0, range(7), settings) + runner.run(0, range(7, 48), settings)
    assert parts.measures == runner.run(0, range(48), settings).measures


def test_pins_that_do_not_pay_are_dropped(c_main):
    path = c_main('int x = amc_any_int(0, 1 << 30); amc_measure("m", (x * 77u >> 9 == 12345) + coin_flip());')
    study = Study(Options.checked(files=path, engine="native", trials=2048, effort=1, jobs=1))
    attempts = study.sample(None)[1].tally.profile.measure_attempts
    assert np.median([each.attempts for each in attempts.values()]) < 400


def test_under_rare_the_measures_have_plain_trials(c_main):
    body = 'int n = 0; while (n < 9 && amc_bernoulli(0.1)) n++; amc_measure("m", n); amc_event("e", n == 9);'
    report = amc_ir.analyze(c_main(body), method="rare", trials=400, jobs=1, engine="python")
    assert report.outcome("e").lower <= 1e-9 * (1 + 1e-9) and report.outcome("e").upper < 1.3e-9
    found = report.measure("m")
    assert found.trials == 400 and 0.03 < found.mean.lower <= 1 / 9 <= found.mean.upper < 0.4


@pytest.mark.parametrize(
    ("adversary", "mean", "median", "gap"),
    [("all", 6 - 979 / 1296, 6, 0.5), ("past", 89 / 18, 6, 1e-6), ("fixed", 3.5, 3, 1.2)],
)
def test_each_adversary_has_a_mean_of_its_own(c_main, adversary, mean, median, gap):
    found = measure(
        c_main(DICE),
        adversary=adversary,
        trials=400,
        effort=4,
        budget=400_000,
        quantiles=[0.5],
        engine="native",
    )
    assert found.mean.lower <= mean <= found.mean.upper <= found.mean.lower + gap
    assert found.quantile(0.5).lower <= median <= found.quantile(0.5).upper


def test_under_rare_a_long_horizon_gets_fewer_trials(c_main, monkeypatch):
    monkeypatch.setattr("amc_ir.analysis.MAX_PLAIN_STEPS", 5000)
    path = c_main('for (;; amc_tick()) amc_measure("m", coin_flip());')
    report = amc_ir.analyze(path, method="rare", horizon=40, jobs=1, engine="python")
    assert 0 < (trials := report.measure("m").trials) < 100
    assert any(f"got {trials} plain trials" in sentence for sentence in report.advice)


def test_an_explanation_shows_the_range_before_and_after_refinement(c_main):
    path = c_main('int x = amc_any_int(0, 9), y = x + 1; amc_measure("m", y - x + 0 * coin_flip());')
    text = explain(Options.checked(files=path), 0).text
    assert "0.0 to 10.0 after the forward pass" in text and "1.0 to 1.0 as it is counted" in text


def test_the_graph_shows_a_record(c_main):
    options = Options.checked(files=c_main('amc_measure("m", coin_flip());'))
    assert 'record "m"' in render_cfg(options, "text", invariants=True).text


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('amc_measure(coin_flip() ? "a" : "b", 1);', "must be a string literal"),
        (r'amc_measure("a\nb", 1);', "cannot name a measure"),
        ('void (*volatile f)(const char *, double) = amc_measure; f("m", 1);', "address of amc_measure"),
        ("".join(f'amc_measure("m{n}", 1);' for n in range(257)), "256 measures at most"),
    ],
    ids=["computed", "two lines", "address", "too many"],
)
def test_bad_names_are_refused(c_main, body, message):
    with pytest.raises(UnsupportedError, match=message):
        amc_ir.analyze(c_main(body))
