"""The report of `--method rare`: that of its trials, with the bounds of its partitions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from amc_ir.kinds import Ending
from amc_ir.options import Options
from amc_ir.rare.cells.masses import above
from amc_ir.rare.run import RareRun
from amc_ir.reports.limits import on_outcomes
from amc_ir.reports.report import Limit, Outcome, Partition, Refinement, Report
from amc_ir.semantics.verdict import FAULTS

MAX_OBSTACLES = 4

_REMEDIES: Mapping[Ending, str] = {
    "budget": "the budget ran out; raise --budget",
    "imprecise": "the analysis leaves too many trials undecided, and more will not help",
    "time-limit": "the time ran out",
    "interrupt": "the run was interrupted",
}
_SLOWED = (
    "so many trials were interpreted that fewer fitted the budget than the native engine could run; "
    "the bounds hold, but may differ with --engine"
)


def complete(report: Report, rare_run: RareRun, options: Options) -> Report:
    """`report` was assembled from all the run's trials, with no limits."""
    outcomes = {outcome.name: _outcome(outcome, rare_run) for outcome in report.outcomes}
    limits = on_outcomes(options.max, outcomes)
    certain = all(estimate.is_certain for estimate in rare_run.estimates.values())
    slowed = [_SLOWED] if rare_run.sampling.was_slowed and not certain else []
    return replace(
        report,
        method="rare",
        certain=certain,
        anytime=not certain,
        stopped=rare_run.stopped,
        outcomes=tuple(outcomes.values()),
        limits=limits,
        warnings=(*report.warnings, *slowed, *_overflows(rare_run), *_why_not_shown(limits, outcomes)),
        advice=tuple(_obstacles(rare_run, outcomes)),
    )


def _outcome(outcome: Outcome, rare_run: RareRun) -> Outcome:
    if (estimate := rare_run.estimates.get(outcome.name)) is None:
        return outcome
    # The counts are those of the sample that gave the upper bound, or failing that the lower.
    sample = estimate.above if estimate.upper < estimate.most else estimate.below
    sample = None if estimate.is_certain else sample
    partition = Partition(
        sample.stratum.basis if sample else estimate.basis,
        estimate.most,
        estimate.least,
        above(sample.stratum.open, sample.stratum.error) if sample else 0.0,
        sample.trials if sample else 0,
        rare_run.open_outcomes.ending(outcome.name, rare_run.stopped),
    )
    return replace(
        outcome,
        upper=estimate.upper,
        lower=estimate.lower,
        may=sample.may if sample else 0,
        must=sample.must if sample else 0,
        proved=not estimate.most,
        sites=outcome.sites if estimate.most else (),
        refinement=Refinement(),
        history=(),
        partition=partition,
    )


def _overflows(rare_run: RareRun) -> Iterator[str]:
    for counter in rare_run.overflows:
        yield f"the signed counter {counter} may overflow within the horizon, which ends the run"


def _obstacles(rare_run: RareRun, outcomes: Mapping[str, Outcome]) -> Iterator[str]:
    for name, outcome in outcomes.items():
        is_loose = outcome.partition and outcome.partition.ending in ("budget", "imprecise", "time-limit")
        if is_loose and name not in FAULTS and (causes := rare_run.obstacles(name)[:MAX_OBSTACLES]):
            yield f"No exact chain over ticks fits {name}: {'; '.join(causes)}."


def _why_not_shown(limits: tuple[Limit, ...], outcomes: Mapping[str, Outcome]) -> Iterator[str]:
    for limit in limits:
        subject, outcome = f"--max {limit.name}={limit.max!r}", outcomes[limit.name]
        if outcome.lower > limit.max:
            yield f"{subject} is exceeded: even the lower bound is above it"
        elif not limit.shown and outcome.partition:
            why = _REMEDIES.get(outcome.partition.ending, "the limit lies between the bounds")
            yield f"{subject} is not shown: {why}"
