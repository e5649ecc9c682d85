"""Letting the handlers interrupt the program, unless they are shown to have no bearing on it."""

from dataclasses import replace

from amc_ir.cfg.normal.arrivals import lower_arrivals
from amc_ir.cfg.normal.interrupts import place_interrupts
from amc_ir.cfg.normal.sharing import Sharing, Uses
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


def interruptible(program: Program, assumptions: Assumptions) -> Program:
    """Without its handlers, a program's trials can be compiled."""
    if program.rates:
        assumptions.add(
            "a handler with a rate arrives at the worst moment of its tick; the parts of a wide access or of "
            "a copy come by rising or by falling address; memory is accessed in the order written, which an "
            "optimiser promises only for volatile"
        )
        if not (program := lower_arrivals(program)).handlers:
            return program
    assumptions.add(
        "interrupt handlers with no rate may run any number of times, wherever interrupts may be enabled; "
        "memory is accessed in the order written, which an optimiser promises only for volatile"
        "; a handler interrupts itself only if it enables interrupts or has several vectors"
    )
    sharing = Sharing(program)
    placed = place_interrupts(program, sharing)
    if any(_shares_memory(placed, sharing, name) for name in program.handlers):
        return placed
    # Whenever they run, they find memory as they themselves have left it.
    code = Code(placed, translate)
    run, memory = Pass(code, Budget(), Policy()), code.statics.memory.fork()
    try:
        with deep_stack():
            run_handlers(Frame(run, code[placed.start], ROOT, None), memory)
    except Exhausted:
        return placed
    if run.found.may or memory.reading.escaped != code.statics.memory.reading.escaped:
        return placed
    if not is_enabled(code, memory):
        return placed
    for sentence in run.found.assumptions:
        assumptions.add(sentence)
    return replace(program, handlers=())


def _shares_memory(program: Program, sharing: Sharing, handler: str) -> bool:
    """With the main program. A handler that the mask stops always finds it the same."""
    uses = sharing.uses[handler]
    if handler not in program.unmaskable:
        uses = Uses(uses.reads - {MASKED}, uses.writes - {MASKED})
    return uses.conflicts_with(sharing.uses[program.start])
