"""A process with a horizon: backward induction where that is affordable, and else bounds from stages."""

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.process import DecisionProcess, Values
from amc_ir.adversaries.solver.chains import chain_of, reachable_chain
from amc_ir.adversaries.solver.quotient import Quotient, unbounded
from amc_ir.adversaries.solver.stages import (
    ValueEnclosure,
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

# The relative gap that is good enough to compare strategies.
_ROUGH = 0.01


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

    def enclosure(self) -> ValueEnclosure:
        lower, upper = self.quotient.start()
        return ValueEnclosure(lower, upper if self.done == self._horizon else 1.0)


def within_horizon(process: DecisionProcess, horizon: int, precision: float) -> Values:
    induction = Induction(process, horizon, precision)
    if induction.run(CHEAP_INDUCTION_WORK):
        return _with_steady_strategy(process, horizon, induction.quotient.values())
    max_work = MAX_BASE_HORIZON_WORK + MAX_HORIZON_WORK_EACH * len(process.targets)
    is_affordable = induction.work_left <= max_work
    if is_affordable and horizon <= FEW_TICKS and induction.run(2 * max_work):
        return _with_steady_strategy(process, horizon, induction.quotient.values())

    limit = unbounded(process, precision / 16)
    found = induction.enclosure().meet((0.0, limit.start()[1]))
    if found.is_within(precision):
        return Values(*found, *induction.quotient.values()[2:])
    _, _, estimates, strategy = _typical(process, horizon, precision)
    found = _by_rates(process, horizon, strategy, limit, found, precision, max_work)
    is_worth_it = induction.work_left <= max_work // 16 or not found.is_within(MAX_RATE_GAP)
    if is_affordable and is_worth_it and not found.is_within(precision):
        induction.run(2 * max_work, found.upper * (1 - precision))
        found = found.meet(induction.enclosure())
    if not found.is_within(gap := max(precision, MAX_RATE_GAP)):
        found = found.meet(by_random_horizon(process, horizon, gap, max_work))
    return Values(*found, estimates, strategy)


def _typical(process: DecisionProcess, horizon: int, precision: float) -> Values:
    """With a horizon of the same mean that may come at any tick, the best strategy needs no clock."""
    stage = in_stages(process, min(0.5, 1 / horizon))
    stage.go_back(1, precision)
    return stage.values()


def _with_steady_strategy(process: DecisionProcess, horizon: int, found: Values) -> Values:
    """The best first action may wait for a small gain. Kept up for ever, it would miss the large one."""

    def attained(strategy: NDArray[np.int64]) -> float:
        induction = Induction(chain_of(process, strategy), horizon, _ROUGH)
        induction.run(MAX_BASE_HORIZON_WORK, enough)
        return induction.enclosure().lower

    enough = found.lower * (1 - _ROUGH)
    if horizon == 1 or len(process.transitions) == len(process.actions):
        return found
    if (first := attained(found.strategy)) >= enough:
        return found
    other = _typical(process, horizon, _ROUGH).strategy
    return found._replace(strategy=other) if attained(other) > first else found


def _by_rates(
    process: DecisionProcess,
    horizon: int,
    strategy: NDArray[np.int64],
    limit: Quotient,
    found: ValueEnclosure,
    precision: float,
    max_work: int,
) -> ValueEnclosure:
    """A stage should be long beside the time that the process takes to mix, and short beside the horizon."""
    chain = reachable_chain(process, strategy)
    chain_limit = unbounded(chain, precision / 16)
    chances = [1 / (share * horizon) for share in STAGE_SHARES if share * horizon >= 2]
    for q in chances:
        each = max_work // len(chances)
        lower = lower_by_rate(chain, chain_limit, horizon, q, each)
        found = found.meet((lower, upper_by_rate(process, limit, horizon, q, each)))
        if found.is_within(precision):
            break
    return found
