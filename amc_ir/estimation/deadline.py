"""The moment at which a run stops."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NamedTuple

from amc_ir.estimation.signals import SNOOZE_SECONDS, is_finalizing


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
            or signal.getitimer(signal.ITIMER_REAL)[0]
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
    if not is_finalizing(frame):
        raise TimeIsUp
    signal.setitimer(signal.ITIMER_REAL, SNOOZE_SECONDS)
