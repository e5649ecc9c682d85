"""A runner on a Dask worker.

The scheduler sees only bytes and functions of the standard library, so it does not need this package.
"""

import pickle
import threading
from collections.abc import Mapping
from functools import cached_property

from amc_ir.errors import UsageError
from amc_ir.parallel.jobs import Job, Runner
from amc_ir.parallel.worker import attempt
from amc_ir.versions import versions

# With these alike, a worker gives the verdicts that this process would.
_DECISIVE = ("amc-ir", "code", "llvmlite", "scipy")
# Runners keep buffers and set the recursion limit, and a worker may have many threads.
_ONE_AT_A_TIME = threading.Lock()


class RemoteRunner:
    """Called with a pickled job, it gives the pickled result or exception."""

    def __init__(self, sender: Mapping[str, str], runner: bytes) -> None:
        self._sender = sender
        self._pickled = runner

    def __call__(self, job: bytes) -> bytes:
        for name in _DECISIVE:
            if (theirs := self._sender.get(name)) != (ours := versions()[name]):
                return pickle.dumps(mismatch("a worker", name, ours, theirs))
        work: Job[Runner, object] = pickle.loads(job)
        with _ONE_AT_A_TIME:
            return pickle.dumps(attempt(work, self._runner))

    def __reduce__(self) -> tuple[type["RemoteRunner"], tuple[Mapping[str, str], bytes]]:
        return RemoteRunner, (self._sender, self._pickled)

    @cached_property
    def _runner(self) -> Runner:
        runner: Runner = pickle.loads(self._pickled)
        return runner


def mismatch(who: str, name: str, theirs: object, ours: object) -> UsageError:
    what = "amc-ir's code" if name == "code" else name
    return UsageError(
        f"--scheduler: version mismatch: {who} has {what} {theirs}, and this machine has {ours}; "
        "install the same everywhere"
    )
