"""The life of an analysis: compile, survey, trials, report.

The heavy layers are imported on first use, so that `import amc_ir` and `amc-ir --help` are instant.
"""

import os
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from amc_ir.analysis.budget import Budget
from amc_ir.options import Options
from amc_ir.reports.report import Report

File: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[int, int], None]


class Drawing(NamedTuple):
    text: str
    warnings: tuple[str, ...]


def analyze(files: File | Iterable[File], *, progress: Progress | None = None, **options: object) -> Report:
    """Bound the probability of each outcome of the program that `files` make up.

    The options are those of `amc-ir analyze`: trials, margin, confidence, bound, seed, unroll, steps,
    refine, effort, witnesses, engine, jobs, max, include_dirs, defines, target, clang, clang_args, entry,
    models, reach, malloc_may_fail. `progress` is called now and then with the trials done and the trials
    in all. Bad usage and bad input raise an `AmcError`.
    """
    return run(Options.checked(files=files, **options), progress)


def run(options: Options, progress: Progress | None = None) -> Report:
    start = time.perf_counter()
    from amc_ir.estimation.schedule import run_trials
    from amc_ir.reports import witness
    from amc_ir.reports.assemble import assemble
    from amc_ir.study import Study

    if options.witnesses:
        witness.prepare_folder(options.witnesses)
    study = Study(options)
    choice = study.choose_engine(study.trials)
    tally = run_trials(
        choice.engine,
        seed=options.seed,
        trials=study.trials,
        policy=study.policy,
        jobs=study.jobs,
        progress=progress,
    )
    witnesses = study.witnesses(tally)
    if options.witnesses:
        witness.write_replays(options.witnesses, witnesses, study.loaded.stubs, options.reach, options.files)
    return assemble(
        options,
        study.outcomes,
        study.survey,
        tally,
        witnesses={name: witness.describe(found) for name, found in witnesses.items()},
        engine=choice.name,
        assumptions=study.loaded.assumptions,
        warnings=study.loaded.warnings + choice.warnings,
        seconds=time.perf_counter() - start,
    )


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
