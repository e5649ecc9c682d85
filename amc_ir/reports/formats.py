"""The formats of `amc-ir analyze`. Each is imported only if it is asked for."""

from typing import Literal, TypeAlias, get_args

from amc_ir.reports.report import Report
from amc_ir.reports.sweep import SweepReport

Format: TypeAlias = Literal["text", "json", "html", "markdown"]
FORMATS: tuple[Format, ...] = get_args(Format)


def render(report: Report, format: Format) -> str:
    match format:
        case "text":
            from amc_ir.reports import text

            return text.render(report)
        case "json":
            from amc_ir.reports import json

            return json.render(report)
        case "html":
            from amc_ir.reports import html

            return html.render_program(report)
        case "markdown":
            from amc_ir.reports import markdown

            return markdown.render(report)


def render_sweep(sweep: SweepReport, format: Format) -> str:
    from amc_ir.reports import html, json, markdown, sweep_text

    return {
        "text": sweep_text.render,
        "json": json.render,
        "html": html.render_sweep,
        "markdown": markdown.render_sweep,
    }[format](sweep)
