"""Runs trials 0 to n - 1, in such a way that time and the number of workers cannot affect the counts.

Trials come in epochs of fixed sizes: 0; 1; 2-3; 4-7; and so on. An epoch's trials share one policy,
which is learnt from the epochs before it. So a loop that cannot be unrolled is tried in vain by a few
trials only, and each verdict is still a function of the seed. Within an epoch, the clock decides how
trials are cut into chunks and where each chunk runs.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing

from amc_ir.estimation.engine import Chunk, Engine, Policy, Result
from amc_ir.estimation.pool import Pool, can_fork
from amc_ir.estimation.tally import Tally

# Long enough to hide the cost of a hand-over, and short enough for a lively progress bar.
CHUNK_SECONDS = 0.05
# The work that must be left for workers to repay their start. A spawned one imports the package anew.
FORK_SECONDS = 0.1
SPAWN_SECONDS = 2.0


def run_trials(
    engine: Engine,
    *,
    seed: int,
    trials: int,
    policy: Policy,
    jobs: int,
    progress: Callable[[int, int], None] | None = None,
) -> Tally:
    """Tally all the trials, or raise. `progress` hears of the trials done and the trials in all."""
    total = Tally()
    with closing(_Dispatcher(engine, jobs, trials)) as dispatcher:
        for numbers in epochs(trials):
            epoch = Tally()
            for tally in dispatcher.run(Chunk(seed, numbers, policy)):
                epoch.merge(tally)
                if progress:
                    progress(total.trials + epoch.trials, trials)
            total.merge(epoch)
            policy = policy.after(epoch, total)
    if total.trials != trials:
        raise AssertionError(f"{total.trials} trials were counted, of {trials}")
    return total


def epochs(trials: int) -> Iterator[range]:
    start = 0
    while start < trials:
        stop = min(trials, max(1, 2 * start))
        yield range(start, stop)
        start = stop


class _Dispatcher:
    """Cuts epochs into chunks, and runs them in this process until workers are worth starting."""

    def __init__(self, engine: Engine, jobs: int, trials: int) -> None:
        self._engine = engine
        self._jobs = jobs
        self._left = trials
        self._pool: Pool | None = None
        self._seconds_per_trial = 0.0
        self._chunk_size = 1

    def run(self, epoch: Chunk) -> Iterator[Tally]:
        numbers = epoch.numbers
        running: set[Future[Result]] = set()
        while numbers or running:
            pool = self._pool_if_worthwhile()
            # One chunk waits behind each that runs: no worker idles, and memory stays bounded.
            if numbers and (pool is None or len(running) < 2 * pool.size):
                # Chunks shrink toward the epoch's end, so that all workers reach it together.
                share = math.ceil(len(numbers) / (2 * pool.size)) if pool else len(numbers)
                size = min(self._chunk_size, share)
                chunk, numbers = epoch._replace(numbers=numbers[:size]), numbers[size:]
                if pool:
                    running.add(pool.submit(chunk))
                else:
                    yield self._measure(chunk.run(self._engine))
            else:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                for future in done:
                    yield self._measure(future.result())

    def close(self) -> None:
        if self._pool:
            self._pool.close()

    def _pool_if_worthwhile(self) -> Pool | None:
        size = min(self._jobs, self._left)
        if self._pool is None and size > 1:
            fork = can_fork()
            if self._seconds_per_trial * self._left > (FORK_SECONDS if fork else SPAWN_SECONDS):
                self._pool = Pool(self._engine, size, fork=fork)
        return self._pool

    def _measure(self, result: Result) -> Tally:
        trials = result.tally.trials
        self._left -= trials
        self._seconds_per_trial = max(result.seconds, 1e-6) / trials
        # A few cheap trials say little of the next ones, so growth is gradual.
        fitting = int(CHUNK_SECONDS / self._seconds_per_trial)
        self._chunk_size = max(1, min(fitting, max(self._chunk_size, 4 * trials)))
        return result.tally
