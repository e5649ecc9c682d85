"""`past` and `fixed` on programs whose values are known, and on the traps of their methods."""

import math

import pytest

import amc_ir
from amc_ir.adversaries.past import explorer, search
from amc_ir.options import Options
from amc_ir.study import load_program

BEST_DIE = """
int kept = 0, highest = 0;
for (int i = 0; i < 4; i++) {
  int roll = amc_uniform_int(1, 6), keep = amc_any_int(0, 1);
  if (keep && !kept) kept = roll;
  if (roll > highest) highest = roll;
}
amc_event("e", kept == highest);
"""
JAMMER = """
for (int hop = 0, jammed = 0; hop < %d; hop++) {
  int guess = amc_any_int(0, 3);
  jammed = guess == amc_uniform_int(0, 3) ? jammed + 1 : 0;
  amc_event("e", jammed == %d);
}
"""
ECHO = """
int sent = amc_uniform_int(0, 1000000), echo = amc_any_int(0, 1000000);
amc_event("e", echo == sent && coin_flip());
"""


def bounds(path, adversary="past", **options):
    return amc_ir.analyze(path, adversary=adversary, jobs=1, **options).outcome("e")


def by_process(path, gap):
    options = Options.checked(files=path, adversary="past", engine="python")
    process = search.ProcessSearch(load_program(options).program, ("e",), options)
    process.run(lambda: {"e": gap}, 2_000_000)
    return process.found["e"]


def streak(rounds, length, p):
    chances, hit = [1.0] + [0.0] * (length - 1), 0.0
    for _ in range(rounds):
        hit, chances = hit + p * chances[-1], [(1 - p) * sum(chances), *(p * each for each in chances[:-1])]
    return hit


EXACT = {
    "best die": (BEST_DIE, 113 / 144),
    "a guess ahead of its draw": (
        'int x = amc_any_int(0, 3); amc_event("e", x == amc_uniform_int(0, 3));',
        1 / 4,
    ),
    "a secret that was drawn before": (
        'int key = amc_uniform_int(0, 3); amc_event("e", amc_any_int(0, 3) == key);',
        1,
    ),
    "idling for ever gains nothing": (
        'while (amc_any_int(0, 1)) {} amc_event("e", amc_bernoulli(0.25));',
        1 / 4,
    ),
    "trying again for ever": (
        'int x = 0; while (amc_any_int(0, 1)) x = amc_bernoulli(1e-9); amc_event("e", x);',
        1,
    ),
    "an assumption is not renormalised": (
        'int x = amc_any_int(0, 1); know(x == coin_flip()); amc_event("e", 1);',
        1 / 2,
    ),
    "an unassigned variable": (
        'int x; know(x >= 0 && x < 5); amc_event("e", x == amc_uniform_int(0, 4));',
        1 / 5,
    ),
    "an unassigned array": (
        'unsigned char x[2]; know(x[1] < 4); amc_event("e", x[1] == amc_uniform_int(0, 3));',
        1 / 4,
    ),
    "a device": ('int x = *(volatile int *)0x4000 & 7; amc_event("e", x == amc_uniform_int(0, 7));', 1 / 8),
    "bytes": (
        'unsigned char b; amc_any_bytes(&b, 1); amc_event("e", b / 64 == amc_uniform_int(0, 3));',
        1 / 4,
    ),
    "a range that was drawn": (
        'int x = amc_any_int(0, coin_flip()); amc_event("e", x == amc_bernoulli(0.75));',
        (1 / 4 + 3 / 4) / 2,
    ),
    "an endless count after the outcome": (
        'int x = amc_any_int(0, 1); amc_event("e", x == coin_flip());'
        " for (unsigned n = 0; coin_flip() || n; n++) {}",
        1 / 2,
    ),
}


@pytest.mark.parametrize(("body", "value"), EXACT.values(), ids=EXACT)
def test_the_interpreted_process_is_exact(c_main, body, value):
    outcome = bounds(c_main(body), engine="python")
    assert outcome.lower <= value <= outcome.upper <= 1.001 * outcome.lower
    assert outcome.strategy.upper.certain and outcome.strategy.lower.certain


def test_the_three_adversaries_differ(c_main):
    path = c_main(BEST_DIE)
    fixed, past, every = (bounds(path, each, trials=2000) for each in ("fixed", "past", "all"))
    assert fixed.lower <= 49 / 144 <= fixed.upper < 0.4 < past.lower < past.upper < 0.99 < every.lower


def test_a_continuous_input_is_cut_until_the_bounds_will_do(c_main):
    path = c_main(
        'double f = amc_any_double(0, 1), d = f - uniform(); amc_event("e", d < 0.05 && d > -0.05);'
    )
    outcome = bounds(path, trials=500, engine="python")
    assert 0.09 < outcome.lower <= 0.1 <= outcome.upper < 0.15
    assert outcome.strategy.upper.basis == "decision-process"


def test_a_strategy_sees_a_continuous_draw(c_main):
    body = 'double u = uniform(); if (amc_any_int(0, 1)) u = uniform(); amc_event("e", uniform() < u);'
    outcome = bounds(c_main(body), trials=500, engine="python")
    assert 0.55 < outcome.lower <= 5 / 8 <= outcome.upper < 0.7


def test_a_range_that_ends_at_a_continuous_draw_offers_no_more_than_it_holds(c_main):
    body = 'double x = amc_any_double(0, uniform()); amc_event("e", x > 0.7 && coin_flip());'
    found = by_process(c_main(body), 0.05)
    assert 0.1 <= found.lower <= 0.15 <= found.upper <= 0.2


@pytest.mark.parametrize("adversary", ["past", "fixed"])
def test_a_rare_outcome_keeps_its_digits(c_main, adversary):
    outcome = bounds(c_main(JAMMER % (24, 20)), adversary, method="rare", trials=200)
    assert outcome.lower <= streak(24, 20, 1 / 4) <= outcome.upper <= 1.25 * outcome.lower < 1e-11


def test_the_rounds_of_a_long_loop_serve_for_ticks(c_main):
    outcome = bounds(c_main(JAMMER % (100_000, 12)), method="rare", engine="python")
    assert outcome.lower <= streak(100_000, 12, 1 / 4) <= outcome.upper <= 1.01 * outcome.lower


def test_a_year_of_ticks_with_a_clock(c_main):
    body = """
    for (unsigned now = 0, last = 0;; now++, amc_tick()) {
      if (now - last < 4) continue;
      int guess = amc_any_int(0, 1);
      last = now;
      amc_event("e", guess == coin_flip() && amc_bernoulli(1e-12));
    }"""
    outcome = bounds(c_main(body), method="rare", horizon=10**10, engine="python")
    assert outcome.lower <= -math.expm1(-(10**10 - 1) // 4 * 0.5e-12) * 1.00001
    assert -math.expm1(-1.2499e-3) <= outcome.upper <= 1.02 * outcome.lower


def test_a_counter_that_wraps_within_the_horizon_is_not_reduced(c_main):
    body = """
    for (unsigned char now = 1, due = 200;; now++, amc_tick()) {
      int guess = amc_any_int(0, 1);
      if (now >= due) due = now + 200, amc_event("e", guess == coin_flip() && amc_bernoulli(1e-3));
    }"""
    now, due, tries = 1, 200, 0
    for _ in range(600):
        due, tries = ((now + 200) % 256, tries + 1) if now >= due else (due, tries)
        now = (now + 1) % 256
    outcome = bounds(c_main(body), horizon=600, method="rare")
    assert outcome.lower <= 1 - (1 - 5e-4) ** tries <= outcome.upper <= 1.25 * outcome.lower


def test_with_too_many_states_a_reaction_is_measured(c_main):
    outcome = bounds(c_main(ECHO), budget=400_000, trials=1000)
    assert 0.4 < outcome.lower <= 0.5 <= outcome.upper < 0.6
    assert outcome.strategy.lower.basis == "strategy"
    assert [row.value for row in outcome.strategy.rows] == ["the value of sent"]


def test_no_reaction_sees_a_later_draw(c_main):
    body = """
    int hits = 0, sent = 0;
    for (int i = 0; i < 3; i++) {
      int echo = amc_any_int(0, 1000000), old = sent;
      sent = amc_uniform_int(0, 1000000);
      hits += echo == sent && old != 5;
    }
    amc_event("e", hits);"""
    assert bounds(c_main(body), budget=400_000, trials=200, refine=False).lower <= 3e-6


def test_fixed_takes_no_lower_bound_from_a_strategy_that_reacts(c_main):
    outcome = bounds(
        c_main('int d = coin_flip(); amc_event("e", amc_any_int(0, 1) == d);'), "fixed", trials=1000
    )
    assert 0.4 < outcome.lower <= 0.5 <= outcome.upper < 0.6


@pytest.mark.parametrize("rounds", [0, 3])
@pytest.mark.parametrize("stop", [KeyboardInterrupt, amc_ir.stop.TimeIsUp])
def test_a_stop_leaves_valid_bounds(c_main, monkeypatch, rounds, stop):
    advance, calls = explorer.ProcessExplorer.advance, iter(range(100))

    def stopping(self, wanted):
        if next(calls) >= rounds:
            raise stop
        return advance(self, wanted)

    monkeypatch.setattr(search.ProcessExplorer, "advance", stopping)
    path = c_main(
        'double f = amc_any_double(0, 1), d = f - uniform(); amc_event("e", d < 0.05 && d > -0.05);'
    )
    try:
        report = amc_ir.analyze(path, adversary="past", trials=300, refine=False, jobs=1)
    except amc_ir.Interrupted as interrupted:
        report = interrupted.report
    assert report.stopped == ("interrupt" if stop is KeyboardInterrupt else "time-limit")
    assert report.outcome("e").lower <= 0.1 <= report.outcome("e").upper


@pytest.mark.sweep
def test_sampled_bounds_miss_no_more_often_than_their_confidence_allows(c_main):
    """With no budget for a process, both are sampled, and for this program `all` is no worse than `past`."""
    path = c_main(
        'int d = amc_uniform_int(0, 999), x = amc_any_int(0, 999); amc_event("e", x == d && d < 300);'
    )
    found = [
        bounds(path, budget=1, trials=300, confidence=0.9, seed=seed, refine=False) for seed in range(200)
    ]
    # Of 200 with a chance of 0.1 each, more than 33 miss less than once in 500 times.
    assert sum(each.upper < 0.3 for each in found) <= 33
    assert sum(each.lower > 0.3 for each in found) <= 33
    assert sum(each.lower > 0.2 for each in found) > 150


@pytest.mark.parametrize("adversary", ["past", "fixed"])
def test_a_time_limit_that_is_past_before_the_work_begins(c_main, adversary):
    report = amc_ir.analyze(c_main(BEST_DIE), adversary=adversary, time_limit=0.001, jobs=1)
    assert (report.stopped, report.outcome("e").lower, report.outcome("e").upper) == ("time-limit", 0, 1)


def test_a_fixed_count_of_arrivals_follows_no_draw(tmp_path):
    (path := tmp_path / "count.c").write_text("""
    #include <amc.h>
    static volatile int late, ran, seen;
    void handler(void) { if (!late) ran = 1; }
    int main(void) {
      int coin = coin_flip();
      if (coin) seen = ran, seen = ran;
      amc_tick();
      late = 1;
      amc_event("e", ran == coin);
    }""")
    options = {"interrupts": "handler=any_int(0,1)", "horizon": 2, "trials": 200, "budget": 10**6}
    assert bounds(path, "fixed", **options).lower <= 0.5 < 0.99 < bounds(path, "past", **options).lower
