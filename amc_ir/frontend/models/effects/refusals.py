"""Calls after which a run is no longer one thread of IEEE arithmetic, rounded to nearest."""

from typing import NoReturn

from amc_ir.frontend.models.effects.lowering import Effect, Lowering, each

_THREADS = """
    pthread_create thrd_create fork vfork _Fork clone daemon CreateThread _beginthread _beginthreadex
    __kmpc_fork_call xTaskCreate xTaskCreateStatic xTaskCreatePinnedToCore osThreadNew osThreadCreate
    xTaskCreateRestricted k_thread_create z_impl_k_thread_create tx_thread_create _tx_thread_create
    _txe_thread_create OSTaskCreate OSTaskCreateExt chThdCreateStatic rt_thread_create rt_thread_init
"""
_SIG_DFL, _SIG_IGN = 0, 1


def _refused(what: str, remedy: str) -> Effect:
    def lower(c: Lowering) -> NoReturn:
        raise c.refusal(f"{c.name}: {what} cannot be analyzed; {remedy}")

    return Effect("v:*", lower)


_HANDLERS = _refused(
    "signals and their handlers",
    "remove the call, and call the handler where it may run or name it with --interrupt",
)


def _signal(c: Lowering) -> None:
    if c.draft.slots[c.argument(1)].constant not in (_SIG_DFL, _SIG_IGN):
        _HANDLERS.lower(c)
    c.spoil_errno()


EFFECTS = {
    **each(_THREADS, _refused("threads and processes", "analyze each one's function alone, with --entry")),
    **each("signal bsd_signal sysv_signal __sysv_signal sigset", Effect("p:ip", _signal)),
    **each("sigaction __sigaction14 __sigaction_siginfo raise", _HANDLERS),
    **each("makecontext swapcontext setcontext", _refused("coroutines", "use plain calls, or longjmp")),
    **each("on_exit at_quick_exit", _refused("this kind of exit handler", "use atexit")),
    **each(
        "fesetround fesetenv feupdateenv fesetmode feenableexcept _controlfp",
        _refused("a change of rounding or trapping", "all arithmetic rounds to nearest, so remove the call"),
    ),
}
