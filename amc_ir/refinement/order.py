"""The steps of refinement, and how a group of trials goes through them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from amc_ir.counts.marks import MAY, MUST, Hints, Marks, Numbers
from amc_ir.counts.measures import MeasureTally
from amc_ir.counts.profile import MAX_LATEST_LEFT, Attempts, ConfirmingPass, add_attempts
from amc_ir.counts.tally import Tally
from amc_ir.engines.protocol import Engine
from amc_ir.refinement.open_trials import OpenTrials, Rows, Steps
from amc_ir.refinement.schedule import StepSchedule, Turn
from amc_ir.refinement.settings import Settings, is_interpreted
from amc_ir.refinement.step import Step
from amc_ir.refinement.steps import (
    affine,
    affine_splitting,
    backward,
    enumeration,
    exact,
    guesses,
    modes,
    relations,
    splitting,
)
from amc_ir.semantics.inputs import Inputs

# In this order, until the trials have shown a better one. A step costs nothing while those before it leave
# nothing open.
STEPS: tuple[Step, ...] = (
    exact.LEMMAS,
    guesses.LEADING,
    affine.STEP,
    guesses.OTHERS,
    splitting.STEP,
    relations.STEP,
    enumeration.STEP,
    affine_splitting.STEP,
    modes.FEW,
    modes.CONSTRAINED,
    modes.AFFINE,
    modes.SEARCH,
    modes.MANY,
    backward.STEP,
    exact.STEP,
)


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
        count_measures(engine, seed, group, marks, settings, tally)


def count_measures(
    engine: Engine, seed: int, numbers: Numbers, marks: Marks, settings: Settings, tally: Tally
) -> None:
    """`marks` has the ranges that the forward passes found. They are refined, and added to the tally."""
    if names := engine.analyzer.measures:
        from amc_ir.refinement.measures.steps import refine_ranges

        refine_ranges(engine, seed, numbers, marks, settings, tally.profile)
        for column, name in enumerate(names):
            tally.measures.setdefault(name, MeasureTally()).add(*marks.ranges[:, column].T)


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
    if tally.sheet:
        tally.sheet.mark(numbers, marks.outcomes)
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
    marks = marks.of_rows(rows)
    heuristics = settings.heuristics
    if len(numbers) == 1 and not numbers[0]:  # Trial 0 is an epoch by itself, and has none to learn from.
        heuristics = replace(heuristics, interpreted=is_interpreted(tally))
    trials = OpenTrials(engine, seed, numbers[rows], marks, settings.budget, heuristics, tally)
    for column in trials.columns:
        if trials.names[column] in settings.proved:
            trials.clear(column, trials.rows, relations.RELATIONS)
    if hints is not None:
        places = {row: place for place, row in enumerate(rows.tolist())}
        affine.try_corners(trials, trials.rows, {(places[row], c): hint for (row, c), hint in hints.items()})
        tally.profile.counts["affine successes"] -= int(trials.open.any(axis=1).sum())
    without = settings.heuristics.without | ({affine.STEP.terms.name} if hints is not None else set())
    if engine.analyzer.program.placements:  # These would have to merge the placements of its interrupts.
        without |= {step.terms.name for step in (enumeration.STEP, backward.STEP, relations.STEP)}
    _take_turns(trials, [step for step in STEPS if step.terms.name not in without])
    counts = tally.profile.counts
    counts["open"] += len(rows)
    counts["open steps"] += int(trials.forward.sum())
    counts["refining steps"] += int(trials.spent.sum())


def _take_turns(trials: OpenTrials, steps: Sequence[Step]) -> None:
    """Give each step the trials that the schedule has for it, and record how it fared."""
    heuristics = trials.heuristics
    schedule = heuristics.schedule(has_handlers=bool(trials.engine.analyzer.program.handlers))
    runs, outcomes = dict(steps), [trials.names[column] for column in trials.columns]
    unspent = trials.allowance - trials.spent  # of what the steps share
    attempted: list[tuple[str, int, Rows, Attempts]] = []
    for turn in schedule.turns(list(runs), outcomes):
        if not trials.open.any():
            break
        columns = [column for column in trials.columns if turn.strides[trials.names[column]]]
        chosen = np.zeros(len(trials.rows), bool)
        for column in columns:
            stride = turn.strides[trials.names[column]]
            chosen[trials.every(stride, trials.rows[trials.open[:, column]])] = True
        if not len(rows := trials.rows[chosen]):
            continue
        was_open, before = trials.open[rows][:, columns], trials.spent[rows]
        allowed = unspent[rows] if turn.terms.shares else _attempt_steps(schedule, turn, trials.forward[rows])
        most = heuristics.max_interpreted_steps if turn.terms.interpreted else heuristics.max_steps
        most = None if most is None else most // turn.terms.cost
        trials.limit = trials.spent.copy()
        trials.limit[rows] += allowed if most is None else np.minimum(allowed, most)
        runs[turn.terms](trials, rows, columns)
        spent = trials.spent[rows] - before
        if turn.terms.shares:
            unspent[rows] -= spent
        if turn.terms.interpreted:
            trials.profile.counts["interpreted steps"] += int(spent.sum())
        each = spent // was_open.sum(axis=1)
        for place, column in enumerate(columns):
            settled = was_open[:, place] & ~trials.open[rows, column]
            if (tried := settled | (was_open[:, place] & (spent > 0))).any():
                record = Attempts(int(tried.sum()), int(settled.sum()), int(each[tried].sum()))
                attempted.append((turn.terms.name, column, rows[tried], record))
    for name, column, rows, record in attempted:
        vain = int(trials.open[rows, column].sum())
        add_attempts(trials.profile.attempts, (name, trials.names[column]), record._replace(vain=vain))
    for column in np.flatnonzero(trials.open.any(axis=0)).tolist():
        trials.profile.left[trials.names[column]] += int(trials.open[:, column].sum())
        latest = np.sort(trials.numbers[trials.open[:, column]])[-MAX_LATEST_LEFT:]
        trials.profile.leave(trials.names[column], latest.tolist())


def _attempt_steps(schedule: StepSchedule, turn: Turn, forward: Steps) -> Steps:
    lengths, places = np.unique(forward, return_inverse=True)
    return np.array([schedule.attempt_steps(turn, length) for length in lengths.tolist()], np.int64)[places]
