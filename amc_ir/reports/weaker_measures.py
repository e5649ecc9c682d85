"""The bounds on measures against a weaker adversary.

Above, the ordinary trials hold for any adversary. Below, one fixed choice does. Where the two are far
apart, outcomes in a copy of the program tell more, so each way has half of the risk.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from amc_ir.adversaries.measures.run import Between, MeasureRun
from amc_ir.counts.measures import MeasureInfo, MeasureTally
from amc_ir.method import Series
from amc_ir.options import Options
from amc_ir.reports.measures import MeasureSample, bound, cap_of, levels_of
from amc_ir.reports.report import Mean, Measure, Quantile
from amc_ir.statistics.anytime import AnytimeStatistics


def bound_weaker(
    infos: Mapping[str, MeasureInfo],
    series: Series,
    options: Options,
    outcomes: Collection[str],
    run: MeasureRun,
) -> list[Measure]:
    """All get their lower values before any is refined, in case the time runs out."""
    caps = {name: cap_of(name, info, options) for name, info in infos.items()}
    tallies = {
        name: MeasureTally(upper=series.tally.measures.get(name, MeasureTally()).upper) for name in infos
    }
    for name, tally in tallies.items():
        if caps[name]:
            tally.lower = run.fixed_values(name, caps[name], tally.upper)
    risk = (1 - options.confidence) / 2
    is_cut_short = series.stopped or run.stopped
    whole = AnytimeStatistics(options.bound, options.confidence) if is_cut_short else options.statistics
    statistics = replace(whole, confidence=min(math.nextafter(1 - risk, 1), math.nextafter(1, 0)))
    found = []
    for name, tally in tallies.items():
        measure = bound(name, infos[name], tally, caps[name], levels_of(name, options, outcomes), statistics)
        for_all = MeasureSample(MeasureTally(tally.upper, tally.upper), caps[name], statistics)
        found.append(_tightened(measure, tally, for_all, run, risk) if caps[name] else measure)
    return found


def _tightened(
    measure: Measure, tally: MeasureTally, for_all: MeasureSample, run: MeasureRun, risk: float
) -> Measure:
    def is_loose(known: Between, level: float | None) -> bool:
        """Whether the gap is much more than the error of sampling."""
        lower, upper = for_all.bounds(level)
        return known.lower < lower - (upper - lower if upper < math.inf else 0) / 2

    mean = _between(measure.mean)
    if measure.cap is not None and is_loose(mean, None):
        mean = run.mean(measure.name, measure.cap, mean, risk)
    known = {each.level: _between(each) for each in measure.quantiles}
    loose = {level: each for level, each in known.items() if is_loose(each, level)}
    known |= run.quantiles(measure.name, loose, sorted({*tally.lower.counts, *tally.upper.counts}), risk)
    return replace(
        measure,
        mean=Mean(mean.lower, _finite(mean.upper)),
        quantiles=tuple(Quantile(level, lower, _finite(upper)) for level, (lower, upper) in known.items()),
    )


def _between(bounds: Mean | Quantile) -> Between:
    return Between(bounds.lower, math.inf if bounds.upper is None else bounds.upper)


def _finite(upper: float) -> float | None:
    return upper if upper < math.inf else None
