"""Bisecting the inputs that multiply a state, with an affine pass for each part."""

import random

import amc_ir
from amc_ir.counts.tally import Tally
from amc_ir.domains.floats import Float
from amc_ir.engines.native.engine import Native
from amc_ir.engines.python import Interpreter
from amc_ir.method import Trials
from amc_ir.refinement import order
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.nonlinear import blamed_inputs
from amc_ir.refinement.settings import Settings
from amc_ir.refinement.steps.affine_splitting import NAME
from amc_ir.semantics.budget import Budget
from tests.refinement.single import analyzer_of, tallies
from tests.refinement.test_brute_force import SEEDS, Listed, every_run

OTHERS = frozenset(step.terms.name for step in order.STEPS) - {NAME}
LOOP = """
    double load = amc_any_double(-0.001, 0.001), gain = amc_any_double(0.7, 1.3), y = 0, sum = 0;
    for (int k = 0; k < ROUNDS; k++) {
      double error = 1 - y + amc_normal(0, 0.05);
      sum += 0.4 * error;
      y += 0.2 * (gain * (error + sum) - y + load + amc_any_double(-0.001, 0.001));
      amc_event("overshoot", y > 1.13);
    }"""


def test_the_gain_is_blamed_and_the_disturbances_are_not(c_main):
    (blamed,) = blamed_inputs(analyzer_of(c_main(LOOP), defines=("ROUNDS=30",)), 0, Budget())
    assert blamed.values == Float(0.7, 1.3, False)


def test_a_loop_with_an_uncertain_gain_gets_close_bounds(c_main):
    report = amc_ir.analyze(
        c_main(LOOP), defines=["ROUNDS=40"], trials=256, jobs=1, engine="native", effort=8
    )
    found = report.outcome("overshoot")
    assert 0 < found.must <= found.may <= min(found.must + 4, 200)
    assert any(each.by == NAME and each.cleared for each in found.refinement.settled)


def test_a_trial_fares_the_same_in_any_group_and_engine(c_main):
    analyzer = analyzer_of(c_main(LOOP), defines=("ROUNDS=12",))
    settings, apart = Settings(Budget(), Heuristics(4000, without=OTHERS)), Tally()
    for number in range(6):
        apart.merge(Trials(Interpreter(analyzer, ["overshoot"])).run(0, range(number, number + 1), settings))
    together = Trials(Native.piloted(analyzer, ["overshoot"], 0, 6, Budget())).run(0, range(6), settings)
    assert (+together.may)["overshoot"] < 6
    assert (together.may["overshoot"], together.profile) == (apart.may["overshoot"], apart.profile)


def polynomial(seed):
    """The threshold is a draw, so that some trials reach it and some just fail to."""
    pick = random.Random(seed)
    low, kind = pick.randint(-12, 4), pick.choice(["int", "float", "double"])
    step = pick.choice(["g * (9 - y) / 16", "(g * y + x) / 8 - y", "g * (x - g) / 4 - y / 2", "g * x - y"])
    return f"""
        {kind} g = amc_any_int({low}, {low + 15}), x = amc_any_int(-1, 1), y = {pick.randint(-3, 3)};
        for (int k = 0; k < 3; k++) {{
          y += {step} + amc_uniform_int(-1, 1);
          if (y > {pick.randint(5, 30)}) y -= 2;
        }}
        int level = amc_uniform_int(0, 20);
        amc_event("above", y > level);
        amc_event("between", y - g > level && y - g < level + 2);"""


def reached(analyzer, seed, number, run):
    again = Listed(analyzer.code, [value for name, value in run.tape if name == "amc_any_int"])
    return analyzer.trial(seed, number, Budget(), again).must


def test_each_verdict_agrees_with_all_the_inputs(c_main):
    cleared = confirmed = 0
    for seed in SEEDS:
        analyzer = analyzer_of(c_main(polynomial(seed)))
        settings = Settings(Budget(), Heuristics(4000, without=OTHERS))
        for number, tally in enumerate(tallies(analyzer, settings, 2, seed)):
            runs = (reached(analyzer, seed, number, run) for run in every_run(analyzer, seed, number))
            assert set(+tally.must) <= set().union(*runs) <= set(+tally.may), (seed, number)
            cleared += tally.profile.cleared.total()
            confirmed += tally.profile.confirmed.total()
    assert cleared and confirmed
