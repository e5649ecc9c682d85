"""Running programs, or the points of a sweep, side by side: those that are new or changed."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace

from amc_ir.batch.state import SavedResults
from amc_ir.batch.task import INTERRUPTED, Planned, Task, TaskResult
from amc_ir.batch.task_pool import TaskPool
from amc_ir.errors import AmcError
from amc_ir.host import available_cores
from amc_ir.parallel import cluster
from amc_ir.parallel.signals import StopRequest
from amc_ir.reports import provenance
from amc_ir.reports.batch import BatchEntry, ruling
from amc_ir.reports.report import Report
from amc_ir.stop import POLL_SECONDS

# After a signal to stop, the programs that are running get this long to report their bounds. CI servers
# wait about twice as long before they kill. After a sweep's time limit, its points still begin for as long.
GRACE_SECONDS = 5.0
# With less, a point would be compiled and get no further.
MIN_POINT_SECONDS = 0.5

_NOT_REACHED = "the sweep was interrupted before this point had a result"
_TOO_LATE = "the time limit passed before this point began; run the command again, or raise --time-limit"


class _TimeShares:
    """A time limit is for a whole sweep, from its first point on. What one leaves goes to the later ones."""

    def __init__(self, tasks: Sequence[Planned], jobs: int) -> None:
        self._jobs = jobs
        self._waiting = Counter(task.swept for task in tasks)
        self._deadlines: dict[str, float] = {}

    def take(self, task: Planned) -> float | None:
        """The seconds of a point that begins now, or 0 if it is too late."""
        if task.swept is None or not task.options.time_limit:
            return None
        now = time.monotonic()
        left = self._deadlines.setdefault(task.swept, now + task.options.time_limit) - now
        rounds = math.ceil(self._waiting[task.swept] / self._jobs)
        self._waiting[task.swept] -= 1
        least = min(MIN_POINT_SECONDS, task.options.time_limit)
        return max(left / rounds, least) if left > -GRACE_SECONDS else 0


def run_tasks(
    tasks: Sequence[Planned],
    state: SavedResults,
    *,
    timeout: float,
    progress: Callable[[int, int], None] | None,
    stop: StopRequest,
) -> list[BatchEntry]:
    """An entry for each, in their order. `timeout` is the seconds that one may take."""
    entries = {task.name: _entry(task, task.error) for task in tasks if task.error}
    jobs = tasks[0].options.jobs or available_cores()
    with closing(TaskPool(timeout)) as pool:
        for entry in _entries([task for task in tasks if not task.error], jobs, state, pool, stop):
            entries[entry.name] = entry
            if progress:
                progress(len(entries), len(tasks))
    return [entries.get(task.name) or _entry(task, INTERRUPTED) for task in tasks]


def _entries(
    tasks: Sequence[Planned], jobs: int, state: SavedResults, pool: TaskPool, stop: StopRequest
) -> Iterator[BatchEntry]:
    waiting, times = deque(tasks), _TimeShares(tasks, jobs)
    started: dict[str, tuple[Planned, Report | None]] = {}
    patience = time.monotonic() + GRACE_SECONDS
    finished: list[tuple[str, TaskResult]] = []
    while finished or pool.busy or (waiting and not stop.heard):
        if not stop.heard:
            patience = time.monotonic() + GRACE_SECONDS
            while waiting and pool.busy < jobs:
                # The last programs spread their trials over the cores that are about to fall idle. Points
                # last about equally long, so none is about to, and they take only those that are idle now.
                share = max(1, (jobs - pool.jobs if waiting[0].swept else jobs) // len(waiting))
                task = waiting.popleft()
                if (seconds := times.take(task)) == 0:
                    yield _entry(task, _TOO_LATE)
                    continue
                earlier = state.recall(task.name)
                started[task.name] = task, earlier
                known = earlier.provenance if earlier else None
                options = replace(task.options, jobs=share, baseline=None)
                pool.start(task.name, Task(options, known, seconds, task.label))
        elif time.monotonic() < patience:
            pool.interrupt()
        elif not finished:
            return
        # These are saved while the workers that gave them are at their next programs.
        for name, result in finished:
            task, earlier = started.pop(name)
            if result is None:
                assert earlier
                yield BatchEntry(name, earlier.provenance, earlier, reused=True, swept=task.swept)
                continue
            if isinstance(result, Report) and _is_final(result):
                state.keep(name, result)
            yield _entry(task, result)
            if isinstance(result, str) and waiting and (trouble := _cluster_trouble(task.options.scheduler)):
                # Each of the others would wait for its own connection.
                while waiting:
                    yield _entry(waiting.popleft(), trouble)
        finished = list(pool.finished(POLL_SECONDS))


def _entry(task: Planned, result: Report | str) -> BatchEntry:
    record = result.provenance if isinstance(result, Report) else provenance.of_failure(task.options)
    if task.swept and result == INTERRUPTED:
        result = _NOT_REACHED
    return BatchEntry(task.name, record, result, swept=task.swept)


def _is_final(report: Report) -> bool:
    """A run that the clock cut short of its answer may get further on another day."""
    if report.stopped == "time-limit":
        return bool(report.trials) and all(ruling(report, limit) != "not shown" for limit in report.limits)
    return report.stopped != "interrupt"


def _cluster_trouble(address: str | None) -> str | None:
    try:
        if address:
            cluster.check(address)
    except AmcError as error:
        return str(error)
    return None
