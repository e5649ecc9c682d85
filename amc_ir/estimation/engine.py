"""What the schedule asks of anything that runs trials."""

import time
from typing import NamedTuple, Protocol, TypeVar

from amc_ir.analysis.budget import Budget
from amc_ir.estimation.tactics import Tactics
from amc_ir.estimation.tally import Tally

T_co = TypeVar("T_co", covariant=True)
E_contra = TypeVar("E_contra", contravariant=True)


class Policy(NamedTuple):
    """All that a trial's verdict depends on, beside the seed and its number. No tactics, no refinement."""

    budget: Budget
    tactics: Tactics | None = None

    def after(self, total: Tally) -> "Policy":
        """For the next epoch, which is as long as all before it."""
        tactics = self.tactics and self.tactics.after(total.lessons, total.trials)
        return Policy(self.budget.after(total.overruns, total.trials), tactics)


class Engine(Protocol):
    """Runs the trials of one program. It must pickle, to reach workers that are not forked."""

    def run(self, seed: int, numbers: range, policy: Policy) -> Tally:
        """Tally the trials with these numbers."""
        ...


class Job(Protocol[E_contra, T_co]):
    """Work for a process that holds an engine. The job and its result must pickle."""

    def run(self, engine: E_contra, /) -> T_co: ...


class Result(NamedTuple):
    tally: Tally
    seconds: float


class Chunk(NamedTuple):
    """The schedule's `Job`."""

    seed: int
    numbers: range
    policy: Policy

    def run(self, engine: Engine) -> Result:
        start = time.perf_counter()
        tally = engine.run(self.seed, self.numbers, self.policy)
        return Result(tally, time.perf_counter() - start)


class Workers(Protocol):
    """Processes, here or on a cluster, that are each given the engine once."""

    @property
    def size(self) -> int: ...

    def submit(self, chunk: Chunk) -> None: ...

    def finished(self, seconds: float) -> list[tuple[Chunk, Result]]:
        """The results since the last call, waiting up to so long for one. Raises a chunk's error."""
        ...

    def close(self) -> None:
        """Stop at once, even in the middle of a trial."""
