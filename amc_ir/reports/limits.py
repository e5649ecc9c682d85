"""Which limits are shown. A bound may meet one and not show it, if it does not mean what it seems to."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from amc_ir.cfg.instructions import Fault
from amc_ir.reports.report import Limit, Outcome, Report, Site
from amc_ir.semantics.verdict import RUNTIME_ERROR, Verdict
from amc_ir.vacuity import Vacuity

_FAILURES = (RUNTIME_ERROR, "assert", "abort")


class Suspects(NamedTuple):
    """Where the parameters of a draw or an input make no sense, may not, or are an ordered range."""

    sure: Collection[Site]
    possible: Collection[Site]
    ordered: Collection[Site]


def on_outcomes(limits: Mapping[str, float], outcomes: Mapping[str, Outcome]) -> tuple[Limit, ...]:
    """The others are on measures."""
    return tuple(
        Limit(name, most, outcomes[name].upper <= most) for name, most in limits.items() if name in outcomes
    )


def withhold(
    report: Report,
    *,
    pre_analysis: Verdict,
    vacuities: Sequence[Vacuity],
    parameters: Suspects,
    doubts: Sequence[str],
    strict: bool,
) -> Report:
    """`doubts` are the warnings on the bounds."""
    senseless = _senseless(report.outcome(Fault.INVALID_ARGUMENT.value), parameters)
    failure = next((name for name in _FAILURES if name in pre_analysis.must), None)

    def objections(name: str) -> Iterator[str]:
        if report.statistic(name):
            # Whatever a measure has recorded so far, greater values may lie beyond where the runs stop.
            is_unseen = is_proved = True
        else:
            is_unseen, is_proved = _is_unseen(report.outcome(name)), report.outcome(name).proved
        if senseless:
            yield f"runs stop at {senseless}, where the parameters of a draw or an input may make no sense"
        yield from (vacuity.objection for vacuity in vacuities if vacuity.proved or is_unseen)
        if failure and is_proved:
            yield f"every run stops at the outcome {failure}, so the bound says nothing of what follows"
        if strict and not report.outcome(RUNTIME_ERROR).proved:
            yield "--strict, and a run-time error is not proved impossible"
        if strict and doubts:
            yield "--strict, and a warning stands"

    limits, warnings = [], []
    for limit in report.limits:
        if limit.shown and (reason := next(objections(limit.name), None)):
            limit = replace(limit, shown=False)
            warnings.append(f"--max {limit.name}={limit.max!r} is not shown: {reason}")
        limits.append(limit)
    if senseless:
        warnings.insert(
            0,
            f"{senseless}: the parameters of this draw or input may make no sense, and such runs stop here; "
            "a probability lies between 0 and 1, and a range has its lower end first",
        )
    is_vacuous = bool(senseless or vacuities)
    return replace(report, limits=tuple(limits), warnings=(*report.warnings, *warnings), vacuous=is_vacuous)


def _senseless(invalid: Outcome, parameters: Suspects) -> Site | None:
    if parameters.sure and not invalid.proved:  # even on a path that is too rare for the trials
        return min(parameters.sure)
    sites = {*parameters.possible, *(parameters.ordered if invalid.lower else ())}
    is_open = invalid.may or (invalid.partition and not invalid.partition.trials) or _is_solved(invalid)
    return next((site for site in invalid.sites if site in sites), None) if is_open else None


def _is_unseen(outcome: Outcome) -> bool:
    """With a last assumption, `exit` asks how rarely runs get past it. So does any bound of a partition."""
    return outcome.name != "exit" and not (
        outcome.upper if outcome.partition or _is_solved(outcome) else outcome.may
    )


def _is_solved(outcome: Outcome) -> bool:
    return bool(outcome.strategy and outcome.strategy.upper.basis == "decision-process")
