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
from typing import IO, Protocol

from amc_ir.errors import AmcError
from amc_ir.estimation.engine import Chunk, Engine, Result
from amc_ir.estimation.worker import send, serve

_BOOTSTRAP = "import sys; sys.path[:] = sys.argv[1:]; from amc_ir.estimation.worker import main; main()"


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def can_fork() -> bool:
    """A lock that another thread holds stays locked in the child, and macOS's libraries forbid forks."""
    return sys.platform == "linux" and threading.active_count() == 1


class Pool:
    """Forked workers inherit the engine as it is. Spawned ones are sent its pickle."""

    def __init__(self, engine: Engine, size: int, *, fork: bool) -> None:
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

    def submit(self, chunk: Chunk) -> Future[Result]:
        return self._threads.submit(self._run, chunk)

    def close(self) -> None:
        """Stop at once, even in the middle of a trial."""
        for worker in self._workers:
            worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.hang_up()
            worker.process.wait()

    def _run(self, chunk: Chunk) -> Result:
        worker = self._idle.get()
        try:
            return worker.run(chunk)
        finally:
            self._idle.put(worker)


class _Process(Protocol):
    def kill(self) -> None: ...
    def wait(self) -> int: ...


@dataclass(slots=True)
class _Worker:
    """The parent's end. The `greeting` goes with the first chunk, so that workers start side by side."""

    process: _Process
    requests: IO[bytes]
    replies: IO[bytes]
    greeting: bytes = b""

    def run(self, chunk: Chunk) -> Result:
        try:
            self.requests.write(self.greeting)
            self.greeting = b""
            send(self.requests, chunk)
            reply: Result | Exception = pickle.load(self.replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise AmcError(
                "a worker process died, so its trials are missing and no bound can be given; "
                "if memory ran out, lower --jobs"
            ) from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def hang_up(self) -> None:
        with suppress(OSError):  # closing flushes, and the reader may be gone
            self.requests.close()
        self.replies.close()


@dataclass(frozen=True, slots=True)
class _Child:
    pid: int

    # A host program that ignores SIGCHLD has its dead children reaped for it.

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> int:
        with suppress(ChildProcessError):
            return os.waitpid(self.pid, 0)[1]
        return 0


def _fork(engine: Engine, siblings: list[_Worker]) -> _Worker:
    (their_requests, requests), (replies, their_replies) = _pipe(), _pipe()
    # Ctrl-C is the parent's to answer. The child keeps it blocked from its first instruction on.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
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
        [sys.executable, "-c", _BOOTSTRAP, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # out of reach of the terminal's Ctrl-C
    )
    assert process.stdin and process.stdout
    return _Worker(process, process.stdin, process.stdout, greeting)
