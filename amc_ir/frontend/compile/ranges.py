"""The ranges that a file's C library states for its random generators.

The IR shows no macros, so a probe that stores them in constants is compiled with the file's flags.
"""

import os
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding as llvm

from amc_ir.errors import CompileError
from amc_ir.frontend.build import Build
from amc_ir.frontend.compile.clang import Compiled, compile_source
from amc_ir.frontend.compile.contexts import parse
from amc_ir.frontend.compile.files import read_bytes
from amc_ir.frontend.compile.flags import path_argument
from amc_ir.frontend.names import RESERVED

GENERATORS = frozenset({"rand", "rand_r", "random"})

_MACROS = ("RAND_MAX", "RANDOM_MAX")
_PROBE = "".join(f"#ifdef {m}\nconst long long {RESERVED}{m} = {m};\n#endif\n" for m in _MACROS)
_DEFINITION = re.compile(rb"#[ \t]*define[ \t]+RAND_MAX\b")


class Ranges(NamedTuple):
    """The values of RAND_MAX and of avr-libc's RANDOM_MAX."""

    rand_max: int | None = None
    random_max: int | None = None
    warnings: tuple[str, ...] = ()


def stated_ranges(build: Build, file: str, compiled: Compiled) -> Ranges:
    """A program that defines RAND_MAX anew does not change its library, so stdlib.h prevails."""
    library, known = Ranges(), {file}
    if any(os.path.basename(header) == "stdlib.h" for header in compiled.headers):
        with tempfile.TemporaryDirectory(prefix="amc-ir-") as scratch:
            alone = Path(scratch, "ranges.c")
            alone.write_text('#include "stdlib.h"\n')
            beside = ["-iquote", path_argument(os.path.dirname(file) or os.curdir)]
            library, headers = _probe(build, str(alone), beside)
        if library.rand_max is not None:
            known = set(headers)
    others = (source.file for source in compiled.sources if source.file not in known)
    if not any(_DEFINITION.search(read_bytes(other)) for other in others):
        return library
    own, _ = _probe(build, file, [])
    if library.rand_max is None:
        return own
    if own.rand_max in (None, library.rand_max):
        return library
    warning = (
        f"{file}: RAND_MAX is redefined as {own.rand_max}, but rand keeps the range that stdlib.h "
        f"states, up to {library.rand_max}; --model 'rand=uniform_int(0,{own.rand_max})' changes that"
    )
    return library._replace(warnings=(warning,))


def _probe(build: Build, file: str, flags: list[str]) -> tuple[Ranges, tuple[str, ...]]:
    try:
        compiled = compile_source(build, file, ["-fno-builtin", *flags], _PROBE)
    except CompileError:  # The macro is no constant, or the header cannot stand alone.
        return Ranges(), ()
    text = str(parse(compiled.ir, llvm.create_context()))
    found = dict(re.findall(rf"^@{RESERVED}(\w+) = .*? i64 ([1-9]\d*)", text, re.MULTILINE))
    rand_max, random_max = (int(found[macro]) if macro in found else None for macro in _MACROS)
    return Ranges(rand_max, random_max), compiled.headers
