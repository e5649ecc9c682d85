"""Letting the handlers interrupt the program, unless they are shown to have no bearing on it."""

from collections.abc import Collection
from dataclasses import replace

from amc_ir.cfg.normal.interrupts import place_interrupts
from amc_ir.cfg.normal.masking import Masking
from amc_ir.cfg.normal.sharing import Sharing, Uses, union
from amc_ir.cfg.program import Program
from amc_ir.cfg.timing import MASKED
from amc_ir.frontend.assumptions import Assumptions
from amc_ir.semantics.analyzer import deep_stack
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame, Pass, Policy
from amc_ir.semantics.interrupts import run_handlers
from amc_ir.semantics.interrupts.mask import is_enabled
from amc_ir.semantics.routine import Code
from amc_ir.semantics.steps import translate
from amc_ir.semantics.table import ROOT
from amc_ir.semantics.unrolling import Exhausted


def interruptible(
    program: Program, assumptions: Assumptions, *, keeps_order: bool, withdraws: bool
) -> Program:
    """Without the handlers that have no rate, a program's trials can be compiled."""
    if unrated := tuple(name for name in program.handlers if name not in program.rates):
        assumptions.add(
            "interrupt handlers with no rate may run any number of times, wherever interrupts may be "
            "enabled; memory is accessed in the order written, which an optimiser promises only for volatile"
            "; a handler interrupts itself only if it enables interrupts or has several vectors"
        )
        sharing = Sharing(program)
        if not _share_memory(program, sharing, unrated) and _do_no_harm(
            program, sharing, unrated, assumptions
        ):
            program = replace(program, handlers=tuple(h for h in program.handlers if h in program.rates))
        elif not program.rates:
            return place_interrupts(program, sharing)
    if program.rates:
        from amc_ir.cfg.normal.arrivals import lower_arrivals  # which most programs never need

        assumptions.add(
            "a handler with a rate arrives at the worst moment of its tick; the parts of a wide access or of "
            "a copy come by rising or by falling address; memory is accessed in the order written, which an "
            "optimiser promises only for volatile"
        )
        program = lower_arrivals(program, keeps_order=keeps_order, withdraws=withdraws)
    return place_interrupts(program, Sharing(program)) if program.handlers else program


def _share_memory(program: Program, sharing: Sharing, handlers: Collection[str]) -> bool:
    """With the main program, or with any other handler."""
    others = [name for name in (program.start, *program.handlers) if name not in handlers]
    rest = union(sharing.uses[name] for name in others)
    if not program.entered_masked.isdisjoint(others):
        rest = Uses(rest.reads, rest.writes | {MASKED})
    for name in handlers:
        uses = sharing.uses[name]
        if Uses(uses.reads - {MASKED}, uses.writes - {MASKED}).conflicts_with(rest):
            return True
        # One that the mask stops always finds it the same. A fault handler that only disables does not care.
        if (
            name in program.unmaskable
            and uses.conflicts_with(rest)
            and (MASKED in uses.reads or not Masking(program, sharing.points_to).reliable)
        ):
            return True
    return False


def _do_no_harm(
    program: Program, sharing: Sharing, handlers: tuple[str, ...], assumptions: Assumptions
) -> bool:
    """Whenever they run, they find memory as they themselves have left it."""
    placed = place_interrupts(replace(program, handlers=handlers), sharing)
    code = Code(placed, translate)
    run, memory = Pass(code, Budget(), Policy()), code.statics.memory.fork()
    try:
        with deep_stack():
            run_handlers(Frame(run, code[placed.start], ROOT, None), memory)
    except Exhausted:
        return False
    if run.found.may or run.found.greatest or memory.reading.escaped != code.statics.memory.reading.escaped:
        return False
    if not is_enabled(code, memory):
        return False
    for sentence in run.found.assumptions:
        assumptions.add(sentence)
    return True
