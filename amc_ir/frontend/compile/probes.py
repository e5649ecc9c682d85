"""Compiling a file with lines added at its end, one for each of some names that may be out of scope there."""

import re
from collections.abc import Callable, Mapping

from amc_ir.errors import CompileError
from amc_ir.frontend.compile.clang import Compiled

_MARK = "__amc_probe_of_"


def appendix(lines: Mapping[str, str]) -> str:
    """Each line passes for a file of its own, so that an error tells its name."""
    return "".join(f'# 1 "{_MARK}{name}"\n#undef {name}\n{line}\n' for name, line in lines.items())


def probe(compile: Callable[[list[str], str], Compiled], lines: Mapping[str, str]) -> Compiled | None:
    """With those of the lines that compile, if any do. `compile` takes flags and an appendix."""
    while lines:
        try:
            return compile(["-fno-builtin", "-ferror-limit=0"], appendix(lines))
        except CompileError as error:
            # These are declared only within a function, are `asm` labels, or are poisoned.
            blamed = set(re.findall(rf"{_MARK}(.+?):\d+:(?:\d+:)? error", str(error)))
            if blamed.isdisjoint(lines):
                break
            lines = {name: line for name, line in lines.items() if name not in blamed}
    return None
