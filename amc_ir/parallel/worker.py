"""What a worker process runs: it reads jobs from its parent's connection, and sends back their results."""

import gc
import os
import pickle
import sys
import threading
import traceback
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import NoReturn, TypeVar

from amc_ir import memory
from amc_ir.errors import AmcError
from amc_ir.parallel.jobs import Job

E = TypeVar("E")
T = TypeVar("T")


def main() -> NoReturn:
    """The entry of a spawned worker, whose first message is the runner."""
    try:
        parent = Connection(sys.stdin.fileno())
        inbox = listen(parent)
        serve(pickle.loads(inbox.get()), inbox, parent)
    except Exception as error:
        # The parent is gone, or else it says why.
        if isinstance(error, ConnectionError) or memory.ran_out(error):
            os._exit(1)
        raise


def listen(parent: Connection) -> SimpleQueue[bytes]:
    """On a thread of its own, so that the parent's death ends the worker even in a long trial."""
    inbox: SimpleQueue[bytes] = SimpleQueue()

    def receive() -> NoReturn:
        try:
            while True:
                inbox.put(parent.recv_bytes())
        finally:
            os._exit(0)

    threading.Thread(target=receive, daemon=True).start()
    return inbox


def serve(runner: object, inbox: SimpleQueue[bytes], parent: Connection) -> NoReturn:
    gc.freeze()  # the runner lives for ever, and tracing it would copy a forked parent's pages
    while True:
        parent.send(attempt(pickle.loads(inbox.get()), runner))


def attempt(job: Job[E, T], runner: E) -> T | Exception:
    try:
        return job.run(runner)
    except AmcError as error:
        return error
    except Exception as error:
        if memory.ran_out(error):
            return MemoryError()
        # Neither a traceback nor every exception survives pickling.
        portable = RuntimeError(f"{type(error).__name__}: {error}")
        portable.add_note(traceback.format_exc())
        return portable
