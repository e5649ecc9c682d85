"""The geometry of a sweep's plots. A position on an axis is a share of its length, from 0 to 1."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from amc_ir import grid
from amc_ir.reports.sweep import SweepReport
from amc_ir.reports.sweep_text import PointBounds, Quantity

# For each quantity. The table has all the points.
MAX_PANELS = 24
# Bounds that differ by this factor get a logarithmic axis.
_WIDE = 100
_MAX_INTERVALS = 5
# Where a logarithmic axis has 0, and any axis infinity, these stand so far apart from the rest.
_BREAK = 0.1
_HUGE = 1e300
# The share of the horizontal axis that a character of a label takes.
_CHARACTER = 0.026
_MAX_LABEL = 9


class PlotAxis(NamedTuple):
    place: Callable[[float], float]
    ticks: list[tuple[float, str]]
    is_logarithmic: bool


class Stroke(NamedTuple):
    """A point's bounds, from `lower` to `upper`, at its place `along` the macro's axis."""

    value: str
    along: float
    lower: float
    upper: float
    reading: PointBounds


class Panel(NamedTuple):
    """The points where the other macros are as the `title` says. One with no bounds parts two `runs`."""

    title: str
    strokes: list[Stroke]
    runs: list[list[Stroke]]


class SweepPlot(NamedTuple):
    """Values that are no numbers have no axis to lie `along`, and get a row each."""

    macro: str
    along: PlotAxis | None
    bounds: PlotAxis
    limit: float | None
    panels: list[Panel]
    omitted: int


def plot(sweep: SweepReport, quantity: Quantity) -> SweepPlot:
    """A grid has a panel for each value of its other macros, all on the same axes."""
    macro = max(sweep.macros, key=lambda name: _suitability(sweep.macros[name]))
    numbers = grid.numbers_of(sweep.macros[macro])
    along = _macro_axis(numbers) if numbers else None
    found = [
        value for each in quantity.readings if each.bounds for value in (each.bounds.lower, each.bounds.upper)
    ]
    bounds = _bounds_axis([*found, *([] if quantity.limit is None else [quantity.limit])])
    groups: dict[str, list[Stroke]] = {}
    for each in quantity.readings:
        value = each.point[macro]
        lower, upper = map(bounds.place, (each.bounds.lower, each.bounds.upper) if each.bounds else (0, 0))
        others = grid.label({name: other for name, other in each.point.items() if name != macro})
        place = along.place(numbers[value]) if along and numbers else 0
        groups.setdefault(others, []).append(Stroke(value, place, lower, upper, each))
    panels = [_panel(title, strokes) for title, strokes in list(groups.items())[:MAX_PANELS]]
    limit = None if quantity.limit is None else bounds.place(quantity.limit)
    return SweepPlot(macro, along, bounds, limit, panels, len(groups) - len(panels))


def _suitability(values: Sequence[str]) -> tuple[bool, bool, int]:
    return len(values) > 1, grid.numbers_of(values) is not None, len(values)


def _panel(title: str, strokes: Iterable[Stroke]) -> Panel:
    ordered = sorted(strokes, key=lambda stroke: stroke.along)
    runs = groupby(ordered, key=lambda stroke: stroke.reading.bounds is not None)
    return Panel(title, ordered, [list(run) for has_bounds, run in runs if has_bounds])


def _macro_axis(numbers: Mapping[str, float]) -> PlotAxis:
    """Logarithmic if that spreads the values more evenly. Its ticks are values, as many as fit."""
    values = sorted(set(map(float, numbers.values())))

    def scaled(scale: Callable[[float], float]) -> Callable[[float], float]:
        start, length = scale(values[0]), scale(values[-1]) - scale(values[0])
        return lambda value: (scale(value) - start) / length if length else 0.5

    def widest_gap(place: Callable[[float], float]) -> float:
        return max(place(b) - place(a) for a, b in pairwise(values))

    is_logarithmic = (
        len(values) > 2
        and 0 < 4 * values[0] <= values[-1]
        and widest_gap(scaled(math.log)) < widest_gap(scaled(float))
    )
    place = scaled(math.log if is_logarithmic else float)
    ticks: list[tuple[float, str]] = []
    for text, number in sorted(numbers.items(), key=lambda pair: pair[1]):
        label = text if len(text) <= _MAX_LABEL else f"{number:.3g}"
        if not ticks or place(number) - ticks[-1][0] >= _CHARACTER * (
            1 + (len(label) + len(ticks[-1][1])) / 2
        ):
            ticks.append((place(number), label))
    return PlotAxis(place, ticks, is_logarithmic)


def _bounds_axis(values: Sequence[float]) -> PlotAxis:
    positive = [value for value in values if 0 < value < _HUGE] or [1.0]
    least, greatest = min(positive), max(positive)
    is_logarithmic = greatest >= _WIDE * least or greatest < 1 / _HUGE
    bottom = _BREAK if is_logarithmic and 0 in values else 0
    top = 1 - _BREAK if any(value >= _HUGE for value in values) else 1
    marks = _decades(least, greatest) if is_logarithmic else _steps(greatest)
    start, length = marks[0][0], marks[-1][0] - marks[0][0]

    def within(scaled: float) -> float:
        return bottom + (top - bottom) * (scaled - start) / length

    def place(value: float) -> float:
        if value >= _HUGE:
            return 1
        return within(math.log10(value) if is_logarithmic else value) if value > 0 else 0

    ticks = [(within(scaled), label) for scaled, label in marks]
    return PlotAxis(place, [(0.0, "0")] * (bottom > 0) + ticks + [(1.0, "∞")] * (top < 1), is_logarithmic)


def _decades(least: float, greatest: float) -> list[tuple[float, str]]:
    last = math.ceil(math.log10(greatest))
    span = max(1, last - math.floor(math.log10(least)))
    step = math.ceil(span / _MAX_INTERVALS)
    powers = range(last - step * math.ceil(span / step), last + 1, step)
    return [(power, f"{10.0**power:g}" if -3 < power < 4 else f"1e{power}") for power in powers]


def _steps(greatest: float) -> list[tuple[float, str]]:
    unit = 10.0 ** math.floor(math.log10(greatest / _MAX_INTERVALS))
    step = next(unit * n for n in (1, 2, 5, 10, 20) if unit * n * _MAX_INTERVALS >= greatest)
    marks = (step * n for n in range(math.ceil(greatest / step) + 1))
    return [(mark, f"{mark:g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")) for mark in marks]
