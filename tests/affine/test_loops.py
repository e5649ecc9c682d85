"""Control loops get close bounds, from the kernel."""

from pathlib import Path

import pytest

import amc_ir
from amc_ir.refinement import heuristics
from amc_ir.refinement.heuristics import GENERAL_PINS
from amc_ir.refinement.steps.backward import OneTrial
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import MIDDLE, InputRestriction, Inputs
from tests.affine.passes import SEED, compiled, entries, interpreted
from tests.native.engines import analyzer_of

LOOPS = Path(__file__).with_name("loops.c")
TRIALS = 64


def outcome(report, name):
    return next(found for found in report.outcomes if found.name == name)


@pytest.mark.parametrize("entry", entries(LOOPS))
def test_the_bounds_come_close(entry):
    report = amc_ir.analyze(LOOPS, entry=entry, defines=["STEPS=60"], trials=TRIALS, jobs=1, engine="native")
    off = outcome(report, "off")
    assert 0 < off.must <= off.may <= min(off.must + TRIALS // 16, TRIALS // 2)


@pytest.mark.parametrize("entry", entries(LOOPS))
def test_the_kernel_runs_them_as_the_interpreter_does(entry):
    analyzer = analyzer_of([LOOPS], entry=entry, defines=("STEPS=30",))
    marks, hints, fallbacks = compiled(analyzer, 3)
    expected, expected_hints = interpreted(analyzer, 3)
    assert not fallbacks
    assert marks.outcomes.tolist() == expected.outcomes.tolist()
    assert marks.steps.tolist() == expected.steps.tolist()
    assert hints == expected_hints


def test_terms_that_are_kept_for_long_stay_in_the_kernel():
    analyzer = analyzer_of([LOOPS], entry="logged", defines=("STEPS=2000",))
    marks, _, fallbacks = compiled(analyzer, 2)
    assert not fallbacks
    assert marks.outcomes[:, analyzer.outcomes.index("exit")].all()


# The worst inputs change sign as the loop swings, so no guess finds them.
RINGING = """
double x = 0, v = 0;
for (int k = 0; k < 80; k++) {
  double next = 0.9 * (0.6 * x - 0.8 * v) + amc_any_double(-1, 1);
  v = 0.9 * (0.8 * x + 0.6 * v), x = next;
}
amc_event("swing", x > 6);
"""


def test_corner_give_a_witness_where_no_guess_does(c_main):
    analyzer = analyzer_of([c_main(RINGING)])

    def reaches(inputs):
        return "swing" in analyzer.complete(analyzer.start(SEED, 0, Budget(), InputRestriction(inputs))).must

    assert not any(reaches(Inputs(pin=pin)) for pin in GENERAL_PINS)
    for hints in interpreted(analyzer, 1)[1], compiled(analyzer, 1)[1]:
        assert reaches(Inputs((), MIDDLE, hints[0, analyzer.outcomes.index("swing")]))


def test_a_witness_through_libm_is_written_down(c_main):
    body = RINGING.replace("k < 80", "k < 200").replace("0.6 * x -", "0.6 * 1e3 * __builtin_sin(x / 1e3) -")
    swing = outcome(amc_ir.analyze(c_main(body), jobs=1), "swing")
    assert swing.lower == 1
    assert swing.witness


def test_what_many_inputs_leave_open_gets_no_backward_pass(c_main, monkeypatch):
    attempts = []
    monkeypatch.setattr(OneTrial, "settle", lambda *arguments: attempts.append(arguments))
    # No input reaches this, but forms do not see that the product is nearly a square.
    body = RINGING.replace("x > 6", "x * (x + 0.5) < -1")
    swing = outcome(amc_ir.analyze(c_main(body), jobs=1), "swing")
    assert (swing.lower, swing.upper) == (0, 1)
    assert not attempts


def test_where_intervals_settle_nothing_trials_start_with_the_affine_pass(monkeypatch):
    def analyze(engine):
        return amc_ir.analyze(
            LOOPS, entry="known_start", defines=["STEPS=20"], trials=TRIALS, jobs=1, engine=engine
        )

    native, python = (outcome(analyze(engine), "off") for engine in ("native", "python"))
    assert native == python
    monkeypatch.setattr(heuristics, "_is_affine_first", lambda *arguments: False)
    in_turn = outcome(analyze("native"), "off")
    assert (native.may, native.must, native.sites) == (in_turn.may, in_turn.must, in_turn.sites)
    assert native.may < native.refinement.open < TRIALS // 2 < in_turn.refinement.open
