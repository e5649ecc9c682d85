"""The report for programs to read."""

import json

import msgspec

from amc_ir.reports.batch import Batch, BatchEntry
from amc_ir.reports.report import SCHEMA, Report
from amc_ir.reports.sweep import SweepReport
from amc_ir.versions import versions


def render(report: Report | SweepReport) -> str:
    return _text(msgspec.to_builtins(report))


def render_batch(batch: Batch) -> str:
    named = {entry.swept or entry.name: entry for entry in batch.entries}
    programs = [
        {"name": name, **msgspec.to_builtins(batch.sweeps[name])} if entry.swept else program(entry)
        for name, entry in named.items()
    ]
    return _text(
        {
            "schema": SCHEMA,
            "versions": versions(),
            "interrupted": batch.interrupted,
            "programs": programs,
            "gone": batch.gone,
        }
    )


def program(entry: BatchEntry) -> dict[str, object]:
    if entry.report:
        return {"name": entry.name, **msgspec.to_builtins(entry.report)}
    return {
        "name": entry.name,
        "files": entry.files,
        "error": entry.result,
        "provenance": msgspec.to_builtins(entry.provenance),
        **({"baseline": msgspec.to_builtins(entry.lost)} if entry.lost else {}),
    }


def _text(data: object) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"
