"""The second pre-analysis: a relational pass with every draw abstract, whose proofs serve all trials."""

from collections.abc import Iterable
from dataclasses import replace

from amc_ir import pace
from amc_ir.counts.tally import Tally
from amc_ir.semantics.analyzer import Analyzer, PreAnalysis
from amc_ir.semantics.verdict import (
    ENDLESS_WAIT,
    FAULTS,
    INVALID_PARAMETERS,
    RUNTIME_ERROR,
    Cause,
    Loss,
    Verdict,
)
from amc_ir.stop import Deadline, TimeIsUp
from amc_ir.tuning import RELATIONAL_STEPS, RELATIONAL_STEPS_PER_INSTRUCTION, TRIALS_BEFORE_RELATIONS

_FIXPOINTS = frozenset({Cause.LOOP, Cause.LOOP_DRAWS, Cause.RECURSION, Cause.RECURSION_DRAWS})
# No run reaches these: they are what the first pre-analysis has noticed.
_REMARKS = {ENDLESS_WAIT, INVALID_PARAMETERS}


def has_fixpoints(losses: Iterable[Loss]) -> bool:
    return any(loss.cause in _FIXPOINTS for loss in losses)


def may_help(open: set[str], losses: Iterable[Loss]) -> bool:
    """That a program never exits is no proof to spend time on."""
    return bool(open - {"exit"}) and has_fixpoints(losses)


def is_due(tally: Tally, effort: int) -> bool:
    """Whether the trials have shown what stays open, or have cost as much as the whole pass may."""
    spent = tally.profile.counts["forward steps"] + tally.profile.counts["refining steps"]
    return tally.trials >= TRIALS_BEFORE_RELATIONS or spent >= effort * RELATIONAL_STEPS


@pace.doing("pre-analysis")
def improve(analyzer: Analyzer, first: PreAnalysis, effort: float, deadline: Deadline) -> Verdict | None:
    """The first verdict, less the outcomes that relations rule out. None if their pass did not end."""
    from amc_ir.semantics.relations import forward

    allowance = int(effort * (RELATIONAL_STEPS + RELATIONAL_STEPS_PER_INSTRUCTION * analyzer.size))
    run = forward.start(analyzer, first.budget, allowance)
    try:
        with deadline.enforced():
            second = analyzer.complete(run)
    except TimeIsUp:
        return None
    if run.meter.has_ended_early:
        return None
    both = {site.outcome for site in first.verdict.may} & {site.outcome for site in second.may}
    if both.isdisjoint(FAULTS):
        both.discard(RUNTIME_ERROR)
    may = frozenset(site for site in first.verdict.may if site.outcome in both | _REMARKS)
    if may == first.verdict.may:
        return first.verdict
    return replace(first.verdict, may=may, assumptions=first.verdict.assumptions | second.assumptions)
