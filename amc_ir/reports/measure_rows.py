"""A measure's mean and quantiles as the rows of a table, and what is to be said below it."""

from collections.abc import Iterator
from decimal import ROUND_CEILING
from typing import NamedTuple

from amc_ir.reports.report import Limit, Measure, Report
from amc_ir.reports.rounding import amount, percent
from amc_ir.statistics.statistic import Statistic


class MeasureRow(NamedTuple):
    """`name` is spelt as in the limit, if there is one. `upper` may be infinite."""

    name: str
    measure: Measure
    level: float | None
    upper: float
    lower: float
    limit: Limit | None


def rows(report: Report) -> Iterator[MeasureRow]:
    limited = [(report.statistic(limit.name), limit) for limit in report.limits]
    for measure in report.measures:
        for level in None, *(quantile.level for quantile in measure.quantiles):
            statistic, found = Statistic(measure.name, level), measure.bounds(level)
            limits: list[Limit | None] = [limit for each, limit in limited if each == statistic]
            for limit in limits or [None]:
                name = limit.name if limit else found.name
                yield MeasureRow(name, measure, level, found.upper, found.lower, limit)


def headlines(report: Report) -> list[MeasureRow]:
    """For the summary of a batch: the limits, and the mean of a measure that has none."""
    every = list(rows(report))
    limited = {row.measure.name for row in every if row.limit}
    return [row for row in every if row.limit or (row.level is None and row.measure.name not in limited)]


def notes(report: Report, measure: Measure) -> Iterator[str]:
    name, cap = measure.name, amount(measure.cap, ROUND_CEILING)
    if measure.cap_proved:
        yield f"No run takes {name} above {cap} (proved)."
    elif measure.cap is not None:
        is_reached = any(each.lower == measure.cap for each in (*measure.quantiles, *measure.band))
        yield f"Values of {name} above {cap} count as {cap}{', and runs do get that far' * is_reached}."
    elif measure.mean.upper is None:
        yield (
            f"No greatest value of {name} is proved, so its mean has no upper bound. "
            f"For one, give --cap {name}=V."
        )
    if measure.certain:
        return
    if not measure.trials:
        yield f"No trial speaks for {name}, so its bounds are those of any run."
        return
    if measure.trials != report.trials:
        yield (
            f"Each bound on {name} holds with {percent(report.confidence)} confidence, "
            f"from {measure.trials:,} trials."
        )
    if is_cap_far(measure):
        yield (
            f"The upper bound on the mean of {name} allows for runs near {cap} that are too rare for the "
            f"trials. More trials or a lower --cap {name}=V narrow it."
        )


def is_cap_far(measure: Measure) -> bool:
    """Whether no trial came near the cap, and yet a few there would double the mean."""
    seen = max((each.lower for each in (*measure.band, *measure.quantiles)), default=0.0)
    cap, mean = measure.cap or 0.0, measure.mean
    median = measure.quantiles[0].upper if measure.quantiles else 0.0
    # Where the trials' own ranges are wide, more of them would not help.
    is_sharp = median is not None and cap > 10 * median
    return is_sharp and cap > 10 * seen and 0 < mean.lower < 20 * cap / measure.trials
