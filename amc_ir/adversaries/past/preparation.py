"""The program as the builders of decision processes run it."""

from collections.abc import Iterator
from dataclasses import replace

from amc_ir.adversaries.past.tuning import MAX_COUNTED_ROUNDS
from amc_ir.adversaries.rewriting import rewritten
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.program import Program
from amc_ir.cfg.timing import TICK
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.slices.slicer import Slicer
from amc_ir.rare.ticks.markers import MarkedProgram, surveyed, with_markers
from amc_ir.semantics.budget import Budget


def prepared(program: Program, outcomes: Outcomes, budget: Budget) -> Iterator[MarkedProgram]:
    """Slices with the same probabilities. In a second one, the rounds of a long loop serve for ticks."""
    program = rewritten(program, _without_scope)
    marked = with_markers(program)
    if TICK not in program.functions:
        yield _sliced(MarkedProgram(program, None), outcomes, budget)
    if TICK in program.functions or (marked.horizon or 0) > MAX_COUNTED_ROUNDS:
        yield _sliced(marked, outcomes, budget)


def _sliced(marked: MarkedProgram, outcomes: Outcomes, budget: Budget) -> MarkedProgram:
    survey = surveyed(marked, budget)
    return (
        marked._replace(program=Slicer(survey).exact(outcomes.bits).program) if survey.is_complete else marked
    )


def _without_scope(draft: Draft, i: ir.Instruction) -> bool:
    """A state follows one placement of the interrupts, so each draw is fresh whatever its key."""
    if not isinstance(i, ir.Call) or i.scope is None:
        return False
    draft.emit(replace(i, scope=None))
    return True
