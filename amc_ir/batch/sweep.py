"""A sweep as a batch: a program for each point, and one report from theirs."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from decimal import ROUND_FLOOR, Context, Decimal

from amc_ir import grid
from amc_ir.baseline.compare import compared_entries, read_all
from amc_ir.baseline.matching import file_names
from amc_ir.batch.schedule import run_tasks
from amc_ir.batch.sweep_state import SweepState
from amc_ir.batch.task import Planned
from amc_ir.errors import UsageError
from amc_ir.frontend.link.macros import check_macros
from amc_ir.options import Options
from amc_ir.parallel import cluster
from amc_ir.parallel.signals import StopRequest
from amc_ir.reports import witness
from amc_ir.reports.batch import BatchEntry
from amc_ir.reports.report import Report
from amc_ir.reports.sweep import PointFailure, PointReport, SweepReport
from amc_ir.stop import blocking, dismiss
from amc_ir.study import build_of

# A risk is rounded down to this many digits, so that the confidence of a point can be read.
_RISK = Context(prec=3, rounding=ROUND_FLOOR)


def run(
    options: Options,
    progress: Callable[[int, int], None] | None,
    stop: StopRequest,
    *,
    with_notes: bool = False,
) -> SweepReport:
    """The sweep of `analyze`. After a request to stop, it has the points that had a result by then."""
    program = {options.files[0]: options}
    baselines = read_all(program)
    tasks = plan(options.files[0], options)
    if with_notes:  # on standard error, or a point that takes hours would give no sign of what to do
        points = zip(tasks, grid.points(options.sweep), strict=True)
        tasks = [task._replace(label=grid.label(point)) for task, point in points]
    if options.witnesses:
        witness.prepare_folder(options.witnesses)
    if options.scheduler:
        with blocking():
            cluster.check(options.scheduler)
    state = SweepState(tasks)
    entries = run_tasks(tasks, state, timeout=math.inf, progress=progress, stop=stop)
    dismiss()
    entries, gone = compared_entries(entries, program, baselines)
    sweep = gather(options, entries, interrupted=stop.heard, warnings=state.warnings)
    # The other programs of a batch's report were not asked about.
    lost = (each for each in gone if each.point and file_names(each.files) == file_names(options.files))
    return replace(sweep, gone=tuple(grid.label(each.point) for each in lost))


def plan(name: str, options: Options) -> list[Planned]:
    points = grid.points(options.sweep)
    shared = replace(options, sweep={}, confidence=_point_confidence(options, len(points)))
    shared.check_margin()
    check_macros(points, lambda point: build_of(_defining(shared, point)))
    labels = list(map(grid.label, points))

    def task(point: Mapping[str, str]) -> Planned:
        folder = options.witnesses and os.path.join(
            options.witnesses, witness.file_name(grid.label(point), labels).removesuffix(".c")
        )
        return Planned(
            grid.point_name(name, point), replace(_defining(shared, point), witnesses=folder), name
        )

    return list(map(task, points))


def _point_confidence(options: Options, points: int) -> float:
    """Whoever picks a point because it meets a limit has had a chance at each, so the risks add up."""
    if not options.max or points == 1:
        return options.confidence
    risk = _RISK.divide(1 - Decimal(repr(options.confidence)), points)
    confidence = float(1 - risk)
    if 1 - Decimal(repr(confidence)) > risk:  # It has more digits than a float.
        confidence = math.nextafter(confidence, 1)
    if confidence >= 1:
        raise UsageError(
            f"--confidence {options.confidence} leaves too small a risk to share among {points:,} points"
        )
    return confidence


def _defining(options: Options, point: Mapping[str, str]) -> Options:
    """The last definition holds. Clang takes the database's, then -D, the user's arguments, and -Xclang."""
    own = [f"{name}={value}" for name, value in point.items()]
    others = (each for each in options.defines if re.split("[=(]", each)[0] not in point)
    final = [word for each in own for word in ("-Xclang", f"-D{each}")] if options.clang_args else []
    return replace(options, defines=(*others, *own), clang_args=(*options.clang_args, *final))


def gather(
    options: Options, entries: Sequence[BatchEntry], *, interrupted: bool, warnings: Sequence[str] = ()
) -> SweepReport:
    """The entries are in the order of the points."""
    results = tuple(map(_result, grid.points(options.sweep), entries))
    meeting = [each.point for each in results if options.max and each.within_limits]
    ordered: list[str] = []
    (macro, values), *others = options.sweep.items()
    if not others and (numbers := grid.numbers_of(values)):
        ordered = sorted((point[macro] for point in meeting), key=numbers.__getitem__)
    return SweepReport(
        files=options.files,
        macros=dict(options.sweep),
        seed=options.seed,
        confidence=options.confidence,
        simultaneous=bool(options.max),
        interrupted=interrupted,
        reused=sum(entry.reused for entry in entries),
        max=dict(options.max),
        meeting=tuple(meeting),
        least=ordered[0] if ordered else None,
        greatest=ordered[-1] if ordered else None,
        # The confidence of a point may be too high to draw the warning that the one asked for deserves.
        warnings=(*(options.warnings if options.max else ()), *warnings),
        sweep=results,
    )


def _result(point: dict[str, str], entry: BatchEntry) -> PointReport | PointFailure:
    if isinstance(entry.result, str):
        return PointFailure(point, tuple(entry.files), entry.result, entry.provenance, entry.lost)
    return PointReport(
        point=point, **{each.name: getattr(entry.result, each.name) for each in fields(Report)}
    )
