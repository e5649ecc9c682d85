"""Whole passes: what they cost in steps, how deep they go, and what they report besides outcomes."""

import sys

import pytest

from amc_ir.errors import UsageError
from amc_ir.frontend import Build, load
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.context import Observer
from amc_ir.semantics.verdict import Cause


@pytest.fixture
def analyzer_of(tmp_path):
    def analyzer_of(body, prelude=""):
        source = tmp_path / "program.c"
        source.write_text(f"#include <amc.h>\n{prelude}\nint main(void) {{\n{body}\nreturn 0;\n}}\n")
        return Analyzer(load(Build((str(source),))).program)

    return analyzer_of


class Meter(Observer):
    def entered(self, frame, node, state):
        self.run = frame.run


def costs(analyzer, budget, trials):
    """The steps of each trial, with the budget learnt from the pre-analysis and the trials before it."""
    budget, meter, steps = analyzer.pre_analyze(budget).budget, Meter(), []
    for number in range(trials):
        budget = budget.after(analyzer.trial(0, number, budget, meter).overruns, number + 1)
        steps.append(meter.run.meter.steps)
    return steps


def may(verdict):
    return {site.outcome for site in verdict.may}


def causes(verdict):
    return {loss.cause for loss in verdict.losses}


COUNT = 'unsigned n = 0; %s n += coin_flip(); amc_event("odd", n & 1);'


@pytest.mark.parametrize("loop", ["for (;;)", "for (int i = 0; i < 1000000000; i++)"])
def test_the_pre_analysis_spares_all_trials_a_loop_that_is_plainly_too_long(analyzer_of, loop):
    assert max(costs(analyzer_of(COUNT % loop), Budget(), 3)) < 10_000


@pytest.mark.parametrize(
    ("prelude", "body"),
    [
        ("", COUNT % "while (amc_any_int(0, 1))"),
        ("", COUNT % "while (uniform() > 1e-12)"),
        (
            "unsigned f(int n) { return n ? f(n - 1) + f(n - 1) : coin_flip(); }",
            'amc_event("odd", f(60) & 1);',
        ),
    ],
    ids=["inputs", "draws", "recursion"],
)
def test_only_the_first_trial_unrolls_in_vain(analyzer_of, prelude, body):
    first, *later = costs(analyzer_of(body, prelude), Budget(200_000), 4)
    assert 20_000 < first <= 200_000
    assert max(later) < first / 4


def test_nested_open_loops_get_one_round_each_once_they_overran(analyzer_of):
    loops = " ".join(f"for (int {i} = 0; {i} < most; {i}++)" for i in "abc")
    first, later = costs(analyzer_of("int most = amc_any_int(0, 50);" + COUNT % loops), Budget(), 2)
    assert later < first / 3


def test_a_late_overrun_is_rare_and_so_is_followed_further():
    loop = Cycle("main", 1)
    assert Budget().after({loop: 10}, 1).rounds == {loop: 10}
    assert Budget().after({loop: 10}, 64).rounds == {loop: 640}
    assert Budget().after({loop: 10}, 1).after({loop: 10}, 64).rounds == {loop: 10}


def test_unroll_counts_the_rounds_with_sampled_draws(analyzer_of):
    analyzer = analyzer_of(COUNT % "for (int i = 0; i < 5; i++)")
    assert causes(analyzer.trial(0, 0, Budget(unroll=4))) == {Cause.LOOP_DRAWS}
    assert causes(analyzer.trial(0, 0, Budget(unroll=6))) == set()


def test_a_pass_that_runs_out_of_steps_rules_out_nothing(analyzer_of):
    analyzer = analyzer_of(COUNT % "for (int i = 0; i < 5; i++)")
    for verdict in (
        analyzer.trial(0, 0, Budget(3)),
        (pre_analysis := analyzer.pre_analyze(Budget(3))).verdict,
    ):
        assert may(verdict) == set(analyzer.outcomes)
        assert not verdict.must and Cause.BUDGET in causes(verdict)
    assert pre_analysis.random, "the pre-analysis stopped before the first draw"


def test_recursion_30000_deep_is_followed_exactly(analyzer_of):
    prelude = "int depth(int n) { return n ? depth(n - 1) + 1 : 0; }"
    analyzer, limit = (
        analyzer_of('amc_event("right", depth(30000) == 30000);', prelude),
        sys.getrecursionlimit(),
    )
    verdict = analyzer.trial(0, 0, Budget())
    assert verdict.must == may(verdict) == {"right", "exit"}
    assert sys.getrecursionlimit() == limit


def test_a_pre_analysis_proves_and_knows_when_nothing_is_drawn(analyzer_of):
    pre_analysis = analyzer_of(
        'int x = amc_any_int(0, 9); if (x > 9) amc_event("never", coin_flip());'
    ).pre_analyze(Budget())
    assert may(pre_analysis.verdict) == {"exit"}
    assert not pre_analysis.random


@pytest.mark.parametrize(
    ("body", "vacuous"),
    [
        ("know(amc_any_int(0, 9) > 9);", True),
        ("know(amc_any_int(0, 9) > 8);", False),
        ("while (amc_any_int(0, 1)) continue; know(0);", False),
    ],
)
def test_assumptions_that_stop_every_run_are_noticed(analyzer_of, body, vacuous):
    assert analyzer_of(body).pre_analyze(Budget()).verdict.vacuous == vacuous


def test_invariants_are_those_of_the_narrowed_fixpoint(analyzer_of):
    analyzer = analyzer_of('int i = 0; while (i < 1000) i++; amc_event("over", i > 1000);')
    for budget in (Budget(), Budget(unroll=0)):
        facts = set(analyzer.invariants(budget).values())
        assert {"i = [0, 1000]", "i = [0, 999]", "i = 1000"} <= facts
    with pytest.raises(UsageError, match="ran out of steps"):
        analyzer.invariants(Budget(3))
