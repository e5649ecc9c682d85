"""Interrupts that arrive a known number of times in each tick, as ordinary code.

A handler commutes with every instruction that shares no memory with it. So any run has a twin with the same
outcomes, in which each handler starts as early as it can: when its tick begins, just after an access that it
conflicts with, or when interrupts are enabled again. Only those places get a *moment*, an input that says
whether the handler strikes there. A run that has let all the moments of a tick pass is dropped.

An adversary that sees only the past cannot pick that twin if a draw lies in between. So a lowering that
`keeps_order` lets each draw conflict with every handler, and takes no decision ahead of a draw that it could
wait for.

groups     the handlers that can disturb each other
dispatch   the variables that count arrivals, and the functions that run them
points     the places in the program that call those functions
boundaries the ticks that end next to a loop's head
tearing    the accesses that take the machine several steps
ticking    which code ticks
flattening one loop in place of all that do
rounds     each round of that loop is a tick
keys       a draw in a loop that polls belongs to its tick
loops      the loops in which a trial keeps placements apart
editing    from SSA form back to a draft, and structured code in it
"""

from dataclasses import replace

from amc_ir.cfg.normal.arrivals.boundaries import Boundaries
from amc_ir.cfg.normal.arrivals.dispatch import InterruptController
from amc_ir.cfg.normal.arrivals.editing import close, reopen
from amc_ir.cfg.normal.arrivals.groups import find_groups
from amc_ir.cfg.normal.arrivals.loops import find_placements
from amc_ir.cfg.normal.arrivals.points import MomentPlacer, ProgramFacts
from amc_ir.cfg.normal.arrivals.rounds import Reshaper
from amc_ir.cfg.normal.arrivals.ticking import Ticking
from amc_ir.cfg.normal.masking import Masking
from amc_ir.cfg.normal.sharing import Sharing, refuse_long_jumps
from amc_ir.cfg.normal.tidy import tidy
from amc_ir.cfg.program import Program


def lower_arrivals(program: Program, *, keeps_order: bool, withdraws: bool) -> Program:
    """The handlers that have rates are then no longer among `Program.handlers`.

    If it `withdraws`, a count that is an input is decided as the tick goes, and so may follow its draws.
    """
    sharing = Sharing(program)
    refuse_long_jumps(program, sharing)
    groups = find_groups(program, sharing, keeps_order=keeps_order)
    controller = InterruptController(program, sharing, groups, keeps_order=keeps_order, withdraws=withdraws)
    running = set[str]().union(*sharing.code.values())
    drafts = {name: reopen(f, program.target) for name, f in program.functions.items() if name in running}
    boundaries = Boundaries(program, sharing, controller.groups)
    facts = ProgramFacts(program, sharing, Masking(program, sharing.points_to), boundaries)
    for draft in drafts.values():
        MomentPlacer(facts, controller, draft).place()
        tidy(draft)
    drafts |= Reshaper(program, Ticking(sharing.points_to, drafts), controller).reshape()
    controller.define_arrivals()
    functions = {name: close(draft) for name, draft in (drafts | controller.drafts).items()}
    program = replace(
        program,
        globals={**program.globals, **controller.globals},
        functions={**program.functions, **functions},
        handlers=tuple(name for name in program.handlers if name not in program.rates),
    )
    return replace(program, placements=find_placements(program, controller.drafts.keys()))
