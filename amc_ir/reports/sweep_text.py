"""A sweep for people to read: both bounds at each point, and which points meet the limits."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import NamedTuple

from amc_ir import grid
from amc_ir.reports import measure_rows, strategy, text
from amc_ir.reports.batch import ruling
from amc_ir.reports.horizon import per
from amc_ir.reports.report import Bounded
from amc_ir.reports.rounding import amount, percent, rounded
from amc_ir.reports.sweep import PointFailure, PointReport, SweepReport
from amc_ir.reports.terminal import printable
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES, RUNTIME_ERROR
from amc_ir.statistics.statistic import Statistic

MAX_NAMED_POINTS = 4


class PointBounds(NamedTuple):
    """One quantity at one point. It has no `bounds` after an error, or where the point's program lacks it.

    The `ruling` is on its limit, or is "error".
    """

    point: Mapping[str, str]
    bounds: Bounded | None
    upper: str
    lower: str = ""
    ruling: str = ""
    is_proved: bool = False


class Quantity(NamedTuple):
    """An outcome's probability, or a measure's mean or quantile."""

    name: str
    limit: float | None
    readings: Sequence[PointBounds]

    @property
    def is_proved(self) -> bool:
        """At every point that has a report, and with nothing more to say of a limit."""
        return all(each.ruling == "error" or (each.is_proved and not each.ruling) for each in self.readings)


def render(sweep: SweepReport) -> str:
    paragraphs = (
        [heading(sweep)],
        _table(sweep),
        meaning(sweep),
        verdict(sweep),
        text.against_baseline(sweep.comparisons, sweep.gone, "point"),
        _titled("Not analyzed:", grouped(sweep, lambda each: [_gist(each.error)] if each.error else [])),
        _titled("Advice:", advice(sweep)),
        _titled("Assumptions:", assumptions(sweep)),
    )
    texts = ("\n".join(map(printable, lines)) for lines in paragraphs)
    return "\n\n".join(filter(None, texts)) + "\n"


def heading(sweep: SweepReport) -> str:
    reports, count = sweep.reports, len(sweep.sweep)
    parts = [f"{count:,} point{'s' * (count != 1)}"]
    parts += dict.fromkeys(strategy.label(each) for each in reports if text.has_strategies(each))
    parts += ["--method rare"] * any(each.method == "rare" for each in reports)
    if trials := [
        max([each.trials, *(m.trials for m in each.measures)]) for each in reports if _is_sampled(each)
    ]:
        span = f"{min(trials):,}" + f" to {max(trials):,}" * (min(trials) < max(trials))
        parts += [f"{span} trials each", f"seed {sweep.seed}"]
    parts += [f"{sweep.reused:,} unchanged since an earlier run"] * bool(sweep.reused)
    if late := sum(each.stopped == "time-limit" for each in reports):
        parts.append(f"{late:,} stopped at the time limit")
    return f"{', '.join(sweep.files)}: {', '.join(parts + ['interrupted'] * sweep.interrupted)}"


def _is_sampled(report: PointReport) -> bool:
    return not (report.certain and all(measure.certain for measure in report.measures))


def quantities(sweep: SweepReport) -> list[Quantity]:
    """What matters at any point. Limits come first, and the built-in outcomes last."""
    outcomes = dict.fromkeys(outcome.name for each in sweep.reports for outcome in text.what_matters(each))
    statistics = (
        str(Statistic(measure.name, level))
        for each in sweep.reports
        for measure in each.measures
        for level in (None, *(quantile.level for quantile in measure.quantiles))
    )
    # A limit may spell its level otherwise.
    limited = {str(Statistic.named(name)) for name in sweep.max if name not in outcomes}
    names = [
        *(sweep.max if sweep.reports else ()),
        *(name for name in outcomes if name not in BUILT_IN_OUTCOMES),
        *(name for name in statistics if name not in limited),
        *(name for name in BUILT_IN_OUTCOMES if name in outcomes),
    ]
    return [
        Quantity(name, sweep.max.get(name), [_reading(each, name) for each in sweep.sweep])
        for name in dict.fromkeys(names)
    ]


def _reading(result: PointReport | PointFailure, name: str) -> PointBounds:
    if isinstance(result, PointFailure):
        return PointBounds(result.point, None, "", ruling="error")
    try:
        bounds = result.bounds(name)
    except KeyError:
        return PointBounds(result.point, None, "absent")
    limit = result.limit(name)
    ruled = ruling(result, limit) if limit else ""
    is_measure = result.statistic(name) is not None
    if not is_measure and result.outcome(name).proved:
        return PointBounds(result.point, bounds, "0 (proved)", "", ruled, is_proved=True)
    show = amount if is_measure else rounded
    upper, lower = show(bounds.upper, ROUND_CEILING), show(bounds.lower, ROUND_FLOOR)
    return PointBounds(result.point, bounds, upper, lower, ruled)


def _table(sweep: SweepReport) -> Iterator[str]:
    rows: list[Sequence[str]] = []
    for quantity in (found := quantities(sweep)):
        if quantity.is_proved:
            where = ["all analyzed" if sweep.failures else "all", *[""] * (len(sweep.macros) - 1)]
            rows.append([quantity.name, *where, "0 (proved)", "", ""])
            continue
        for number, each in enumerate(quantity.readings):
            ruled = each.ruling if each.ruling == "shown" else each.ruling.upper()
            rows.append([quantity.name * (not number), *each.point.values(), each.upper, each.lower, ruled])
    if found:
        header = ["outcome", *sweep.macros, "at most", "at least", "limit" * bool(sweep.max)]
        yield from text.columns([[printable(cell) for cell in row] for row in (header, *rows)])


def meaning(sweep: SweepReport) -> Iterator[str]:
    if not (reports := sweep.reports):
        return
    first, sampled = reports[0], [each for each in reports if _is_sampled(each)]
    if first.horizon:
        yield f"The bounds are {per(first.horizon)}, from the program's start."
    against, confidence = strategy.AGAINST[first.adversary], percent(sweep.confidence)
    if not sampled:
        yield f"The bounds are certain, {against}."
    elif sweep.simultaneous and len(sweep.sweep) > 1:
        yield f"Each bound holds at all points together with {confidence} confidence, {against}."
        yield f"The points share the risk, so each by itself has {percent(sampled[0].confidence)}."
    else:
        yield f"Each bound holds by itself with {confidence} confidence, {against}."
    if any(each.anytime for each in sampled):
        yield "The bounds are anytime-valid: they hold wherever the run is stopped."
    if not all(each.outcome(RUNTIME_ERROR).proved for each in reports):
        yield "A run stops at a run-time error: the other bounds say nothing of what follows one."

    def notes(each: PointReport | PointFailure) -> Iterator[str]:
        if isinstance(each, PointReport):
            yield from (note for measure in each.measures for note in measure_rows.notes(each, measure))

    yield from grouped(sweep, notes)


def verdict(sweep: SweepReport) -> Iterator[str]:
    if not sweep.max:
        return
    horizon = next((each.horizon for each in sweep.reports), None)
    limits = ", ".join(f"{name} <= {most!r}" for name, most in sweep.max.items())
    yield f"Limits{f', {per(horizon)}' if horizon else ''}: {limits}"
    groups: dict[str, list[Mapping[str, str]]] = {"met at": [], "exceeded at": [], "undecided at": []}
    for each in sweep.sweep:
        is_exceeded = isinstance(each, PointReport) and "exceeded" in (ruling(each, x) for x in each.limits)
        groups["met at" if each.within_limits else "exceeded at" if is_exceeded else "undecided at"].append(
            each.point
        )
    if not sweep.meeting:
        yield "  met at no point"
    yield from (f"  {word} {_listed(points)}" for word, points in groups.items() if points)
    if sweep.least is not None:
        yield f"  the least {next(iter(sweep.macros))} that meets them is {sweep.least}, " + (
            f"and the greatest is {sweep.greatest}{_gap(sweep)}"
        )


def _gap(sweep: SweepReport) -> str:
    ((macro, values),) = sweep.macros.items()
    numbers = grid.numbers_of(values) or {}
    met = {numbers[point[macro]] for point in sweep.meeting}
    is_broken = any(min(met) < number < max(met) for number in set(numbers.values()) - met)
    return "; NOT all values between them do" if is_broken else ""


def _listed(points: Sequence[Mapping[str, str]]) -> str:
    """The values of the macro that has most, for each setting of the others."""
    macro = max(points[0], key=lambda name: len({point[name] for point in points}))
    values: dict[str, list[str]] = {}
    for point in points:
        others = grid.label({name: value for name, value in point.items() if name != macro})
        values.setdefault(others and f" with {others}", []).append(point[macro])
    return "; ".join(f"{macro} = {', '.join(each)}{others}" for others, each in values.items())


def grouped(sweep: SweepReport, told: Callable[[PointReport | PointFailure], Iterable[str]]) -> Iterator[str]:
    """Each sentence once, with the points that it is told of unless these are all."""
    places: dict[str, list[Mapping[str, str]]] = {}
    for each in sweep.sweep:
        for sentence in dict.fromkeys(told(each)):
            places.setdefault(sentence, []).append(each.point)
    for sentence, points in places.items():
        more = f" and {len(points) - MAX_NAMED_POINTS:,} more" * (len(points) > MAX_NAMED_POINTS)
        where = f"{_listed(points[:MAX_NAMED_POINTS])}{more}: "
        yield sentence if len(points) == len(sweep.sweep) else where + sentence


def warnings(sweep: SweepReport) -> list[str]:
    return [*sweep.warnings, *grouped(sweep, lambda each: getattr(each, "warnings", ()))]


def errors(sweep: SweepReport) -> list[str]:
    return list(grouped(sweep, lambda each: [each.error] if each.error else []))


def advice(sweep: SweepReport) -> list[str]:
    def told(each: PointReport | PointFailure) -> Iterator[str]:
        if isinstance(each, PointReport):
            yield from each.advice
            if left := list(text.unanalyzed(each)):
                yield " ".join(left)
            for loose in text.why_loose(each):
                for loss in loose.causes[:1]:
                    place = f"{loss.site}: " if loss.site else ""
                    yield f"{loose.outcome} is loose: {place}{loss.message} {loss.remedy}"

    return list(grouped(sweep, told))


def assumptions(sweep: SweepReport) -> list[str]:
    def told(each: PointReport | PointFailure) -> Iterator[str]:
        if isinstance(each, PointReport):
            yield from (f"{h.name} is an interrupt handler: {text.arrivals(each, h)}" for h in each.handlers)
            yield from each.assumptions

    return list(grouped(sweep, told))


def _gist(error: str) -> str:
    """Of a compiler's message, its first error."""
    lines = error.split("\n")
    return next((line for line in lines if "error: " in line), lines[0])


def _titled(title: str, lines: Iterable[str]) -> list[str]:
    indented = [f"  {line}" for line in lines]
    return [title, *indented] if indented else []
