"""Idioms of firmware, in firmware.c: relations prove the safe ones, and none of the faulty ones."""

import re
from pathlib import Path

import pytest

from amc_ir import analyze
from amc_ir.engines.python import Interpreter
from amc_ir.method import Trials, run_trials
from amc_ir.refinement import order
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.settings import Settings
from amc_ir.refinement.steps import exact, relations
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES
from tests.refinement.single import analyzer_of
from tests.relations.passes import outcomes, possible

SOURCE = Path(__file__).with_name("firmware.c")
ENTRIES = re.findall(r"^void ((?:safe|faulty)_\w+)", SOURCE.read_text(), re.MULTILINE)


@pytest.mark.parametrize("entry", [entry for entry in ENTRIES if entry.startswith("safe")])
def test_relations_prove_what_intervals_cannot(entry):
    analyzer = analyzer_of(SOURCE, entry=entry)
    assert outcomes(analyzer.pre_analyze(Budget(unroll=2)).verdict) - {"exit"}
    assert possible(analyzer) <= {"exit"}


@pytest.mark.parametrize("entry", [entry for entry in ENTRIES if entry.startswith("faulty")])
def test_a_slip_stays_possible(entry):
    (outcome,) = (name for name in BUILT_IN_OUTCOMES if entry.startswith(f"faulty_{name.replace('-', '_')}"))
    assert outcome in possible(analyzer_of(SOURCE, entry=entry))


@pytest.mark.parametrize("options", [{}, {"method": "rare"}, {"stop_early": True, "max": {"assert": 0}}])
def test_one_proof_serves_all_trials(options):
    report = analyze(
        SOURCE, entry="safe_filter_in_place", trials=40, jobs=1, engine="python", unroll=2, **options
    )
    assert report.outcome("assert").proved and report.outcome("runtime-error").proved


@pytest.mark.parametrize("refine", [False, True])
def test_no_refine_leaves_relations_out(refine):
    report = analyze(SOURCE, entry="safe_ring_with_no_count", unroll=2, refine=refine)
    assert report.outcome("assert").proved == refine


def test_a_proved_fault_does_not_count_as_a_run_time_error(c_main):
    source = c_main("""
        for (int i = 0, odd = 0; i < 2000000000 && amc_any_int(0, 1); i++) odd += amc_any_int(0, 1);
        return 1 / amc_bernoulli(0.75);""")
    report = analyze(source, trials=64, jobs=1, engine="python", unroll=2)
    assert report.outcome("signed-overflow").proved
    assert 0 < report.outcome("runtime-error").may == report.outcome("division-by-zero").may < 32


def test_a_trial_is_cleared_where_its_draws_decide_and_so_are_those_like_it(c_main, monkeypatch):
    source = c_main("""
        int lost = amc_bernoulli(0.25), n = amc_any_int(1, 1000000), left = n, sent = lost;
        amc_event("lost", lost);
        amc_event("noisy", amc_normal(0, 1) > 1);
        while (left) left--, sent++;
        amc_event("miscounted", sent != n);""")
    monkeypatch.setattr(order, "STEPS", (exact.LEMMAS, relations.STEP))
    analyzer = analyzer_of(source)
    runner, settings = (
        Trials(Interpreter(analyzer, ["lost", "miscounted"])),
        Settings(Budget(unroll=0), Heuristics(256)),
    )
    tally = run_trials(runner, seed=0, trials=256, settings=settings, jobs=1).tally
    # The first trial has to show that a fixpoint is needed.
    assert tally.must["lost"] <= tally.may["miscounted"] <= tally.must["lost"] + 1
    assert tally.profile.attempts["relations", "miscounted"].successes < 8


@pytest.mark.parametrize(("shared", "is_proved"), [("ticks", True), ("sent", False), ("done", False)])
def test_a_handler_undoes_the_relations_of_what_it_writes(tmp_path, shared, is_proved):
    source = tmp_path / "program.c"
    source.write_text(f"""#include <amc.h>
        static volatile unsigned ticks, sent, done;
        void tick(void) {{ if ({shared} > 5000) {shared}++; }}
        int main(void) {{
          for (;;) {{ sent++; done++; amc_event("apart", sent != done); ticks = 9999; }}
        }}""")
    report = analyze(source, interrupts=["tick"], unroll=2, effort=1)
    assert report.outcome("apart").proved == is_proved


def test_an_assumption_that_only_relations_refute_is_no_good_news(c_main):
    source = c_main("""
        unsigned up = 0, down = 0;
        while (amc_any_int(0, 1)) up++, down--;
        know(up + down == 1);
        amc_event("late", up > 3);""")
    report = analyze(source, unroll=2, effort=1)
    assert report.outcome("late").proved
    assert any("no run satisfies the assumption" in warning for warning in report.warnings)
