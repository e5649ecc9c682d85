"""Filling in the templates."""

import json
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from amc_ir.reports import strategy, summary, text
from amc_ir.reports.batch import STANDINGS, Batch, ruling
from amc_ir.reports.html import charts
from amc_ir.reports.html.listings import Listings
from amc_ir.reports.terminal import printable_lines
from amc_ir.versions import VERSION


def render(batch: Batch) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        finalize=_visible,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        up=partial(text.rounded, rounding=ROUND_CEILING),
        down=partial(text.rounded, rounding=ROUND_FLOOR),
        count="{:,}".format,
        json=partial(json.dumps, ensure_ascii=False),
    )
    environment.globals.update(
        text=text, strategy=strategy, charts=charts, ruling=ruling, listings=Listings().listings
    )
    # What needs attention comes first.
    entries = sorted(batch.entries, key=lambda entry: STANDINGS.index(entry.standing))
    template = environment.get_template("page.html")
    return template.render(batch=batch, entries=entries, totals=summary.totals(batch), version=VERSION)


def _visible(value: object) -> object:
    """Escaping stops markup. This also stops what would reorder or hide text, or cannot be encoded."""
    return value if isinstance(value, Markup) else printable_lines(str(value))
