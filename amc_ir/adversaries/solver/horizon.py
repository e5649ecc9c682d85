"""A process with a horizon: backward induction where that is affordable, and else bounds from stages."""

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.process import START, DecisionProcess, Values
from amc_ir.adversaries.solver.quotient import Quotient, unbounded
from amc_ir.adversaries.solver.stages import (
    Enclosure,
    by_random_horizon,
    in_stages,
    lower_by_rate,
    upper_by_rate,
)
from amc_ir.adversaries.solver.tuning import (
    CHEAP_INDUCTION_WORK,
    FEW_TICKS,
    MAX_BASE_HORIZON_WORK,
    MAX_HORIZON_WORK_EACH,
    MAX_RATE_GAP,
    STAGE_SHARES,
)


class Induction:
    """The values with `done` ticks to go. They only grow with that number."""

    def __init__(self, process: DecisionProcess, horizon: int, precision: float) -> None:
        self.quotient, self.done = Quotient(process), 0
        self._horizon, self._precision, self._built = horizon, precision, self.quotient.work

    @property
    def work_left(self) -> int:
        return (self._horizon - self.done) * (self.quotient.work - self._built) // self.done

    def run(self, max_work: int, enough: float = 2.0) -> bool:
        """Whether it got to the horizon, or to a lower bound that is `enough`."""
        limit = self.quotient.work + max_work
        while self.done < self._horizon and self.quotient.start()[0] < enough:
            if self.quotient.work >= limit:
                return False
            ticks = min(self._horizon - self.done, 1 + self.done)
            # Each tick has its share of the gap, of those that can be afforded.
            precision = self._precision * ticks / min(self._horizon, max(ticks, max_work))
            allowed = limit - self.quotient.work
            self.done += self.quotient.go_back(ticks, precision, allowed)
        return True

    def enclosure(self) -> Enclosure:
        lower, upper = self.quotient.start()
        return Enclosure(lower, upper if self.done == self._horizon else 1.0)


def within_horizon(process: DecisionProcess, horizon: int, precision: float) -> Values:
    induction = Induction(process, horizon, precision)
    if induction.run(CHEAP_INDUCTION_WORK):
        return induction.quotient.values()
    max_work = MAX_BASE_HORIZON_WORK + MAX_HORIZON_WORK_EACH * len(process.targets)
    is_affordable = induction.work_left <= max_work
    if is_affordable and horizon <= FEW_TICKS and induction.run(2 * max_work):
        return induction.quotient.values()

    limit = unbounded(process, precision / 16)
    found = induction.enclosure().meet((0.0, limit.start()[1]))
    if found.is_within(precision):
        return Values(*found, *induction.quotient.values()[2:])
    typical = in_stages(process, min(0.5, 1 / horizon))
    typical.go_back(1, precision)
    _, _, estimates, strategy = typical.values()
    del typical
    found = _by_rates(process, horizon, strategy, limit, found, precision, max_work)
    is_worth_it = induction.work_left <= max_work // 16 or not found.is_within(MAX_RATE_GAP)
    if is_affordable and is_worth_it and not found.is_within(precision):
        induction.run(2 * max_work, found.upper * (1 - precision))
        found = found.meet(induction.enclosure())
    if not found.is_within(gap := max(precision, MAX_RATE_GAP)):
        found = found.meet(by_random_horizon(process, horizon, gap, max_work))
    return Values(*found, estimates, strategy)


def _by_rates(
    process: DecisionProcess,
    horizon: int,
    strategy: NDArray[np.int64],
    limit: Quotient,
    found: Enclosure,
    precision: float,
    max_work: int,
) -> Enclosure:
    """A stage should be long beside the time that the process takes to mix, and short beside the horizon."""
    chain = _chain(process, strategy)
    chain_limit = unbounded(chain, precision / 16)
    chances = [1 / (share * horizon) for share in STAGE_SHARES if share * horizon >= 2]
    for q in chances:
        each = max_work // len(chances)
        lower = lower_by_rate(chain, chain_limit, horizon, q, each)
        found = found.meet((lower, upper_by_rate(process, limit, horizon, q, each)))
        if found.is_within(precision):
            break
    return found


def _chain(process: DecisionProcess, strategy: NDArray[np.int64]) -> DecisionProcess:
    """The states that `strategy` can reach, each with only its action. The first is still `START`."""
    from scipy.sparse import csgraph, csr_array

    def transitions_of(actions: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        counts = np.diff(process.transitions)[actions]
        starts = np.concatenate(([0], np.cumsum(counts)))
        return starts, np.repeat(process.transitions[actions] - starts[:-1], counts) + np.arange(starts[-1])

    starts, taken = transitions_of(strategy)
    edges = np.ones(len(taken)), np.maximum(process.targets[taken], START), starts
    graph = csr_array(edges, shape=(process.states, process.states))
    reached = csgraph.breadth_first_order(graph, START, return_predecessors=False)
    numbers = np.zeros(process.states, np.int32)
    numbers[reached] = np.arange(len(reached))
    starts, taken = transitions_of(strategy[reached])
    targets = process.targets[taken]
    targets[targets >= 0] = numbers[targets[targets >= 0]]
    assert process.ticks is not None
    actions, masses, ticks = np.arange(len(reached) + 1), process.masses[taken], process.ticks[taken]
    return DecisionProcess(actions, starts, targets, masses, process.error, ticks, process.horizon)
