"""An outcome's bounds in words, for the formats that have no table."""

from decimal import ROUND_CEILING, ROUND_FLOOR

from amc_ir.reports.batch import ruling
from amc_ir.reports.horizon import per
from amc_ir.reports.report import Outcome, Report
from amc_ir.reports.strategy import AGAINST
from amc_ir.reports.text import percent, rounded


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
    limit = report.limit(outcome.name)
    return f"{sentence} The limit of {limit.max!r} is {ruling(report, limit)}." if limit else sentence
