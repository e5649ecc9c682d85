"""What the interpreter is given to do stays small where it finds nothing, however long the run."""

import pytest

from amc_ir.counts.marks import Marks
from amc_ir.counts.tally import Tally
from amc_ir.engines.native.engine import Native
from amc_ir.engines.python import Interpreter
from amc_ir.method import Trials, epochs
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.settings import Settings
from amc_ir.refinement.steps import backward, exact
from amc_ir.semantics.budget import Budget
from amc_ir.tuning import BACKWARD_STEPS, EXPLORING_STEPS
from tests.refinement.single import analyzer_of

# A sum of two squares is never 3 modulo 4, but only the solver can tell.
OPEN = 'amc_event("e", (x * x + y * y + 4 * r) % 4 == 3);'
INPUTS = "unsigned x = amc_any_int(0, 1000000), y = amc_any_int(0, 1000000), r = amc_uniform_int(0, 9);"
UNASSIGNED = "unsigned a[4], r = amc_uniform_int(0, 9), x = a[r & 1], y = a[2];"
SOLVING = frozenset({exact.STEP.terms.name})
WAITS = "for (int i = 0; i < 8; i++) while (amc_any_int(0, 1)) r++;"
LONG = "for (int i = 0; i < 500; i++) r += amc_uniform_int(0, 9);"


@pytest.mark.parametrize(
    ("body", "trials"),
    [(INPUTS, 1_000_000), (UNASSIGNED, 100_000), (INPUTS + WAITS, 2000), (INPUTS + LONG, 10_000)],
    ids=["cheap", "unassigned", "fixpoints", "long"],
)
def test_an_outcome_that_stays_open_costs_few_interpreted_steps(c_main, monkeypatch, body, trials):
    interpreted = []

    def counting(method):
        def counted(*arguments):
            result = method(*arguments)
            marks = result if isinstance(result, Marks) else result[0]
            interpreted.append(int(marks.steps.sum()))
            return result

        return counted

    analyzer = analyzer_of(c_main(body + OPEN))
    settings = Settings(analyzer.pre_analyze(Budget()).budget, Heuristics(trials, effort=1, without=SOLVING))
    runner, total = Trials(Native.piloted(analyzer, ["e"], 0, 64, settings.budget)), Tally()
    for name in "run", "run_affine":
        monkeypatch.setattr(Interpreter, name, counting(getattr(Interpreter, name)))
    for numbers in epochs(trials):
        total.merge(runner.run(0, numbers, settings))
        settings = settings.after(total)
    assert (total.may["e"], total.must["e"]) == (trials, 0)
    # The last pass may overrun the limit.
    assert 0 < total.profile.attempts["backward passes", "e"].steps <= BACKWARD_STEPS // 4 + EXPLORING_STEPS
    assert sum(interpreted) <= 5 * EXPLORING_STEPS
    (turn,) = settings.heuristics.schedule().turns([backward.STEP.terms], ["e"])
    assert turn.strides == {"e": 0}
