"""`amc_ir.analyze`: keyword arguments in, report out."""

import signal
from collections.abc import Iterable, Mapping
from typing import overload

from amc_ir import api, memory
from amc_ir.api import File, Interrupted, Progress
from amc_ir.errors import UsageError
from amc_ir.host import check_platform
from amc_ir.options import Options
from amc_ir.parallel.signals import StopRequest
from amc_ir.reports.report import Report
from amc_ir.reports.sweep import SweepReport


@overload
def analyze(
    files: File | Iterable[File], *, progress: Progress | None = None, sweep: None = None, **options: object
) -> Report: ...


@overload
def analyze(
    files: File | Iterable[File],
    *,
    progress: Progress | None = None,
    sweep: Mapping[str, object] | Iterable[str],
    **options: object,
) -> SweepReport: ...


def analyze(
    files: File | Iterable[File],
    *,
    progress: Progress | None = None,
    sweep: Mapping[str, object] | Iterable[str] | None = None,
    **options: object,
) -> Report | SweepReport:
    """Bound the probability of each outcome of the program that `files` make up.

    The options are those of `amc-ir analyze`: adversary, method, ratio, budget, trials, margin, confidence,
    bound, seed, unroll, steps, refine, effort, witnesses, engine, jobs, scheduler, time_limit, stop_early,
    max, strict, baseline, cap, quantiles, sensitivity, include_dirs, defines, target, clang, clang_args,
    compile_commands, entry, models, reach, interrupts, ticks, horizon, tick_length, masks, unmasks, devices,
    malloc_may_fail.
    With a `sweep`, such as `{"SIZE": [1, 2, 4]}`, the result has a report for each point.
    `progress` is called now and then with the trials, the steps of method "rare" or the points of a sweep,
    done and in all. Bad usage and bad input raise an `AmcError`.
    """
    check_platform()
    checked = Options.checked(files=files, sweep=sweep, **options)
    return api.run(checked, progress) if sweep is None else _sweep(checked, progress)


@memory.checking_imports()
def _sweep(options: Options, progress: Progress | None) -> SweepReport:
    from amc_ir.batch.sweep import run

    if not options.sweep:
        raise UsageError('sweep names no macro; give one, as in {"SIZE": [1, 2, 4]}, or None')
    stop = StopRequest()
    with stop.listening([signal.SIGINT]):
        sweep = run(options, progress, stop)
    if stop.heard:
        raise Interrupted(sweep)
    return sweep
