"""The report for programs to read."""

import json

import msgspec

from amc_ir.reports.batch import Batch, BatchEntry
from amc_ir.reports.report import SCHEMA, Report
from amc_ir.versions import versions


def render(report: Report) -> str:
    return _text(msgspec.to_builtins(report))


def render_batch(batch: Batch) -> str:
    programs = list(map(_program, batch.entries))
    return _text(
        {"schema": SCHEMA, "versions": versions(), "interrupted": batch.interrupted, "programs": programs}
    )


def _program(entry: BatchEntry) -> dict[str, object]:
    if entry.report:
        return {"name": entry.name, **msgspec.to_builtins(entry.report)}
    return {
        "name": entry.name,
        "files": entry.files,
        "error": entry.result,
        "provenance": msgspec.to_builtins(entry.provenance),
    }


def _text(data: object) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"
