"""One program of a batch, as a worker runs it."""

import signal
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from amc_ir import api, stop
from amc_ir.options import Options
from amc_ir.reports.report import Provenance, Report
from amc_ir.reports.terminal import printable, say

INTERRUPTED = "the batch was interrupted before this program had a result"

# A report, or why there is none, or `None` if the earlier one still holds.
TaskResult: TypeAlias = Report | str | None


class Planned(NamedTuple):
    """A program, or one point of the program that is `swept`. With an `error` there is nothing to run."""

    name: str
    options: Options
    swept: str | None = None
    error: str | None = None
    label: str | None = None


class Task(NamedTuple):
    """`known` is the provenance of the report that an earlier batch left.

    A point of a sweep has so many `seconds` of the time limit. With a `label`, a slow run says why it is.
    """

    options: Options
    known: Provenance | None
    seconds: float | None = None
    label: str | None = None

    def run(self, _: None) -> TaskResult:
        flag = stop.Flag()
        # Only the first Ctrl-C counts: the parent repeats it, since a worker that is starting up ignores it.
        signal.signal(signal.SIGINT, lambda *_: flag.set())
        try:
            with flag.polled():
                if self.known and api.is_current(self.known, self.options):
                    return None
                options = replace(self.options, time_limit=self.seconds or self.options.time_limit)
                report = api.run(options, notify=self._note if self.label else None)
        except api.Interrupted as interruption:
            report = interruption.report
        except KeyboardInterrupt:
            return INTERRUPTED
        # The share depends on the clock, and a later run must find the options that it was given.
        given = report.provenance.options | {"time_limit": self.options.time_limit}
        return replace(report, provenance=replace(report.provenance, options=given))

    def _note(self, text: str) -> None:
        with stop.blocking():
            say("note", printable(f"{self.label}: {text}"))
