"""The life of a batch: find the programs, run those that are new or changed, write the reports."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from amc_ir.batch.discovery import discover
from amc_ir.batch.manifest import ProgramSpec
from amc_ir.batch.state import BatchState
from amc_ir.batch.task import INTERRUPTED, Task, TaskResult
from amc_ir.batch.task_pool import TaskPool
from amc_ir.errors import AmcError, UsageError
from amc_ir.host import available_cores
from amc_ir.parallel import cluster
from amc_ir.parallel.signals import StopRequest
from amc_ir.reports import csv, html, json, junit, provenance, sarif
from amc_ir.reports.batch import Batch, BatchEntry, ruling
from amc_ir.reports.destination import Destination
from amc_ir.reports.report import Report
from amc_ir.stop import POLL_SECONDS, blocking

# After a signal to stop, the programs that are running get this long to report their bounds. CI servers
# wait about twice as long before they kill.
GRACE_SECONDS = 5.0

REPORTS: Mapping[str, Callable[[Batch], str]] = {
    "report.json": json.render_batch,
    "report.csv": csv.render,
    "report.html": html.render,
    "report.sarif": sarif.render,
    "junit.xml": junit.render,
}


def run(
    paths: Sequence[str],
    output: str,
    given: Mapping[str, object],
    *,
    timeout: float,
    warn: Callable[[str], None],
    progress: Callable[[int, int], None] | None = None,
    stop: StopRequest | None = None,
) -> Batch:
    """`given` are the options of the command line, and `timeout` the seconds that one program may take."""
    if not output:
        raise UsageError("--output must name a folder, and is empty")
    stop = stop or StopRequest()
    stop.on_first_signal(partial(_remove_reports, output))
    with blocking():
        programs = discover(paths, given, output, warn)
        if address := programs[0].options.scheduler:
            cluster.check(address)
    state = BatchState(Path(output), warn)
    destinations = {name: _destination(output, name) for name in REPORTS}
    entries: dict[str, BatchEntry] = {}
    with closing(TaskPool(timeout)) as pool:
        for done, entry in enumerate(_entries(programs, state, pool, stop), 1):
            entries[entry.name] = entry
            if progress:
                progress(done, len(programs))
    stop.on_first_signal(None)
    ordered = (entries.get(program.name) or _entry(program, INTERRUPTED) for program in programs)
    batch = Batch(tuple(ordered), stop.heard)
    for name, render in REPORTS.items():
        destinations[name].write(render(batch))
    return batch


def _destination(output: str, name: str) -> Destination:
    return Destination(str(Path(output, name)), follow=False)


def _remove_reports(output: str) -> None:
    """At once, as this process may be killed before it has written new ones."""
    for name in REPORTS:
        with suppress(UsageError):
            _destination(output, name).remove_earlier()


def _entries(
    programs: Sequence[ProgramSpec], state: BatchState, pool: TaskPool, stop: StopRequest
) -> Iterator[BatchEntry]:
    jobs = programs[0].options.jobs or available_cores()
    waiting = deque(programs)
    started: dict[str, tuple[ProgramSpec, Report | None]] = {}
    patience = time.monotonic() + GRACE_SECONDS
    finished: list[tuple[str, TaskResult]] = []
    while finished or pool.busy or (waiting and not stop.heard):
        if not stop.heard:
            patience = time.monotonic() + GRACE_SECONDS
            while waiting and pool.busy < jobs:
                # The last programs spread their trials over the cores that are about to fall idle.
                share = max(1, jobs // len(waiting))
                name, options = program = waiting.popleft()
                earlier = state.recall(name)
                started[name] = program, earlier
                pool.start(name, Task(replace(options, jobs=share), earlier.provenance if earlier else None))
        elif time.monotonic() < patience:
            pool.interrupt()
        elif not finished:
            return
        # These are saved while the workers that gave them are at their next programs.
        for name, result in finished:
            program, earlier = started.pop(name)
            if result is None:
                assert earlier
                yield BatchEntry(name, earlier.provenance, earlier, reused=True)
                continue
            if isinstance(result, Report) and _is_final(result):
                state.keep(name, result)
            yield _entry(program, result)
            if (
                isinstance(result, str)
                and waiting
                and (trouble := _cluster_trouble(program.options.scheduler))
            ):
                # Each of the others would wait for its own connection.
                while waiting:
                    yield _entry(waiting.popleft(), trouble)
        finished = list(pool.finished(POLL_SECONDS))


def _entry(program: ProgramSpec, result: Report | str) -> BatchEntry:
    record = result.provenance if isinstance(result, Report) else provenance.of_failure(program.options)
    return BatchEntry(program.name, record, result)


def _is_final(report: Report) -> bool:
    """A run that the clock cut short of its answer may get further on another day."""
    if report.stopped == "time-limit":
        return bool(report.trials) and all(ruling(report, limit) != "not shown" for limit in report.limits)
    return report.stopped != "interrupt"


def _cluster_trouble(address: str | None) -> str | None:
    try:
        if address:
            cluster.check(address)
    except AmcError as error:
        return str(error)
    return None
