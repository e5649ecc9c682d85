"""The second pre-analysis: a relational pass with every draw abstract, whose proofs serve all trials."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from amc_ir import pace
from amc_ir.semantics.analyzer import Analyzer, PreAnalysis
from amc_ir.semantics.verdict import FAULTS, RUNTIME_ERROR, Cause, Loss, Verdict, is_hidden
from amc_ir.stop import Deadline, TimeIsUp
from amc_ir.tuning import RELATIONAL_STEPS, RELATIONAL_STEPS_PER_INSTRUCTION

_FIXPOINTS = frozenset({Cause.LOOP, Cause.LOOP_DRAWS, Cause.RECURSION, Cause.RECURSION_DRAWS})


def has_fixpoints(losses: Iterable[Loss]) -> bool:
    return any(loss.cause in _FIXPOINTS for loss in losses)


def may_help(open: set[str], losses: Iterable[Loss]) -> bool:
    """That a program never exits is no proof to spend time on."""
    return bool(open - {"exit"}) and has_fixpoints(losses)


@pace.doing("pre-analysis")
def improve(analyzer: Analyzer, first: PreAnalysis, effort: int, deadline: Deadline) -> Verdict:
    """The first pre-analysis's verdict, less the outcomes that relations rule out."""
    from amc_ir.semantics.relations import forward

    allowance = effort * (RELATIONAL_STEPS + RELATIONAL_STEPS_PER_INSTRUCTION * analyzer.size)
    with suppress(TimeIsUp), deadline.enforced():
        second = analyzer.complete(forward.start(analyzer, first.budget, allowance))
        both = {site.outcome for site in first.verdict.may} & {site.outcome for site in second.may}
        if both.isdisjoint(FAULTS):
            both.discard(RUNTIME_ERROR)
        may = frozenset(site for site in first.verdict.may if site.outcome in both or is_hidden(site.outcome))
        if may != first.verdict.may:
            return replace(first.verdict, may=may, assumptions=first.verdict.assumptions | second.assumptions)
    return first.verdict
