"""Asking Z3 whether a formula can hold. Its limit counts work, so an answer is the same on any machine."""

import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

from amc_ir.domains.terms.cuts import with_cuts
from amc_ir.domains.terms.formulas import Formula
from amc_ir.domains.terms.shared import Unknown
from amc_ir.refinement.exact.smtlib import gates, script
from amc_ir.semantics.symbolic.tuning import (
    MAX_GATES,
    MAX_SOLVER_MEGABYTES,
    SOLVER_START_STEPS,
    SOLVER_UNITS_A_STEP,
)
from amc_ir.stop import POLL_SECONDS, poll

MAX_FUNCTION_PAIRS = 10_000


class Answer(NamedTuple):
    """A formula is `refuted`, or has a `model` with a pattern for each origin, or neither is known."""

    steps: int
    refuted: bool = False
    model: Mapping[object, int] | None = None


def solve(formula: Formula, steps: int) -> Answer:
    smaller, spent = with_cuts(formula), 0
    if 3 * gates(smaller) < 2 * gates(formula):
        if (answer := _ask(smaller, steps // 2)).refuted:
            return answer
        spent = answer.steps
    answer = _ask(formula, steps - spent)
    return answer._replace(steps=spent + answer.steps)


def _ask(formula: Formula, steps: int) -> Answer:
    size = gates(formula)
    start = SOLVER_START_STEPS + formula.size
    if size > MAX_GATES or start + size // 8 > steps:
        return Answer(formula.size)
    import z3  # slow to import, and most programs never need it

    try:
        # What a context has seen before would change the order of the search, and so the count of its work.
        context = z3.Context()
        solver = _strategy(z3, context).solver()
        solver.set(rlimit=min((steps - start) * SOLVER_UNITS_A_STEP, 2**32 - 1), ctrl_c=False)
        solver.set(max_memory=MAX_SOLVER_MEGABYTES)
        solver.from_string(script(formula))
        result = _check(solver, context)
        if result not in (z3.sat, z3.unsat):
            return Answer(steps)
        spent = start + int(solver.statistics().get_key_value("rlimit count")) // SOLVER_UNITS_A_STEP
        if result == z3.unsat:
            return Answer(spent, refuted=True)
        found = solver.model()
        model = {
            data.origin: found.eval(
                z3.BitVec(f"v{place}", sort.bits, context), model_completion=True
            ).as_long()
            for place, (_, sort, _, data, _) in enumerate(formula.operations)
            if isinstance(data, Unknown) and data.origin is not None
        }
        return Answer(spent, model=model)
    except z3.Z3Exception:
        return Answer(steps)


def _strategy(z3: Any, context: Any) -> Any:
    """Z3's own strategies give some of their parts a number of seconds."""
    # Conversions of floats leave functions behind, for the cases that SMT-LIB does not specify.
    no_functions = z3.With("ackermannize_bv", div0_ackermann_limit=MAX_FUNCTION_PAIRS, ctx=context)
    rewriting = "simplify", "fpa2bv", "propagate-values", "solve-eqs", "simplify", no_functions, "simplify"
    return z3.Then(*rewriting, "bit-blast", "sat", ctx=context)


def _check(solver: Any, context: Any) -> Any:
    """In a thread, so that this one can poll."""
    results: list[object] = []

    def check() -> None:
        try:
            results.append(solver.check())
        except Exception as error:
            results.append(error)

    thread = threading.Thread(target=check, name="solver")
    thread.start()
    try:
        while thread.is_alive():
            thread.join(POLL_SECONDS)
            poll()
    finally:
        # A request that comes before the search has begun is lost.
        while thread.is_alive():
            context.interrupt()
            thread.join(POLL_SECONDS)
    if isinstance(results[0], Exception):
        raise results[0]
    return results[0]
