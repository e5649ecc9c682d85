"""Settling the outcomes that forward passes left open, for a group of trials at a time.

The cheap steps come first, and run on the whole group: guesses for witnesses, then the splitting of the
inputs that mattered in earlier trials. What is left gets backward passes, a trial at a time. What happens
to one trial never depends on which others are in its group.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.counts.marks import MAY, MUST, Hints, Marks, Numbers
from amc_ir.counts.profile import Found, Sighting, Step
from amc_ir.counts.tally import Tally
from amc_ir.engines.protocol import Engine
from amc_ir.refinement.alternation import Alternation, alternate
from amc_ir.refinement.backward import explain
from amc_ir.refinement.cuts import halves
from amc_ir.refinement.heuristics import GENERAL_PINS, Heuristics
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.inputs import HIGHEST, LOWEST, MIDDLE, Box, Choice, Corner, Inputs, Number, Pin
from amc_ir.semantics.verdict import FAULTS, RUNTIME_ERROR
from amc_ir.tuning import (
    DIFFUSE_INPUTS,
    FIXPOINT_STEPS,
    MAX_SPLIT_INPUTS,
    MAX_SPLIT_STEPS,
    PASS_STEPS,
    RECORDING_COST,
    SAMPLE_EVERY,
    TEACHING_TRIALS,
    WITNESS_LENGTH,
)

Rows: TypeAlias = NDArray[np.intp]
Steps: TypeAlias = NDArray[np.int64]
Candidates: TypeAlias = Sequence[tuple[Choice, Number]]

# An affine pass needs some kilobytes for each trial and outcome.
AFFINE_GROUP = 256


class Examined(NamedTuple):
    """The trials in which a box may still reach the outcome, and how to divide what is left of it."""

    rows: Rows
    box: Box
    candidates: Candidates


def refine(
    engine: Engine,
    seed: int,
    numbers: Numbers,
    marks: Marks,
    budget: Budget,
    heuristics: Heuristics,
    tally: Tally,
) -> None:
    """`marks` has the forward verdicts of these trials. `tally` holds them too, and is corrected."""
    # Where all inputs reach an outcome, any will do as a witness.
    for column in np.flatnonzero((marks.outcomes & MUST).any(axis=0)).tolist():
        row = int(np.argmax(marks.outcomes[:, column] & MUST))
        tally.profile.note(engine.tracked[column], Found(int(numbers[row]), Inputs(), int(marks.steps[row])))
    if (is_open := marks.outcomes == MAY).any():
        rows = np.flatnonzero(is_open.any(axis=1))
        rest = Marks(marks.steps[rows], marks.outcomes[rows], marks.wasted[rows])
        Search(engine, seed, numbers[rows], rest, budget, heuristics, tally).run()


class Search:
    """Changes `tally`, which holds the forward verdicts of these trials, as it settles their outcomes."""

    def __init__(
        self,
        engine: Engine,
        seed: int,
        numbers: Numbers,
        marks: Marks,
        budget: Budget,
        heuristics: Heuristics,
        tally: Tally,
    ) -> None:
        self._engine, self._seed, self._numbers = engine, seed, numbers
        self._budget, self._heuristics, self._tally, self._profile = budget, heuristics, tally, tally.profile
        self._names = engine.tracked
        self._open = marks.outcomes == MAY
        self._diffuse = np.zeros_like(self._open)
        # An unrolling that came to nothing says nothing of the program's size, and earns no allowance.
        self._forward: Steps = (marks.steps - marks.wasted).astype(np.int64)
        self._overruns: dict[Cycle, int] = {}  # in the one trial that is getting backward passes
        self._spent: Steps = np.zeros(len(numbers), np.int64)
        self._length = np.maximum(WITNESS_LENGTH * self._forward, heuristics.spare_steps // 8)
        self._glance = np.maximum(WITNESS_LENGTH * self._forward, heuristics.spare_steps // 256)

    def run(self) -> None:
        heuristics, rows = self._heuristics, np.arange(len(self._numbers))
        own = heuristics.effort * (self._forward + PASS_STEPS) + heuristics.spare_steps
        allowance = (own / heuristics.open_share).astype(np.int64)
        # A run-time error is settled by way of its kinds.
        columns = [column for column, name in enumerate(self._names) if name != RUNTIME_ERROR]
        self._profile.counts["open"] += len(rows)
        self._profile.counts["open steps"] += int(self._forward.sum())
        self._look(rows, heuristics.guesses[: heuristics.leading], allowance // 2, Step.WITNESS)
        if heuristics.affine_stride:
            chosen = rows[self._open.any(axis=1) & (self._numbers % np.uint64(heuristics.affine_stride) == 0)]
            for start in range(0, len(chosen), AFFINE_GROUP):
                self._run_affine(chosen[start : start + AFFINE_GROUP], columns)
        self._look(rows, heuristics.guesses[heuristics.leading :], allowance // 2, Step.WITNESS)
        for column in columns if heuristics.splitting else ():
            if self._names[column] in heuristics.inputs:
                share = np.minimum(
                    allowance - self._spent, heuristics.effort * MAX_SPLIT_STEPS
                ) // np.maximum(self._open[:, column:].sum(axis=1), 1)
                self._split_together(column, rows[self._open[:, column] & ~self._diffuse[:, column]], share)
        workable = self._open & ~self._diffuse
        left = rows[workable[:, columns].any(axis=1)]
        # Diffuse outcomes count too: they are known as such only while the affine pass is run.
        self._profile.counts["left open"] += int(self._open[:, columns].any(axis=1).sum())
        if heuristics.stride:
            for row in left[self._numbers[left] % np.uint64(heuristics.stride) == 0]:
                self._go_backward(row, [column for column in columns if workable[row, column]])
        self._profile.counts["refining steps"] += int(self._spent.sum())

    # Passes, and what they settle

    def _pass(self, rows: Rows, inputs: Inputs, *, in_full: bool = False) -> Marks:
        length = (self._length if in_full else self._glance)[rows]
        steps = length if inputs.pin else 2 * self._length[rows] + FIXPOINT_STEPS
        steps = np.minimum(steps, self._budget.steps).astype(np.uint64)
        marks = self._engine.run(self._seed, self._numbers[rows], steps, self._budget, inputs, None)
        self._spent[rows] += marks.steps.astype(np.int64) + PASS_STEPS
        return marks

    def _look(
        self, rows: Rows, guesses: Iterable[Inputs], limit: Steps, step: Step, column: int | None = None
    ) -> None:
        """Try guesses on the trials in which this outcome, or any, is open.

        Large inputs often make long runs. So each guess gets a glance before any is followed in full.
        """
        unfinished = deque((rows, guess, False) for guess in guesses)
        while unfinished:
            rows, guess, in_full = unfinished.popleft()
            is_open = self._open[rows].any(axis=1) if column is None else self._open[rows, column]
            if len(rows := rows[is_open & (self._spent[rows] < limit[rows])]):
                longer = self._attempt(rows, guess, step, in_full=in_full, is_new=column is not None)
                if len(longer) and not in_full and step is Step.WITNESS:
                    unfinished.append((longer, guess, True))

    def _attempt(
        self, rows: Rows, inputs: Inputs, step: Step, *, in_full: bool = False, is_new: bool = True
    ) -> Rows:
        """Look for a witness. Returns the trials whose run a glance is too short for."""
        marks = self._pass(rows, inputs, in_full=in_full)
        confirmed = self._confirm(rows, inputs, marks, step)
        if is_new:
            self._teach(inputs, confirmed)
        else:
            self._profile.tried[inputs] += 0 if in_full else len(rows)
            self._profile.worked[inputs] += len(confirmed)
        glance = self._glance[rows]
        return rows[(marks.steps.astype(np.int64) > glance) & (glance < self._length[rows])]

    def _teach(self, inputs: Inputs, confirmed: Rows) -> None:
        """Make a guess of new inputs. Most leanings fit their own trial alone, so few of them become one."""
        teaching = SAMPLE_EVERY if inputs.corner else TEACHING_TRIALS
        if not (inputs.pin and inputs.pin.everything) and (
            taught := int(np.count_nonzero(self._numbers[confirmed] < teaching))
        ):
            self._profile.worked[inputs] += taught
            self._profile.tried[inputs] += taught

    def _confirm(self, rows: Rows, inputs: Inputs, marks: Marks, step: Step) -> Rows:
        new = self._open[rows] & (marks.outcomes & MUST != 0)
        for column in np.flatnonzero(new.any(axis=0)).tolist():
            name, hits = self._names[column], np.flatnonzero(new[:, column])
            self._open[rows[hits], column] = False
            self._tally.must[name] += len(hits)
            self._profile.settled[name, step] += len(hits)
            self._profile.note(
                name, Found(int(self._numbers[rows[hits[0]]]), inputs, int(marks.steps[hits[0]]))
            )
        return rows[np.flatnonzero(new.any(axis=1))]

    def _clear(self, column: int, rows: Rows, step: Step) -> None:
        if not len(rows):
            return
        name = self._names[column]
        self._open[rows, column] = False
        self._tally.may[name] -= len(rows)
        self._profile.settled[name, step] += len(rows)
        if name in FAULTS and RUNTIME_ERROR in self._names:
            kinds = [n for n, other in enumerate(self._names) if other in FAULTS]
            error = self._names.index(RUNTIME_ERROR)
            self._clear(error, rows[self._open[rows, error] & ~self._open[rows][:, kinds].any(axis=1)], step)

    def _run_affine(self, rows: Rows, columns: Sequence[int]) -> None:
        """The affine pass, and a witness from the signs of its coefficients where that leaves one open."""
        before = self._open[rows]
        marks, hints = self._affine_pass(rows, Inputs())
        self._confirm(rows, Inputs(), marks, Step.WITNESS)
        for column in columns:
            self._clear(
                column, rows[self._open[rows, column] & (marks.outcomes[:, column] == 0)], Step.AFFINE
            )
        for (place, column), corner in sorted(hints.items()):
            if corner:
                self._try_corner(rows[place : place + 1], column, corner)
                self._diffuse[rows[place], column] = len(corner) > DIFFUSE_INPUTS
        self._profile.counts["affine attempts"] += len(rows)
        self._profile.counts["affine successes"] += int((before != self._open[rows]).any(axis=1).sum())

    def _affine_pass(self, rows: Rows, inputs: Inputs) -> tuple[Marks, Hints]:
        steps = np.minimum(2 * self._length[rows] + FIXPOINT_STEPS, self._budget.steps).astype(np.uint64)
        work = int(self._forward[rows].sum())
        marks, hints = self._engine.run_affine(
            self._seed, self._numbers[rows], steps, self._budget, inputs, work
        )
        self._spent[rows] += marks.steps.astype(np.int64) + PASS_STEPS
        return marks, hints

    def _try_corner(self, rows: Rows, column: int, corner: Corner) -> None:
        """An input that has no leaning may still have to pass a `know`, as it does in the best guess."""
        best = [guess for guess in self._heuristics.guesses[:1] if guess.pin != MIDDLE and not guess.corner]
        for guess in Inputs(pin=MIDDLE), *best:
            if not self._open[rows[0], column]:
                return
            inputs = guess._replace(corner=corner)
            marks = self._pass(rows, inputs)
            if marks.outcomes[0, column] == MAY:
                # Even one run has ranges, from the error that libm is allowed, and intervals inflate them.
                marks, _ = self._affine_pass(rows, inputs)
            self._teach(inputs, self._confirm(rows, inputs, marks, Step.WITNESS))

    # Splitting

    def _split(
        self, column: int, first: Examined, limit: Steps, examine: Callable[[Rows, Box], Examined]
    ) -> None:
        """Divide the box, widest parts first, until no part of it can reach the outcome or one is sure to."""
        stuck = np.zeros(len(self._numbers), bool)
        queue: deque[tuple[Rows, Box, Counter[Choice]]] = deque()

        def divide(found: Examined, cuts: Counter[Choice]) -> None:
            for choice, seen in sorted(found.candidates, key=lambda candidate: cuts[candidate[0]]):
                if parts := halves(found.box, choice, seen):
                    queue.extend((found.rows, part, cuts + Counter([choice])) for part in parts)
                    return
            stuck[found.rows] = True

        divide(first, Counter())
        while queue:
            rows, box, cuts = queue.popleft()
            rows = rows[self._open[rows, column]]
            spent = self._spent[rows] >= limit[rows]
            stuck[rows[spent]] = True
            if not spent.all() and len((found := examine(rows[~spent], box)).rows):
                divide(found, cuts)
        rows = first.rows
        self._clear(column, rows[self._open[rows, column] & ~stuck[rows]], Step.SPLIT_CLEARED)

    def _split_together(self, column: int, rows: Rows, share: Steps) -> None:
        name = self._names[column]
        candidates, patience = self._heuristics.inputs[name], self._heuristics.patience.get(name)
        is_sample = (self._numbers % np.uint64(SAMPLE_EVERY) == 0) | (patience is None)
        before = self._spent.copy()

        def examine(rows: Rows, box: Box) -> Examined:
            marks = self._pass(rows, inputs := Inputs.of(box))
            self._confirm(rows, inputs, marks, Step.SPLIT_CONFIRMED)
            rows = rows[(marks.outcomes[:, column] != 0) & self._open[rows, column]]
            if len(rows):
                self._attempt(rows, inputs._replace(pin=MIDDLE), Step.SPLIT_CONFIRMED)
            return Examined(rows[self._open[rows, column]], box, candidates)

        limit = before + np.where(is_sample, share, np.minimum(share, patience or 0))
        self._split(column, Examined(rows, {}, candidates), limit, examine)
        for row in rows[is_sample[rows]].tolist():
            power = None if self._open[row, column] else int(self._spent[row] - before[row]).bit_length()
            self._profile.splits[name, power] += 1

    # Backward passes

    def _go_backward(self, row: np.intp, columns: Sequence[int]) -> None:
        rows, counts = np.array([row]), self._profile.counts
        self._overruns = {}
        start, allowed = int(self._spent[row]), self._heuristics.backward_steps(int(self._forward[row]))
        if allowed < (RECORDING_COST + 1) * self._forward[row]:
            return
        for place, column in enumerate(columns):
            if self._open[row, column] and self._spent[row] < start + allowed:
                limit = self._spent + (start + allowed - self._spent[row]) // (len(columns) - place)
                self._settle_alone(rows, column, limit)
        counts["backward attempts"] += 1
        counts["backward successes"] += not self._open[row, columns].all()
        counts["backward steps"] += int(self._spent[row]) - start

    def _settle_alone(self, rows: Rows, column: int, limit: Steps) -> None:
        first = self._examine_alone(rows, column, {}, limit, GENERAL_PINS, Step.WITNESS)
        if not len(first.rows):
            self._clear(column, rows[self._open[rows, column]], Step.BACKWARD)
        elif self._heuristics.splitting:
            pins = LOWEST, HIGHEST, MIDDLE
            self._split(
                column,
                first,
                limit,
                lambda r, box: self._examine_alone(r, column, box, limit, pins, Step.SPLIT_CONFIRMED),
            )

    def _examine_alone(
        self, rows: Rows, column: int, box: Box, limit: Steps, pins: Iterable[Pin], step: Step
    ) -> Examined:
        """Narrow the box, and look for a witness in what is left."""
        (row,), name = rows, self._names[column]
        steps = min(2 * int(self._length[row]) + FIXPOINT_STEPS, self._budget.steps)
        budget = replace(self._budget, steps=steps).after(self._overruns, 1)
        candidates: Candidates = ()
        for turn in alternate(self._engine.analyzer, self._seed, int(self._numbers[row]), budget, name, box):
            self._spent[row] += turn.steps + PASS_STEPS
            self._overruns |= {cycle: rounds for cycle, rounds in turn.verdict.overruns.items() if cycle.open}
            marks = Marks.blank(np.zeros(1, np.uint64), self._names)
            marks.enter(0, turn.verdict, turn.steps, self._names)
            self._confirm(rows, Inputs.of(box), marks, step)
            if not box:
                self._learn_inputs(row, name, turn)
            if turn.causes is None or not self._open[row, column]:
                return Examined(rows[:0], box, ())
            causes = islice(turn.causes.items(), MAX_SPLIT_INPUTS)
            box, candidates = turn.box, [(choice, cause.left) for choice, cause in causes]
            if self._spent[row] >= limit[row]:
                break
        # Half of what is left goes to witnesses, and the rest to splitting.
        points = (Inputs.of(box, pin._replace(everything=more)) for pin in pins for more in (False, True))
        self._look(rows, points, (self._spent + limit) // 2, step, column)
        return Examined(rows[self._open[rows, column]], box, candidates)

    def _learn_inputs(self, row: np.intp, outcome: str, turn: Alternation) -> None:
        """Where a backward pass clears a trial, splitting may do the same for far less."""
        causes = turn.causes
        if causes is None and outcome not in self._heuristics.inputs:
            causes, steps = explain(turn.trace, outcome, 2 * int(self._length[row]), lenient=True)
            self._spent[row] += steps
        for order, (choice, cause) in enumerate(islice((causes or {}).items(), MAX_SPLIT_INPUTS)):
            self._profile.mattered[outcome, choice] += 1
            self._profile.see(choice, Sighting(order, cause.before))
