"""The worker processes of a batch. Each runs program after program, and is replaced if one ends it."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from amc_ir import memory
from amc_ir.batch.task import Task, TaskResult
from amc_ir.errors import WorkerDied, describe
from amc_ir.parallel.pool import Worker, answering, spawn, starting


class _RunningTask(NamedTuple):
    name: str
    deadline: float
    jobs: int


class TaskPool:
    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._idle: list[Worker] = []
        self._running: dict[Worker, _RunningTask] = {}

    @property
    def busy(self) -> int:
        return len(self._running)

    @property
    def jobs(self) -> int:
        """The processes that the running tasks may use."""
        return sum(task.jobs for task in self._running.values())

    def start(self, name: str, task: Task) -> None:
        if not self._idle:
            with starting(self.busy + 1):
                self._idle.append(spawn())
            self._idle[-1].send(None)  # A task needs no engine.
        worker = self._idle.pop()
        deadline = time.monotonic() + self._timeout + (task.options.time_limit or 0)
        self._running[worker] = _RunningTask(name, deadline, task.options.jobs or 1)
        worker.send(task)

    def finished(self, seconds: float) -> Iterator[tuple[str, TaskResult]]:
        """The results that come within so long. A failure is a result too, as its message."""
        done = answering(self._running, seconds)
        for worker, (name, deadline, _) in list(self._running.items()):
            if worker in done:
                yield name, self._result(worker)
            elif time.monotonic() > deadline:
                worker.close()
                del self._running[worker]
                remedy = "raise --timeout, or give a time limit to get bounds from the trials that fit"
                yield name, f"timed out after {self._timeout:g} s; {remedy}"

    def interrupt(self) -> None:
        for worker in self._running:
            worker.interrupt()

    def close(self) -> None:
        for worker in (*self._idle, *self._running):
            worker.close()

    def _result(self, worker: Worker) -> TaskResult:
        try:
            result: TaskResult = worker.receive()
        except Exception as error:
            result = describe(error)
            if isinstance(error, WorkerDied):
                cause = memory.cap_advice() or "this may be a fault in LLVM, or a lack of memory"
                result = f"the analysis crashed ({error.how}); {cause}"
        del self._running[worker]
        if worker.status is None:
            self._idle.append(worker)
        return result
