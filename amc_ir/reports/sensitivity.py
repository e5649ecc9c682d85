"""The words and numbers of `--sensitivity`, for text and HTML."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Decimal

from amc_ir.reports.report import Outcome, Report, Sensitivity
from amc_ir.semantics.verdict import FAULTS, RUNTIME_ERROR

MAX_ROWS, MAX_UNESTIMATED = 10, 4
HEADING = "Sensitivity: estimates, not bounds"
HEADER = ("elasticity", "error", "parameter", "draw", "where")


def is_asked_for(report: Report) -> bool:
    return bool(report.provenance.options.get("sensitivity"))


def meaning(outcomes: Sequence[Outcome], confidence: str) -> Iterator[str]:
    if not outcomes:
        yield "There is nothing to estimate: no outcome that is shown depends on a draw."
    if not any(outcome.sensitivity for outcome in outcomes):
        return
    yield "An elasticity of 2 says that a parameter 1% larger makes the outcome about 2% likelier."
    yield f"The true one lies within the error of it, with about {confidence} confidence."
    if any(abs(each.elasticity) <= each.error for outcome in outcomes for each in outcome.sensitivity):
        yield "Those that cannot be told from 0 come last."


def told(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """A run-time error of only one kind is told of once."""
    kinds = sum(each.name in FAULTS and not each.proved for each in outcomes)
    return [
        _ranked(each)
        for each in outcomes
        if (each.sensitivity or each.unestimated or each.sensitivity_note)
        and not (each.name == RUNTIME_ERROR and kinds == 1)
    ]


def _ranked(outcome: Outcome) -> Outcome:
    """Noise must not stand above what is known to matter."""
    ranked = sorted(outcome.sensitivity, key=lambda each: abs(each.elasticity) <= each.error)
    return replace(outcome, sensitivity=tuple(ranked))


def row(each: Sensitivity) -> tuple[str, str, str, str, str]:
    """The error has two digits, or four decimals at most, and is rounded up to cover the other's rounding."""
    decimals = max(0, min(4, 1 - math.floor(math.log10(each.error)))) if each.error else 4
    shown = round(each.elasticity, decimals) + 0.0
    error = Decimal(each.error + abs(shown - each.elasticity)).quantize(
        Decimal(1).scaleb(-decimals), ROUND_CEILING
    )
    parameter = each.parameter if each.value is None else f"{each.parameter} = {each.value:.6g}"
    return f"{shown:+.{decimals}f}", f"{error:f}", parameter, each.draw, str(each.site)


def unestimated(outcome: Outcome) -> Iterator[str]:
    """A sentence for each reason."""
    by_reason: dict[str, dict[str, None]] = {}
    for each in outcome.unestimated:
        by_reason.setdefault(each.reason, {})[f"{each.parameter} of {each.draw} ({each.site})"] = None
    for reason, names in by_reason.items():
        more = f" and {len(names) - MAX_UNESTIMATED:,} more" if len(names) > MAX_UNESTIMATED else ""
        yield f"Not estimated: {', '.join(list(names)[:MAX_UNESTIMATED])}{more}: {reason}."
