"""From verdicts that are made up here, to text and JSON."""

import json
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from amc_ir.cfg.instructions import Location
from amc_ir.counts.tally import Tally
from amc_ir.method import Series
from amc_ir.options import Options
from amc_ir.reports import json as json_report
from amc_ir.reports import text
from amc_ir.reports.assemble import assemble
from amc_ir.reports.report import Provenance
from amc_ir.semantics.analyzer import PreAnalysis
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES, Cause, Loss, OutcomeSite, Verdict


def verdict(*may, must=(), losses=()):
    sites = frozenset(OutcomeSite(name, Location("a.c", line) if line else None) for name, line in may)
    return Verdict(sites, frozenset(must), frozenset(losses), {}, frozenset(), False)


def report(pre_analysis, *trials, event="hit", **options):
    tally = Tally()
    for found, times in trials or [(pre_analysis, 1)]:
        tally.add(found, times)
    checked = Options.checked(files="a.c", **options)
    names = (event, *BUILT_IN_OUTCOMES)
    pre_analyzed = PreAnalysis(pre_analysis, random=bool(trials), budget=Budget())
    return assemble(
        checked,
        names,
        pre_analyzed,
        Series(tally),
        witnesses={},
        engine="python",
        assumptions=(),
        warnings=(),
        seconds=0.8,
        draws=(),
        provenance=Provenance({}, {}, ()),
    )


HIT, SURE_HIT, MISS = verdict(("hit", 22)), verdict(("hit", 22), must=["hit"]), verdict()


def test_text():
    pre_analysis, miss = verdict(("hit", 22), ("exit", 30)), verdict(("exit", 30))
    hit = verdict(("hit", 22), ("exit", 30), must=["hit"])
    assert text.render(report(pre_analysis, (hit, 1040), (miss, 8960))).splitlines() == [
        "a.c: 10,000 trials, seed 0, 0.8 s",
        "",
        "  outcome         at most      at least   where",
        "  hit             0.1114       0.0970     a.c:22",
        "  runtime-error   0 (proved)",
        "",
        "Each bound holds with 99% confidence, against inputs chosen with knowledge of every draw.",
        'Against inputs chosen with less knowledge, only "at most" holds.',
    ]


def test_json_lists_every_outcome():
    data = json.loads(json_report.render(report(HIT, (HIT, 3), (MISS, 7))))
    assert (data["schema"], data["files"], data["trials"]) == (1, ["a.c"], 10)
    hit, *rest = data["outcomes"]
    assert (hit["may"], hit["must"], hit["sites"]) == (3, 0, [{"file": "a.c", "line": 22}])
    assert [(o["name"], o["upper"], o["proved"]) for o in rest] == [(n, 0, True) for n in BUILT_IN_OUTCOMES]


def test_a_trial_counts_once_and_its_sites_are_ranked():
    both = verdict(("hit", 1), ("hit", 2))
    outcome = report(both, (both, 1), (verdict(("hit", 2)), 2)).outcome("hit")
    assert (outcome.may, [site.line for site in outcome.sites]) == (3, [2, 1])


def test_a_trial_out_of_steps_counts_for_all_that_the_pre_analysis_left_open():
    found = report(HIT, (verdict(("hit", 0), ("abort", 0)), 5))
    assert (found.outcome("hit").may, found.outcome("hit").sites[0].line) == (5, 22)
    assert (found.outcome("abort").may, found.outcome("abort").upper) == (0, 0)


def test_a_pre_analysis_out_of_steps_proves_nothing():
    outcome = report(verdict(("hit", 0)), (HIT, 1), (MISS, 1)).outcome("hit")
    assert (outcome.proved, outcome.may) == (False, 1)


def test_a_contradiction_is_never_reported_as_a_proof():
    with pytest.raises(AssertionError):
        report(MISS, (SURE_HIT, 1))


def test_without_draws_the_bounds_are_certain():
    found = report(verdict(("hit", 1), ("abort", 2), must=["hit"]), trials=50)
    hit, abort = found.outcome("hit"), found.outcome("abort")
    assert found.certain
    assert (hit.upper, hit.lower, hit.may, hit.must) == (1, 1, 50, 50)
    assert (abort.upper, abort.lower, abort.may, abort.must) == (1, 0, 50, 0)
    assert "confidence" not in text.render(found)


def test_a_possible_fault_is_shown_even_if_no_trial_met_it():
    shown = text.render(report(verdict(("invalid-shift", 9), ("runtime-error", 9)), (MISS, 100)))
    assert "invalid-shift" in shown
    assert "a.c:9" in shown


@pytest.mark.parametrize("cause", Cause)
def test_losses_are_shown_only_beside_a_loose_bound(cause):
    losses = [Loss(cause, "poll", Location("a.c", 4))]
    loose = report(HIT, (verdict(("hit", 22), losses=losses), 1), (MISS, 3))
    tight = report(HIT, (verdict(("hit", 22), must=["hit"], losses=losses), 1), (MISS, 3))
    assert "a.c:4: " in text.render(loose)
    assert "25% of trials" in text.render(loose)
    assert tight.precision
    assert "a.c:4" not in text.render(tight)


@pytest.mark.parametrize(
    ("found", "limit", "reason"),
    [
        (MISS, 1e-6, "4,700,000"),
        (MISS, 0, "only a proof"),
        (SURE_HIT, 0.5, "exceeded"),
        (HIT, 0.5, "not help"),
    ],
)
def test_a_limit_that_is_not_shown_says_why(found, limit, reason):
    failed = report(HIT, (found, 100), max={"hit": limit, "abort": 0})
    assert [limit.shown for limit in failed.limits] == [False, True]
    assert not failed.passed
    (warning,) = failed.warnings
    assert reason in warning


def test_a_name_cannot_act_on_the_terminal():
    name = "é\x1b[2J\n\x9b\u202e\udcff"
    shown = text.render(report(verdict((name, 1)), event=name, max={name: 1}))
    assert shown.count(r"é\x1b[2J\n\x9b\u202e\udcff") == 2
    assert shown.replace("\n", "").isprintable()


@given(st.floats(0, 1))
def test_printed_bounds_are_rounded_outward(p):
    lower, upper = Decimal(text.rounded(p, ROUND_FLOOR)), Decimal(text.rounded(p, ROUND_CEILING))
    assert Decimal(p) * Decimal("0.99") <= lower <= Decimal(p) <= upper <= Decimal(p) * Decimal("1.01")
