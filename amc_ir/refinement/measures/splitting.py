"""Branch and bound over boxes of inputs. A box is cut for as long as it may hold more than some run has."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from amc_ir.cfg.instructions import Input, Load, Outside
from amc_ir.counts.marks import UPPER, Ranges
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.values import Value
from amc_ir.refinement.cuts import halves
from amc_ir.refinement.measures import tuning
from amc_ir.refinement.measures.open_ranges import OpenRanges
from amc_ir.refinement.open_trials import Rows
from amc_ir.refinement.steps.affine import GROUP
from amc_ir.semantics.context import Frame, Observer
from amc_ir.semantics.inputs import MIDDLE, SCALAR, Box, InputInstance, Inputs, Number
from amc_ir.tuning import MAX_SPLIT_INPUTS

_KEPT = "inputs of measures"

Candidates: TypeAlias = Sequence[tuple[InputInstance, Number]]


class _Leaf(NamedTuple):
    """A box, how often it was cut, and the most that its inputs may record in some trials."""

    box: Box
    cuts: int
    rows: Rows
    greatest: Ranges


def split(trials: OpenRanges, rows: Rows, *, affine: bool) -> None:
    """Widest boxes first. A trial's upper end is the greatest of those that it leaves uncut."""
    if (candidates := trials.heuristics.results.get(_KEPT, {}).get("")) is None:
        candidates = _candidates(trials)
        trials.profile.keep(_KEPT, "", candidates)
    most = tuning.MAX_CUTS if trials.heuristics.trials > tuning.FEW_TRIALS else tuning.MAX_CUTS_OF_FEW
    cuts_left = np.full(
        len(trials.left), np.clip(tuning.ALL_CUTS // trials.heuristics.trials, *tuning.TRIAL_CUTS)
    )
    uncut = np.zeros_like(trials.upper)
    queue = deque([_Leaf({}, 0, rows, trials.upper[rows])])
    while queue:
        box, cuts, some, greatest = queue.popleft()
        parts = _halves(box, cuts, candidates) if cuts < most else []
        can_pay = (trials.left[some] > 0) & (cuts_left[some] > 0) & bool(parts)
        is_cut = trials.exceeds(greatest, trials.lower[some]).any(axis=1) & can_pay
        cuts_left[some[is_cut]] -= 1
        uncut[some[~is_cut]] = np.maximum(uncut[some[~is_cut]], greatest[~is_cut])
        for part in parts if is_cut.any() else ():
            own = _examine(trials, some[is_cut], part, affine=affine)
            queue.append(_Leaf(part, cuts + 1, some[is_cut], np.minimum(own, greatest[is_cut])))
    trials.limit(rows, uncut[rows])


def _halves(box: Box, cuts: int, candidates: Candidates) -> list[Box]:
    """The inputs take turns."""
    for turn in range(cuts, cuts + len(candidates)):
        if parts := halves(box, *candidates[turn % len(candidates)]):
            return parts
    return []


def _examine(trials: OpenRanges, rows: Rows, box: Box, *, affine: bool) -> Ranges:
    inputs, size = Inputs.of(box), GROUP if affine else len(rows)
    passes = (trials.run(rows[n : n + size], inputs, affine=affine) for n in range(0, len(rows), size))
    greatest = np.concatenate([marks.ranges[..., UPPER] for marks in passes])
    if len(promising := rows[trials.exceeds(greatest, trials.lower[rows]).any(axis=1)]):
        trials.run_pinned(promising, inputs._replace(pin=MIDDLE))
    return greatest


class _FirstInputs(Observer):
    def __init__(self) -> None:
        self.found: dict[InputInstance, Number] = {}

    def choose(self, frame: Frame, input: Input | Load | Outside, value: Value) -> Value:
        if isinstance(value, Int | Float) and not frame.run.nesting.fixpoints:
            type = frame.routine.type(input.dests[0] if isinstance(input, Outside) else input.dest)
            if len(self.found) < tuning.MAX_PROBED_INPUTS and type.bits <= 64:
                self.found.setdefault(InputInstance(frame.key(input.site), SCALAR, type), value)
        return value


def _candidates(trials: OpenRanges) -> Candidates:
    """The inputs whose quarters lower an upper end in the first trials, whichever they are wanted for."""
    engine, met = trials.engine, _FirstInputs()
    budget = replace(trials.budget, steps=min(trials.budget.steps, tuning.MAX_PROBE_STEPS))
    numbers = np.arange(min(tuning.PROBED_TRIALS, trials.heuristics.trials), dtype=np.uint64)
    for number in numbers.tolist():
        if len(met.found) < tuning.MAX_PROBED_INPUTS:
            engine.analyzer.trial(trials.seed, number, budget, met)

    def greatest(box: Box) -> Ranges:
        steps = np.full(len(numbers), budget.steps, np.uint64)
        return engine.run(trials.seed, numbers, steps, budget, Inputs.of(box), None).ranges[..., UPPER]

    def helps(choice: InputInstance, seen: Number) -> bool:
        boxes = [part for half in halves({}, choice, seen) for part in halves(half, choice, seen) or [half]]
        return bool(boxes and trials.exceeds(whole, np.max([greatest(box) for box in boxes], axis=0)).any())

    whole, found = greatest({}), list(met.found.items())
    return tuple([each for each in found if helps(*each)][:MAX_SPLIT_INPUTS] or found[: tuning.BLIND_INPUTS])
