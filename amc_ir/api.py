"""The life of an analysis: compile, survey, trials, report.

The heavy layers are imported on first use, so that `import amc_ir` and `amc-ir --help` are instant.
"""

import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from amc_ir.analysis.budget import Budget
from amc_ir.estimation.engine import EngineName
from amc_ir.options import Options
from amc_ir.reports.report import Report

if TYPE_CHECKING:
    from amc_ir.frontend import Loaded

File: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[int, int], None]


class Drawing(NamedTuple):
    text: str
    warnings: tuple[str, ...]


def analyze(files: File | Iterable[File], *, progress: Progress | None = None, **options: object) -> Report:
    """Bound the probability of each outcome of the program that `files` make up.

    The options are those of `amc-ir analyze`: trials, margin, confidence, bound, seed, unroll, steps,
    engine, jobs, max, include_dirs, defines, target, clang, clang_args, entry, models, reach,
    malloc_may_fail. `progress` is called now and then with the trials done and the trials in all.
    Bad usage and bad input raise an `AmcError`.
    """
    return run(Options.checked(files=files, **options), progress)


def run(options: Options, progress: Progress | None = None) -> Report:
    start = time.perf_counter()
    from amc_ir.analysis.trial import Analyzer
    from amc_ir.estimation.choice import choose
    from amc_ir.estimation.pool import available_cores
    from amc_ir.estimation.schedule import run_trials
    from amc_ir.estimation.tally import Tally
    from amc_ir.reports.assemble import assemble

    loaded = _load(options)
    analyzer = Analyzer(loaded.program)
    outcomes = tuple(dict.fromkeys([*options.reach, *analyzer.outcomes]))
    options.check_limits(outcomes)
    survey = analyzer.survey(Budget(options.steps, options.unroll))
    engine: EngineName = "python"
    warnings = loaded.warnings
    if survey.random or survey.hurried:
        seed, budget, jobs = options.seed, survey.budget, options.jobs or available_cores()
        trials = options.trial_count if survey.random else 1
        choice = choose(options.engine, analyzer, seed=seed, trials=trials, budget=budget, jobs=jobs)
        tally = run_trials(
            choice.engine, seed=seed, trials=trials, budget=budget, jobs=jobs, progress=progress
        )
        engine, warnings = choice.name, warnings + choice.warnings
    else:
        tally = Tally()
        tally.add(survey.verdict)
    return assemble(
        options,
        outcomes,
        survey,
        tally,
        engine=engine,
        assumptions=loaded.assumptions,
        warnings=warnings,
        seconds=time.perf_counter() - start,
    )


def draw(options: Options, format: Literal["text", "dot"], *, invariants: bool) -> Drawing:
    """The program's control-flow graphs, with or without the survey's invariants."""
    from amc_ir.analysis.trial import Analyzer
    from amc_ir.reports.graph import render

    loaded = _load(options)
    found = Analyzer(loaded.program).invariants(Budget(options.steps, options.unroll)) if invariants else None
    return Drawing(render(loaded.program, found, format), tuple(loaded.warnings))


def include_dir() -> Path:
    """The folder of amc.h."""
    from amc_ir import frontend

    return frontend.include_dir()


def _load(options: Options) -> "Loaded":
    from amc_ir.frontend import Build, load

    return load(
        Build(
            files=options.files,
            include_dirs=options.include_dirs,
            defines=options.defines,
            target=options.target,
            clang=options.clang,
            clang_args=options.clang_args,
            entry=options.entry,
            models=options.models,
            reach=options.reach,
            malloc_may_fail=options.malloc_may_fail,
        )
    )
