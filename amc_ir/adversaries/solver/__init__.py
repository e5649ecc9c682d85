"""The greatest probability that a decision process reaches its goal, certified from both sides."""

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.process import DecisionProcess, Values
from amc_ir.adversaries.solver.horizon import within_horizon
from amc_ir.adversaries.solver.quotient import NativeSolver, checked, unbounded

__all__ = ["solve", "visits"]


def solve(process: DecisionProcess, *, precision: float = 1e-6) -> Values:
    """A relative gap of `precision` is good enough. The bounds hold even where they are wider."""
    process = checked(process)
    if process.horizon is None:
        return _without_horizon(process, precision)
    return within_horizon(process, process.horizon, precision)


def _without_horizon(process: DecisionProcess, precision: float) -> Values:
    found = unbounded(process, precision).values()
    if found.upper - found.lower <= precision * found.upper:
        return found
    from amc_ir.adversaries.solver.reduction import without_forced_states

    if not (reduced := without_forced_states(process)):
        return found
    other = unbounded(checked(reduced.process), precision).values()
    if other.lower > found.lower:
        found.estimates[reduced.states] = other.estimates
        found.strategy[reduced.states] = reduced.actions[other.strategy]
    return found._replace(lower=max(found.lower, other.lower), upper=min(found.upper, other.upper))


def visits(process: DecisionProcess, strategy: NDArray[np.int64]) -> NDArray[np.float64]:
    """About how often a run visits each state. It is always finite: long stays in cycles are cut short."""
    process, strategy = checked(process), np.ascontiguousarray(strategy, np.int64)
    starts, ends = process.actions[:-1], process.actions[1:]
    if strategy.shape != starts.shape or ((strategy < starts) | (strategy >= ends)).any():
        raise ValueError("a strategy takes one of each state's own actions")
    found, ending = np.zeros(process.states), 1 / process.horizon if process.horizon else 0.0
    NativeSolver(process).call("count_visits", strategy.ctypes.data, ending, found.ctypes.data)
    return found
