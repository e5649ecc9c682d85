"""What the schedule asks of anything that runs trials."""

import time
from typing import Literal, NamedTuple, Protocol, TypeAlias, get_args

from amc_ir.analysis.budget import Budget
from amc_ir.estimation.tally import Tally

EngineName: TypeAlias = Literal["python", "native"]
Wish: TypeAlias = Literal["auto", EngineName]
WISHES: tuple[Wish, ...] = get_args(Wish)


class Engine(Protocol):
    """Runs the trials of one program. It must pickle, to reach workers that are not forked."""

    def run(self, seed: int, numbers: range, budget: Budget) -> Tally:
        """Tally the trials with these numbers. Each verdict depends on (seed, number, budget) alone."""
        ...


class Result(NamedTuple):
    tally: Tally
    seconds: float


class Chunk(NamedTuple):
    """The unit of work."""

    seed: int
    numbers: range
    budget: Budget

    def run(self, engine: Engine) -> Result:
        start = time.perf_counter()
        tally = engine.run(self.seed, self.numbers, self.budget)
        return Result(tally, time.perf_counter() - start)
