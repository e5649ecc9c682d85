"""The affine pass. Where it leaves an outcome open, the signs of its coefficients suggest a witness."""

from collections.abc import Sequence

import numpy as np

from amc_ir.counts.marks import MAY, Hints, Marks
from amc_ir.counts.profile import AFFINE_FORMS, WITNESSES
from amc_ir.refinement.open_trials import OpenTrials, Rows
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.refinement.steps.guesses import remember
from amc_ir.semantics.inputs import MIDDLE, Inputs
from amc_ir.tuning import AFFINE_COST, DIFFUSE_INPUTS

# A pass needs some kilobytes for each trial and outcome.
GROUP = 256


def run(trials: OpenTrials, chosen: Rows, columns: Sequence[int]) -> None:
    """The pass speaks of all outcomes at once, so those that it has never settled get it too."""
    for start in range(0, len(chosen), GROUP):
        rows = chosen[start : start + GROUP]
        before = trials.open[rows]
        marks, hints = one_pass(trials, rows, Inputs())
        trials.confirm(rows, Inputs(), marks, WITNESSES)
        for column in trials.columns:
            trials.clear(column, rows[marks.outcomes[:, column] == 0], AFFINE_FORMS)
        try_corners(trials, rows, hints)
        trials.profile.counts["affine attempts"] += len(rows)
        trials.profile.counts["affine successes"] += int((before != trials.open[rows]).any(axis=1).sum())


def try_corners(trials: OpenTrials, rows: Rows, hints: Hints) -> None:
    for (place, column), corner in sorted(hints.items()):
        if corner:
            try_corner(trials, rows[place : place + 1], column, Inputs(corner=corner))
            trials.diffuse[rows[place], column] = len(corner) > DIFFUSE_INPUTS


def one_pass(trials: OpenTrials, rows: Rows, inputs: Inputs) -> tuple[Marks, Hints]:
    steps, work = trials.pass_steps[rows].astype(np.uint64), int(trials.forward[rows].sum())
    marks, hints = trials.engine.run_affine(
        trials.seed, trials.numbers[rows], steps, trials.budget, inputs, work
    )
    trials.charge(rows, marks)
    return marks, hints


def try_corner(trials: OpenTrials, rows: Rows, column: int, where: Inputs) -> None:
    """An input that the corner leaves out may still have to pass a `know`, as it does in the best guess."""
    best = [guess for guess in trials.heuristics.guesses[:1] if guess.pin != MIDDLE and not guess.corner]
    for guess in Inputs(pin=MIDDLE), *best:
        if not trials.open[rows[0], column]:
            return
        inputs = Inputs(where.box or guess.box, guess.pin, where.corner)
        marks = trials.run(rows, inputs)
        if marks.outcomes[0, column] == MAY:
            # Even one run has ranges, from the error that libm is allowed, and intervals inflate them.
            marks, _ = one_pass(trials, rows, inputs)
        remember(trials, inputs, trials.confirm(rows, inputs, marks, WITNESSES))


STEP = Step(Terms("affine pass", cost=AFFINE_COST), run)
