"""Cutting an epoch into chunks, and running them. The clock decides how they are cut and where each runs.

Chunks are counted in the order of their numbers. Slow trials may be the failing ones, so a run that is
stopped must not count the quick ones that overtook them.
"""

import math
from collections.abc import Iterator

from amc_ir import pace
from amc_ir.counts.tally import Tally
from amc_ir.parallel.jobs import Chunk, Result, Runner, Workers
from amc_ir.parallel.pool import Pool, can_fork
from amc_ir.stop import POLL_SECONDS, Deadline, blocking

# Long enough to hide the cost of a hand-over, and short enough for a lively progress bar.
CHUNK_SECONDS = 0.05
CLUSTER_CHUNK_SECONDS = 0.5
# The work that must be left for workers to repay their start. A spawned one imports the package anew.
FORK_SECONDS = 0.1
SPAWN_SECONDS = 2.0


class Dispatcher:
    """It runs the chunks in this process until workers are worth starting."""

    def __init__(
        self, runner: Runner, jobs: int, trials: int, scheduler: str | None, deadline: Deadline
    ) -> None:
        self._runner = runner
        self._jobs = jobs
        self._left = trials
        self._scheduler = scheduler
        self._deadline = deadline
        self._pool: Workers | None = None
        self._seconds_per_trial = 0.0
        self._chunk_size = 1
        if scheduler:
            from amc_ir.parallel.cluster import Cluster

            with blocking():
                self._pool = Cluster(runner, scheduler)

    def run(self, epoch: Chunk) -> Iterator[Tally]:
        """In the order of the trials."""
        numbers, counted, running = epoch.numbers, epoch.numbers.start, 0
        uncounted: dict[int, Tally] = {}  # by the number of the first trial
        least = min(epoch.settings.measures.least_chunk, math.ceil(len(numbers) / self._jobs))
        while numbers or running:
            pool = self._pool_if_worthwhile()
            finished = []
            with self._deadline.enforced():
                # One chunk waits behind each that runs: no worker idles, and memory stays bounded.
                if pool and (not numbers or running >= 2 * pool.size):
                    with pace.doing(None):
                        finished = pool.finished(POLL_SECONDS)
                else:
                    # Chunks shrink toward the epoch's end, so that all workers reach it together.
                    share = math.ceil(len(numbers) / (2 * pool.size)) if pool else len(numbers)
                    size = max(min(self._chunk_size, share), least)
                    chunk, numbers = epoch._replace(numbers=numbers[:size]), numbers[size:]
                    running += 1
                    if pool:
                        pool.submit(chunk)
                    else:
                        finished = [(chunk, chunk.run(self._runner))]
            for chunk, result in finished:
                running -= 1
                self._measure(result)
                uncounted[chunk.numbers.start] = result.tally
            while counted in uncounted:
                tally = uncounted.pop(counted)
                counted += tally.trials
                yield tally

    def close(self) -> None:
        if self._pool:
            self._pool.close()

    def _pool_if_worthwhile(self) -> Workers | None:
        size = min(self._jobs, self._left)
        if self._pool is None and size > 1:
            fork = can_fork()
            if self._seconds_per_trial * self._left > (FORK_SECONDS if fork else SPAWN_SECONDS):
                self._pool = Pool(self._runner, size, fork=fork)
        return self._pool

    def _measure(self, result: Result) -> None:
        trials = result.tally.trials
        self._left -= trials
        if watch := pace.current():
            watch.add(result.times)
        self._seconds_per_trial = max(result.seconds, 1e-6) / trials
        # A few cheap trials say little of the next ones, so growth is gradual.
        fitting = int((CLUSTER_CHUNK_SECONDS if self._scheduler else CHUNK_SECONDS) / self._seconds_per_trial)
        self._chunk_size = max(1, min(fitting, max(self._chunk_size, 4 * trials)))
