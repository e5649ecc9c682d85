"""The relational pass, for trials whose own draws matter to what their fixpoints can reach."""

from collections.abc import Sequence

from amc_ir.refinement.open_trials import OpenTrials, Rows
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.semantics.context import Draws
from amc_ir.semantics.table import Table
from amc_ir.tuning import PASS_STEPS, RELATIONAL_TRIAL_STEPS

RELATIONS = "relations"


def run(trials: OpenTrials, rows: Rows, columns: Sequence[int]) -> None:
    if not trials.heuristics.has_fixpoints:
        return
    from amc_ir.semantics.relations import forward

    analyzer = trials.engine.analyzer
    for place, row in enumerate(rows.tolist()):
        if (allowance := int(trials.limit[row] - trials.spent[row])) < trials.forward[row]:
            continue
        draws = Draws(Table(trials.seed, int(trials.numbers[row]), analyzer.overrides))
        relational = forward.start(analyzer, trials.budget, allowance, draws)
        possible = {site.outcome for site in analyzer.complete(relational).may}
        trials.spent[row] += relational.cost + PASS_STEPS
        for column in trials.columns:
            if trials.names[column] not in possible:
                trials.clear(column, rows[place : place + 1], RELATIONS)


STEP = Step(Terms(RELATIONS, interpreted=True, passes=16, steps=RELATIONAL_TRIAL_STEPS), run)
