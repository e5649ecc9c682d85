"""One program of a batch, as a worker runs it."""

import signal
from typing import NamedTuple, TypeAlias

from amc_ir import api, stop
from amc_ir.options import Options
from amc_ir.reports.report import Provenance, Report

INTERRUPTED = "the batch was interrupted before this program had a result"

# A report, or why there is none, or `None` if the earlier one still holds.
TaskResult: TypeAlias = Report | str | None


class Task(NamedTuple):
    """`known` is the provenance of the report that an earlier batch left."""

    options: Options
    known: Provenance | None

    def run(self, _: None) -> TaskResult:
        flag = stop.Flag()
        # Only the first Ctrl-C counts: the parent repeats it, since a worker that is starting up ignores it.
        signal.signal(signal.SIGINT, lambda *_: flag.set())
        try:
            with flag.polled():
                if self.known and api.is_current(self.known, self.options):
                    return None
                return api.run(self.options)
        except api.Interrupted as interruption:
            return interruption.report
        except KeyboardInterrupt:
            return INTERRUPTED
