"""Where the inputs have few values, all are tried."""

from collections.abc import Sequence

import numpy as np

from amc_ir.counts.marks import MUST
from amc_ir.counts.profile import ConfirmingPass
from amc_ir.refinement import scripts
from amc_ir.refinement.cases import by_open_outcomes, run_cases
from amc_ir.refinement.open_trials import OpenTrials, Rows, Steps
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.semantics.budget import Cases
from amc_ir.semantics.inputs import WHOLE, Inputs

ENUMERATION = "trying all inputs"
# A script can name any one of so many values.
MAX_RUNS = WHOLE


def run(trials: OpenTrials, chosen: Rows, columns: Sequence[int]) -> None:
    left = trials.limit - trials.spent
    # A run takes about as many steps as the forward pass. Powers of two keep the groups large.
    runs = 1 << np.log2(np.clip(left // np.maximum(trials.forward, 1), 1, MAX_RUNS)).astype(np.int64)
    for alike, wanted in by_open_outcomes(trials, chosen, columns):
        for count in np.unique(runs[alike]).tolist():
            _try_all(trials, alike[runs[alike] == count], Cases(count, wanted=wanted), left)


def _try_all(trials: OpenTrials, rows: Rows, cases: Cases, left: Steps) -> None:
    marks, _ = run_cases(trials, rows, cases, Inputs(), left[rows])
    trials.charge(rows, marks)
    for column in trials.columns:
        trials.clear(column, rows[marks.outcomes[:, column] == 0], ENUMERATION)
        if len(reached := rows[trials.open[rows, column] & (marks.outcomes[:, column] & MUST != 0)]):
            _note_witness(trials, reached[:1], column, cases, left)
    trials.confirm(rows, Inputs(), marks, ENUMERATION)


def _note_witness(trials: OpenTrials, rows: Rows, column: int, cases: Cases, left: Steps) -> None:
    """Only a group's first trial gets this, so it must settle nothing and be charged nothing."""
    name = trials.names[column]
    cases = cases._replace(wanted=frozenset({name}))

    def is_certain(inputs: Inputs, cases: Cases) -> int:
        """The steps that it took to show that, or 0."""
        marks, _ = run_cases(trials, rows, cases, inputs, left[rows])
        return int(marks.steps[0]) if marks.outcomes[0, column] & MUST else 0

    def is_possible(script: scripts.Script) -> bool:
        return bool(is_certain(Inputs(script=script), cases))

    for inputs in scripts.candidates(is_possible, int(trials.forward[rows[0]])):
        if steps := is_certain(inputs, Cases()):
            trials.profile.note(name, ConfirmingPass(int(trials.numbers[rows[0]]), inputs, steps))
            return


STEP = Step(Terms("enumeration", passes=MAX_RUNS), run)
