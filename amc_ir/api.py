"""The life of an analysis: compile, pre-analysis, trials, report.

The heavy layers are imported on first use, so that `import amc_ir` and `amc-ir --help` are instant.
"""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

from amc_ir import memory, stop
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
    from amc_ir.frontend.devices.placement import unread_warnings
    from amc_ir.reports import horizon, provenance, witness
    from amc_ir.reports.assemble import assemble
    from amc_ir.reports.foresight import weaker_advice
    from amc_ir.reports.limits import withhold
    from amc_ir.reports.text import loose_outcomes
    from amc_ir.study import Study
    from amc_ir.vacuity import endless_waits

    if options.witnesses:
        witness.prepare_folder(options.witnesses)
    deadline = stop.Deadline(start + options.time_limit) if options.time_limit else stop.NEVER
    study, given = Study(options, deadline), options
    options, cost = study.options, study.horizon_cost  # A horizon brings more steps.
    vacuities = study.vacuities() if options.max else None  # before the trials use up the time
    weaker = study.weaker_adversary()
    for_all = weaker.options_for_all if weaker else options
    if weaker and not (weaker.needs_trials or study.measures):
        rare_run, choice, series, evidence = study.without_trials()
    else:
        is_sampled = not (study.is_rare or (study.is_proved and not study.measures))
        if notify and cost and is_sampled and (note := horizon.warn_early(cost, given, study.trials)):
            notify(note)
        rare_run, choice, series, evidence = study.against_all(
            for_all, deadline.halfway() if study.is_adversary_weaker else deadline, progress
        )
    witnesses = study.witnesses(evidence)
    if options.witnesses:
        witness.write_replays(options.witnesses, witnesses, study.loaded.stubs, options)
    if vacuities is None:
        vacuities = study.vacuities() if study.may_be_vacuous(series) else []
    vacuities += endless_waits(study.pre_analysis.verdict)
    doubts = (
        *options.warnings,
        *study.warnings,
        *unread_warnings(study.loaded.unread_devices, study.pre_analysis.verdict),
        *study.seedings(series.tally),
        *(v.warning for v in vacuities),
    )
    report = assemble(
        for_all,
        study.outcomes,
        study.pre_analysis,
        series,
        witnesses={name: witness.describe(found) for name, found in witnesses.items()},
        with_limits=not (rare_run or weaker),  # They are for the last of the bounds.
        engine=choice.name,
        assumptions=study.loaded.assumptions,
        warnings=doubts + choice.warnings,
        seconds=time.perf_counter() - start,
        draws=study.draws(),
        provenance=provenance.record(given, study.loaded.origin),
    )
    if rare_run:
        from amc_ir.reports.rare import complete

        report = complete(report, rare_run, replace(for_all, max={}) if weaker else for_all)
    report = replace(
        report,
        adversary=options.adversary,
        horizon=horizon.describe(options),
        handlers=study.handlers(),
        unanalyzed=study.loaded.unanalyzed,
    )
    if study.measures:
        from amc_ir.reports import measures

        found, stopped = study.bound_measures(
            series, report.stopped, deadline.halfway() if weaker else deadline
        )
        report = replace(report, stopped=stopped)
    if weaker:
        from amc_ir.reports import adversary

        weaker.finish(
            adversary.uppers(report, weaker.answers),
            report.stopped,
            partial(study.fixed_inputs, choice, series),
        )
        report = replace(
            adversary.complete(report, weaker, options), seconds=round(time.perf_counter() - start, 3)
        )
    elif options.adversary == "all" and study.pre_analysis.random:
        report = replace(report, advice=(*report.advice, *weaker_advice(report, study.loaded.program)))
    if study.measures:
        report = replace(
            measures.complete(report, found, options), seconds=round(time.perf_counter() - start, 3)
        )
        report = replace(report, advice=(*report.advice, *study.advice))
    if study.scored and study.pre_analysis.random:
        from amc_ir.sensitivity.complete import with_elasticities

        estimates = rare_run.estimates if rare_run else None
        report = with_elasticities(report, study.scored, series.tally.scores, estimates, deadline)
        report = replace(report, seconds=round(time.perf_counter() - start, 3))
    if cost and loose_outcomes(report):
        report = replace(report, advice=(*horizon.out_of_reach(cost, given), *report.advice))
    report = withhold(
        report,
        pre_analysis=study.pre_analysis.verdict,
        vacuities=vacuities,
        parameters=study.parameters(),
        doubts=doubts,
        strict=options.strict,
    )
    if loose_outcomes(report):
        from amc_ir.reports import loose

        # Where a partition has steered the draws, a trial cannot be repeated by its number alone.
        settings = None if rare_run or report.stopped == "interrupt" else series.settings
        report, is_interrupted = loose.diagnosed(report, choice, series.tally, settings, options, deadline)
        report = replace(report, seconds=round(time.perf_counter() - start, 3))
        if is_interrupted:
            raise Interrupted(report)
    return report, bool(rare_run or weaker or series.tally.trials)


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
