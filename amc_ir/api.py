"""The life of an analysis: compile, survey, trials, report.

The heavy layers are imported on first use, so that `import amc_ir` and `amc-ir --help` are instant.
"""

import os
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from amc_ir import memory, stop
from amc_ir.analysis.budget import Budget
from amc_ir.estimation.signals import polling_ctrl_c
from amc_ir.host import check_platform
from amc_ir.options import Options
from amc_ir.reports.report import Provenance, Report

File: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[int, int], None]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during the trials. `report` has the bounds from those that were done."""

    def __init__(self, report: Report) -> None:
        super().__init__()
        self.report = report


class Drawing(NamedTuple):
    text: str
    warnings: tuple[str, ...]


def analyze(files: File | Iterable[File], *, progress: Progress | None = None, **options: object) -> Report:
    """Bound the probability of each outcome of the program that `files` make up.

    The options are those of `amc-ir analyze`: method, ratio, budget, trials, margin, confidence, bound, seed,
    unroll, steps, refine, effort, witnesses, engine, jobs, scheduler, time_limit, stop_early, max, strict,
    include_dirs, defines, target, clang, clang_args, compile_commands, entry, models, reach, interrupts,
    malloc_may_fail.
    `progress` is called now and then with the trials, or under method "rare" the steps, done and in all. Bad
    usage and bad input raise an `AmcError`.
    """
    check_platform()
    return run(Options.checked(files=files, **options), progress)


@polling_ctrl_c()
@memory.checking_imports()
def run(options: Options, progress: Progress | None = None) -> Report:
    start = time.perf_counter()
    from amc_ir.estimation.lessons import Evidence
    from amc_ir.estimation.schedule import Course, run_trials
    from amc_ir.reports import provenance, witness
    from amc_ir.reports.assemble import assemble
    from amc_ir.reports.limits import withhold
    from amc_ir.study import Study
    from amc_ir.vacuity import endless_waits

    if options.witnesses:
        witness.prepare_folder(options.witnesses)
    deadline = stop.Deadline(start + options.time_limit) if options.time_limit else stop.NEVER
    study = Study(options, deadline)
    vacuities = study.vacuities() if options.max else None  # before the trials use up the time
    if options.method == "rare" and study.survey.random:
        from amc_ir.rare.campaign import Campaign

        campaign = Campaign(study.analyzer, study.tracked, options, study.policy, study.jobs)
        campaign.run(deadline, progress)
        sampling = campaign.sampling
        choice, course, evidence = sampling.choice, Course(sampling.tally), sampling.evidence
    else:
        campaign, choice = None, study.choose_engine(study.trials)
        course = run_trials(
            choice.engine,
            seed=options.seed,
            trials=study.trials,
            policy=study.policy,
            jobs=study.jobs,
            scheduler=options.scheduler,
            deadline=deadline,
            is_settled=study.is_settled if options.stop_early else None,
            progress=progress,
        )
        evidence = {name: Evidence(options.seed, None, f) for name, f in course.tally.lessons.found.items()}
    witnesses = study.witnesses(evidence)
    if options.witnesses:
        witness.write_replays(options.witnesses, witnesses, study.loaded.stubs, options.reach, options.files)
    if vacuities is None:
        vacuities = study.vacuities() if study.may_be_vacuous(course) else []
    vacuities += endless_waits(study.survey.verdict)
    doubts = (
        *options.warnings,
        *study.warnings,
        *study.seedings(course.tally),
        *(v.warning for v in vacuities),
    )
    report = assemble(
        replace(options, max={}) if campaign else options,
        study.outcomes,
        study.survey,
        course,
        witnesses={name: witness.describe(found) for name, found in witnesses.items()},
        engine=choice.name,
        assumptions=study.loaded.assumptions,
        warnings=doubts + choice.warnings,
        seconds=time.perf_counter() - start,
        draws=study.draws(),
        provenance=provenance.record(options, study.loaded.origin),
    )
    if campaign:
        from amc_ir.reports.rare import complete

        report = complete(report, campaign, options)
    report = replace(report, handlers=study.handlers(), unanalyzed=study.loaded.unanalyzed)
    report = withhold(
        report,
        survey=study.survey.verdict,
        vacuities=vacuities,
        parameters=study.parameters(),
        doubts=doubts,
        strict=options.strict,
    )
    if report.stopped == "interrupt":
        raise Interrupted(report)
    return report


def is_current(known: Provenance, options: Options) -> bool:
    """Whether a run with these options would be the one that is known, from the same files and versions."""
    from amc_ir.frontend import current_origin
    from amc_ir.reports.provenance import record
    from amc_ir.study import build_of

    return record(options, current_origin(build_of(options))) == known


def explain(options: Options, trial: int) -> Drawing:
    """One trial in detail, with all the refinement that a run of that trial alone would get."""
    from amc_ir.reports.explanation import render
    from amc_ir.study import Study

    study = Study(replace(options, trials=1))
    refined = None
    if options.refine:
        refined = study.choose_engine(1).engine.run(options.seed, range(trial, trial + 1), study.policy)
    return Drawing(
        render(study.analyzer, options.seed, trial, study.policy.budget, refined), study.loaded.warnings
    )


def draw(options: Options, format: Literal["text", "dot"], *, invariants: bool) -> Drawing:
    """The program's control-flow graphs, with or without the survey's invariants."""
    from amc_ir.analysis.trial import Analyzer
    from amc_ir.reports.graph import render
    from amc_ir.study import load_program

    loaded = load_program(options)
    found = Analyzer(loaded.program).invariants(Budget(options.steps, options.unroll)) if invariants else None
    return Drawing(render(loaded.program, found, format), tuple(loaded.warnings))


def include_dir() -> Path:
    """The folder of amc.h."""
    from amc_ir import frontend

    return frontend.include_dir()
