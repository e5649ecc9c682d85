"""Idioms of firmware, in firmware.c: relations prove the safe ones, and none of the faulty ones."""

import re
from pathlib import Path

import pytest

from amc_ir import analyze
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


def test_no_refine_leaves_relations_out():
    assert not analyze(SOURCE, entry="safe_walk_to_end", refine=False).outcome("runtime-error").proved
    assert analyze(SOURCE, entry="safe_walk_to_end").outcome("runtime-error").proved


def test_a_proved_fault_does_not_count_as_a_run_time_error(c_main):
    source = c_main("""
        for (int i = 0, odd = 0; i < 2000000000 && amc_any_int(0, 1); i++) odd += amc_any_int(0, 1);
        return 1 / amc_bernoulli(0.75);""")
    report = analyze(source, trials=64, jobs=1, engine="python", unroll=2)
    assert report.outcome("signed-overflow").proved
    assert 0 < report.outcome("runtime-error").may == report.outcome("division-by-zero").may < 32


def test_trials_are_cleared_where_their_draws_decide(c_main):
    source = c_main("""
        int lost = amc_bernoulli(0.25), n = amc_any_int(1, 50), left = n, sent = lost;
        while (left) left--, sent++;
        amc_event("miscounted", sent != n);""")
    by_engine = [
        analyze(source, trials=512, jobs=1, engine=engine, unroll=2).outcome("miscounted")
        for engine in ("python", "native")
    ]
    for outcome in by_engine:
        assert 0 < outcome.must <= outcome.may < outcome.must + 64
        assert "relations" in {settled.by for settled in outcome.refinement.settled}
    assert len({(outcome.may, outcome.must) for outcome in by_engine}) == 1
