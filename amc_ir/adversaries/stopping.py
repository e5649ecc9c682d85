"""Work that the time limit or Ctrl-C may cut short, and whose results so far stay valid."""

from collections.abc import Iterator
from contextlib import contextmanager

from amc_ir.kinds import Stop
from amc_ir.stop import TimeIsUp, dismiss


class Stoppable:
    """Neither is raised. They set `stopped`."""

    stopped: Stop | None = None

    @contextmanager
    def _stoppable(self) -> Iterator[None]:
        """Enter a deadline within this, as one that is past raises on entry."""
        try:
            yield
        except TimeIsUp:
            self.stopped = self.stopped or "time-limit"
        except KeyboardInterrupt:
            dismiss()
            self.stopped = "interrupt"
