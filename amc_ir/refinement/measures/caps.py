"""The greatest value of a measure, for all draws. A mean has an upper bound only if there is one."""

from contextlib import suppress
from dataclasses import replace

from amc_ir import pace
from amc_ir.refinement.proofs import has_fixpoints, start_relational
from amc_ir.semantics.analyzer import Analyzer, PreAnalysis
from amc_ir.semantics.context import Pass, Policy
from amc_ir.semantics.unrolling import Purpose
from amc_ir.semantics.verdict import Verdict
from amc_ir.stop import Deadline, TimeIsUp

# Most caps that relations prove are found soon, and no trial can show that the search is of any use.
RELATIONAL_DIVISOR = 4


@pace.doing("pre-analysis")
def with_least_caps(analyzer: Analyzer, first: PreAnalysis, effort: float, deadline: Deadline) -> Verdict:
    """The first verdict. Where a fixpoint may have raised its `greatest` values, other passes lower them."""
    verdict = first.verdict
    if not (verdict.greatest and has_fixpoints(verdict.losses)):
        return verdict
    with suppress(TimeIsUp), deadline.halfway().enforced():
        if first.random:
            # The pre-analysis gives up after a few rounds that draws decide. This goes as far as a trial.
            run = Pass(analyzer.code, first.budget, Policy(purpose=Purpose.TRIAL))
            analyzer.limit_as_pre_analysis(run)
            verdict = _lesser(verdict, unrolled := analyzer.complete(run))
            if not (has_fixpoints(unrolled.losses) or run.meter.has_ended_early):
                return verdict
        run = start_relational(analyzer, first, effort / RELATIONAL_DIVISOR)
        verdict = _lesser(verdict, analyzer.complete(run))
    return verdict


def _lesser(first: Verdict, second: Verdict) -> Verdict:
    greatest = {name: min(value, second.greatest.get(name, 0.0)) for name, value in first.greatest.items()}
    if greatest == first.greatest:
        return first
    return replace(first, greatest=greatest, assumptions=first.assumptions | second.assumptions)
