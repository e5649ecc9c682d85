"""Runs trials 0 to n - 1, in such a way that time and the number of workers cannot affect the counts.

Trials come in epochs of fixed sizes: 0; 1; 2-3; 4-7; and so on. An epoch's trials share one policy,
which is learnt from the epochs before it. So a loop that cannot be unrolled is tried in vain by a few
trials only, and each verdict is still a function of the seed. Within an epoch, the clock decides how
trials are cut into chunks and where each chunk runs.

Chunks are counted in the order of their numbers. Slow trials may be the failing ones, so a run that is
stopped must not count the quick ones that overtook them.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import NamedTuple

from amc_ir.estimation.engine import Chunk, Engine, Policy, Result, Workers
from amc_ir.estimation.pool import Pool, can_fork
from amc_ir.estimation.tally import Tally
from amc_ir.estimation.wishes import Stop
from amc_ir.stop import NEVER, POLL_SECONDS, Deadline, TimeIsUp, blocking, dismiss, poll

# Long enough to hide the cost of a hand-over, and short enough for a lively progress bar.
CHUNK_SECONDS = 0.05
CLUSTER_CHUNK_SECONDS = 0.5
# The work that must be left for workers to repay their start. A spawned one imports the package anew.
FORK_SECONDS = 0.1
SPAWN_SECONDS = 2.0


class Course(NamedTuple):
    """The `tally` of trials 0 to n - 1, that at the end of each epoch, and why n is less than was asked.

    `policy` is that of the last epoch.
    """

    tally: Tally
    milestones: tuple[Tally, ...] = ()
    stopped: Stop | None = None
    policy: Policy | None = None


def run_trials(
    engine: Engine,
    *,
    seed: int,
    trials: int,
    policy: Policy,
    jobs: int,
    done: Tally | None = None,
    scheduler: str | None = None,
    deadline: Deadline = NEVER,
    is_settled: Callable[[Tally], bool] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Course:
    """Ctrl-C ends the course, and is not raised. `progress` hears of the trials done and in all.

    `is_settled` is asked between epochs only, so where it stops a run depends on the seed alone.
    A course goes on from an earlier one if it is given that one's tally, as `done`, and its policy.
    """
    total = done or Tally()
    milestones: list[Tally] = []
    stopped: Stop = "settled"
    left = trials - total.trials
    with closing(_Dispatcher(engine, jobs, left, scheduler, deadline)) as dispatcher:
        try:
            for numbers in epochs(trials, total.trials):
                policy = policy.after(total) if total.trials else policy
                for tally in dispatcher.run(Chunk(seed, numbers, policy)):
                    total = _sum(total, tally)
                    if progress:
                        progress(total.trials, trials)
                    poll()
                if total.trials != numbers.stop:
                    raise AssertionError(f"{total.trials} trials were counted, of {numbers.stop}")
                milestones.append(total)
                if is_settled and is_settled(total):
                    break
        except TimeIsUp:
            stopped = "time-limit"
        except KeyboardInterrupt:
            dismiss()
            return Course(total, tuple(milestones), "interrupt", policy)
    return Course(total, tuple(milestones), stopped if total.trials < trials else None, policy)


def _sum(first: Tally, second: Tally) -> Tally:
    """A new tally, since the milestones keep the earlier ones."""
    total = Tally()
    total.merge(first)
    total.merge(second)
    return total


def epochs(trials: int, start: int = 0) -> Iterator[range]:
    while start < trials:
        stop = min(trials, max(1, 2 * start))
        yield range(start, stop)
        start = stop


class _Dispatcher:
    """Cuts epochs into chunks, and runs them in this process until workers are worth starting."""

    def __init__(
        self, engine: Engine, jobs: int, trials: int, scheduler: str | None, deadline: Deadline
    ) -> None:
        self._engine = engine
        self._jobs = jobs
        self._left = trials
        self._scheduler = scheduler
        self._deadline = deadline
        self._pool: Workers | None = None
        self._seconds_per_trial = 0.0
        self._chunk_size = 1
        if scheduler:
            from amc_ir.estimation.cluster import Cluster

            with blocking():
                self._pool = Cluster(engine, scheduler)

    def run(self, epoch: Chunk) -> Iterator[Tally]:
        """In the order of the trials."""
        numbers, counted, running = epoch.numbers, epoch.numbers.start, 0
        uncounted: dict[int, Tally] = {}  # by the number of the first trial
        while numbers or running:
            pool = self._pool_if_worthwhile()
            finished = []
            with self._deadline.enforced():
                # One chunk waits behind each that runs: no worker idles, and memory stays bounded.
                if pool and (not numbers or running >= 2 * pool.size):
                    finished = pool.finished(POLL_SECONDS)
                else:
                    # Chunks shrink toward the epoch's end, so that all workers reach it together.
                    share = math.ceil(len(numbers) / (2 * pool.size)) if pool else len(numbers)
                    size = min(self._chunk_size, share)
                    chunk, numbers = epoch._replace(numbers=numbers[:size]), numbers[size:]
                    running += 1
                    if pool:
                        pool.submit(chunk)
                    else:
                        finished = [(chunk, chunk.run(self._engine))]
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
                self._pool = Pool(self._engine, size, fork=fork)
        return self._pool

    def _measure(self, result: Result) -> None:
        trials = result.tally.trials
        self._left -= trials
        self._seconds_per_trial = max(result.seconds, 1e-6) / trials
        # A few cheap trials say little of the next ones, so growth is gradual.
        fitting = int((CLUSTER_CHUNK_SECONDS if self._scheduler else CHUNK_SECONDS) / self._seconds_per_trial)
        self._chunk_size = max(1, min(fitting, max(self._chunk_size, 4 * trials)))
