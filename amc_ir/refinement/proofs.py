"""The second pre-analysis: with relations or modes, and every draw abstract. Its proofs serve all trials."""

from collections.abc import Iterable
from dataclasses import replace

from amc_ir import pace
from amc_ir.counts.tally import Tally
from amc_ir.refinement.steps.modes import MODES
from amc_ir.semantics.analyzer import Analyzer, PreAnalysis
from amc_ir.semantics.budget import Cases
from amc_ir.semantics.context import Pass, Policy
from amc_ir.semantics.modes.loops import run_loop
from amc_ir.semantics.modes.tuning import MODE_PROOF_STEPS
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


def is_left_to_modes(tally: Tally) -> bool:
    """Whether mode passes have cleared an outcome that no trial has kept."""
    return any(by == MODES and not tally.may[name] for name, by in tally.profile.cleared)


def by_relations(analyzer: Analyzer, first: PreAnalysis, effort: float, deadline: Deadline) -> Verdict | None:
    """The first verdict, less the outcomes that relations rule out. None if their pass did not end."""
    return _improve(analyzer, start_relational(analyzer, first, effort), first, deadline)


def start_relational(analyzer: Analyzer, first: PreAnalysis, effort: float) -> Pass:
    from amc_ir.semantics.relations import forward

    allowance = int(effort * (RELATIONAL_STEPS + RELATIONAL_STEPS_PER_INSTRUCTION * analyzer.size))
    return forward.start(analyzer, first.budget, allowance)


def by_modes(analyzer: Analyzer, first: PreAnalysis, effort: float, deadline: Deadline) -> Verdict | None:
    """Likewise. With every draw abstract, long unrollings gain little."""
    analyzer, steps = analyzer.for_modes(), int(effort * MODE_PROOF_STEPS)
    budget = replace(first.budget, steps=steps, cases=Cases(paths=1, modes=12, round_paths=32))
    run = Pass(analyzer.code, budget, Policy(run_loop=run_loop))
    run.meter.unrolling_limit = steps // 4
    return _improve(analyzer, run, first, deadline)


@pace.doing("pre-analysis")
def _improve(analyzer: Analyzer, run: Pass, first: PreAnalysis, deadline: Deadline) -> Verdict | None:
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
