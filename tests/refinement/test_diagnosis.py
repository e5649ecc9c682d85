"""A loose bound says why, at which line, and which flag was seen to help."""

from dataclasses import replace

import pytest

import amc_ir
from amc_ir import stop
from amc_ir.refinement import order
from amc_ir.refinement.diagnosis import findings
from amc_ir.refinement.diagnosis.origins import roots
from amc_ir.refinement.recording import Recorder
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.refinement.steps import guesses
from amc_ir.reports import loose, text
from amc_ir.semantics.budget import Budget
from tests.programs.generator import generate
from tests.refinement.single import analyzer_of
from tests.refinement.test_brute_force import SEEDS, budgets
from tests.refinement.test_schedule import NEVER, Fake

POLL = "while (!(*(volatile unsigned *)0x40000000 & 1)) {}\n"
X = "int x = amc_any_int(0, 1000), y = 0;\n"
SQUARE = X + 'y = x * x; // here\namc_event("e", y == 2 + amc_uniform_int(0, 1));'


def marked_line(source):
    with open(source) as file:
        return next(n for n, line in enumerate(file, 1) if "// here" in line)


def traced(analyzer, budget, seed=0):
    run = analyzer.start(seed, 0, budget)
    run.policy = replace(run.policy, activation=(recorder := Recorder(placed=True)))
    return analyzer.complete(run), roots(recorder.trace)


@pytest.fixture
def only_guesses(monkeypatch):
    monkeypatch.setattr(order, "STEPS", [guesses.LEADING])


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("NONLINEAR", POLL + SQUARE),
        (
            "JOIN",
            X + 'if (x > 9) // here\ny = 10;\nelse y = 20;\namc_event("e", y + amc_any_int(0, 1) == 14);',
        ),
        ("JOIN", X + 'static int g[2];\nif (x > 9) // here\ng[1] = 7;\namc_event("e", g[1] == 3);'),
        ("GAPS", X + 'y = x * 3; // here\namc_event("e", y == 100);'),
        ("COMPARISON", X + 'y = x + 1;\namc_event("e", y < x); // here'),
        ("LINEAR", X + 'y = x + 1;\ny -= x; // here\namc_event("e", y > 1);'),
        (
            "TESTS",
            X + "static int g; g = x + 1;\nfor (int i = 0; i < 3; i++) g++;\n"
            'if (g > 500) {\nif (x < 100) // here\namc_event("e", 1);\n}',
        ),
        ("ADDRESS", X + 'static int t[2] = {0, 7};\ny = t[x > 5]; // here\namc_event("e", y == 3);'),
        ("LOOP", X + 'while (amc_any_int(0, 1)) y += 3; // here\namc_event("e", y == 100);'),
        ("WRITE", 'void poke(int *); int g = 0, h = 1;\npoke(&g); // here\namc_event("e", g > h);'),
        ("LIBM", 'double s = __builtin_sin(uniform()); // here\namc_event("e", s > 2 * s - s);'),
    ],
)
def test_the_likeliest_flaw_is_named_by_its_line(c_main, kind, body):
    source = c_main(body)
    first = traced(analyzer_of(source), Budget(unroll=2))[1]["e"].flaws[0]
    assert (first.kind.name, first.at.line) == (kind, marked_line(source))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_outcome_of_a_random_program_is_traced(seed, tmp_path):
    (source := tmp_path / "program.c").write_text(generate(seed))
    analyzer = analyzer_of(source)
    for budget in budgets(analyzer):
        verdict, found = traced(analyzer, budget, seed)
        assert {site.outcome for site in verdict.may if site.at} <= found.keys()


def test_a_wait_that_costs_nothing_is_not_blamed(c_main, only_guesses):
    source = c_main(POLL + SQUARE)
    report = amc_ir.analyze(source, trials=64, jobs=1, effort=1)
    (found,) = report.loose
    assert [loss.cause for loss in report.precision] == ["loop"]
    assert (found.outcome, found.open, found.offers, found.useless) == ("e", 64, (), ("--effort 4",))
    assert (found.causes[0].cause, found.causes[0].site.line) == ("nonlinear", marked_line(source))
    shown = text.render(report)
    assert "operands of `*`" in shown and "No flag was seen to help" in shown and "A loop" not in shown


def test_an_outcome_with_no_flaw_lacks_only_a_witness(c_main, only_guesses):
    source = c_main('amc_event("e", amc_any_int(0, 1000000) == amc_uniform_int(1000, 99999));')
    (found,) = amc_ir.analyze(source, trials=64, jobs=1).loose
    assert [cause.cause for cause in found.causes] == ["no-witness"]


def test_close_bounds_get_no_diagnosis(c_main, monkeypatch):
    monkeypatch.setattr(loose, "diagnosed", None)
    source = c_main(POLL + 'amc_event("e", amc_uniform_int(0, 9) + amc_any_int(0, 1) > 9);')
    report = amc_ir.analyze(source, trials=200, jobs=1)
    assert report.precision and not report.loose and "precision went" not in text.render(report)


def follow(source, flag, **options):
    """The report with the flag as it was offered, which must be about as good as was said."""
    (found,) = amc_ir.analyze(source, jobs=1, engine="native", **options).loose
    (offer,) = (offer for offer in found.offers if offer.flag == flag)
    after = amc_ir.analyze(source, jobs=1, engine="native", **options | {flag[2:]: offer.value}).outcome("e")
    assert after.upper - after.lower <= offer.upper - offer.lower + 0.1 < 0.5


def test_an_offer_of_unroll_holds(c_main, only_guesses):
    body = """
        int n = amc_any_int(0, 1500), s = 0;
        for (int i = 0; i < n; i++) s += amc_bernoulli(0.001);
        amc_event("e", s > 9);"""
    follow(c_main(body), "--unroll", trials=64)


def test_an_offer_of_steps_holds(c_main, only_guesses):
    body = 'int s = 0; for (int i = 0; i < 3000; i++) s += coin_flip(); amc_event("e", s > 1600);'
    follow(c_main(body), "--steps", trials=64, steps=20_000)


@pytest.mark.parametrize("flag", ["--effort", "--trials"])
def test_a_step_that_lacked_the_allowance_for_all_trials_leads_to_offers_that_hold(c_main, monkeypatch, flag):
    step = Fake(Terms("slow", interpreted=True, steps=5000), 5000, lambda n: n >= 0)
    monkeypatch.setattr(order, "STEPS", [Step(step.terms, step)])
    follow(c_main(NEVER), flag, trials=5000)


@pytest.mark.parametrize("ending", [stop.TimeIsUp, KeyboardInterrupt])
def test_a_stop_during_the_trial_runs_keeps_the_bounds_and_the_causes(
    c_main, monkeypatch, only_guesses, ending
):
    def stopped(*arguments):
        assert stop.current_deadline() != stop.NEVER
        raise ending

    monkeypatch.setattr(findings, "try_flags", stopped)
    try:
        report = amc_ir.analyze(c_main(SQUARE), trials=16, jobs=1, time_limit=1000)
        assert ending is stop.TimeIsUp
    except amc_ir.Interrupted as interrupted:
        report = interrupted.report
    assert (report.trials, report.loose[0].causes[0].cause, report.loose[0].useless) == (16, "nonlinear", ())
