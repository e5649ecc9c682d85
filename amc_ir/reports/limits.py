"""Limits that a bound meets and yet does not show, since it does not mean what it seems to."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from amc_ir.analysis.verdict import RUNTIME_ERROR
from amc_ir.cfg.instructions import Fault
from amc_ir.reports.report import Outcome, Report, Site
from amc_ir.vacuity import Vacuity


def withhold(
    report: Report,
    *,
    vacuities: Sequence[Vacuity],
    parameters: Collection[Site],
    doubts: Sequence[str],
    strict: bool,
) -> Report:
    """`parameters` are where a draw or an input takes some. `doubts` are the warnings on the bounds."""
    senseless = _senseless(report.outcome(Fault.INVALID_ARGUMENT.value), parameters)

    def objections(outcome: Outcome) -> Iterator[str]:
        if senseless:
            yield f"runs stop at {senseless}, where the parameters of a draw or an input may make no sense"
        if any(vacuity.proved or _is_unseen(outcome) for vacuity in vacuities):
            yield "no run gets past the assumptions"
        if strict and not report.outcome(RUNTIME_ERROR).proved:
            yield "--strict, and a run-time error is not proved impossible"
        if strict and doubts:
            yield "--strict, and a warning stands"

    limits, warnings = [], []
    for limit in report.limits:
        if limit.shown and (reason := next(objections(report.outcome(limit.name)), None)):
            limit = replace(limit, shown=False)
            warnings.append(f"--max {limit.name}={limit.max!r} is not shown: {reason}")
        limits.append(limit)
    if senseless:
        warnings.insert(
            0,
            f"{senseless}: the parameters of this draw or input may make no sense, and such runs stop here; "
            "a probability lies between 0 and 1, and a range has its lower end first",
        )
    return replace(report, limits=tuple(limits), warnings=(*report.warnings, *warnings))


def _senseless(invalid: Outcome, parameters: Collection[Site]) -> Site | None:
    is_open = invalid.may or (invalid.partition and not invalid.partition.trials)
    return next((site for site in invalid.sites if site in parameters), None) if is_open else None


def _is_unseen(outcome: Outcome) -> bool:
    """With a last assumption, `exit` asks how rarely runs get past it. So does any bound of a partition."""
    return outcome.name != "exit" and (not outcome.upper if outcome.partition else not outcome.may)
