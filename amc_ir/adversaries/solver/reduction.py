"""A smaller process with the same value, without the states that have no choice.

Where runs take 1e30 steps and more, no drift can be checked. Eliminating states subtracts nothing, so it
does not mind their length. What is left of a long way round is a self-loop, which does not count.
"""

import math
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.process import END, GOAL, START, DecisionProcess
from amc_ir.adversaries.solver.quotient import LEAST_MASS, ROUNDING
from amc_ir.adversaries.solver.tuning import MAX_ERROR, MAX_REDUCED_TRANSITIONS, MAX_REDUCTION_WORK
from amc_ir.rare.cells.masses import CONTEXT
from amc_ir.rare.chains.absorption import TooDense, TransitionRow, eliminate
from amc_ir.stop import poll


class ReducedProcess(NamedTuple):
    """With the original number of each of its states and actions."""

    process: DecisionProcess
    states: NDArray[np.int64]
    actions: NDArray[np.int64]


def without_forced_states(process: DecisionProcess) -> ReducedProcess | None:
    """For a process with no horizon. None if there is nothing to gain, or it takes too much work."""
    counts = np.diff(process.actions)
    is_kept = counts > 1
    is_kept[START] = True
    # A new mass is a ratio of sums of products, with one old mass from each state. Then it is normalised.
    error = math.expm1(min(1, 5 * (process.states + 1) * (process.error + 2 * ROUNDING)))
    if is_kept.all() or len(process.masses) > MAX_REDUCED_TRANSITIONS or error > MAX_ERROR:
        return None
    if process.masses.min() < LEAST_MASS:
        return None
    states, actions = np.flatnonzero(is_kept), np.flatnonzero(np.repeat(is_kept, counts))
    numbers = {state: number for number, state in enumerate(states.tolist())}
    with localcontext(CONTEXT):
        # A kept state ends the chain, and each of its actions begins it anew, under a negative number.
        rows = {state: TransitionRow(False) for state in numbers}
        rows |= {~action: _row(process, action) for action in actions.tolist()}
        kept = set(rows)
        rows |= {state: _row(process, process.actions[state]) for state in np.flatnonzero(~is_kept).tolist()}
        try:
            eliminate(rows, MAX_REDUCTION_WORK, kept)
        except TooDense:
            return None
        owners = np.repeat(states, counts[states]).tolist()
        steps = [_steps(rows[~a], owner, numbers) for a, owner in zip(actions.tolist(), owners, strict=True)]
    reduced = DecisionProcess(
        np.concatenate(([0], np.cumsum(counts[states]))),
        np.cumsum([0, *map(len, steps)]),
        np.array([target for each in steps for target in each], np.int32),
        np.array([mass for each in steps for mass in each.values()]),
        error,
    )
    return ReducedProcess(reduced, states, actions)


def _row(process: DecisionProcess, action: int) -> TransitionRow:
    poll()
    row, span = TransitionRow(False), slice(*process.transitions[action : action + 2])
    for target, mass in zip(process.targets[span].tolist(), process.masses[span].tolist(), strict=True):
        if target == GOAL:
            row.failing += Decimal(mass)
        elif target == END:
            row.safe += Decimal(mass)
        else:
            row.onward[target] = row.onward.get(target, 0) + Decimal(mass)
    return row


def _steps(row: TransitionRow, owner: int, numbers: dict[int, int]) -> dict[int, float]:
    masses = {numbers[target]: mass for target, mass in row.onward.items() if target != owner}
    masses |= {target: mass for target, mass in ((GOAL, row.failing), (END, row.safe)) if mass}
    total = sum(masses.values())
    return {target: float(mass / total) for target, mass in masses.items()} or {END: 1.0}
