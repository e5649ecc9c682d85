"""One program of a batch, as a worker runs it."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NamedTuple

from amc_ir import api
from amc_ir.estimation.signals import interrupt, is_finalizing
from amc_ir.options import Options
from amc_ir.reports.report import Provenance, Report

INTERRUPTED = "the batch was interrupted before this program had a result"


class Task(NamedTuple):
    """`known` is the provenance of the report that an earlier batch left."""

    options: Options
    known: Provenance | None

    def run(self, _: None) -> Report | str | None:
        """A report, or why there is none, or `None` if the earlier one still holds."""
        try:
            with _interruptible():
                if self.known and api.is_current(self.known, self.options):
                    return None
                return api.run(self.options)
        except api.Interrupted as interruption:
            return interruption.report
        except KeyboardInterrupt:
            return INTERRUPTED


@contextmanager
def _interruptible() -> Iterator[None]:
    """By one signal only: the parent repeats it, since a worker that is starting up ignores it."""

    def interrupt_once(number: int, frame: FrameType | None) -> None:
        if not is_finalizing(frame):
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        interrupt(number, frame)

    signal.signal(signal.SIGINT, interrupt_once)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
