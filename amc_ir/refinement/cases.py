"""Passes that split cases, for the steps that use them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from amc_ir.counts.marks import Hints, Marks
from amc_ir.refinement.open_trials import OpenTrials, Rows, Steps
from amc_ir.semantics.budget import Cases
from amc_ir.semantics.inputs import Inputs


def by_open_outcomes(
    trials: OpenTrials, rows: Rows, columns: Sequence[int]
) -> Iterator[tuple[Rows, frozenset[str]]]:
    """A pass ends once it has what is wanted, so it must be asked for no other trial's outcomes."""
    patterns, places = np.unique(trials.open[rows][:, columns], axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns.tolist()):
        wanted = (trials.names[column] for column, is_open in zip(columns, pattern, strict=True) if is_open)
        yield rows[places.ravel() == number], frozenset(wanted)


def run_cases(
    trials: OpenTrials, rows: Rows, cases: Cases, inputs: Inputs, steps: Steps, *, affine: bool = False
) -> tuple[Marks, Hints]:
    """It charges nothing."""
    engine, budget = trials.engine, replace(trials.budget, cases=cases)
    numbers, allowed = trials.numbers[rows], np.clip(steps, 0, budget.steps).astype(np.uint64)
    if not affine:
        return engine.run(trials.seed, numbers, allowed, budget, inputs, None), {}
    work = cases.modes * int(trials.forward[rows].sum())
    return engine.run_affine(trials.seed, numbers, allowed, budget, inputs, work)
