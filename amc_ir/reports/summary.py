"""A batch for the terminal."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR

from amc_ir.reports import measure_rows
from amc_ir.reports.batch import Batch, BatchEntry, ruling
from amc_ir.reports.horizon import per
from amc_ir.reports.report import Limit, Report
from amc_ir.reports.rounding import amount, rounded
from amc_ir.reports.strategy import label
from amc_ir.reports.sweep_text import verdict
from amc_ir.reports.terminal import printable
from amc_ir.reports.text import against_baseline, columns, headlines


def render(batch: Batch) -> str:
    rows: list[tuple[str, ...]] = [("program", "outcome", "at most", "at least", "limit", "", "")]
    rows += (row for entry in batch.entries for row in _rows(entry))
    table = list(columns([[printable(cell) for cell in row] for row in rows]))
    if compared := list(against_baseline(batch.comparisons, batch.gone, "program")):
        table = [*table, "", *compared]
    return "\n".join([*table, "", *_sweeps(batch), totals(batch)]) + "\n"


def _sweeps(batch: Batch) -> Iterator[str]:
    for name, sweep in batch.sweeps.items():
        if lines := list(verdict(sweep)):
            yield from map(printable, (f"{name}: {lines[0]}", *lines[1:], ""))


def totals(batch: Batch) -> str:
    count, standings = len(batch.entries), batch.standings
    parts = {
        "not analyzed": standings["error"],
        "with a limit not shown": standings["not shown"],
        "worse than the baseline": standings["worse"],
        "within limits": standings["shown"],
        "without limits": standings["no limits"],
    }
    text = f"{count:,} program{'s' * (count != 1)}: " + ", ".join(f"{n:,} {w}" for w, n in parts.items() if n)
    if reused := sum(entry.reused for entry in batch.entries):
        text += f"; {reused:,} unchanged since an earlier run"
    if left := sum(len(entry.report.unanalyzed) for entry in batch.entries if entry.report):
        text += f"; {left:,} function{'s' * (left != 1)} given and never analyzed"
    return f"{text}."


def _rows(entry: BatchEntry) -> Iterator[tuple[str, ...]]:
    name, report = entry.name, entry.report
    if report is None:
        yield name, "", "", "", "", "ERROR", ""
        return
    span = ", ".join(filter(None, (per(report.horizon), label(report))))
    for subject, upper, lower, limit in _headlines(report):
        if limit:
            verdict = "shown" if limit.shown else ruling(report, limit).upper()
            yield name, subject, upper, lower, repr(limit.max), verdict, span
        else:
            yield name, subject, upper, lower, "", "", span
        name = span = ""


def _headlines(report: Report) -> Iterator[tuple[str, str, str, Limit | None]]:
    for outcome in headlines(report):
        upper = "0 (proved)" if outcome.proved else rounded(outcome.upper, ROUND_CEILING)
        lower = "" if outcome.proved else rounded(outcome.lower, ROUND_FLOOR)
        yield outcome.name, upper, lower, report.limit(outcome.name)
    for row in measure_rows.headlines(report):
        yield row.name, amount(row.upper, ROUND_CEILING), amount(row.lower, ROUND_FLOOR), row.limit
