"""Exact reasoning, and the lemmas that it and relations have left. Most runs import none of it."""

from collections.abc import Sequence

from amc_ir.refinement.exact.rationing import EXACT_REASONING, is_futile
from amc_ir.refinement.open_trials import OpenTrials, Rows
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.refinement.steps.relations import RELATIONS
from amc_ir.semantics.symbolic.tuning import MAX_LEMMAS, MAX_LEMMAS_SIZE


def prove(trials: OpenTrials, rows: Rows, columns: Sequence[int]) -> None:
    columns = [column for column in columns if not is_futile(trials.heuristics, trials.names[column])]
    if not len(rows := rows[trials.open[rows][:, columns].any(axis=1)]):
        return
    from amc_ir.refinement.exact.attempt import ExactAttempt

    for row in rows.tolist():
        ExactAttempt(trials, row).settle(columns)


def recall(trials: OpenTrials, rows: Rows, _: Sequence[int]) -> None:
    """It runs no pass, and is not charged: the size of the lemmas bounds its cost."""
    for step in EXACT_REASONING, RELATIONS:
        _recall(trials, rows, step)


def _recall(trials: OpenTrials, rows: Rows, step: str) -> None:
    if not (kept := trials.heuristics.results.get(step)):
        return
    from amc_ir.refinement.exact.lemmas import covers

    size, overrides = 0, trials.engine.analyzer.overrides
    for lemma in list(dict.fromkeys(lemma for _, lemma in sorted(kept.items())))[:MAX_LEMMAS]:
        if (size := size + lemma.premise.size) > MAX_LEMMAS_SIZE:
            break
        columns = [trials.names.index(name) for name in lemma.outcomes if name in trials.names]
        if len(left := rows[trials.open[rows][:, columns].any(axis=1)]):
            covered = left[covers(lemma, trials.seed, trials.numbers[left], overrides)]
            for column in columns:
                trials.clear(column, covered, step)


LEMMAS = Step(Terms("lemmas", thinned=False), recall)
STEP = Step(Terms(EXACT_REASONING, interpreted=True, passes=48, steps=100_000), prove)
