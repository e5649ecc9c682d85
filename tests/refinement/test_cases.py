"""The programs of cases.c, and which step of refinement settles what."""

import re
from pathlib import Path

import pytest

import amc_ir
from amc_ir.refinement import order
from amc_ir.refinement.alternation import alternate
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.budget import Budget
from tests.refinement.single import analyzer_of, tallies

CASES = Path(__file__).with_name("cases.c")
ENTRIES = re.findall(r"^void (case_\w+)", CASES.read_text("utf-8"), re.MULTILINE)
STEPS = 15_000


@pytest.fixture(scope="module", params=ENTRIES)
def case(request):
    """An analyzer, and its events by kind."""
    analyzer = analyzer_of(CASES, entry=request.param)
    events = {name: name.partition(":")[0] for name in analyzer.outcomes if ":" in name}
    assert events
    return analyzer, events


@pytest.mark.parametrize("unroll", [None, 0])
def test_refinement_gets_nothing_wrong_and_settles_all_but_the_hard(case, unroll):
    analyzer, events = case
    budget = analyzer.pre_analyze(Budget(STEPS, unroll)).budget
    (tally,) = tallies(analyzer, Settings(budget, Heuristics(1, effort=4 if unroll is None else 1)))
    for name, kind in events.items():
        assert tally.must[name] <= kind.endswith("hit") <= tally.may[name], name
    if unroll is None:
        assert not [n for n, kind in events.items() if "hard" not in kind and tally.may[n] > tally.must[n]]


@pytest.mark.parametrize("unroll", [0, 2])
def test_backward_passes_never_lose_a_hit(case, unroll):
    """In a whole trial a witness comes first, and would hide such a loss."""
    analyzer, events = case
    for name in (name for name, kind in events.items() if kind.endswith("hit")):
        for turn in alternate(analyzer, 0, 0, Budget(STEPS, unroll), name, {}):
            assert turn.causes is not None, name


def settled(source, **heuristics):
    kept = {"leading guesses", "splitting", "backward passes"}
    heuristics = Heuristics(
        1, without=frozenset(step.terms.name for step in order.STEPS) - kept, **heuristics
    )
    (tally,) = tallies(analyzer_of(source), Settings(Budget(), heuristics))
    assert not tally.must["e"]
    return [by for name, by in +tally.profile.cleared if name == "e"]


def test_only_a_backward_pass_clears_a_link_that_runs_through_a_loop(c_main):
    source = c_main("""
        double start = amc_any_double(0, 1), level = start;
        for (int i = 0; i < 3; i++) level += uniform() / 8;
        amc_event("e", level > 0.9 && start < 0.25);""")
    assert amc_ir.analyze(source, trials=1, refine=False).outcome("e").may == 1
    assert settled(source, splitting=False) == ["backward passes"]


def test_only_splitting_clears_a_parabola(c_main):
    source = c_main('double x = amc_any_double(0, 1); amc_event("e", x * (1 - x) > 0.2501);')
    assert settled(source, splitting=False) == []
    assert settled(source) == ["splitting"]


def test_a_fault_that_clang_folded_is_possible_and_its_kind_is_not_confirmed(c_main):
    report = amc_ir.analyze(c_main("return 1 / 0;"))
    assert report.outcome("division-by-zero").upper == 1
    assert report.outcome("invalid-shift").lower == 0


@pytest.mark.parametrize(("test", "faults"), [("c > 1", False), ("c > 0", True)])
def test_argc_guards_argv(tmp_path, test, faults):
    source = tmp_path / "program.c"
    source.write_text(f"int main(int c, char **v) {{ return {test} && *v[1] == 'x'; }}\n")
    error = amc_ir.analyze(source).outcome("runtime-error")
    assert error.lower == error.upper == faults
