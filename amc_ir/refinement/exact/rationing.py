"""What the exact step may spend on failures, within what the schedule gives it."""

from amc_ir.refinement.heuristics import Heuristics
from amc_ir.semantics.symbolic.tuning import (
    MAX_EXPLORING_SOLVER_STEPS,
    MAX_SELDOM_SOLVER_STEPS,
    MAX_VAIN_ATTEMPTS,
    MAX_VAIN_STEPS,
    SELDOM_OPEN,
)
from amc_ir.tuning import DEFAULT_EFFORT

EXACT_REASONING = "exact reasoning"


def is_futile(heuristics: Heuristics, outcome: str) -> bool:
    """The step is exact, so where it keeps failing, what is missing is not in the formulas."""
    record, most = heuristics.past.record(EXACT_REASONING, outcome), MAX_VAIN_ATTEMPTS
    if record.steps * DEFAULT_EFFORT >= MAX_VAIN_STEPS * heuristics.effort:
        most //= 4 if _is_seldom_open(heuristics, outcome) else 2
    if record.successes:
        return record.vain >= 2 * most * (record.successes + 1)
    return record.attempts >= most


def solver_steps(heuristics: Heuristics, outcome: str, steps: int) -> int:
    """One hard question must not use up what other trials could have had."""
    if heuristics.trials == 1 or heuristics.past.sum(EXACT_REASONING).successes:
        return steps
    most = MAX_SELDOM_SOLVER_STEPS if _is_seldom_open(heuristics, outcome) else MAX_EXPLORING_SOLVER_STEPS
    return min(steps, most * heuristics.effort // DEFAULT_EFFORT)


def _is_seldom_open(heuristics: Heuristics, outcome: str) -> bool:
    return (heuristics.past.left.get(outcome, 0) + 1) * SELDOM_OPEN < heuristics.past.trials
