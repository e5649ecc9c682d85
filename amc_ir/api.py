"""What each command does, once its options are checked.

The heavy layers are imported on first use, so that `import amc_ir` and `amc-ir --help` are instant.
"""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

from amc_ir import memory
from amc_ir.options import Options
from amc_ir.parallel.signals import polling_ctrl_c
from amc_ir.reports.report import Provenance, Report
from amc_ir.semantics.budget import Budget

File: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[int, int], None]
Notify: TypeAlias = Callable[[str], None]
R = TypeVar("R")


class Interrupted(KeyboardInterrupt, Generic[R]):
    """Ctrl-C during the trials. `report` has the bounds from those that were done, or is a sweep's."""

    def __init__(self, report: R) -> None:
        super().__init__()
        self.report = report


class Rendering(NamedTuple):
    text: str
    warnings: tuple[str, ...]


@polling_ctrl_c()
@memory.checking_imports()
def run(options: Options, progress: Progress | None = None, notify: Notify | None = None) -> Report:
    """If the run is slow, `notify` is told why: after some seconds, and then ever more seldom."""
    start = time.perf_counter()
    from amc_ir.pace import Watch
    from amc_ir.reports import slowness

    compare = _comparer(options.baseline)
    watch = Watch(notify and (lambda found: notify(slowness.notice(found, options))))

    def counted(done: int, total: int) -> None:
        watch.done = done
        if progress:
            progress(done, total)

    try:
        with watch.watching():
            report, has_trials = _run(options, start, counted, notify)
    except Interrupted as interruption:
        interruption.report = compare(interruption.report)
        raise
    report = compare(report)
    if report.stopped == "time-limit" and not has_trials:
        report = replace(report, advice=(slowness.no_trial(watch.slowness(), options), *report.advice))
    if report.stopped == "interrupt":
        raise Interrupted(report)
    return report


def _comparer(file: str | None) -> Callable[[Report], Report]:
    """The baseline is read now, so that a bad one does not cost an analysis."""
    if file is None:
        return lambda report: report
    from amc_ir.baseline.compare import compared
    from amc_ir.baseline.file import read

    return partial(compared, baseline=read(file))


def _run(options: Options, start: float, progress: Progress, notify: Notify | None) -> tuple[Report, bool]:
    """Also says whether the report rests on more than the pre-analysis."""
    from amc_ir.analysis import Analysis

    analysis = Analysis(options, start)
    report = analysis.run(progress, notify)
    if analysis.is_interrupted:
        raise Interrupted(report)
    return report, analysis.has_trials


def is_current(known: Provenance, options: Options) -> bool:
    """Whether a run with these options would be the one that is known, from the same files and versions."""
    from amc_ir.frontend import current_origin
    from amc_ir.reports.provenance import record
    from amc_ir.study import build_of

    return record(options, current_origin(build_of(options))) == known


def explain(options: Options, trial: int) -> Rendering:
    """One trial in detail, with all the refinement that a run of that trial alone would get."""
    from amc_ir.method import Trials
    from amc_ir.reports.explanation import render
    from amc_ir.study import Study

    study = Study(replace(options, trials=1))
    refined = None
    if options.refine:
        refined = Trials(study.choose_engine(1).engine).run(
            options.seed, range(trial, trial + 1), study.settings
        )
    return Rendering(
        render(study.analyzer, options.seed, trial, study.settings.budget, refined), study.loaded.warnings
    )


def render_cfg(options: Options, format: Literal["text", "dot"], *, invariants: bool) -> Rendering:
    """The program's control-flow graphs, with or without the pre-analysis's invariants."""
    from amc_ir.reports.graph import render
    from amc_ir.semantics.analyzer import Analyzer
    from amc_ir.study import load_program

    loaded = load_program(options)
    found = Analyzer(loaded.program).invariants(Budget(options.steps, options.unroll)) if invariants else None
    return Rendering(render(loaded.program, found, format), tuple(loaded.warnings))


def include_dir() -> Path:
    """The folder of amc.h."""
    from amc_ir import frontend

    return frontend.include_dir()
