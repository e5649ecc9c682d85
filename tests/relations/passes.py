"""The outcomes that a relational pass leaves possible."""

from amc_ir.semantics.budget import Budget
from amc_ir.semantics.relations import forward
from amc_ir.semantics.verdict import Cause


def outcomes(verdict):
    return {site.outcome for site in verdict.may}


def possible(analyzer, budget=None, draws=None, allowance=300_000):
    """None if the pass runs out of steps."""
    verdict = analyzer.complete(forward.start(analyzer, budget or Budget(), allowance, draws))
    return None if any(loss.cause is Cause.BUDGET for loss in verdict.losses) else outcomes(verdict)
