"""The geometry of the page's drawings. Positions are percentages, from the left and from the top."""

import math
from typing import NamedTuple

from amc_ir.reports.report import Limit, Outcome

_ROUND_NUMBERS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)
_MAX_TICKS = 5


class Bar(NamedTuple):
    """A scale from 0 to `top`. Outcomes differ by orders of magnitude, so each has its own."""

    top: str
    lower: float
    upper: float
    limit: float | None


class Plot(NamedTuple):
    """The bounds against the logarithm of the trials, as the `points` of SVG's shapes."""

    top: str
    upper: str
    lower: str
    band: str
    limit: float | None
    ticks: list[tuple[float, str]]


def bar(outcome: Outcome, limit: Limit | None) -> Bar:
    top = _top(1.1 * max(outcome.upper, limit.max if limit else 0))
    mark = _share(limit.max, top) if limit else None
    return Bar(f"{top:g}", _share(outcome.lower, top), _share(outcome.upper, top), mark)


def plot(outcome: Outcome, limit: Limit | None) -> Plot | None:
    points = outcome.history
    if len(points) < 2:
        return None
    top = _top(max(2.5 * outcome.upper, 1.2 * limit.max if limit else 0))
    decades = math.log10(points[-1].trials)

    def place(trials: int, probability: float) -> str:
        # What lies above the scale is clipped by the frame, and a browser cannot draw to any distance.
        return f"{_share(math.log10(trials), decades)},{max(-1e4, round(100 - 100 * probability / top, 2))}"

    upper = [place(point.trials, point.upper) for point in points]
    lower = [place(point.trials, point.lower) for point in points]
    powers = range(0, int(decades) + 1, math.ceil((decades + 1) / _MAX_TICKS))
    ticks = [(_share(power, decades), f"{10**power:,}" if power < 6 else f"1e{power}") for power in powers]
    mark = 100 - _share(limit.max, top) if limit else None
    return Plot(f"{top:g}", " ".join(upper), " ".join(lower), " ".join(upper + lower[::-1]), mark, ticks)


def _share(value: float, top: float) -> float:
    return round(100 * value / top, 2)


def _top(least: float) -> float:
    if not 1e-300 < least < 1:
        return 1
    unit = 10.0 ** math.floor(math.log10(least))
    return next((unit * number for number in _ROUND_NUMBERS if unit * number >= least), least)
