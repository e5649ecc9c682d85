"""Ticks: where they end, the function that counts them, and the horizon."""

from collections.abc import Collection, Mapping, Set

from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.instructions import Call, LateWrite, Return, Store, integer
from amc_ir.cfg.normal.calls import callee_of
from amc_ir.cfg.program import Global
from amc_ir.cfg.timing import TICK, TICKS
from amc_ir.errors import UsageError
from amc_ir.frontend.build import Build
from amc_ir.frontend.names import source_name
from amc_ir.semantics.verdict import HORIZON

COUNT = integer(64)


def end_tick(draft: Draft, *, is_counted: bool) -> None:
    """Time passes even where nothing counts it, so a driver may have written to what it was handed."""
    if is_counted:
        draft.emit(Call((), draft.address(TICK), (), None, draft.site()))
    draft.emit(LateWrite())


def end_ticks_at_returns(program: DraftProgram, symbols: Collection[str], *, is_counted: bool) -> None:
    """In the functions themselves, so that it does not matter how they are called."""
    for draft in (program.functions[symbol] for symbol in symbols if symbol in program.functions):
        for node, block in enumerate(draft.blocks):
            if isinstance(block.terminator, Return):
                draft.node, draft.at = node, block.terminator.at
                end_tick(draft, is_counted=is_counted)


def add_counter(program: DraftProgram, horizon: int | None) -> None:
    """Add `TICK` and `TICKS`."""
    program.globals[TICKS] = Global(TICKS, COUNT.size, COUNT.size, ())
    draft = program.functions[TICK] = Draft(TICK, program.target)
    ended = draft.binary("add", draft.load(draft.address(TICKS), COUNT), draft.constant(COUNT, 1))
    if horizon is not None:
        last, other = draft.block(), draft.block()
        draft.branch(draft.compare("uge", ended, draft.constant(COUNT, horizon)), last, other)
        draft.node = last
        draft.stop(HORIZON)
        draft.node = other
    draft.emit(Store(draft.address(TICKS), ended))
    draft.end(Return(()))


def check_ticks(program: DraftProgram, build: Build, code: Mapping[str, Set[str]], start: str) -> None:
    """`code` has the functions that `start`, and each handler, may come to run."""
    for handler in sorted(code.keys() - {start}):
        if TICK in code[handler]:
            name = source_name(handler)
            raise UsageError(
                f"the interrupt handler {name} can end a tick{_where(program, code[handler])}, and only the "
                "main program may; let the function in which that waits be the tick, or, if the handler "
                f"cannot run, give --interrupt {name}=0"
            )
    if build.horizon is not None and TICK not in code[start]:
        raise UsageError(
            f"--horizon: no run calls {' or '.join(build.ticks)}, so the program never ticks"
            if build.ticks
            else "--horizon: the program never ticks; name the function that ends each period with "
            "--tick NAME, or call amc_tick() there"
        )


def _where(program: DraftProgram, functions: Set[str]) -> str:
    drafts = (program.functions[name] for name in sorted(functions) if name in program.functions)
    calls = (i for d in drafts for b in d.blocks for i in b.instructions if callee_of(d, i) == TICK)
    return next((f" at {call.at}" for call in calls if call.at), "")
