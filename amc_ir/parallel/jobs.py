"""What is sent to a worker, and what comes back."""

import time
from typing import NamedTuple, Protocol, TypeVar

from amc_ir import pace
from amc_ir.counts.tally import Tally
from amc_ir.refinement.settings import Settings

T_co = TypeVar("T_co", covariant=True)
E_contra = TypeVar("E_contra", contravariant=True)


class Runner(Protocol):
    """Runs the trials of one program. It must pickle, to reach workers that are not forked."""

    def run(self, seed: int, numbers: range, settings: Settings) -> Tally:
        """Tally the trials with these numbers."""
        ...


class Job(Protocol[E_contra, T_co]):
    """Work for a process that holds a runner. The job and its result must pickle."""

    def run(self, runner: E_contra, /) -> T_co: ...


class Result(NamedTuple):
    tally: Tally
    seconds: float
    times: pace.Times


class Chunk(NamedTuple):
    """Some trials, as a `Job`."""

    seed: int
    numbers: range
    settings: Settings

    def run(self, runner: Runner) -> Result:
        start = time.perf_counter()
        with pace.kept() as times, pace.doing("trials"):
            tally = runner.run(self.seed, self.numbers, self.settings)
        return Result(tally, time.perf_counter() - start, times)


class Workers(Protocol):
    """Processes, here or on a cluster, that are each given the runner once."""

    @property
    def size(self) -> int: ...

    def submit(self, chunk: Chunk) -> None: ...

    def finished(self, seconds: float) -> list[tuple[Chunk, Result]]:
        """The results since the last call, waiting up to so long for one. Raises a chunk's error."""
        ...

    def close(self) -> None:
        """Stop at once, even in the middle of a trial."""
