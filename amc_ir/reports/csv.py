"""A batch for spreadsheets: a row for each outcome, mean and quantile, or one for a failed program."""

import csv
import io
import json
from collections.abc import Iterator

from amc_ir.reports import measure_rows
from amc_ir.reports.batch import Batch, BatchEntry, ruling
from amc_ir.reports.horizon import per
from amc_ir.reports.terminal import printable

COLUMNS = (
    "program", "outcome", "upper", "lower", "limit", "status", "may", "must", "trials", "proved", "where",
    "confidence", "seed", "stopped", "error", "options", "sources", "versions", "unanalyzed", "horizon",
    "adversary", "measure", "level", "cap",
)  # fmt: skip


def render(batch: Batch) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    for entry in batch.entries:
        writer.writerows({column: _cell(value) for column, value in row.items()} for row in _rows(entry))
    return text.getvalue()


def _rows(entry: BatchEntry) -> Iterator[dict[str, object]]:
    report, provenance = entry.report, entry.provenance
    shared = {
        "program": entry.name,
        "confidence": provenance.options["confidence"],
        "seed": provenance.options["seed"],
        "options": json.dumps(provenance.options),
        "sources": json.dumps({source.file: source.sha256 for source in provenance.sources}),
        "versions": json.dumps(provenance.versions),
    }
    if report is None:
        yield shared | {"status": "error", "error": entry.result}
        return
    shared |= {"trials": report.trials, "stopped": report.stopped, "unanalyzed": len(report.unanalyzed)}
    shared |= {"horizon": per(report.horizon), "adversary": report.adversary}
    for outcome in report.outcomes:
        limit = report.limit(outcome.name)
        yield shared | {
            "outcome": outcome.name,
            "upper": outcome.upper,
            "lower": outcome.lower,
            "limit": limit.max if limit else None,
            "status": ruling(report, limit) if limit else None,
            "may": outcome.may,
            "must": outcome.must,
            "proved": str(outcome.proved).lower(),
            "where": ", ".join(map(str, outcome.sites)),
        }
    for row in measure_rows.rows(report):
        yield shared | {
            "outcome": row.name,
            "upper": row.upper,
            "lower": row.lower,
            "limit": row.limit.max if row.limit else None,
            "status": ruling(report, row.limit) if row.limit else None,
            "trials": row.measure.trials,
            "proved": "false",
            "where": ", ".join(map(str, row.measure.sites)),
            "measure": row.measure.name,
            "level": row.level,
            "cap": row.measure.cap,
        }


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = printable(value)
    # A spreadsheet would run it as a formula, quoted or not.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
