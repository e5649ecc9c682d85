"""Refinement as a user meets it: its options, its cost, and `explain`."""

import re

import pytest

import amc_ir
from amc_ir.cli import main
from amc_ir.counts.tally import Tally
from amc_ir.engines.python import Interpreter
from amc_ir.method import Trials
from amc_ir.parallel import dispatch
from amc_ir.refinement import order
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.budget import Budget
from samples.catalog import FOLDER
from tests.refinement.single import analyzer_of, tallies

MIXED = """
    double x = amc_any_double(0, 1);
    int n = amc_any_int(0, 99), flag = 0;
    if (n > 50) flag = 1;
    amc_event("peak", x * (1 - x) + uniform() > 1);
    amc_event("needle", 3 * n == amc_uniform_int(0, 200));
    amc_event("flagged", flag && n < amc_uniform_int(0, 99));"""


def test_counts_and_witnesses_are_the_same_for_any_jobs_and_engine(c_main, monkeypatch):
    monkeypatch.setattr(dispatch, "FORK_SECONDS", 0)
    monkeypatch.setattr(dispatch, "SPAWN_SECONDS", 0)
    source = c_main(MIXED)
    first, *others = (
        amc_ir.analyze(source, trials=64, effort=1, engine=engine, jobs=jobs).outcomes
        for engine, jobs in (("python", 1), ("python", 2), ("native", 1))
    )
    assert all(outcome.must and outcome.may < outcome.refinement.open for outcome in first[:3])
    assert others == [first, first]


def test_a_trial_fares_the_same_in_any_group(c_main):
    analyzer = analyzer_of(c_main(MIXED))
    engine = Trials(Interpreter(analyzer, analyzer.outcomes))
    settings = Settings(Budget(), Heuristics(4000, effort=2))
    learnt = engine.run(0, range(4), settings)
    settings, apart = settings.after(learnt), Tally()
    for number in range(4, 24):
        apart.merge(engine.run(0, range(number, number + 1), settings))
    together = engine.run(0, range(4, 24), settings)
    assert (together.may, together.must, together.profile) == (apart.may, apart.must, apart.profile)


def test_no_refine_is_the_forward_pass_alone():
    source = FOLDER / "refine" / "mode_flag.c"
    plain, refined = (amc_ir.analyze(source, trials=100, jobs=1, refine=on) for on in (False, True))
    assert (plain.outcome("assert").may, plain.outcome("assert").must) == (100, 0)
    assert not any(outcome.witness for outcome in plain.outcomes)
    assert 0 < refined.outcome("assert").must == refined.outcome("assert").may < 25


def test_steps_stay_within_the_stated_multiple_and_effort_raises_it(c_main):
    """No step can settle these outcomes, so refinement takes all that it may."""
    events = "".join(f'amc_event("e{n}", (h * h & 3) == 2 + {n} % 2);' for n in range(6))
    analyzer = analyzer_of(
        c_main(f"""
        unsigned h = amc_any_int(0, 1 << 30);
        for (int i = 0; i < 60; i++) h = h / 3 + h * 2654435761u + coin_flip();
        {events}""")
    )

    with_own_limits = frozenset(t.name for t, _ in order.STEPS if not t.shares) - {"backward passes"}

    def multiple(effort):
        # In so long a run the fixed allowance of a trial is nothing, as it is for a large program.
        heuristics, total = Heuristics(10**9, effort, without=with_own_limits), Tally()
        for tally in tallies(analyzer, Settings(Budget(), heuristics), 6):
            total.merge(tally)
        assert total.may["e0"] == 6 and not total.must["e0"]
        counts = total.profile.counts
        alone = counts["interpreted steps"]
        assert alone <= 4 * (effort + 1) * counts["forward steps"]
        return (counts["refining steps"] - alone) / counts["forward steps"]

    low, high = multiple(2), multiple(16)
    assert low <= 2 + 1 < high <= 16 + 1


def test_explain_shows_the_draws_the_invariants_and_the_inputs_left(capsys):
    source = str(FOLDER / "refine" / "start_and_end.c")
    trial = amc_ir.analyze(source, trials=50, jobs=1).outcome("overshoot").witness.trial
    assert main(["explain", source, "--trial", str(trial)]) == 0
    text = capsys.readouterr().out
    draws = [float(u) for u in re.findall(r"start_and_end\.c:7 +uniform +u = (\S+)", text)]
    assert len(draws) == 3 and sum(draws) > 2
    assert re.search(r"main, block \d+ +.*start", text)
    low, high = re.search(r"start_and_end\.c:6 +amc_any_double +\[(\S+), (\S+)\]", text).groups()
    assert (float(low), float(high)) == pytest.approx((max(0, 2.25 - sum(draws)), 0.25), abs=1e-5)
    assert re.search(r"splitting too:\n +overshoot +reached", text)

    assert main(["explain", source, "--trial", str(trial), "--no-refine"]) == 0
    assert "Backward" not in capsys.readouterr().out
