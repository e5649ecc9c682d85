"""The worker processes of a batch. Each runs program after program, and is replaced if one ends it."""

import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import NamedTuple

from amc_ir import memory
from amc_ir.batch.task import Task
from amc_ir.errors import WorkerDied, describe
from amc_ir.estimation.pool import Pool
from amc_ir.reports.report import Report


class _Shift(NamedTuple):
    name: str
    worker: Pool[None]
    deadline: float


class Crew:
    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._idle: list[Pool[None]] = []
        self._running: dict[Future[Report | str | None], _Shift] = {}

    @property
    def busy(self) -> int:
        return len(self._running)

    def start(self, name: str, task: Task) -> None:
        # A pool of one can be killed without harm to the others. With their threads about, no fork is safe.
        worker = self._idle.pop() if self._idle else Pool(None, 1, fork=False)
        deadline = time.monotonic() + self._timeout + (task.options.time_limit or 0)
        self._running[worker.submit(task)] = _Shift(name, worker, deadline)

    def finished(self, patience: float) -> Iterator[tuple[str, Report | str | None]]:
        """The results that come within so many seconds. A failure is a result too, as its message."""
        wait(self._running, patience, FIRST_COMPLETED)
        for future, (name, worker, deadline) in list(self._running.items()):
            if future.done():
                del self._running[future]
                yield name, self._result(future, worker)
            elif time.monotonic() > deadline:
                del self._running[future]
                worker.close()
                yield (
                    name,
                    (
                        f"timed out after {self._timeout:g} s; raise --timeout, "
                        "or give a time limit to get bounds from the trials that fit"
                    ),
                )

    def interrupt(self) -> None:
        for shift in self._running.values():
            shift.worker.interrupt()

    def close(self) -> None:
        for worker in (*self._idle, *(shift.worker for shift in self._running.values())):
            worker.close()

    def _result(self, future: Future[Report | str | None], worker: Pool[None]) -> Report | str | None:
        error = future.exception()
        if isinstance(error, WorkerDied):
            worker.close()
            cause = memory.cap_advice() or "this may be a fault in LLVM, or a lack of memory"
            return f"the analysis crashed ({error.how}); {cause}"
        self._idle.append(worker)
        return describe(error) if error else future.result()
