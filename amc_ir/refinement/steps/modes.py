"""Mode passes, and the search for a witness that they guide."""

from collections.abc import Sequence
from typing import NamedTuple

from amc_ir.counts.profile import WITNESSES
from amc_ir.refinement import scripts
from amc_ir.refinement.cases import by_open_outcomes, run_cases
from amc_ir.refinement.open_trials import OpenTrials, Rows
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.refinement.steps import affine
from amc_ir.semantics.budget import Cases
from amc_ir.semantics.inputs import MIDDLE, Inputs
from amc_ir.tuning import AFFINE_COST

MODES = "modes"


class ModePass(NamedTuple):
    terms: Terms
    cases: Cases
    is_affine: bool = True

    @property
    def gives_corners(self) -> bool:
        return self.is_affine and not self.cases.renews_forms

    def for_outcomes(self, wanted: frozenset[str]) -> Cases:
        """A corner is for the place with most room for the outcome, so its pass goes on past the first."""
        return self.cases if self.gives_corners else self.cases._replace(wanted=wanted)

    def run(self, trials: OpenTrials, chosen: Rows, columns: Sequence[int]) -> None:
        for alike, wanted in by_open_outcomes(trials, chosen, columns):
            cases = self.for_outcomes(wanted)
            for start in range(0, len(alike), affine.GROUP):
                rows = alike[start : start + affine.GROUP]
                left = (trials.limit - trials.spent)[rows]
                marks, hints = run_cases(trials, rows, cases, Inputs(), left, affine=self.is_affine)
                trials.charge(rows, marks)
                for column in trials.columns:
                    trials.clear(column, rows[marks.outcomes[:, column] == 0], MODES)
                if self.gives_corners:
                    affine.try_corners(trials, rows, hints)


_FEW = Cases(paths=4, modes=8, round_paths=16)
_MANY = Cases(paths=32, modes=20, round_paths=64, merges_early=False, renews_forms=True)
_PASSES = (
    ModePass(Terms("modes", passes=48, steps=40_000), _FEW, is_affine=False),
    ModePass(
        Terms("modes with constraints", passes=48, steps=40_000, cost=2), _FEW._replace(renews_forms=True)
    ),
    # With many more steps, values outlive the kernel's store of terms, and the pass falls back.
    ModePass(Terms("affine modes", passes=3, steps=80_000, cost=AFFINE_COST), _FEW),
    ModePass(Terms("many modes", passes=192, steps=400_000, cost=2), _MANY),
)


def search(trials: OpenTrials, rows: Rows, columns: Sequence[int]) -> None:
    past = trials.heuristics.past
    for column in columns:
        # The pass that has cleared most trials is the one that knows the program best.
        name = trials.names[column]
        oracle = max(_PASSES, key=lambda each: past.record(each.terms.name, name).successes)
        for row in rows[trials.open[rows, column]].tolist():
            _search(trials, trials.rows[row : row + 1], column, oracle)


def _search(trials: OpenTrials, rows: Rows, column: int, oracle: ModePass) -> None:
    cases, (row,) = oracle.for_outcomes(frozenset({trials.names[column]})), rows
    steps = oracle.terms.passes * trials.forward[rows] + oracle.terms.steps
    weight = min(oracle.terms.cost, 4)  # of its steps, against those of a pass on intervals

    def attempt(inputs: Inputs) -> None:
        trials.confirm(rows, inputs, trials.run(rows, inputs, long=True), WITNESSES)

    def is_possible(script: scripts.Script) -> bool:
        if trials.spent[row] >= trials.limit[row] or not trials.open[row, column]:
            return False
        marks, hints = run_cases(trials, rows, cases, Inputs(script=script), steps, affine=oracle.is_affine)
        trials.charge(rows, marks._replace(steps=weight * marks.steps))
        if oracle.gives_corners and (corner := hints.get((0, column))):
            attempt(Inputs(pin=MIDDLE, corner=corner, script=script))
        return bool(marks.outcomes[0, column])

    for inputs in scripts.candidates(is_possible, int(trials.long_run[row]) // 16):
        if not trials.open[row, column]:
            return
        attempt(inputs)


FEW, CONSTRAINED, AFFINE, MANY = (Step(each.terms, each.run) for each in _PASSES)
SEARCH = Step(Terms("guided search", passes=192, steps=400_000, compiled_allowance=1_500_000_000), search)
