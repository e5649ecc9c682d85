"""Running the command in a child process, under a cap on memory. Linux only.

When they are refused memory, LLVM aborts, the dynamic loader exits with 127, and OpenBLAS with 1, which
would say that a limit was not shown. Only another process is left to name the cause.
"""

import ctypes
import mmap
import os
import signal
from collections.abc import Callable
from contextlib import suppress

from amc_ir import memory
from amc_ir.errors import AmcError
from amc_ir.parallel.signals import STOP_SIGNALS

_PR_SET_PDEATHSIG = 1
_M_ARENA_MAX = -8


def supervise(command: Callable[[], int]) -> int:
    """Both processes return the command's status, unless the child dies."""
    parent, libc = os.getpid(), ctypes.CDLL(None)
    # Or else glibc reserves 64 MiB of the cap for each thread, here and in spawned workers.
    libc.mallopt(_M_ARENA_MAX, 1)
    os.environ.setdefault("MALLOC_ARENA_MAX", "1")
    stops = {number for number in STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN}
    shared = mmap.mmap(-1, 2)  # whether the command has returned, and its status
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # One that is ignored is not sent.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {*stops, signal.SIGCHLD})
    if not (child := os.fork()):
        libc.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        shared[:] = bytes([True, command()])
        return shared[1]
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        if (number := signal.sigwait({*stops, signal.SIGCHLD})) != signal.SIGCHLD:
            # The child may have had it too, as one of the group, and a second Ctrl-C would cost the report.
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGTERM if signal.SIGTERM in stops else number)
    if shared[0]:
        return shared[1]
    status = os.waitstatus_to_exitcode(ended[1])
    if -status in stops:
        raise KeyboardInterrupt
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    raise AmcError(f"the analysis crashed ({how}), most likely out of memory; {memory.cap_advice()}")
