"""The steps of refinement, the cheapest first."""

from collections.abc import Callable

import numpy as np

from amc_ir.counts.marks import MAY, MUST, Hints, Marks, Numbers
from amc_ir.counts.profile import ConfirmingPass
from amc_ir.counts.tally import Tally
from amc_ir.engines.protocol import Engine
from amc_ir.refinement.open_trials import OpenTrials
from amc_ir.refinement.settings import Settings
from amc_ir.refinement.steps import affine, backward, guesses, splitting
from amc_ir.semantics.inputs import Inputs

STEPS: tuple[Callable[[OpenTrials], None], ...] = (
    guesses.try_leading,
    affine.run,
    guesses.try_others,
    splitting.run,
    backward.run,
)
AFTER_AFFINE_FIRST = guesses.try_leading, guesses.try_others, splitting.run, backward.run


def run_affine_first(engine: Engine, seed: int, numbers: Numbers, settings: Settings, tally: Tally) -> None:
    """Run these trials with the affine pass as their forward pass, and refine what that leaves open."""
    budget, counts = settings.budget, tally.profile.counts
    for start in range(0, len(numbers), affine.GROUP):
        group = numbers[start : start + affine.GROUP]
        steps = np.full(len(group), budget.steps, np.uint64)
        # So many trials have needed the pass that it is worth a kernel.
        marks, hints = engine.run_affine(seed, group, steps, budget, Inputs(), budget.steps, tally)
        counts["forward steps"] += int((marks.steps - marks.wasted).sum())
        counts["affine attempts"] += len(group)
        counts["affine successes"] += len(group)  # less those that `refine` finds to be open
        refine(engine, seed, group, marks, settings, tally, hints)


def refine(
    engine: Engine,
    seed: int,
    numbers: Numbers,
    marks: Marks,
    settings: Settings,
    tally: Tally,
    hints: Hints | None = None,
) -> None:
    """`marks` has the forward verdicts of these trials. `tally` holds them too, and is corrected.

    There are `hints` if the forward pass was the affine one.
    """
    if not settings.heuristics:
        return
    # Where all inputs reach an outcome, any will do as a witness.
    for column in np.flatnonzero((marks.outcomes & MUST).any(axis=0)).tolist():
        row = int(np.argmax(marks.outcomes[:, column] & MUST))
        tally.profile.note(
            engine.tracked[column], ConfirmingPass(int(numbers[row]), Inputs(), int(marks.steps[row]))
        )
    if not len(rows := np.flatnonzero((marks.outcomes == MAY).any(axis=1))):
        return
    marks = Marks(marks.steps[rows], marks.outcomes[rows], marks.wasted[rows])
    trials = OpenTrials(engine, seed, numbers[rows], marks, settings.budget, settings.heuristics, tally)
    if hints is not None:
        places = {row: place for place, row in enumerate(rows.tolist())}
        affine.try_corners(trials, trials.rows, {(places[row], c): hint for (row, c), hint in hints.items()})
        tally.profile.counts["affine successes"] -= int(trials.open.any(axis=1).sum())
    for step in STEPS if hints is None else AFTER_AFFINE_FIRST:
        step(trials)
    counts = tally.profile.counts
    counts["open"] += len(rows)
    counts["open steps"] += int(trials.forward.sum())
    counts["refining steps"] += int(trials.spent.sum())
