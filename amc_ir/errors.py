"""The errors that the package raises. Each message names the cause, and the remedy if there is one."""

import re

from amc_ir import memory

# How the compiler, and LLVM's first look at an IR file, fail for want of memory.
_CHILD_FAILED = re.compile(r"compiler crashed|out ?of ?memory|failed to map|shared object|MemoryError", re.I)


class AmcError(Exception):
    """The base of all errors that bad usage or bad input can cause."""


class UsageError(AmcError):
    """An option makes no sense, or names something that does not exist."""


class CompileError(AmcError):
    """The files could not be read, compiled or linked."""


class UnsupportedError(AmcError):
    """The program holds a construct that cannot be analyzed soundly."""


class WorkerDied(AmcError):
    """`how` names the signal or the exit status."""

    def __init__(self, how: str) -> None:
        super().__init__(how)
        self.how = how

    def __str__(self) -> str:
        return (
            f"a worker process died ({self.how}), so its trials are missing and no bound can be given; "
            f"{memory.cap_advice() or 'if memory ran out, lower --jobs'}"
        )


class NotCompilable(AmcError):
    """The program, or this machine, is beyond the native engine. The interpreter can run it."""


def describe(error: BaseException) -> str:
    """Any failure, as the user is told of it."""
    advice = memory.cap_advice()
    if isinstance(error, AmcError):
        text = str(error)
        is_suspect = memory.ran_out(error) or (isinstance(error, CompileError) and _CHILD_FAILED.search(text))
        return f"{text}\nNote: {advice}." if advice and is_suspect else text
    if memory.ran_out(error):
        return f"out of memory; {advice or 'lower --jobs, --steps or --unroll'}"
    if memory.NO_THREAD in str(error):
        return "cannot start a thread; lower --jobs, or raise the limit on processes (ulimit -u) or on memory"
    return (
        f"internal error: {type(error).__name__}: {error}\n"
        "This is a bug in amc-ir. Under `amc-ir analyze`, AMC_IR_TRACEBACK=1 shows where."
    )
