"""Worker processes on this machine.

`multiprocessing` is not used: its spawned workers run the user's script again, and its workers
outlive a parent that is killed.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import IO, Any, Generic, TypeVar

from amc_ir.errors import AmcError, WorkerDied
from amc_ir.estimation.engine import Job
from amc_ir.estimation.signals import STOP_SIGNALS, interrupts_deferred
from amc_ir.estimation.worker import send, serve

E = TypeVar("E")
T = TypeVar("T")

_BOOTSTRAP = (
    f"import signal, sys; [signal.signal(n, signal.SIG_IGN) for n in {list(map(int, STOP_SIGNALS))}]; "
    "sys.path[:] = sys.argv[1:]; from amc_ir.estimation.worker import main; main()"
)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def can_fork() -> bool:
    """A lock that another thread holds stays locked in the child, and macOS's libraries forbid forks."""
    return sys.platform == "linux" and threading.active_count() == 1


class Pool(Generic[E]):
    """Forked workers inherit the engine as it is. Spawned ones are sent its pickle."""

    def __init__(self, engine: E, size: int, *, fork: bool) -> None:
        self.size = size
        self._workers: list[_Worker] = []
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        # Each thread only waits on a worker's pipe. None starts until the forks are over.
        self._threads = ThreadPoolExecutor(size)
        try:
            greeting = b"" if fork else pickle.dumps(engine)
            for _ in range(size):
                self._workers.append(_fork(engine, self._workers) if fork else _spawn(greeting))
                self._idle.put(self._workers[-1])
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise AmcError(f"cannot start {size} workers: {error.strerror}; lower --jobs") from error
            raise

    def submit(self, job: Job[E, T]) -> Future[T]:
        with interrupts_deferred():
            return self._threads.submit(self._run, job)

    def interrupt(self) -> None:
        """Pass Ctrl-C on. Only a job that has set a handler, in a spawned worker, hears of it."""
        for worker in self._workers:
            worker.process.send(signal.SIGINT)

    def close(self) -> None:
        """Stop at once, even in the middle of a trial."""
        for worker in self._workers:
            worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.hang_up()
            worker.process.wait()

    def _run(self, job: Job[E, T]) -> T:
        worker = self._idle.get()
        try:
            return worker.run(job)
        finally:
            self._idle.put(worker)


@dataclass(slots=True)
class _Worker:
    """The parent's end. The `greeting` goes with the first job, so that workers start side by side."""

    process: "_Child"
    requests: IO[bytes]
    replies: IO[bytes]
    greeting: bytes = b""

    def run(self, job: Job[Any, T]) -> T:
        try:
            self.requests.write(self.greeting)
            self.greeting = b""
            send(self.requests, job)
            reply: T | Exception = pickle.load(self.replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.process.kill()  # One that is dying already keeps its own status.
            status = self.process.wait()
            signals = {-number: number.name for number in signal.Signals}
            raise WorkerDied(signals.get(status, f"exit status {status}")) from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def hang_up(self) -> None:
        with suppress(OSError):  # closing flushes, and the reader may be gone
            self.requests.close()
        self.replies.close()


@dataclass(slots=True)
class _Child:
    """Once it has a `status`, its number may be another process's."""

    pid: int
    spawned: "subprocess.Popen[bytes] | None" = None
    status: int | None = None

    # A host program that ignores SIGCHLD has its dead children reaped for it.

    def send(self, number: int, *, to_group: bool = False) -> None:
        if self.status is None:
            with suppress(ProcessLookupError, PermissionError):  # macOS gives the latter for the dead.
                (os.killpg if to_group else os.kill)(self.pid, number)

    def kill(self) -> None:
        # A spawned one leads a group, with any compiler that it has started.
        self.send(signal.SIGKILL, to_group=self.spawned is not None)

    def wait(self) -> int:
        if self.status is None and self.spawned:
            self.status = self.spawned.wait()
        elif self.status is None:
            with suppress(ChildProcessError):
                self.status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return self.status or 0


def _fork(engine: object, siblings: list[_Worker]) -> _Worker:
    (their_requests, requests), (replies, their_replies) = _pipe(), _pipe()
    # A signal to stop is the parent's to answer. The child keeps it blocked from its first instruction on.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        with their_requests, their_replies:
            if pid := os.fork():
                return _Worker(_Child(pid), requests, replies)
            try:
                # A worker sees its parent's death only if nobody else holds the pipe open.
                requests.close()
                replies.close()
                for sibling in siblings:
                    sibling.hang_up()
                serve(engine, their_requests, their_replies)
            finally:
                os._exit(1)  # never return into the parent's code
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reader, writer = os.pipe()
    return os.fdopen(reader, "rb"), os.fdopen(writer, "wb")


def _spawn(greeting: bytes) -> _Worker:
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _BOOTSTRAP, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # out of reach of the terminal's Ctrl-C
    )
    assert process.stdin and process.stdout
    return _Worker(_Child(process.pid, process), process.stdin, process.stdout, greeting)
