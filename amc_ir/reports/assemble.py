"""From the survey and the trials' tally to the report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from amc_ir.analysis import verdict
from amc_ir.analysis.trial import Survey
from amc_ir.analysis.verdict import Verdict
from amc_ir.estimation.bounds import Statistics
from amc_ir.estimation.lessons import Step
from amc_ir.estimation.tally import Tally
from amc_ir.options import Options
from amc_ir.reports.obstacles import obstacles
from amc_ir.reports.precision import explain
from amc_ir.reports.report import Limit, Outcome, Refinement, Report, Site, Witness


def assemble(
    options: Options,
    names: Sequence[str],
    survey: Survey,
    tally: Tally,
    *,
    witnesses: Mapping[str, Witness],
    engine: str,
    assumptions: Sequence[str],
    warnings: Sequence[str],
    seconds: float,
) -> Report:
    """If the program draws nothing, `tally` holds one trial, which stands for all."""
    statistics = options.statistics if survey.random else None
    if not survey.random:
        tally = tally.repeated(options.trial_count)
    outcomes = {
        outcome.name: outcome for outcome in _outcomes(names, survey.verdict, tally, statistics, witnesses)
    }
    limits = tuple(Limit(name, most, outcomes[name].upper <= most) for name, most in options.max.items())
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
        seconds=round(seconds, 3),
        engine=engine,
        handed_back=obstacles(tally),
        outcomes=tuple(outcomes.values()),
        limits=limits,
        precision=explain(tally, options),
        # The proofs rest on the survey's assumptions, and the counts on those of the trials.
        assumptions=tuple(
            dict.fromkeys([*assumptions, *sorted(survey.verdict.assumptions | tally.assumptions)])
        ),
        warnings=(*warnings, *_vacuity(survey.verdict, tally), *unshown),
    )


def _outcomes(
    names: Sequence[str],
    survey: Verdict,
    tally: Tally,
    statistics: Statistics | None,
    witnesses: Mapping[str, Witness],
) -> Iterator[Outcome]:
    possible, reached = _ranked(dict.fromkeys(survey.may, 1)), _ranked(tally.sites)
    for name in names:
        # Both passes are sound, so what the survey rules out is ruled out in every trial.
        proved = name not in possible or (statistics is None and not tally.may[name])
        may, must = 0 if proved else tally.may[name], tally.must[name]
        if must > may:
            raise AssertionError(f"the outcome {name!r} was both reached and ruled out")
        if proved or statistics is None:
            upper, lower = may / tally.trials, must / tally.trials
        else:
            upper, lower = statistics.upper(may, tally.trials), statistics.lower(must, tally.trials)
        sites = () if proved else tuple(reached.get(name) or possible[name])
        steps = Step.BACKWARD, Step.SPLIT_CLEARED, Step.WITNESS, Step.SPLIT_CONFIRMED
        settled = [tally.lessons.settled[name, step] for step in steps]
        refinement = Refinement(may - must + sum(settled), *settled)
        yield Outcome(name, upper, lower, may, must, proved, sites, refinement, witnesses.get(name))


def _ranked(counts: Mapping[verdict.Site, int]) -> dict[str, list[Site]]:
    """Each outcome that occurs, with its known places, most frequent first."""
    ranked: defaultdict[str, list[Site]] = defaultdict(list)
    for outcome, at in sorted(counts, key=lambda site: (-counts[site], site.at or ())):
        ranked[outcome] += [Site(*at)] if at else []
    return dict(ranked)


def _vacuity(survey: Verdict, tally: Tally) -> Iterator[str]:
    if survey.vacuous:
        yield (
            "no run satisfies the program's assumptions, so the bounds on all that follows them are "
            "an empty 0; check the calls of know() and amc_assume()"
        )
    elif tally.vacuous == tally.trials:
        yield (
            "in every trial, no run satisfied the program's assumptions, so the bounds on all that "
            "follows them may be empty; check the calls of know() and amc_assume()"
        )


def _why_not_shown(limit: Limit, outcome: Outcome, trials: int, statistics: Statistics | None) -> str:
    subject = f"--max {limit.name}={limit.max!r}"
    if outcome.lower > limit.max:
        return f"{subject} is exceeded: even the lower bound is above it"
    if statistics is None:
        return f"{subject} is not shown: the outcome could not be ruled out"
    if limit.max == 0:
        return f"{subject} is not shown: only a proof gives 0, and no number of trials does"
    if needed := statistics.trials_to_show(limit.max, Fraction(outcome.may, trials)):
        return f"{subject} is not shown by {trials:,} trials; at this rate it takes about {needed:,}"
    return (
        f"{subject} is not shown: the outcome was possible in {outcome.may:,} of {trials:,} trials, "
        "and at this rate more trials will not help"
    )
