"""The life of a batch: find the programs, run those that are new or changed, write the reports."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from amc_ir.baseline.compare import compared_entries, read_all
from amc_ir.batch.discovery import check_names, discover, may_have_manifest
from amc_ir.batch.manifest import ProgramSpec
from amc_ir.batch.schedule import run_tasks
from amc_ir.batch.state import BatchState
from amc_ir.batch.sweep import gather, plan
from amc_ir.batch.task import Planned
from amc_ir.errors import AmcError, UsageError, describe
from amc_ir.parallel import cluster
from amc_ir.parallel.signals import StopRequest
from amc_ir.reports import csv, html, json, junit, markdown, sarif
from amc_ir.reports.batch import Batch
from amc_ir.reports.destination import Destination
from amc_ir.stop import blocking

_JSON = "report.json"
REPORTS: Mapping[str, Callable[[Batch], str]] = {
    _JSON: json.render_batch,
    "report.csv": csv.render,
    "report.html": html.render,
    "report.md": markdown.render_batch,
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
    # A baseline must outlast an interrupt, and a manifest that is yet to be read may name one.
    may_be_baseline = given.get("baseline") or any(map(may_have_manifest, paths))
    stop.on_first_signal(partial(_remove_reports, output, {_JSON} if may_be_baseline else ()))
    with blocking():
        programs = discover(paths, given, output, warn)
    by_name = dict(programs)
    kept = _baselines_among_reports(output, {each.baseline for each in by_name.values() if each.baseline})
    stop.on_first_signal(partial(_remove_reports, output, kept))
    baselines = read_all(by_name)
    with blocking():
        if address := programs[0].options.scheduler:
            cluster.check(address)
    state = BatchState(Path(output), warn)
    destinations = {name: _destination(output, name) for name in REPORTS}
    tasks = [task for program in programs for task in _tasks(program)]
    check_names(task.name for task in tasks)
    entries = run_tasks(tasks, state, timeout=timeout, progress=progress, stop=stop)
    stop.on_first_signal(None)
    entries, gone = compared_entries(entries, by_name, baselines)
    sweeps = {
        name: gather(options, points, interrupted=stop.heard)
        for name, options in programs
        if options.sweep and (points := [entry for entry in entries if entry.swept == name])
    }
    batch = Batch(tuple(entries), stop.heard, sweeps, gone=tuple(dict.fromkeys(each.label for each in gone)))
    for name, render in REPORTS.items():
        if batch.interrupted and name in kept:
            warn(f"{Path(output, name)} is the baseline, so this unfinished batch leaves it as it was")
        else:
            destinations[name].write(render(batch))
    return batch


def _tasks(program: ProgramSpec) -> list[Planned]:
    """A sweep that makes no sense is that program's error, and the others go on."""
    name, options = program
    try:
        return plan(name, options) if options.sweep else [Planned(name, options)]
    except AmcError as error:
        return [Planned(name, options, error=describe(error))]


def _destination(output: str, name: str) -> Destination:
    return Destination(str(Path(output, name)), follow=False)


def _baselines_among_reports(output: str, baselines: Collection[str]) -> set[str]:
    there = (name for name in REPORTS if baselines and os.path.isfile(Path(output, name)))
    return {name for name in there if any(map(_destination(output, name).replaces, baselines))}


def _remove_reports(output: str, kept: Collection[str]) -> None:
    """At once, as this process may be killed before it has written new ones."""
    for name in REPORTS.keys() - kept:
        with suppress(UsageError):
            _destination(output, name).remove_earlier()
