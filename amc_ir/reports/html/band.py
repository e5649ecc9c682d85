"""The drawing of a measure's distribution. Positions are percentages, from the left and from the top."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from amc_ir.reports.measure_rows import MeasureRow
from amc_ir.reports.report import Measure

_MAX_TICKS = 6
# Values that span more than this factor get a logarithmic scale.
_MAX_LINEAR_SPAN = 200


class Band(NamedTuple):
    """The probability of a value above x, on a logarithmic scale, as the `points` of SVG's shapes.

    `limits` are the points that the band must stay below, one for each limit on a quantile.
    """

    upper: str
    lower: str
    band: str
    values: list[tuple[float, str]]
    probabilities: list[tuple[float, str]]
    limits: list[tuple[float, float]]
    is_logarithmic: bool


class _Axis(NamedTuple):
    """From `start` to `end`, which are exponents of 10 if it `is_logarithmic`."""

    start: float
    end: float
    ticks: list[float]
    is_logarithmic: bool

    def place(self, value: float) -> float:
        if self.is_logarithmic:
            value = math.log10(value) if value else -math.inf
        return round(100 * min(1, max(0, (value - self.start) / (self.end - self.start))), 2)


def band(measure: Measure, rows: Iterable[MeasureRow]) -> Band | None:
    """Between two levels, only steps are known to hold."""
    if not measure.band:
        return None
    limits = [(row.level, row.limit.max) for row in rows if row.level and row.limit]
    # Where the trials are too few, the upper bound is a cap that may be far away.
    values = [each.lower for each in measure.band]
    values += (each.upper for each in measure.band if each.upper is not None and each.upper != measure.cap)
    if measure.cap and measure.band[len(measure.band) // 4].upper == measure.cap:  # It is all that is known.
        values.append(measure.cap)
    farthest = max(values)
    values += (
        value for value in (measure.cap, *(most for _, most in limits)) if value and value <= 4 * farthest
    )
    across = _axis(values)
    decades = max(1, math.ceil(-math.log10(1 - measure.band[-1].level) - 1e-6))

    def height(level: float) -> float:
        return round(min(100, -100 * math.log10(1 - level) / decades), 2)

    upper = [(0.0, 0.0)]
    lower: list[tuple[float, float]] = []
    for each in measure.band:
        x, y = across.place(math.inf if each.upper is None else each.upper), height(each.level)
        upper += [(x, upper[-1][1]), (x, y)]
        lower += [(lower[-1][0] if lower else 0.0, y), (across.place(each.lower), y)]
    end = across.place(math.inf if measure.cap is None else measure.cap)
    upper += [(end, upper[-1][1]), (end, 100.0)]
    lower.append((lower[-1][0], 100.0))
    # Beyond the frame the upper bound goes on, so no line may close the band there.
    edge = next((n for n, (x, _) in enumerate(upper) if x == 100), len(upper))
    powers = range(0, decades + 1, math.ceil((decades + 1) / _MAX_TICKS))
    return Band(
        _points(upper[: edge + 1]),
        _points(lower),
        _points(upper + lower[::-1]),
        [(across.place(tick), _label(tick)) for tick in across.ticks],
        [(round(100 * power / decades, 2), _label(10.0**-power)) for power in powers],
        [(x, y) for level, most in limits if (x := across.place(most)) < 100 and (y := height(level)) < 100],
        across.is_logarithmic,
    )


def _axis(values: list[float]) -> _Axis:
    # What lies beyond these is drawn at the edge.
    positive = sorted(min(1e300, max(1e-300, value)) for value in values if value) or [1.0]
    least, greatest = positive[0], positive[-1] * 1.02
    if greatest > _MAX_LINEAR_SPAN * positive[len(positive) // 4]:
        start, end = math.ceil(math.log10(least)) - 1, math.ceil(math.log10(greatest))
        powers = range(start, end + 1, math.ceil((end - start + 1) / _MAX_TICKS))
        return _Axis(start, end, [10.0**power for power in powers], is_logarithmic=True)
    unit = 10.0 ** math.floor(math.log10(greatest / (_MAX_TICKS - 1)))
    step = next(unit * n for n in (1, 2, 5, 10, 20) if unit * n * (_MAX_TICKS - 1) >= greatest)
    steps = math.ceil(greatest / step)
    return _Axis(0, steps * step, [n * step for n in range(steps + 1)], is_logarithmic=False)


def _label(value: float) -> str:
    digits, _, exponent = f"{value:.5g}".partition("e")
    return f"{digits}e{int(exponent)}" if exponent else digits


def _points(points: Iterable[tuple[float, float]]) -> str:
    return " ".join(f"{x:g},{y:g}" for x, y in points)
