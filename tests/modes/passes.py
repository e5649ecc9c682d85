"""Passes that split cases, in each engine."""

import numpy as np

from amc_ir.counts.marks import Marks
from amc_ir.engines.native.kernel import Kernel
from amc_ir.engines.native.plan.plan import Forecast
from amc_ir.engines.python import Interpreter
from amc_ir.semantics.budget import Cases
from amc_ir.semantics.inputs import Inputs

SEED = 1
FEW = Cases(paths=4, modes=8, round_paths=16)
# Each with whether it is affine.
KINDS = {
    "intervals": (FEW, False),
    "crowded": (Cases(paths=2, modes=2, round_paths=3, merges_early=False), False),
    "renewed forms": (FEW._replace(renews_forms=True), True),
    "forms": (FEW, True),
}
ALL_INPUTS = Inputs()


def interpreted(analyzer, trials, budget, affine=False, inputs=ALL_INPUTS):
    engine = Interpreter(analyzer, analyzer.outcomes)
    arguments = (
        SEED,
        np.arange(trials, dtype=np.uint64),
        np.full(trials, budget.steps, np.uint64),
        budget,
        inputs,
    )
    return engine.run_affine(*arguments, 0)[0] if affine else engine.run(*arguments, None)


class Compiled:
    """A kernel that solves only the loops that have needed it, as the engine's does."""

    def __init__(self, analyzer, *, modes=True, affine=False):
        self._program = analyzer.for_modes().program if modes else analyzer.program
        self._outcomes, self._affine, self._solved = analyzer.outcomes, affine, frozenset()
        self._compile()

    def _compile(self):
        forecast = Forecast(None, self._solved)
        self._kernel = Kernel(self._program, self._outcomes, self._outcomes, forecast, affine=self._affine)

    def run(self, trials, budget, inputs=ALL_INPUTS):
        """The marks, and the trials that it finished."""
        while True:
            marks, kernel = Marks.blank(np.full(trials, budget.steps), self._outcomes), self._kernel
            arguments = SEED, np.arange(trials, dtype=np.uint64), budget, inputs, marks
            fallbacks = kernel.run_affine(*arguments)[0] if self._affine else kernel.run(*arguments)
            if not (
                loops := {b.cycle for b in fallbacks if b.cycle and b.cycle.head is not None} - self._solved
            ):
                return marks, sorted(set(range(trials)) - {back.position for back in fallbacks})
            self._solved = self._solved.union(loops, kernel.plan.solved_with(loops))
            self._compile()


def assert_alike(found, finished, expected):
    assert found.steps[finished].tolist() == expected.steps[finished].tolist()
    assert found.outcomes[finished].tolist() == expected.outcomes[finished].tolist()


def reached(analyzer, marks, row, mark):
    return {
        name for name, marked in zip(analyzer.outcomes, marks.outcomes[row], strict=True) if marked & mark
    }
