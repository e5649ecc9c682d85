"""Stopping on request, or at a deadline. Long work calls `poll`, and ends only there.

A signal handler that raised could cut a lock's use in two, or be swallowed by a finalizer. So a handler only
sets a `Flag`. The flag and the deadline belong to the calling context, and other threads' work goes on.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from time import perf_counter
from typing import NamedTuple, TypeVar

T = TypeVar("T")

# The longest that a wait for another process goes without a poll.
POLL_SECONDS = 0.05


class TimeIsUp(BaseException):
    """Like an interrupt, it must pass the handlers of errors."""


class Flag:
    """A request to stop. Once `heard`, it is `pending` until it is dismissed."""

    def __init__(self) -> None:
        self.heard = self.pending = self.is_blocked = False

    def set(self) -> None:
        """For a signal handler. Only the first call counts."""
        if not self.heard:
            self.heard = self.pending = True
            if self.is_blocked:
                raise KeyboardInterrupt

    def polled(self) -> AbstractContextManager[None]:
        return _assigned(_flag, self)


class Deadline(NamedTuple):
    """On the clock of `time.perf_counter`."""

    moment: float = math.inf

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Only the work inside is cut short."""
        with _assigned(_moment, self.moment):
            poll()
            yield

    def is_past(self) -> bool:
        return perf_counter() >= self.moment

    def with_grace(self, seconds: float) -> "Deadline":
        """So long after this one, or after now if this one is past."""
        return Deadline(max(self.moment, perf_counter()) + seconds)

    def halfway(self) -> "Deadline":
        return Deadline((perf_counter() + self.moment) / 2)


NEVER = Deadline()

_flag: ContextVar[Flag | None] = ContextVar("flag", default=None)
_moment: ContextVar[float] = ContextVar("moment", default=math.inf)
_sampler: ContextVar[Callable[[object], None] | None] = ContextVar("sampler", default=None)


def current_deadline() -> Deadline:
    return Deadline(_moment.get())


def sampled_by(sampler: Callable[[object], None]) -> AbstractContextManager[None]:
    """Each poll calls it, with the `subject`."""
    return _assigned(_sampler, sampler)


def poll(subject: object = None) -> None:
    """Raise `KeyboardInterrupt` if a request is pending, or `TimeIsUp` if an enforced deadline is past.

    The `subject` is the part of the program that is being worked on, for `amc_ir.pace`.
    """
    if sampler := _sampler.get():
        sampler(subject)
    if (flag := _flag.get()) and flag.pending:
        raise KeyboardInterrupt
    if (moment := _moment.get()) < math.inf and perf_counter() >= moment:
        raise TimeIsUp


def dismiss() -> None:
    """The work has stopped, and what follows is its report."""
    if flag := _flag.get():
        flag.pending = False


@contextmanager
def blocking() -> Iterator[None]:
    """For a wait that cannot poll, as on a full pipe: Python would resume it unless the handler raised."""
    flag = _flag.get() or Flag()
    flag.is_blocked = True
    try:
        poll()
        yield
    finally:
        flag.is_blocked = False


@contextmanager
def _assigned(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
