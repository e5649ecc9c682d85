"""Guessing a witness: a run with every input pinned, which confirms the outcomes that it reaches."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from amc_ir.counts.profile import WITNESSES
from amc_ir.refinement.open_trials import OpenTrials, Rows, Steps
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.semantics.inputs import Inputs
from amc_ir.tuning import GUESS_LEARNING_TRIALS, SAMPLE_EVERY


def try_leading(trials: OpenTrials, rows: Rows, columns: Sequence[int]) -> None:
    _try_on_all(trials, rows, trials.heuristics.guesses[: trials.heuristics.leading])


def try_others(trials: OpenTrials, rows: Rows, columns: Sequence[int]) -> None:
    _try_on_all(trials, rows, trials.heuristics.guesses[trials.heuristics.leading :])


def _try_on_all(trials: OpenTrials, rows: Rows, guesses: Sequence[Inputs]) -> None:
    """Where a corner of many inputs has failed, a guess that has never worked is kept for a sample."""
    is_hopeless = (~(trials.open & ~trials.diffuse).any(axis=1) & ~trials.is_sample)[rows]
    proven = [guess for guess in guesses if guess in trials.heuristics.proven]
    for some, chosen in (rows[~is_hopeless], guesses), (rows[is_hopeless], proven):
        if len(some):
            try_all(trials, some, chosen, trials.spent + trials.allowance // 2, WITNESSES)


def try_all(
    trials: OpenTrials,
    rows: Rows,
    guesses: Iterable[Inputs],
    limit: Steps,
    by: str,
    column: int | None = None,
) -> None:
    """Try the guesses on the trials in which this outcome is open, or with no `column` any outcome.

    Large inputs often make long runs. So each guess gets a short run before any gets a long one.
    """
    unfinished = deque((rows, guess, False) for guess in guesses)
    while unfinished:
        rows, guess, long = unfinished.popleft()
        is_open = trials.open[rows].any(axis=1) if column is None else trials.open[rows, column]
        if len(rows := rows[is_open & (trials.spent[rows] < limit[rows])]):
            longer = attempt(trials, rows, guess, by, long=long, is_new=column is not None)
            if len(longer) and not long and by == WITNESSES:
                unfinished.append((longer, guess, True))


def attempt(
    trials: OpenTrials, rows: Rows, guess: Inputs, by: str, *, long: bool = False, is_new: bool = True
) -> Rows:
    """Returns the trials that need more than a short run."""
    marks = trials.run(rows, guess, long=long)
    confirmed = trials.confirm(rows, guess, marks, by)
    if is_new:
        remember(trials, guess, confirmed)
    else:
        trials.profile.tried[guess] += 0 if long else len(rows)
        trials.profile.worked[guess] += len(confirmed)
    short = trials.short_run[rows]
    return rows[(marks.steps.astype(np.int64) > short) & (short < trials.long_run[rows])]


def remember(trials: OpenTrials, guess: Inputs, confirmed: Rows) -> None:
    """Offer a new guess to later epochs. Most corners fit only their own trial, so few are offered."""
    last = SAMPLE_EVERY if guess.corner else GUESS_LEARNING_TRIALS
    count = int(np.count_nonzero(trials.numbers[confirmed] < last))
    if count and not (guess.pin and guess.pin.everything):
        trials.profile.worked[guess] += count
        trials.profile.tried[guess] += count


LEADING = Step(Terms("leading guesses", thinned=False), try_leading)
OTHERS = Step(Terms("other guesses", thinned=False), try_others)
