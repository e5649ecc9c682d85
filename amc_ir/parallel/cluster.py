"""Workers on a Dask cluster that the user runs.

Dask runs a lost worker's jobs again. Each chunk has one task, which is done once, so none counts twice.
"""

import logging
import operator
import pickle
import threading
import time
import warnings
from collections import Counter
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from amc_ir.errors import AmcError, UsageError
from amc_ir.parallel.jobs import Chunk, Result, Runner
from amc_ir.parallel.remote import RemoteRunner, mismatch
from amc_ir.versions import versions

CONNECT_SECONDS = 10.0
# How long a cluster may be without workers, as when it scales up from none.
EMPTY_SECONDS = 60.0
_POLL_SECONDS = 0.5


def check(address: str) -> None:
    """Raise the error that any run on this cluster would."""
    _connect(address).close()


class Cluster:
    """The `Workers` behind a scheduler. The runner is a task's result, so it outlives any one worker."""

    def __init__(self, runner: Runner, address: str) -> None:
        self._address = address
        remote = pickle.dumps(RemoteRunner(dict(versions()), pickle.dumps(runner)))
        self._client = _connect(address)
        with warnings.catch_warnings(action="ignore"):  # of a large task
            self._runner = self._client.submit(pickle.loads, remote, pure=False)
        self._workers: list[str] = []
        # With its chunk and its worker. Dask cancels a task when the last reference to it goes.
        self._running: dict[Any, tuple[Chunk, str | None]] = {}
        # From Dask's threads: a task and its reply, or no task and the cluster's failure.
        self._replies: SimpleQueue[tuple[Any, Result | Exception]] = SimpleQueue()
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    @property
    def size(self) -> int:
        return max(1, len(self._workers))

    def submit(self, chunk: Chunk) -> None:
        # Left to itself, Dask would send every job to the one worker that holds the runner.
        load = Counter(worker for _, worker in self._running.values())
        worker = min(self._workers, key=load.__getitem__, default=None)
        requested = {"workers": [worker], "allow_other_workers": True} if worker else {}
        try:
            task = self._client.submit(
                operator.call, self._runner, pickle.dumps(chunk), pure=False, **requested
            )
        except Exception as error:
            raise self._explained(error) from error
        self._running[task] = chunk, worker
        task.add_done_callback(self._fetch)

    def finished(self, seconds: float) -> list[tuple[Chunk, Result]]:
        try:
            task, reply = self._replies.get(timeout=seconds)
        except Empty:
            return []
        if isinstance(reply, Exception):
            raise reply
        return [(self._running.pop(task)[0], reply)]

    def close(self) -> None:
        self._closed.set()
        self._running.clear()
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)
        self._watcher.join(CONNECT_SECONDS)

    def _fetch(self, task: Any) -> None:
        if not self._closed.is_set():
            try:
                self._replies.put((task, pickle.loads(task.result())))
            except Exception as error:
                self._fail(self._explained(error))

    def _watch(self) -> None:
        """Follow the workers as they come and go. Dask itself would wait for ever for one."""
        staffed = time.monotonic()
        while True:
            try:
                self._workers = sorted(self._client.nthreads())
            except Exception as error:
                return self._fail(self._explained(error))
            if self._workers:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > EMPTY_SECONDS:
                return self._fail(
                    AmcError(
                        f"--scheduler {self._address}: no workers for {EMPTY_SECONDS:g} s; "
                        f"start some with `dask worker {self._address}`"
                    )
                )
            if self._closed.wait(_POLL_SECONDS):
                return None

    def _fail(self, error: AmcError) -> None:
        self._replies.put((None, error))

    def _explained(self, error: Exception) -> AmcError:
        from distributed import KilledWorker

        if isinstance(error, ImportError | AttributeError | pickle.UnpicklingError):
            reason = f"a worker cannot load the analysis ({error}); install this version of amc-ir on each"
        elif isinstance(error, KilledWorker):
            reason = "the same trials ended one worker after another; see their logs and their memory limit"
        else:
            reason = (
                f"the cluster failed or was lost, so no bound can be given ({type(error).__name__}: {error})"
            )
        return AmcError(f"--scheduler {self._address}: {reason}")


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise UsageError(
            "--scheduler needs Dask: install the extra, with pip install 'amc-ir[cluster]'"
        ) from error
    # Dask logs tracebacks for what is reported here in a sentence.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    connect: Any = distributed.Client
    try:
        with warnings.catch_warnings(action="ignore"):  # of versions, which are checked below
            client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise UsageError(
            f"--scheduler {address}: cannot reach a Dask scheduler there ({error}); "
            "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        ) from error
    try:
        _check_versions(client.get_versions())
    except BaseException:
        client.close()
        raise
    return client


def _check_versions(found: dict[str, Any]) -> None:
    """Those that Dask itself depends on. Each worker checks ours, since it may join at any time."""

    def decisive(node: dict[str, Any]) -> dict[str, str]:
        packages = node["packages"]
        return {"Python": ".".join(packages["python"].split(".")[:2]), "Dask": packages["distributed"]}

    ours = decisive(found["client"])
    workers = {f"the worker {address}": node for address, node in found["workers"].items()}
    for who, node in {"the scheduler": found["scheduler"], **workers}.items():
        for name, theirs in decisive(node).items():
            if theirs != ours[name]:
                raise mismatch(who, name, theirs, ours[name])
