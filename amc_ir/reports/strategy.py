"""A weaker adversary in words: what it knows, what its bounds rest on, and what it does."""

from collections.abc import Mapping

from amc_ir.kinds import Adversary
from amc_ir.reports.report import Grounds, Outcome, Report, Strategy

AGAINST: Mapping[Adversary, str] = {
    "all": "against inputs chosen with knowledge of every draw",
    "past": "against inputs chosen with knowledge of all earlier draws, secret ones too",
    "fixed": "against inputs that are fixed in advance",
}


def label(report: Report) -> str:
    """For a table's cell. The default goes without saying."""
    return "" if report.adversary == "all" else f"--adversary {report.adversary}"


def heading(report: Report, outcome: Outcome) -> str:
    subject = "inputs that were" if report.adversary == "fixed" else "strategy that was"
    return f"The worst {subject} found for {outcome.name}"


def basis(strategy: Strategy) -> str:
    if strategy.upper.basis == strategy.lower.basis == "decision-process":
        return f"both from {_source(strategy.upper, strategy)}"
    upper = f"at most from {_source(strategy.upper, strategy)}"
    if strategy.lower.basis == "none":
        return f"{upper}; no inputs were found that reach it"
    return f"{upper}; at least from {_source(strategy.lower, strategy)}"


def _source(grounds: Grounds, strategy: Strategy) -> str:
    counted = f"{grounds.hits:,} of {grounds.trials:,}"
    match grounds.basis:
        case "decision-process":
            return f"a decision process of {strategy.states:,} state{'s' * (strategy.states != 1)}"
        case "branch-and-bound":
            return f"branch and bound ({counted} trials)"
        case "strategy":
            return f"one way to choose the inputs ({counted} fresh trials)"
        case "pinned":
            return "the Markov chain of one way to choose the inputs"
        case "all":
            return "--adversary all"
        case "none":
            return "nothing"
