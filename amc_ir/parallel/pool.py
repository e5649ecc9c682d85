"""Worker processes on this machine. The parent waits on their connections, with no threads and no locks.

The pools of `multiprocessing`, loky and pebble are not used: their workers outlive a parent that is killed.
Besides, loky fails every job when one worker dies, and the others' spawned workers run the user's script.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import Context
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

from amc_ir.errors import AmcError, WorkerDied
from amc_ir.parallel.jobs import Chunk, Result, Runner
from amc_ir.parallel.signals import STOP_SIGNALS
from amc_ir.parallel.worker import listen, serve

_BOOTSTRAP = (
    f"import signal, sys; [signal.signal(n, signal.SIG_IGN) for n in {list(map(int, STOP_SIGNALS))}]; "
    "sys.path[:] = sys.argv[1:]; from amc_ir.parallel.worker import main; main()"
)


def can_fork() -> bool:
    """A lock that another thread holds stays locked in the child, and macOS's libraries forbid forks."""
    return sys.platform == "linux" and threading.active_count() == 1


@dataclass(eq=False)
class Worker:
    """The parent's end of one process. Once it has a `status`, its `pid` may be another's."""

    pid: int
    connection: Connection
    spawned: "subprocess.Popen[bytes] | None" = None
    status: int | None = None

    def send(self, message: object) -> None:
        with suppress(ConnectionError):  # It has died, which `receive` will say.
            self.connection.send(message)

    def receive(self) -> Any:
        """The result of its job. Raises the job's error, or `WorkerDied`."""
        try:
            reply = self.connection.recv()
        except (OSError, EOFError):
            status = self.close()
            signals = {-number: number.name for number in signal.Signals}
            raise WorkerDied(signals.get(status, f"exit status {status}")) from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def interrupt(self) -> None:
        """Pass Ctrl-C on. Only a job that has set a handler, in a spawned worker, hears of it."""
        with suppress(ProcessLookupError, PermissionError):  # macOS gives the latter for the dead.
            os.kill(self.pid, signal.SIGINT)

    def close(self) -> int:
        """End it at once, and give its status. One that is dying already keeps its own."""
        if self.status is None:
            # A spawned one leads a group, with any compiler that it has started.
            with suppress(ProcessLookupError, PermissionError):
                (os.killpg if self.spawned else os.kill)(self.pid, signal.SIGKILL)
            self.connection.close()
            self.status = self.spawned.wait() if self.spawned else _wait_for(self.pid)
        return self.status


def answering(workers: Iterable[Worker], seconds: float) -> list[Worker]:
    """Those that have a reply, or have died. Waits up to so long for the first."""
    owners = {worker.connection: worker for worker in workers}
    ready = wait(list(owners), seconds)
    return [worker for connection, worker in owners.items() if connection in ready]


class Pool:
    """The `Workers` on this machine. Forked ones inherit the runner, and spawned ones are sent its pickle."""

    def __init__(self, runner: Runner, size: int, *, fork: bool) -> None:
        self.size = size
        self._workers: list[Worker] = []
        self._waiting: deque[Chunk] = deque()
        self._running: dict[Worker, Chunk] = {}
        try:
            with starting(size):
                for _ in range(size):
                    self._workers.append(_fork(runner, self._workers) if fork else spawn())
            if not fork:
                pickled = pickle.dumps(runner)
                for worker in self._workers:
                    with suppress(ConnectionError):
                        worker.connection.send_bytes(pickled)
        except BaseException:
            self.close()
            raise
        self._idle = list(self._workers)

    def submit(self, chunk: Chunk) -> None:
        self._waiting.append(chunk)
        self._hand_out()

    def finished(self, seconds: float) -> list[tuple[Chunk, Result]]:
        done = answering(self._running, seconds)
        results = [(self._running.pop(worker), worker.receive()) for worker in done]
        self._idle += done
        self._hand_out()
        return results

    def close(self) -> None:
        for worker in self._workers:
            worker.connection.close()  # so that they end side by side
        for worker in self._workers:
            worker.close()

    def _hand_out(self) -> None:
        while self._idle and self._waiting:
            worker, chunk = self._idle.pop(), self._waiting.popleft()
            self._running[worker] = chunk
            worker.send(chunk)


@contextmanager
def starting(count: int) -> Iterator[None]:
    """Explains why the system refused a process or a connection."""
    try:
        yield
    except OSError as error:
        raise AmcError(f"cannot start {count} workers: {error.strerror}; lower --jobs") from error


def spawn() -> Worker:
    """A new interpreter, which does not run the user's script. The first message to it is its runner."""
    ours, theirs = Pipe()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOTSTRAP, *map(str, sys.path)],
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,  # a stray `print` must not corrupt the report
            start_new_session=True,  # out of reach of the terminal's Ctrl-C
        )
    return Worker(process.pid, ours, process)


def _fork(runner: Runner, siblings: list[Worker]) -> Worker:
    ours, theirs = Pipe()
    # A signal to stop is the parent's to answer. The child keeps it blocked from its first instruction on.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        with theirs:
            if pid := os.fork():
                return Worker(pid, ours)
            try:
                # A worker sees its parent's death only if nobody else holds the parent's end open.
                for connection in ours, *(sibling.connection for sibling in siblings):
                    connection.close()
                Context().run(serve, runner, listen(theirs), theirs)  # without the parent's flag
            finally:
                os._exit(1)  # never return into the parent's code
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _wait_for(pid: int) -> int:
    try:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except ChildProcessError:  # A host program that ignores SIGCHLD has its dead children reaped for it.
        return 0
