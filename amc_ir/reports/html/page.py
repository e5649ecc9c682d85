"""Filling in the templates."""

import json
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from amc_ir import grid
from amc_ir.reports import changes, measure_rows, rounding, sensitivity, strategy, summary, sweep_text, text
from amc_ir.reports.batch import STANDINGS, Batch, ruling
from amc_ir.reports.html import charts, sweep_plots
from amc_ir.reports.html.band import band
from amc_ir.reports.html.listings import Listings
from amc_ir.reports.report import Report
from amc_ir.reports.sweep import SweepReport
from amc_ir.reports.terminal import printable_lines
from amc_ir.versions import VERSION


def render(batch: Batch) -> str:
    # What needs attention comes first.
    entries = sorted(batch.entries, key=lambda entry: STANDINGS.index(entry.standing))
    return fill("page.html", batch=batch, entries=entries, totals=summary.totals(batch))


def render_program(report: Report) -> str:
    return fill("program.html", report=report)


def render_sweep(sweep: SweepReport) -> str:
    return fill("sweep.html", sweep=sweep)


def fill(template: str, **values: object) -> str:
    """A page extends layout.html, and takes its macros from parts.html."""
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        finalize=_visible,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        up=partial(rounding.rounded, rounding=ROUND_CEILING),
        down=partial(rounding.rounded, rounding=ROUND_FLOOR),
        amount_up=partial(rounding.amount, rounding=ROUND_CEILING),
        amount_down=partial(rounding.amount, rounding=ROUND_FLOOR),
        percent=rounding.percent,
        count="{:,}".format,
        json=partial(json.dumps, ensure_ascii=False),
    )
    environment.globals.update(
        text=text,
        changes=changes,
        strategy=strategy,
        sensitivity=sensitivity,
        charts=charts,
        ruling=ruling,
        listings=Listings().listings,
    )
    environment.globals.update(measure_rows=measure_rows, band=band)
    environment.globals.update(grid=grid, sweep_text=sweep_text, sweep_plots=sweep_plots)
    return environment.get_template(template).render(version=VERSION, **values)


def _visible(value: object) -> object:
    """Escaping stops markup. This also stops what would reorder or hide text, or cannot be encoded."""
    return value if isinstance(value, Markup) else printable_lines(str(value))
