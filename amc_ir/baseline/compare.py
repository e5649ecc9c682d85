"""From results and baselines to the comparisons that reports show."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import msgspec

from amc_ir import grid
from amc_ir.baseline import differences, matching, verdicts
from amc_ir.baseline.file import Baseline, read
from amc_ir.baseline.results import ProgramResult, results
from amc_ir.options import Options
from amc_ir.reports import json
from amc_ir.reports.batch import BatchEntry
from amc_ir.reports.comparison import Comparison, ProgramTrend
from amc_ir.reports.report import SCHEMA, Report

_CUT_SHORT = ("time-limit", "interrupt")


def read_all(programs: Mapping[str, Options]) -> dict[str, Baseline]:
    """The baseline of each program that has one. Each file is read once."""
    files = {name: options.baseline for name, options in programs.items() if options.baseline}
    baselines: dict[str, Baseline] = {}
    for file in files.values():
        if (place := os.path.realpath(file)) not in baselines:
            baselines[place] = read(file)
    return {name: baselines[os.path.realpath(file)] for name, file in files.items()}


def compared(report: Report, baseline: Baseline) -> Report:
    """A single report is the baseline of whatever it is given for. In a batch's, the program is looked up."""
    (now,) = results(msgspec.to_builtins(report))
    found = matching.pairs([now], baseline.results, is_same=not baseline.is_batch)
    before = baseline.results[found[0]] if found else None
    report = _with_comparison(report, now, before, baseline)
    return report if before else replace(report, warnings=(*report.warnings, _unmatched(baseline)))


def compared_entries(
    entries: Sequence[BatchEntry], programs: Mapping[str, Options], baselines: Mapping[str, Baseline]
) -> tuple[list[BatchEntry], list[ProgramResult]]:
    """Of a batch or a sweep, and what is gone from their baselines. The mappings are by programs' names."""
    points = {
        grid.point_name(name, point): point
        for name in baselines
        for point in grid.points(programs[name].sweep)
    }
    groups: defaultdict[str, list[BatchEntry]] = defaultdict(list)
    for entry in entries:
        if baseline := baselines.get(entry.swept or entry.name):
            groups[baseline.file].append(entry)
    done = {entry.name: entry for entry in entries}
    gone: list[ProgramResult] = []
    for group in groups.values():
        baseline = baselines[group[0].swept or group[0].name]
        current = [_result(entry, points[entry.name] if entry.swept else None) for entry in group]
        is_same = not baseline.is_batch and len({now.name for now in current}) == 1
        found = matching.pairs(current, baseline.results, is_same=is_same)
        # Otherwise the gate would pass by comparing nothing.
        warnings = () if found else (_unmatched(baseline),)
        for place, (entry, now) in enumerate(zip(group, current, strict=True)):
            before = baseline.results[found[place]] if place in found else None
            if entry.report:
                report = _with_comparison(entry.report, now, before, baseline)
                done[entry.name] = replace(entry, result=replace(report, warnings=report.warnings + warnings))
                warnings = ()
            else:
                done[entry.name] = replace(entry, lost=_comparison(now, before, baseline, ()))
        taken = set(found.values())
        gone += (each for place, each in enumerate(baseline.results) if place not in taken)
    # One that is still there has another baseline or none, or is a sweep that came to no point.
    return list(done.values()), [each for each in gone if not {each.label, each.name} & done.keys()]


def _result(entry: BatchEntry, point: Mapping[str, str] | None) -> ProgramResult:
    (result,) = results(
        {"schema": SCHEMA, **json.program(entry), "name": entry.swept or entry.name, "point": point}
    )
    return result


def _unmatched(baseline: Baseline) -> str:
    names = ", ".join(each.label for each in baseline.results[:3])
    more = f" and {len(baseline.results) - 3:,} more" if len(baseline.results) > 3 else ""
    return f"nothing was compared: no single program in the baseline is this one; it has {names}{more}"


def _with_comparison(
    report: Report, now: ProgramResult, before: ProgramResult | None, baseline: Baseline
) -> Report:
    """The limits are settled by now. These warnings cast no doubt on a bound, so --strict ignores them."""
    comparison = _comparison(now, before, baseline, [limit.name for limit in report.limits])
    warnings = tuple(_warnings(now, before, comparison)) if before and before.bounds else ()
    is_newly_vacuous = report.vacuous and not (before and before.vacuous)
    if is_newly_vacuous and any(change.verdict == "better" for change in comparison.changes):
        comparison = _discredited(comparison)
        warnings += (
            "bounds have fallen, but perhaps only because runs now stop early; that counts as worse",
        )
    return replace(report, baseline=comparison, warnings=(*report.warnings, *warnings))


def _discredited(comparison: Comparison) -> Comparison:
    """What the baseline had shown of the code beyond the stop is lost, as a proof can be."""
    changes = (
        replace(each, verdict="worse") if each.verdict == "better" else each for each in comparison.changes
    )
    return replace(comparison, verdict="worse", changes=tuple(changes))


def _comparison(
    now: ProgramResult, before: ProgramResult | None, baseline: Baseline, limited: Sequence[str]
) -> Comparison:
    if before is None or not before.bounds:
        known_as = before.label if before else None
        return Comparison(baseline.file, known_as, "new" if now.bounds else "not-analyzed")
    changes = tuple(verdicts.changes(before.bounds, now.bounds, limited))
    seen = {change.verdict for change in changes}
    verdict: ProgramTrend = (
        "worse" if "worse" in seen else "better" if "better" in seen else "indistinguishable"
    )
    return Comparison(
        baseline.file,
        before.label,
        verdict if now.bounds else "not-analyzed",
        _confidence(now.confidence, before.confidence),
        changes,
        differences.differences(differences.settings(before), differences.settings(now)),
    )


def _confidence(one: float | None, other: float | None) -> float | None:
    """A verdict rests on one bound of each run. The runs may share their draws, so the two risks add up."""
    if one is None or other is None:
        return None
    return max(0.0, float(Decimal(repr(one)) + Decimal(repr(other)) - 1))


def _warnings(now: ProgramResult, before: ProgramResult, comparison: Comparison) -> Iterator[str]:
    if before.name is None and not matching.file_names(now.files) & matching.file_names(before.files):
        yield f"the baseline may be of another program: its files are {', '.join(before.files)}"
    yield from differences.warnings(comparison.options)
    if before.stopped in _CUT_SHORT:
        yield "the baseline's run was cut short, so its bounds may be too wide to show a change"
    if now.stopped in _CUT_SHORT:
        lost = any(
            c.before and c.after and c.before.proved and not c.after.proved for c in comparison.changes
        )
        cost = "; that may also be why a proof is lost" * lost
        yield f"this run was cut short, so its bounds may hide a change from the baseline{cost}"
