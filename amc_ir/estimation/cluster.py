"""Workers on a Dask cluster that the user runs.

Dask runs a lost worker's jobs again. Each job has one future, which is settled once, so none counts twice.
"""

import logging
import operator
import pickle
import threading
import time
import warnings
from collections import Counter
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from amc_ir.errors import AmcError, UsageError
from amc_ir.estimation.engine import Engine, Job
from amc_ir.estimation.parcel import Parcel, mismatch
from amc_ir.versions import versions

T = TypeVar("T")

CONNECT_SECONDS = 10.0
# How long a cluster may be without workers, as when it scales up from none.
EMPTY_SECONDS = 60.0
_POLL_SECONDS = 0.5


def check(address: str) -> None:
    """Raise the error that any run on this cluster would."""
    _connect(address).close()


class Cluster:
    """The `Workers` behind a scheduler. The engine is a task's result, so it outlives any one worker."""

    def __init__(self, engine: Engine, address: str) -> None:
        self._address = address
        parcel = pickle.dumps(Parcel(dict(versions()), pickle.dumps(engine)))
        self._client = _connect(address)
        with warnings.catch_warnings(action="ignore"):  # of a large task
            self._parcel = self._client.submit(pickle.loads, parcel, pure=False)
        self._lock = threading.Lock()
        self._workers: list[str] = []
        self._load: Counter[str | None] = Counter()
        # Dask cancels a task when the last reference to its future goes.
        self._open: dict[Future[Any], object] = {}
        self._failure: AmcError | None = None
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    @property
    def size(self) -> int:
        return max(1, len(self._workers))

    def submit(self, job: Job[Engine, T]) -> Future[T]:
        future: Future[T] = Future()
        with self._lock:
            if self._failure:
                raise self._failure
            # Left to itself, Dask would send every job to the one worker that holds the engine.
            worker = min(self._workers, key=self._load.__getitem__, default=None)
            wish = {"workers": [worker], "allow_other_workers": True} if worker else {}
            try:
                task = self._client.submit(operator.call, self._parcel, pickle.dumps(job), pure=False, **wish)
            except Exception as error:
                raise self._explained(error) from error
            self._load[worker] += 1
            self._open[future] = task
        task.add_done_callback(lambda done: self._settle(future, done, worker))
        return future

    def close(self) -> None:
        self._closed.set()
        self._fail(AmcError("the run on the cluster was closed"))
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)
        self._watcher.join(CONNECT_SECONDS)

    def _settle(self, future: Future[Any], task: Any, worker: str | None) -> None:
        if self._closed.is_set():
            return
        try:
            reply = pickle.loads(task.result())
        except Exception as error:
            reply = self._explained(error)
        with self._lock:
            self._load[worker] -= 1
            if self._open.pop(future, None) is None:
                return
        if isinstance(reply, Exception):
            future.set_exception(reply)
        else:
            future.set_result(reply)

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
        with self._lock:
            self._failure = error
            futures, self._open = self._open, {}
        for future in futures:
            future.set_exception(error)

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
