"""What gcc assumes without a flag, and clang does not: some types, and where the C library's headers are."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from amc_ir.frontend.compile.targets import BARE_METAL, Triple

_SUFFIXES = {"int": "", "long": "L"}
_OLDER_MACROS = {"__AVR_MEGA__": "__AVR_HAVE_JMP_CALL__", "__AVR_ENHANCED__": "__AVR_HAVE_MUL__"}


def default_arguments(triple: Triple, macros: Mapping[str, str]) -> list[str]:
    """Those that go ahead of a command's own. `macros` are the ones that clang predefines."""
    if not macros:  # Clang does not know the target, and will say so.
        return []
    arguments = ["-D__AMC_GCC", *_type_arguments(triple, macros)]
    if triple.processor.startswith("arm") and (triple.system, triple.environment) == (BARE_METAL, "eabi"):
        arguments.append("-mfloat-abi=soft")  # CMSIS stops a build that has the wrong idea of this.
    return arguments + [f"-D{old}" for old, new in _OLDER_MACROS.items() if new in macros]


def _type_arguments(triple: Triple, macros: Mapping[str, str]) -> list[str]:
    types = _fast_types(triple, macros)
    changed = {"__AMC_FAST_TYPES": "1"} if types else {}
    # Other ports of gcc have changed their minds on this, or leave it to the system.
    if triple.system == BARE_METAL and re.match("arm|riscv32", triple.processor):
        types |= {"INT32": "long", "INT_LEAST32": "long"}
        changed["__WINT_TYPE__"] = "unsigned int"
        for name, suffix in ("INT32", "L"), ("UINT32", "UL"):
            changed |= {f"__{name}_C_SUFFIX__": suffix, f"__{name}_C(c)": f"c##{suffix}"}
    for name, type in types.items():
        most = int(macros[f"__{type.upper()}_MAX__"].rstrip("L"))
        changed |= {
            f"__{name}_TYPE__": type,
            f"__U{name}_TYPE__": f"unsigned {type}",
            f"__{name}_MAX__": f"{most}{_SUFFIXES[type]}",
            f"__U{name}_MAX__": f"{2 * most + 1}U{_SUFFIXES[type]}",
        }
    undefined = (f"-U{name.partition('(')[0]}" for name in changed)
    return [*undefined, *(f"-D{name}={value}" for name, value in changed.items())]


def _fast_types(triple: Triple, macros: Mapping[str, str]) -> dict[str, str]:
    if triple.system == BARE_METAL and triple.processor != "avr":
        widest = "long" if macros["__SIZEOF_INT__"] == "2" else "int"
        return {"INT_FAST8": "int", "INT_FAST16": "int", "INT_FAST32": widest}
    # A hosted build takes them from the library's header, under either compiler.
    if triple.system == "linux" and macros["__STDC_HOSTED__"] == "0":
        is_wide = macros["__SIZEOF_LONG__"] == "8" and not triple.environment.startswith("musl")
        return dict.fromkeys(("INT_FAST16", "INT_FAST32"), "long" if is_wide else "int")
    return {}


def library_headers(program: str, folder: str) -> str | None:
    """The folder of headers that is installed with a cross-compiler, which is not run to ask it."""
    machine = re.match(r"(.+)-(?:gcc|cc)\b", os.path.basename(program))
    path = os.path.join(folder, program) if os.path.dirname(program) else shutil.which(program)
    if not (machine and path):
        return None
    prefix = Path(os.path.realpath(path)).parent.parent
    # As gcc installs itself, and as Debian does.
    places = (prefix / machine[1] / "include", prefix / "lib" / machine[1] / "include")
    return next((str(place) for place in places if os.path.isfile(place / "stdlib.h")), None)
