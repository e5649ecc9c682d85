"""The report for programs to read."""

import json
from dataclasses import asdict

from amc_ir.reports.report import Report


def render(report: Report) -> str:
    return json.dumps(asdict(report), indent=2, allow_nan=False) + "\n"
