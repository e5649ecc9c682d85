"""What the schedule asks of anything that runs trials."""

import time
from typing import NamedTuple, Protocol

from amc_ir.analysis.budget import Budget
from amc_ir.estimation.tactics import Tactics
from amc_ir.estimation.tally import Tally


class Policy(NamedTuple):
    """All that a trial's verdict depends on, beside the seed and its number. No tactics, no refinement."""

    budget: Budget
    tactics: Tactics | None = None

    def after(self, epoch: Tally, total: Tally) -> "Policy":
        """For the next epoch, which is as long as all before it."""
        tactics = self.tactics and self.tactics.after(total.lessons, total.trials)
        return Policy(self.budget.after(epoch.overruns, total.trials), tactics)


class Engine(Protocol):
    """Runs the trials of one program. It must pickle, to reach workers that are not forked."""

    def run(self, seed: int, numbers: range, policy: Policy) -> Tally:
        """Tally the trials with these numbers."""
        ...


class Result(NamedTuple):
    tally: Tally
    seconds: float


class Chunk(NamedTuple):
    """The unit of work."""

    seed: int
    numbers: range
    policy: Policy

    def run(self, engine: Engine) -> Result:
        start = time.perf_counter()
        tally = engine.run(self.seed, self.numbers, self.policy)
        return Result(tally, time.perf_counter() - start)
