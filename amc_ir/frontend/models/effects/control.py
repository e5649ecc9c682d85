"""Calls that end the run or leave the function: assertions, `abort`, `exit` and `longjmp`."""

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import LongJump, Reach, Reg, SetJump
from amc_ir.frontend.models.effects.lowering import Effect, Environment, ExitPoint, Lowering, each

# As glibc and musl, Darwin, newlib, the BSDs and avr-libc, Windows, and Arm's library spell it.
_ASSERTION_FAILURES = """
    __assert_fail __assert_perror_fail __assert_rtn __assert_func __assert __assert2 __assert13
    _assert _wassert __aeabi_assert
"""


def exit_with(draft: Draft, status: Reg, environment: Environment) -> None:
    """Emit `exit(status)`. What must run first is known only when the whole program has been read."""
    point = ExitPoint(draft, draft.block(), draft.at)
    environment.exits.append(point)
    draft.jump(point.node)
    draft.node = point.node
    _end_process(draft, status)


def _end_process(draft: Draft, status: Reg) -> None:
    draft.emit(Reach("nonzero-exit", draft.nonzero(status)))
    draft.stop("exit")


def _assert(c: Lowering) -> None:
    """`assert` as a function, which is what a file that lacks <assert.h> calls."""
    value = c.argument(0)
    with c.when(c.draft.compare("eq", value, c.draft.constant(c.draft.type_of(value), 0))):
        c.draft.stop("assert")


def _setjmp(c: Lowering) -> Reg:
    dest = c.draft.register(c.result)
    c.draft.emit(SetJump(dest, c.pointer(0)))
    return dest


def _longjmp(c: Lowering) -> None:
    value = c.argument(1)
    one = c.draft.constant(c.draft.type_of(value), 1)
    c.draft.emit(LongJump(c.pointer(0), c.draft.select(c.draft.nonzero(value), value, one)))


EFFECTS = {
    **each(_ASSERTION_FAILURES, Effect("v:*", lambda c: c.draft.stop("assert"))),
    "assert": Effect("v:i", _assert),
    **each("abort __stack_chk_fail __chk_fail", Effect("v:", lambda c: c.draft.stop("abort"))),
    "exit": Effect("v:i", lambda c: exit_with(c.draft, c.argument(0), c.environment)),
    **each("err errx", Effect("v:ip*", lambda c: exit_with(c.draft, c.argument(0), c.environment))),
    **each("_Exit _exit quick_exit", Effect("v:i", lambda c: _end_process(c.draft, c.argument(0)))),
    **each(
        "setjmp _setjmp sigsetjmp __sigsetjmp _setjmp3 _setjmpex __intrinsic_setjmp __intrinsic_setjmpex "
        "__setjmp14 __sigsetjmp14",
        Effect("i:p*", _setjmp),
    ),
    **each("longjmp _longjmp siglongjmp __longjmp_chk __longjmp14 __siglongjmp14", Effect("v:pi", _longjmp)),
}
