"""From the histograms of a measure to its bounds, and to the limits on them."""

import math
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from amc_ir.counts.measures import Histogram, MeasureInfo, MeasureTally
from amc_ir.options import Options
from amc_ir.reports.measure_rows import is_cap_far
from amc_ir.reports.report import Limit, Mean, Measure, Quantile, Report, Site
from amc_ir.statistics.anytime import AnytimeStatistics
from amc_ir.statistics.bounds import Statistics
from amc_ir.statistics.means import lower_mean, upper_mean
from amc_ir.statistics.quantiles import OrderStatistics
from amc_ir.statistics.statistic import Statistic

# Even steps, and then four to a decade of the tail. They are fixed, or no confidence could be stated.
BAND_LEVELS = (*(n / 20 for n in range(1, 20)), *(1 - float(f"{10 ** (-n / 4):.1e}") for n in range(6, 37)))


class MeasureSample:
    """A measure's values under its cap. With no `statistics` nothing is drawn, so all trials are one."""

    def __init__(self, tally: MeasureTally, cap: float, statistics: Statistics | None) -> None:
        self._cap, self._statistics = cap, statistics
        self._lower, self._upper = _capped(tally.lower, cap), _capped(tally.upper, cap)
        self._ordered = OrderStatistics(self._lower), OrderStatistics(self._upper)

    def bounds(self, level: float | None) -> tuple[float, float]:
        """The lower and the upper bound on a quantile, or with no level on the mean."""
        return self._bounds(level, self._statistics)

    def band(self) -> Iterator[Quantile]:
        """Both bounds at every level share the risk. It ends where the trials can tell no more."""
        if self._statistics is None:
            return
        risk = (1 - self._statistics.confidence) / (2 * len(BAND_LEVELS))
        trials = max(self._lower.total(), self._upper.total())
        if trials and (confidence := math.nextafter(1 - risk, 1)) < 1:
            each = replace(self._statistics, confidence=confidence)
            for level in (level for level in BAND_LEVELS if (1 - level) * trials >= 1):
                yield Quantile(level, *_finite(*self._bounds(level, each)))

    def _bounds(self, level: float | None, statistics: Statistics | None) -> tuple[float, float]:
        if statistics is None:
            lower, upper = min(self._lower, default=0.0), max(self._upper, default=self._cap)
        elif level is None:
            lower = lower_mean(self._lower, statistics.confidence)
            upper = upper_mean(self._upper, self._cap, statistics.confidence)
        else:
            lower = self._ordered[0].lower(level, statistics)
            upper = self._ordered[1].upper(level, self._cap, statistics)
        return min(lower, upper), upper  # Bounds that cross show an unlucky sample.


def cap_of(name: str, info: MeasureInfo, options: Options) -> float:
    """Never from the trials, which may have missed the values that make the mean."""
    return min(info.greatest, options.cap.get(name, math.inf))


def levels_of(name: str, options: Options, outcomes: Collection[str]) -> list[float]:
    """Those of `--quantiles`, and those that a limit speaks of."""
    limited = (each.level for each in options.measure_limits(outcomes).values() if each.measure == name)
    return sorted({*options.quantiles, *filter(None, limited)})


def bound(
    name: str,
    info: MeasureInfo,
    tally: MeasureTally,
    cap: float,
    levels: Iterable[float],
    statistics: Statistics | None,
) -> Measure:
    """Either histogram may be empty, and its bounds are then 0 or the cap."""
    statistics = statistics if cap else None
    sample = MeasureSample(tally, cap, statistics)
    return Measure(
        name,
        cap if cap < math.inf else None,
        Mean(*_finite(*sample.bounds(None))),
        tuple(Quantile(level, *_finite(*sample.bounds(level))) for level in levels),
        cap_proved=cap == info.greatest < math.inf,
        certain=statistics is None,
        trials=max(tally.lower.trials, tally.upper.trials) if statistics else 0,
        sites=tuple(Site(*at) for at in info.sites),
        band=tuple(sample.band()),
    )


def bound_all(
    infos: Mapping[str, MeasureInfo],
    tallies: Mapping[str, MeasureTally],
    options: Options,
    outcomes: Collection[str],
    statistics: Statistics | None,
) -> list[Measure]:
    return [
        bound(
            name,
            info,
            tallies.get(name, MeasureTally()),
            cap_of(name, info, options),
            levels_of(name, options, outcomes),
            statistics,
        )
        for name, info in infos.items()
    ]


def are_settled(
    infos: Mapping[str, MeasureInfo],
    tallies: Mapping[str, MeasureTally],
    options: Options,
    outcomes: Collection[str],
) -> bool:
    """Whether each limit on a measure is shown, or is so far below the upper values that it never will be."""
    for limit, (name, level) in options.measure_limits(outcomes).items():
        values, cap = tallies.get(name, MeasureTally()).upper, cap_of(name, infos[name], options)
        lower, upper = MeasureSample(MeasureTally(values, values), cap, options.statistics).bounds(level)
        # No trials show a limit on a mean with no cap, but more of them may show that it is exceeded.
        if lower <= options.max[limit] < upper:
            return False
    return True


def complete(report: Report, measures: Sequence[Measure], options: Options) -> Report:
    """`report` has the limits on its outcomes."""
    report = replace(report, measures=tuple(measures))
    if report.certain and any(measure.trials for measure in measures):
        is_anytime = isinstance(options.statistics, AnytimeStatistics) or bool(report.stopped)
        report = replace(report, certain=False, anytime=is_anytime)
    limits, warnings = [], []
    for name, most in options.max.items():
        limit = report.limit(name) or Limit(name, most, report.bounds(name).upper <= most)
        if statistic := report.statistic(name):
            subject, measure = f"--max {name}={most!r}", report.measure(statistic.measure)
            if not limit.shown:
                warnings.append(f"{subject} {_why_not_shown(report, limit, statistic)}")
            elif measure.cap is not None and measure.cap <= most and not measure.cap_proved:
                limit = replace(limit, shown=not options.strict)
                warnings.append(
                    f"{subject} {'is not shown under --strict' if options.strict else 'says nothing'}: any "
                    f"program meets it, since values above {measure.cap!r} count as that; raise --cap"
                )
        limits.append(limit)
    return replace(report, limits=tuple(limits), warnings=(*report.warnings, *warnings))


def _why_not_shown(report: Report, limit: Limit, statistic: Statistic) -> str:
    measure, level = report.measure(statistic.measure), statistic.level
    if report.bounds(limit.name).lower > limit.max:
        return "is exceeded: even the lower bound is above it"
    if measure.certain:
        return "is not shown: a greater value could not be ruled out"
    if level is None and measure.cap is None:
        return f"is not shown: a mean has no upper bound without a cap; give one with --cap {measure.name}=V"
    if not measure.trials:
        return "is not shown: no trial was done"
    if level is None and is_cap_far(measure):
        return (
            f"is not shown by {measure.trials:,} trials: they cannot rule out rare values up to the cap of "
            f"{measure.cap:.4g}; give a lower one with --cap {measure.name}=V"
        )
    # The best that trials can do is that none is above the limit.
    fewest = math.log1p(-report.confidence) / math.log(level) if level else 0
    if fewest > measure.trials:
        return f"is not shown by {measure.trials:,} trials; that level takes at least {math.ceil(fewest):,}"
    return f"is not shown by {measure.trials:,} trials: the limit lies between the bounds"


def _capped(histogram: Histogram, cap: float) -> Counter[float]:
    counts: Counter[float] = Counter()
    for value, trials in histogram.counts.items():
        counts[min(value, cap)] += trials
    return +counts


def _finite(lower: float, upper: float) -> tuple[float, float | None]:
    """JSON has no infinity."""
    return min(lower, sys.float_info.max), upper if upper < math.inf else None
