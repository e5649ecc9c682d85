"""Adding the elasticities to a report. No bound and no count is touched."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from amc_ir.cfg.scores import ScoreFlaw
from amc_ir.counts.marks import MAY, MUST
from amc_ir.counts.scores import ScoreSums
from amc_ir.rare.chains.absorption import TooDense
from amc_ir.reports.report import Outcome, Report, Sensitivity, Unestimated
from amc_ir.sensitivity.estimators import (
    MAX_SPREAD,
    Elasticity,
    SampledRegion,
    from_partitions,
    from_trials,
)
from amc_ir.sensitivity.plan import ScoredProgram
from amc_ir.stop import Deadline, TimeIsUp, dismiss

if TYPE_CHECKING:
    from amc_ir.rare.estimate import Bounds, Estimate

_Estimator: TypeAlias = Callable[[int], Elasticity | ScoreFlaw]

# How long solving chains again may outlast the time limit.
GRACE_SECONDS = 2
DIGITS = 6
# Neither a failing mass nor a region is rounded away beside the other.
LEAST_SHARE = 1e-15

_REASONS: Mapping[ScoreFlaw, str] = {
    ScoreFlaw.UNDEFINED: "it is at the end of its domain, is too large for a score, or may follow an input",
    ScoreFlaw.AMBIGUOUS: "its value depends on the moment of an interrupt",
    ScoreFlaw.UNSAMPLED: "the draw was taken as its whole range, as one under a fixpoint is",
}
_UNSEEN = "No run was seen to reach it, so nothing is estimated."
_ONLY_MAY = (
    "No trial is known to reach it, so these are the elasticities of the chance that it is not ruled out."
)
_WIDENED = (
    "They are from the trials that may reach it, and the errors take in those from the trials that must."
)
_FOR_ALL = "These are for --adversary all, whose inputs know every draw. None are given for --adversary {}."
_NOT_GIVEN = "None are given for --adversary {}, and no trials were run for --adversary all."
_STOPPED = "The run was stopped before they were found."


def with_elasticities(
    report: Report,
    scored: ScoredProgram,
    sums: ScoreSums | None,
    estimates: "Mapping[str, Estimate] | None",
    deadline: Deadline,
) -> Report:
    """From the `sums` of ordinary trials, or the `estimates` of `--method rare`. Ctrl-C is not raised."""
    outcomes, stopped = [], report.stopped
    for outcome in report.outcomes:
        if outcome.proved or not (scored.parameters or scored.left_out):
            outcomes.append(outcome)
            continue
        estimators, note = list[_Estimator](), _STOPPED
        if estimates is None:
            estimators, note = _of_trials(sums, outcome.name, report.confidence)
        elif stopped != "interrupt" and (estimate := estimates.get(outcome.name)):
            try:
                with suppress(TimeIsUp), deadline.with_grace(GRACE_SECONDS).enforced():
                    estimators, note = _of_estimate(estimate, scored, report.confidence)
            except KeyboardInterrupt:
                dismiss()
                stopped = "interrupt"
        if outcome.strategy and (estimators or estimates is not None or report.trials):
            note = f"{_FOR_ALL.format(report.adversary)} {note}".strip()
        if outcome.strategy and estimates is None and not sums and scored.parameters:
            note = _NOT_GIVEN.format(report.adversary)
        outcomes.append(_ranked(outcome, scored, estimators, note if scored.parameters else ""))
    return replace(report, outcomes=tuple(outcomes), stopped=stopped)


def _of_trials(sums: ScoreSums | None, name: str, confidence: float) -> tuple[list[_Estimator], str]:
    if not sums or not (may := sums.trials[name, MAY]):
        return [], _UNSEEN
    must = sums.trials[name, MUST]
    estimator = partial(from_trials, sums, name, confidence=confidence)
    return [estimator], "" if may == must else _WIDENED if must else _ONLY_MAY


def _of_estimate(
    estimate: "Estimate", scored: ScoredProgram, confidence: float
) -> tuple[list[_Estimator], str]:
    estimators: list[_Estimator] = []
    if estimate.least_slopes:
        with suppress(TooDense):
            lower, upper = estimate.least_slopes(), estimate.most_slopes and estimate.most_slopes()
            gap, is_random = (
                1 - estimate.least / estimate.most,
                [each.is_random for each in scored.parameters],
            )
            estimators.append(partial(from_partitions, lower, upper, gap, is_random))
    for sample in estimate.above, estimate.below:
        if sample and sample.scores and (sample.scores.trials[estimate.name, MAY] or sample.stratum.failing):
            estimators.append(partial(_of_sample, sample, estimate.name, confidence))

    def checked(estimator: _Estimator, column: int) -> Elasticity | ScoreFlaw:
        """Each cell of a partition may have an input of its own, and no cell shows that."""
        return ScoreFlaw.UNDEFINED if scored.parameters[column].may_follow_inputs else estimator(column)

    return [
        partial(checked, each) for each in estimators
    ], _UNSEEN if not estimators else "" if estimate.lower else _ONLY_MAY


def _of_sample(sample: "Bounds", name: str, confidence: float, column: int) -> Elasticity | ScoreFlaw:
    (failing, open, _, _, slopes), sums = sample.stratum, sample.scores
    assert sums
    region = None
    if slopes and (failing or open < 1):
        own = slopes()
        mass = min(max(float(open / (failing + open)), LEAST_SHARE), 1 - LEAST_SHARE * bool(failing))
        region = SampledRegion(mass, own.lower.get(column, 0.0))
        if failing and own.spreads.get(column, 0.0) > MAX_SPREAD:
            return ScoreFlaw.UNDEFINED
    if isinstance(found := from_trials(sums, name, column, confidence, region), ScoreFlaw):
        return found
    # The trials that were given up count as `may`, and have no scores.
    unfit = (sample.trials - sums.trials[None]) / max(sample.may, 1) * (region.mass if region else 1)
    return found._replace(error=found.error + unfit * max(1, abs(found.value)))


def _ranked(outcome: Outcome, scored: ScoredProgram, estimators: list[_Estimator], note: str) -> Outcome:
    """Of several estimates of one parameter, that with the least error is taken."""
    found: list[Sensitivity] = []
    missing = list(scored.left_out) if estimators or not scored.parameters else []
    for column, each in enumerate(scored.parameters if estimators else ()):
        # Scaling 0 changes nothing.
        results = [Elasticity(0, 0) if each.value == 0 else estimator(column) for estimator in estimators]
        if usable := [result for result in results if isinstance(result, Elasticity)]:
            value, error = min(usable, key=lambda result: result.error)
            found.append(Sensitivity(each.site, each.name, *_rounded(value, error), each.draw, each.value))
        else:
            missing.append((each, _REASONS[max(r for r in results if isinstance(r, ScoreFlaw))]))
    unestimated = (Unestimated(each.site, each.name, each.draw, reason) for each, reason in missing)
    return replace(
        outcome,
        sensitivity=tuple(sorted(found, key=lambda each: (-abs(each.elasticity), each.site))),
        unestimated=tuple(sorted(unestimated, key=lambda each: each.site)),
        sensitivity_note=note,
    )


def _rounded(value: float, error: float) -> tuple[float, float]:
    """The error grows by what the value loses."""
    shown = float(f"{value:.{DIGITS}g}") + 0.0
    return shown, float(f"{(error + abs(shown - value)) * (1 + 10.0 ** (1 - DIGITS)):.{DIGITS}g}")
