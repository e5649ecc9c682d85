"""The moment at which a run stops."""

import math
import signal
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NamedTuple

_SNOOZE_SECONDS = 0.001


class TimeIsUp(BaseException):
    """Like an interrupt, it must pass the handlers of errors."""


class Deadline(NamedTuple):
    """On the clock of `time.perf_counter`."""

    moment: float = math.inf

    def left(self) -> float | None:
        """The seconds until then, if there is such a moment. Past it, raises `TimeIsUp`."""
        seconds = self.moment - time.perf_counter()
        if seconds <= 0:
            raise TimeIsUp
        return seconds if seconds < math.inf else None

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Cut short the work inside. Only the main thread can, and only if the host has no use for alarms."""
        seconds = self.left()
        if (
            seconds is None
            or threading.current_thread() is not threading.main_thread()
            or signal.getsignal(signal.SIGALRM) is not signal.SIG_DFL
        ):
            yield
            return
        signal.signal(signal.SIGALRM, _ring)
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)


NEVER = Deadline()


def _ring(_: int, frame: FrameType | None) -> None:
    while frame:
        # A finalizer would swallow the exception, and print it.
        if frame.f_code.co_name == "__del__" or frame.f_globals is vars(weakref):
            signal.setitimer(signal.ITIMER_REAL, _SNOOZE_SECONDS)
            return
        frame = frame.f_back
    raise TimeIsUp
