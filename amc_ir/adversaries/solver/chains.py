"""What a strategy leaves of a process: one action in each state."""

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.process import START, DecisionProcess


def chain_of(process: DecisionProcess, actions: NDArray[np.int64]) -> DecisionProcess:
    """It has a state for each of the `actions`. The targets keep their numbers."""
    counts = np.diff(process.transitions)[actions]
    starts = np.concatenate(([0], np.cumsum(counts)))
    taken = np.repeat(process.transitions[actions] - starts[:-1], counts) + np.arange(starts[-1])
    return process._replace(
        actions=np.arange(len(actions) + 1),
        transitions=starts,
        targets=process.targets[taken],
        masses=process.masses[taken],
        ticks=None if process.ticks is None else process.ticks[taken],
    )


def reachable_chain(process: DecisionProcess, strategy: NDArray[np.int64]) -> DecisionProcess:
    """Only the states that `strategy` can reach. The first is still `START`."""
    from scipy.sparse import csgraph, csr_array  # slow to import, and only long horizons need it

    whole = chain_of(process, strategy)
    ones: NDArray[np.float64] = np.ones(len(whole.targets))
    targets: NDArray[np.int32] = np.maximum(whole.targets, START)
    graph: csr_array[np.float64, tuple[int, int]] = csr_array(
        (ones, targets, whole.transitions), shape=(process.states, process.states)
    )
    reached = csgraph.breadth_first_order(graph, START, return_predecessors=False)
    numbers = np.zeros(process.states, np.int32)
    numbers[reached] = np.arange(len(reached))
    chain = chain_of(process, strategy[reached])
    is_state = chain.targets >= 0
    chain.targets[is_state] = numbers[chain.targets[is_state]]
    return chain
