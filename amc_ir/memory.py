"""A cap on this process's memory, and the many shapes in which reaching it shows."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager

NO_THREAD = "can't start new thread"
_WORDS = (
    "failed to map segment",
    "cannot map zero-fill",
    "cannot allocate memory",
    "bad_alloc",
    "out of memory",
)
# A little less than importing scipy.special takes: in all, and of data.
_SCIPY_BYTES, _SCIPY_DATA_BYTES = 80 << 20, 44 << 20


def cap() -> tuple[int, str] | None:
    """The lowest one in bytes, and the command that sets it."""
    if sys.platform != "linux":  # Others do not enforce it.
        return None
    import resource

    kinds = {"ulimit -v": resource.RLIMIT_AS, "ulimit -d": resource.RLIMIT_DATA}
    limits = ((resource.getrlimit(kind)[0], command) for command, kind in kinds.items())
    return min((limit for limit in limits if limit[0] != resource.RLIM_INFINITY), default=None)


def cap_advice() -> str | None:
    if found := cap():
        return f"memory is capped at {found[0] >> 20:,} MiB a process ({found[1]}), so raise that limit"
    return None


def ran_out(error: BaseException | None) -> bool:
    """Libraries wrap such a failure in errors of their own, so its causes are read too."""
    while error is not None:
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
            return True
        text = str(error).lower()
        if isinstance(error, ImportError | OSError | RuntimeError) and any(words in text for words in _WORDS):
            return True
        # A thread needs a stack, and C code that is refused memory may fail without saying why.
        if (isinstance(error, SystemError) or NO_THREAD in text) and cap():
            return True
        error = error.__cause__ or error.__context__
    return False


@contextmanager
def checking_imports() -> Iterator[None]:
    """SciPy's OpenBLAS asks for a buffer as it loads. If refused, it tries for ever, deaf to signals."""
    if not cap():
        yield
        return
    sys.meta_path.insert(0, check := _RoomCheck())
    try:
        yield
    finally:
        sys.meta_path.remove(check)


class _RoomCheck:
    """A finder of no module. It raises `OSError` where the import could not be completed."""

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "scipy.special":
            import mmap

            mmap.mmap(-1, _SCIPY_BYTES).close()
            mmap.mmap(-1, _SCIPY_DATA_BYTES, flags=mmap.MAP_PRIVATE).close()
