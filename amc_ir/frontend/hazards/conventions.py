"""Where a file's meaning hangs on a choice in which gcc and clang differ, and what is said of it."""

import re
from collections.abc import Iterator, Sequence

from amc_ir.errors import UsageError
from amc_ir.frontend.compdb.database import Configured
from amc_ir.frontend.compile.files import read_text
from amc_ir.frontend.compile.targets import BARE_METAL, Triple

_FAST_TYPE = re.compile(r"\bu?int_fast(?:8|16)_t\b|\bU?INT_FAST(?:8|16)_M(?:AX|IN)\b")
_FAST_TYPEDEF = re.compile(r'DW_TAG_typedef, name: "(u?int_fast(?:8|16)_t)"')
_NODE = re.compile(r"^(!\d+) = (?:distinct )?(!DI.*)", re.MULTILINE)
_BASE = re.compile(r"baseType: (!\d+)")


def may_be_gcc(configured: Configured) -> bool:
    if configured.flags is None:
        return Triple.of(configured.build.target).system in (BARE_METAL, "linux", "windows")
    compiler = configured.flags.compiler
    return compiler.is_gcc or not (compiler.machine == "known" or "clang" in compiler.name)


def _is_in_doubt(configured: Configured) -> bool:
    """Whether the types are clang's, for bare metal, although gcc may build the file."""
    triple = Triple.of(configured.build.target)
    is_told = configured.flags is not None and configured.flags.compiler.is_gcc
    return may_be_gcc(configured) and not is_told and triple.system == BARE_METAL


def fast_type_warnings(configured: Configured, file: str, ir: str) -> Iterator[str]:
    if not _is_in_doubt(configured) or Triple.of(configured.build.target).processor == "avr":
        return
    # Debug information has the types of variables and casts, and the text has those of `sizeof` too.
    if names := sorted({*_FAST_TYPEDEF.findall(ir), *_FAST_TYPE.findall(read_text(file))}):
        yield (
            f"{file}: clang's narrow types are assumed for {', '.join(names)}, where gcc has `int`; "
            "give --compile-commands, which tells the compiler"
        )


def enum_assumptions(configured: Configured, ir: str) -> Iterator[str]:
    build = configured.build
    triple = Triple.of(build.target)
    if (
        _is_in_doubt(configured)
        and triple.processor.startswith("arm")
        and not _states_enums((*build.database_args, *build.clang_args))
        and any(re.search(rf"[Tt]ype: {node}\b", ir) for node in _enums(ir))
    ):
        yield (
            "an enum is as wide as an int, as clang has it; gcc for bare-metal Arm makes it as narrow as its "
            "values allow (see --compile-commands, or -- -fshort-enums)"
        )


def _states_enums(arguments: Sequence[str]) -> bool:
    return "-fshort-enums" in arguments or "-fno-short-enums" in arguments


def _enums(ir: str) -> list[str]:
    return [node for node, text in _NODE.findall(ir) if "DW_TAG_enumeration_type" in text]


def check_bit_fields(file: str, ir: str) -> None:
    """Under -funsigned-bitfields. `ir` describes all types, but not whether `signed` was spelt out."""
    nodes = dict(_NODE.findall(ir))
    for member in nodes.values():
        type = member if "DIFlagBitField" in member else ""
        while base := _BASE.search(type):
            type = nodes.get(base[1], "")
        if "DW_ATE_signed" in type and (name := re.search(r'name: "(.*?)"', member)):
            raise UsageError(
                f"{file}: -funsigned-bitfields may change the bit-field {name[1]}, and clang cannot follow "
                "it; leave the database out, and give --target, -I and -D"
            )
