"""Telling the C library's functions that have no model from the user's own that have no body.

The user's may return anything, by the listed assumption. What `toascii` returns is not for a witness to pick.
"""

import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from llvmlite.binding import ValueRef

from amc_ir.frontend.compile.targets import ZIG_HOME
from amc_ir.frontend.symbols import lacks_prototype

# These may never return, or they decide what a later call of a modelled function gives.
_DISRUPTIVE = """
    execl execle execlp execv execve execvp execvpe fexecve kill killpg sigqueue pthread_kill alarm ualarm
    setitimer pause sigsuspend sigwait reboot syscall pthread_exit thrd_exit pthread_cancel pthread_cond_wait
    sem_wait setenv putenv unsetenv clearenv ungetwc fmemopen
"""
DISRUPTIVE = frozenset(_DISRUPTIVE.split())

# musl declares ISO C, POSIX and the common extensions, in a plain style.
_HEADERS = ZIG_HOME / "lib" / "libc" / "include" / "generic-musl"
_PROTOTYPE = re.compile(r"^(?!typedef)(\w[\w \t]*[ \t*]+)(\w+) ?\(([^;{}#]*)\);", re.M)
# What avr-libc and newlib add, and the internals that headers and compilers call.
_OTHERS = re.compile(
    r"itoa|utoa|ltoa|ultoa|dtostr[ef]|v?(f|s|sn|as)?i(printf|scanf)|(str|mem|\w*printf|\w*scanf)\w*_P"
    r"|__(aeabi|builtin|ctype|cxa|libc)_\w+|__\w+_chk"
)


class _Signature(NamedTuple):
    returns: bool
    parameters: int


def is_standard(name: str, function: ValueRef | None) -> bool:
    """Firmware has its own `alarm` and `poll`, so the declaration must fit as well as the name."""
    shape = _prototypes().get(name.removesuffix("64")) or _prototypes().get(name)
    if shape is None:
        return bool(_OTHERS.fullmatch(name))
    if function is None or lacks_prototype(function):
        return True
    parameters = list(function.arguments)
    # A struct that is returned in memory makes a parameter of the result.
    if "sret(" in str(function):
        return shape == (True, len(parameters) - 1)
    return shape == (not str(function.global_value_type).startswith("void"), len(parameters))


@cache
def _prototypes() -> Mapping[str, _Signature]:
    return {
        name: _Signature(result.split()[-1] != "void", _count(parameters))
        for header in sorted(_HEADERS.rglob("*.h"))
        for result, name, parameters in _PROTOTYPE.findall(header.read_text("utf-8", "replace"))
    }


def _count(parameters: str) -> int:
    outermost = re.sub(r"\([^()]*\)", "", parameters).split(",")
    return sum(parameter.strip() not in ("void", "...", "") for parameter in outermost)
