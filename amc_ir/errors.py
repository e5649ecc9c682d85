"""The errors that the package raises. Each message names the cause, and the remedy if there is one."""


class AmcError(Exception):
    """The base of all errors that bad usage or bad input can cause."""


class UsageError(AmcError):
    """An option makes no sense, or names something that does not exist."""


class CompileError(AmcError):
    """The files could not be read, compiled or linked."""


class UnsupportedError(AmcError):
    """The program holds a construct that cannot be analyzed soundly."""


class NotCompilable(AmcError):
    """The program, or this machine, is beyond the native engine. The interpreter can run it."""
