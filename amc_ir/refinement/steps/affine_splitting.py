"""Bisecting the inputs that make a program nonlinear, with an affine pass and its corner for each part.

The error of a product is the product of its operands' widths, so half the width leaves a quarter of it.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.refinement.cuts import halves
from amc_ir.refinement.nonlinear import Blamed, blamed_inputs
from amc_ir.refinement.open_trials import OpenTrials, Rows
from amc_ir.refinement.schedule import Terms
from amc_ir.refinement.step import Step
from amc_ir.refinement.steps import affine
from amc_ir.semantics.inputs import Box, Inputs
from amc_ir.tuning import AFFINE_COST

NAME = "affine splitting"
# How often one input is cut, and all of them together.
MAX_CUTS_OF_INPUT = 7
MAX_CUTS = 12
# The profile counts how the parts with no more cuts have fared.
MAX_COUNTED_CUTS = 5

Cells: TypeAlias = NDArray[np.bool_]


class _Subbox(NamedTuple):
    """A box, how often each input was cut for it, and the `cells` of `trials.open` that it may reach."""

    box: Box
    cuts: tuple[int, ...]
    cells: Cells


def run(trials: OpenTrials, rows: Rows, columns: Sequence[int]) -> None:
    if not trials.heuristics.splitting:
        return
    if (blamed := trials.heuristics.results.get(NAME, {}).get("inputs")) is None:
        blamed = blamed_inputs(trials.engine.analyzer, trials.seed, trials.budget)
        trials.profile.keep(NAME, "inputs", blamed)
    for start in range(0, len(rows), affine.GROUP) if blamed else ():
        _split(trials, rows[start : start + affine.GROUP], columns, blamed)


def _split(trials: OpenTrials, rows: Rows, columns: Sequence[int], blamed: Sequence[Blamed]) -> None:
    """Depth first, so that a trial which cannot be cleared soon comes to a part that cannot be cut."""
    hopeful = trials.open[rows] & np.isin(np.arange(len(trials.names)), columns)
    stack = [_Subbox({}, (0,) * len(blamed), hopeful.copy())]
    while stack:
        part = stack.pop()
        cells = part.cells & hopeful & trials.open[rows]
        is_spent = trials.spent[rows] >= trials.limit[rows]
        if not (parts := _halves(part._replace(cells=cells & ~is_spent[:, None]), blamed)):
            hopeful &= ~cells
            continue
        hopeful[is_spent] &= ~cells[is_spent]
        stack += (half for half in (_examine(trials, rows, half) for half in parts) if half.cells.any())
    for column in columns:
        trials.clear(column, rows[hopeful[:, column]], NAME)


def _halves(part: _Subbox, blamed: Sequence[Blamed]) -> list[_Subbox]:
    """Across the input that has most blame left."""
    ranked = sorted(range(len(blamed)), key=lambda n: -blamed[n].blame / 2 ** part.cuts[n])
    for n in ranked if sum(part.cuts) < MAX_CUTS else ():
        if part.cuts[n] < MAX_CUTS_OF_INPUT and (boxes := halves(part.box, *blamed[n][:2])):
            cuts = tuple(count + (place == n) for place, count in enumerate(part.cuts))
            return [_Subbox(box, cuts, part.cells) for box in reversed(boxes)]
    return []


def _examine(trials: OpenTrials, rows: Rows, part: _Subbox) -> _Subbox:
    """A part that has mostly been too wide is cut without a pass, but in a sample of the trials."""
    inputs, cells = Inputs.of(part.box), part.cells & trials.open[rows]
    is_skipped = ~trials.is_sample[rows] & (inputs in trials.heuristics.too_wide)
    if len(places := np.flatnonzero(cells.any(axis=1) & ~is_skipped)):
        marks, hints = affine.one_pass(trials, rows[places], inputs)
        trials.confirm(rows[places], inputs, marks, NAME)
        cells[places] &= marks.outcomes != 0
        for (place, column), corner in sorted(hints.items()):
            if corner and cells[places[place], column]:
                affine.try_corner(
                    trials, rows[places[place : place + 1]], column, inputs._replace(corner=corner)
                )
        cells &= trials.open[rows]
        if sum(part.cuts) <= MAX_COUNTED_CUTS:
            trials.profile.parts[inputs, True] += int((~cells[places].any(axis=1)).sum())
            trials.profile.parts[inputs, False] += int(cells[places].any(axis=1).sum())
    return part._replace(cells=cells)


STEP = Step(Terms(NAME, passes=64, cost=AFFINE_COST), run)
