"""Splitting the inputs that mattered in earlier trials, with a forward pass over each part."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from amc_ir.counts.profile import SPLITTING, Attempts, add_attempts
from amc_ir.refinement.cuts import halves
from amc_ir.refinement.open_trials import OpenTrials, Rows, Steps
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.refinement.steps.guesses import attempt
from amc_ir.semantics.inputs import MIDDLE, Box, InputInstance, Inputs, Number
from amc_ir.tuning import MAX_SPLIT_STEPS


class Examined(NamedTuple):
    """The trials in which a box may still reach the outcome, and the inputs by which to divide it."""

    rows: Rows
    box: Box
    candidates: Sequence[tuple[InputInstance, Number]]


def run(trials: OpenTrials, chosen: Rows, columns: Sequence[int]) -> None:
    heuristics = trials.heuristics
    for column in columns if heuristics.splitting else ():
        if trials.names[column] in heuristics.inputs:
            left = np.minimum(trials.limit - trials.spent, heuristics.effort * MAX_SPLIT_STEPS)
            share = left // np.maximum(trials.open[:, column:].sum(axis=1), 1)
            rows = chosen[trials.open[chosen, column] & ~trials.diffuse[chosen, column]]
            _split_together(trials, column, rows, share)


def split(
    trials: OpenTrials, column: int, first: Examined, limit: Steps, examine: Callable[[Rows, Box], Examined]
) -> None:
    """Divide the box, widest parts first, until no part of it can reach the outcome or one is sure to."""
    stuck = np.zeros(len(trials.rows), bool)
    queue: deque[tuple[Rows, Box, Counter[InputInstance]]] = deque()

    def divide(found: Examined, cuts: Counter[InputInstance]) -> None:
        for choice, seen in sorted(found.candidates, key=lambda candidate: cuts[candidate[0]]):
            if parts := halves(found.box, choice, seen):
                queue.extend((found.rows, part, cuts + Counter([choice])) for part in parts)
                return
        stuck[found.rows] = True

    divide(first, Counter())
    while queue:
        rows, box, cuts = queue.popleft()
        rows = rows[trials.open[rows, column]]
        spent = trials.spent[rows] >= limit[rows]
        stuck[rows[spent]] = True
        if not spent.all() and len((found := examine(rows[~spent], box)).rows):
            divide(found, cuts)
    trials.clear(column, first.rows[~stuck[first.rows]], SPLITTING)


def _split_together(trials: OpenTrials, column: int, rows: Rows, share: Steps) -> None:
    name = trials.names[column]
    candidates, split_budget = trials.heuristics.inputs[name], trials.heuristics.split_budget.get(name)
    is_sample = trials.is_sample | (split_budget is None)
    before = trials.spent.copy()

    def examine(rows: Rows, box: Box) -> Examined:
        marks = trials.run(rows, inputs := Inputs.of(box))
        trials.confirm(rows, inputs, marks, SPLITTING)
        rows = rows[(marks.outcomes[:, column] != 0) & trials.open[rows, column]]
        if len(rows):
            attempt(trials, rows, inputs._replace(pin=MIDDLE), SPLITTING)
        return Examined(rows[trials.open[rows, column]], box, candidates)

    # No kernel can hold unassigned memory to a box.
    is_interpreted = any(choice.unassigned for choice, _ in candidates)
    if is_interpreted:
        share = np.minimum(share, trials.heuristics.exploring_steps)
    limit = before + np.where(is_sample, share, np.minimum(share, split_budget or 0))
    split(trials, column, Examined(rows, {}, candidates), limit, examine)
    if is_interpreted and len(tried := rows[limit[rows] > before[rows]]):
        successes, steps = np.count_nonzero(~trials.open[tried, column]), (trials.spent - before).sum()
        add_attempts(
            trials.profile.interpreted_splits, name, Attempts(len(tried), int(successes), int(steps))
        )
    for row in rows[is_sample[rows]].tolist():
        power = None if trials.open[row, column] else int(trials.spent[row] - before[row]).bit_length()
        trials.profile.splits[name, power] += 1


STEP = Step(Terms("splitting", thinned=False), run)
