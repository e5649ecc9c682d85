"""From the pre-analysis and the trials' tally to the report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from amc_ir.counts.profile import AFFINE_FORMS, BACKWARD_PASSES, SPLITTING, WITNESSES, Profile
from amc_ir.counts.tally import Tally
from amc_ir.method import Series, bounds
from amc_ir.options import Options
from amc_ir.reports.limits import on_outcomes
from amc_ir.reports.obstacles import obstacles
from amc_ir.reports.precision import explain
from amc_ir.reports.report import (
    Limit,
    Outcome,
    Point,
    Provenance,
    Refinement,
    Report,
    Settled,
    Site,
    Witness,
)
from amc_ir.semantics import verdict
from amc_ir.semantics.analyzer import PreAnalysis
from amc_ir.semantics.verdict import FAULTS, Cause, Verdict
from amc_ir.statistics.anytime import AnytimeStatistics
from amc_ir.statistics.bounds import Statistics

# With fewer, the two bounds are far apart.
FEW_HITS = 10


def assemble(
    options: Options,
    names: Sequence[str],
    pre_analysis: PreAnalysis,
    series: Series,
    *,
    witnesses: Mapping[str, Witness],
    with_limits: bool = True,
    engine: str,
    assumptions: Sequence[str],
    warnings: Sequence[str],
    seconds: float,
    draws: Sequence[Site],
    provenance: Provenance,
) -> Report:
    """If the program draws nothing, the series has one trial, which stands for all."""
    tally = series.tally
    statistics = statistics_of(options, pre_analysis, series)
    if not pre_analysis.random:
        if not tally.trials:  # It was stopped, and the pre-analysis speaks for it.
            tally = Tally()
            # If it ran out of steps, that was for want of time.
            losses = (loss for loss in pre_analysis.verdict.losses if loss.cause is not Cause.BUDGET)
            tally.add(replace(pre_analysis.verdict, losses=frozenset(losses)))
        tally = tally.repeated(options.trial_count)
    outcomes = {
        outcome.name: replace(outcome, history=_history(outcome, series, statistics))
        for outcome in _outcomes(names, pre_analysis.verdict, tally, statistics, witnesses)
    }
    limits = on_outcomes(options.max, outcomes) if with_limits else ()
    unshown = (
        _why_not_shown(limit, outcomes[limit.name], tally.trials, statistics)
        for limit in limits
        if not limit.shown
    )
    return Report(
        files=options.files,
        seed=options.seed,
        confidence=options.confidence,
        bound=options.bound,
        trials=tally.trials,
        certain=statistics is None,
        stopped=series.stopped,
        anytime=isinstance(statistics, AnytimeStatistics),
        seconds=round(seconds, 3),
        engine=engine,
        handed_back=obstacles(tally),
        outcomes=tuple(outcomes.values()),
        limits=limits,
        precision=explain(tally, options),
        # The proofs rest on the pre-analysis's assumptions, and the counts on those of the trials.
        assumptions=tuple(
            dict.fromkeys([*assumptions, *sorted(pre_analysis.verdict.assumptions | tally.assumptions)])
        ),
        warnings=(*warnings, *unshown),
        advice=(*_advice(outcomes, limits, tally.trials), *_unproved(pre_analysis.verdict))
        if statistics
        else (),
        draws=tuple(draws),
        provenance=provenance,
    )


def statistics_of(options: Options, pre_analysis: PreAnalysis, series: Series) -> Statistics | None:
    """None if the program draws nothing."""
    if not pre_analysis.random:
        return None
    return AnytimeStatistics(options.bound, options.confidence) if series.stopped else options.statistics


def _outcomes(
    names: Sequence[str],
    pre_analysis: Verdict,
    tally: Tally,
    statistics: Statistics | None,
    witnesses: Mapping[str, Witness],
) -> Iterator[Outcome]:
    possible, reached = _ranked(dict.fromkeys(pre_analysis.may, 1)), _ranked(tally.sites)
    for name in names:
        # Both passes are sound, so what the pre-analysis rules out is ruled out in every trial.
        proved = name not in possible or (statistics is None and not tally.may[name])
        may, must = 0 if proved else tally.may[name], tally.must[name]
        if must > may:
            raise AssertionError(f"the outcome {name!r} was both reached and ruled out")
        if proved or statistics is None:
            upper, lower = float(may > 0), float(must > 0)
        else:
            upper, lower = bounds(tally, name, statistics)
        sites = () if proved else tuple(reached.get(name) or possible[name])
        refinement = _refinement(name, may - must, tally.profile)
        yield Outcome(name, upper, lower, may, must, proved, sites, refinement, witnesses.get(name))


def _refinement(name: str, left: int, profile: Profile) -> Refinement:
    cleared, confirmed = profile.cleared, profile.confirmed
    means = sorted(by for outcome, by in cleared + confirmed if outcome == name)
    settled = tuple(Settled(by, cleared[name, by], confirmed[name, by]) for by in means)
    return Refinement(
        left + sum(each.cleared + each.confirmed for each in settled),
        cleared[name, AFFINE_FORMS],
        cleared[name, BACKWARD_PASSES],
        cleared[name, SPLITTING],
        confirmed[name, WITNESSES],
        confirmed[name, SPLITTING],
        settled,
    )


def _history(outcome: Outcome, series: Series, statistics: Statistics | None) -> tuple[Point, ...]:
    if outcome.proved or statistics is None:
        return ()
    name, trials = outcome.name, series.tally.trials
    earlier = (Point(t.trials, *bounds(t, name, statistics)) for t in series.checkpoints if t.trials < trials)
    return (*earlier, Point(trials, outcome.upper, outcome.lower))


def _ranked(counts: Mapping[verdict.OutcomeSite, int]) -> dict[str, list[Site]]:
    """Each outcome that occurs, with its known places, most frequent first."""
    ranked: defaultdict[str, list[Site]] = defaultdict(list)
    for outcome, at in sorted(counts, key=lambda site: (-counts[site], site.at or ())):
        ranked[outcome] += [Site(*at)] if at else []
    return dict(ranked)


def _advice(outcomes: Mapping[str, Outcome], limits: Sequence[Limit], trials: int) -> Iterator[str]:
    unshown = {x.name for x in limits if not x.shown and outcomes[x.name].lower <= x.max}
    seldom = (
        name
        for name, outcome in outcomes.items()
        if name not in ("exit", "nonzero-exit", *FAULTS) and not outcome.proved and outcome.may < FEW_HITS
    )
    if trials > 10 * FEW_HITS and (names := ", ".join(seldom)):
        yield f"Few or no trials reached {names}. --method rare can bound far smaller probabilities."
    elif unshown:
        yield f"--method rare may settle the limit on {', '.join(sorted(unshown))}."


def _unproved(pre_analysis: Verdict) -> Iterator[str]:
    if any(loss.cause is Cause.BUDGET for loss in pre_analysis.losses):
        yield (
            "The search for proofs ran out of steps or time, so no outcome is proved impossible. One with "
            "no place beside it was reached by no trial, and its bound only reflects their number."
        )


def _why_not_shown(limit: Limit, outcome: Outcome, trials: int, statistics: Statistics | None) -> str:
    subject = f"--max {limit.name}={limit.max!r}"
    if outcome.lower > limit.max:
        return f"{subject} is exceeded: even the lower bound is above it"
    if statistics is None:
        return f"{subject} is not shown: the outcome could not be ruled out"
    if limit.max == 0:
        return f"{subject} is not shown: only a proof gives 0, and no number of trials does"
    if not trials:
        return f"{subject} is not shown: the run was stopped before any trial was done"
    if needed := statistics.trials_to_show(limit.max, Fraction(outcome.may, trials)):
        return f"{subject} is not shown by {trials:,} trials; at this rate it takes about {needed:,}"
    return (
        f"{subject} is not shown: the outcome was possible in {outcome.may:,} of {trials:,} trials, "
        "and at this rate more trials will not help"
    )
