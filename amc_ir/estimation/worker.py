"""A worker process: it reads jobs from one pipe, and writes their results to another."""

import gc
import os
import pickle
import sys
import threading
import traceback
from queue import SimpleQueue
from typing import IO, Any, NoReturn, TypeVar

from amc_ir import memory
from amc_ir.errors import AmcError
from amc_ir.estimation.engine import Job

E = TypeVar("E")
T = TypeVar("T")


def main() -> NoReturn:
    """The entry of a spawned worker, whose first message is the engine."""
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr  # a stray `print` must not corrupt the replies
    try:
        serve(pickle.load(requests), requests, replies)
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        os._exit(1)  # the parent is gone
    except Exception as error:
        if memory.ran_out(error):
            os._exit(1)  # the parent says why
        raise


def serve(engine: object, requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    gc.freeze()  # the engine lives for ever, and tracing it would copy a forked parent's pages
    jobs: SimpleQueue[Job[Any, object]] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    while True:
        send(replies, attempt(jobs.get(), engine))


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _listen(requests: IO[bytes], jobs: SimpleQueue[Job[Any, object]]) -> NoReturn:
    """On a thread of its own, so that the parent's death ends the worker even in a long trial."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)


def attempt(job: Job[E, T], engine: E) -> T | Exception:
    try:
        return job.run(engine)
    except AmcError as error:
        return error
    except Exception as error:
        if memory.ran_out(error):
            return MemoryError()
        # Neither a traceback nor every exception survives pickling.
        portable = RuntimeError(f"{type(error).__name__}: {error}")
        portable.add_note(traceback.format_exc())
        return portable
