"""The relational pass, for trials whose own draws matter to what their fixpoints can reach."""

from collections.abc import Sequence

from amc_ir.refinement.open_trials import OpenTrials, Rows
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.tuning import RELATIONAL_TRIAL_STEPS

RELATIONS = "relations"


def run(trials: OpenTrials, rows: Rows, columns: Sequence[int]) -> None:
    if not trials.heuristics.has_fixpoints:
        return
    from amc_ir.refinement.relational import settle

    for row in rows.tolist():
        settle(trials, row, columns, RELATIONS)


STEP = Step(Terms(RELATIONS, interpreted=True, passes=16, steps=RELATIONAL_TRIAL_STEPS), run)
