"""The steps of refinement, the cheapest first."""

from collections.abc import Callable

import numpy as np

from amc_ir.counts.marks import MAY, MUST, Marks, Numbers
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


def refine(
    engine: Engine, seed: int, numbers: Numbers, marks: Marks, settings: Settings, tally: Tally
) -> None:
    """`marks` has the forward verdicts of these trials. `tally` holds them too, and is corrected."""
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
    for step in STEPS:
        step(trials)
    counts = tally.profile.counts
    counts["open"] += len(rows)
    counts["open steps"] += int(trials.forward.sum())
    counts["refining steps"] += int(trials.spent.sum())
