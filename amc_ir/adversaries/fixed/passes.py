"""Passes over many trials with their inputs held to a box or a point, within an allowance of steps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.fixed import tuning
from amc_ir.counts.marks import MUST, Marks, Numbers
from amc_ir.engines.protocol import Engine
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from amc_ir.stop import poll
from amc_ir.tuning import AFFINE_COST, FIXPOINT_STEPS, PASS_STEPS


class OutOfSteps(Exception):
    """The allowance is spent."""


class Passes(NamedTuple):
    """For the outcome in one `column`. A pinned run is followed for `length` steps.

    With `affine`, an affine pass follows where intervals leave the outcome open.
    """

    engine: Engine
    column: int
    budget: Budget
    length: int
    affine: bool = False

    def run(self, seed: int, numbers: Numbers, inputs: Inputs) -> tuple[NDArray[np.uint8], int]:
        """The outcome's mark in each trial, and the steps that they took together."""
        poll()
        steps = np.full(len(numbers), self._steps(inputs), np.uint64)
        marks = self.engine.run(seed, numbers, steps, self.budget, inputs, None)
        found, spent = marks.outcomes[:, self.column].copy(), _spent(marks)
        if self.affine and len(rows := np.flatnonzero((found != 0) & (found & MUST == 0))):
            marks, _ = self.engine.run_affine(seed, numbers[rows], steps[rows], self.budget, inputs, spent)
            found[rows] = marks.outcomes[:, self.column]
            spent += AFFINE_COST * _spent(marks)
        return found, spent

    def _steps(self, inputs: Inputs) -> int:
        if inputs.pin:
            return self.length
        # A box may decide a loop that all inputs together leave open, and it would then be unrolled for long.
        return min(self.budget.steps, 4 * self.length + FIXPOINT_STEPS) if inputs.box else self.budget.steps


def _spent(marks: Marks) -> int:
    return int(marks.steps.sum()) + PASS_STEPS * len(marks.steps)


class Prices(NamedTuple):
    """What a step costs, in those of a kernel: of a pass over a `box`, and of a `pinned` run.

    They say what a kernel could do, and not what does run the trials, so they are the same with any engine.
    """

    box: int
    pinned: int


class Account:
    """Runs `passes` on the trials of one seed. Raises `OutOfSteps` once it has nothing `left`."""

    def __init__(self, passes: Passes, seed: int, allowance: float, prices: Prices) -> None:
        self.passes, self.seed, self.left, self.prices = passes, seed, allowance, prices
        self.in_trials = 0  # what has been spent, but for the calls themselves
        self.each = 0.0  # what a trial cost in the latest run

    def marks(self, numbers: Numbers, inputs: Inputs) -> NDArray[np.uint8]:
        parts, done, spent = [np.zeros(0, np.uint8)], 0, 0
        price = self.prices.pinned if inputs.pin else self.prices.box
        while done < len(numbers):
            if self.left <= 0:
                raise OutOfSteps
            # Some inputs make runs far longer than others, so a few trials go first.
            if done:
                size = self.left / self.each
            elif inputs.pin:
                size = self.left / (price * self.passes.length)
            else:
                size = min(tuning.PROBING_TRIALS, self.left / self.each) if self.each else 1
            group = numbers[done : done + int(min(size + 1, len(numbers)))]
            found, steps = self.passes.run(self.seed, group, inputs)
            self.left -= price * steps + tuning.CALL_STEPS + tuning.LIMIT_STEPS * len(inputs.box)
            done, spent = done + len(found), spent + price * steps
            self.each, self.in_trials = spent / done, self.in_trials + price * steps
            parts.append(found)
        return np.concatenate(parts)

    def possible(self, numbers: Numbers, inputs: Inputs) -> Numbers:
        """Those in which some of these inputs may reach the outcome."""
        return numbers[np.flatnonzero(self.marks(numbers, inputs))]

    def first_possible(self, trials: int, enough: int) -> tuple[Numbers, int]:
        """Trials from 0 on, until so many may reach the outcome. Gives those, and how many were run."""
        found, done = np.zeros(0, np.uint64), 0
        while done < trials and len(found) < enough:
            wanted = (enough - len(found)) * (done + 1) // (len(found) + 1)
            stop = min(trials, done + min(max(wanted, enough // 8, 1), tuning.MAX_PILOT_TRIALS))
            found = np.concatenate([found, self.possible(np.arange(done, stop, dtype=np.uint64), Inputs())])
            done = stop
        return found, done
