"""Bounds in words, for the formats that have no table."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR

from amc_ir.reports.batch import ruling
from amc_ir.reports.horizon import per
from amc_ir.reports.measure_rows import MeasureRow
from amc_ir.reports.report import Limit, Outcome, Report
from amc_ir.reports.rounding import amount, percent, rounded
from amc_ir.reports.strategy import AGAINST


def bounds(report: Report, outcome: Outcome) -> str:
    span = f" {per(report.horizon)}" if report.horizon else ""
    if outcome.proved:
        sentence = f"{outcome.name} is proved impossible{span.replace('per', 'in the first', 1)}."
    else:
        basis = f"{percent(report.confidence)} confidence, {report.trials:,} trials, seed {report.seed}"
        is_certain = report.certain or (outcome.partition and not outcome.partition.trials)
        if found := outcome.strategy:
            is_certain = found.upper.certain and found.lower.certain
            basis = f"{percent(report.confidence)} confidence, seed {report.seed}"
        sentence = (
            f"The probability of {outcome.name}{span} is at most {rounded(outcome.upper, ROUND_CEILING)} and "
            f"at least {rounded(outcome.lower, ROUND_FLOOR)} ({'certain' if is_certain else basis}), "
            f"{AGAINST[report.adversary]}."
        )
    return _with_limit(sentence, report, report.limit(outcome.name))


def measure_bounds(report: Report, row: MeasureRow) -> str:
    measure, span = row.measure, f" {per(report.horizon)}" if report.horizon else ""
    basis = f"{percent(report.confidence)} confidence, {measure.trials:,} trials, seed {report.seed}"
    upper = f"is at most {amount(row.upper, ROUND_CEILING)} and"
    cap = "" if measure.cap is None or measure.cap_proved else f", capped at {measure.cap!r},"
    sentence = (
        f"{row.name}{span}{cap} {upper if row.upper < math.inf else 'has no upper bound, and is'} at least "
        f"{amount(row.lower, ROUND_FLOOR)} ({'certain' if measure.certain else basis}), "
        f"{AGAINST[report.adversary]}."
    )
    return _with_limit(sentence, report, row.limit)


def _with_limit(sentence: str, report: Report, limit: Limit | None) -> str:
    return f"{sentence} The limit of {limit.max!r} is {ruling(report, limit)}." if limit else sentence
