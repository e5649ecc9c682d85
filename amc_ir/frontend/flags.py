"""From a command for gcc or clang to the arguments that bear on what the source means.

Only known arguments are carried over. The others may be unknown to clang, write files, or load plugins.
"""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from amc_ir.errors import UsageError
from amc_ir.frontend.targets import Triple

_LAUNCHERS = ("ccache", "sccache", "distcc", "icecc")
_CROSS_COMPILER = re.compile(r"(.+)-(?:gcc|cc|clang)(?:-[\d.]+)?(?:\.exe)?")
_VALUED = re.compile(
    r"(-isystem|-iquote|-idirafter|-isysroot|-include(?!-pch)|-imacros|--sysroot|--target|-target|-[IDU])=?(.*)",
    re.DOTALL,
)
_KEPT = re.compile(
    r"-std=(?!.*\+\+)[\w:]+|-ansi|-pthread|-trigraphs|-nostdinc|-fpack-struct(=\d+)?|-mlong-double-\d+"
    r"|-f(no-)?((un)?signed-char|short-enums|short-wchar|wrapv|strict-overflow|gnu89-inline|ms-extensions)"
    r"|-ffreestanding|-m(no-)?ms-bitfields|-malign-double|-m(big|little)-endian|-mthumb|-marm|-mmcu=\w+"
    r"|-mcpu=cortex-\w+"
)
_WITH_IDLE_VALUE = re.compile(
    r"-o|-x|-M[FTQJ]|-X(clang|linker|assembler|preprocessor)|--param|-mllvm|-arch|-include-pch|-[LlTuz]|-specs"
)
# These concern diagnostics, linking or the making of machine code.
_IDLE = re.compile(
    r"-[cSEwv]|-[OgWMLlTox].*|-pipe|-pedantic.*|--?specs=.*|--param=.*|-static|-shared|-nostdlib|-nostartfiles"
    r"|--coverage|-save-temps.*|-m(64|(arch|tune|cpu|fpu|float-abi|cmodel)=.*|thumb-interwork|(no-)?red-zone)"
    r"|-f(no-)?(pi[ce]|PI[CE]|(function|data)-sections|common|omit-frame-pointer|strict-aliasing|exceptions"
    r"|(stack|diagnostics|color|message|visibility|lto|fat-lto|builtin|inline|unroll|tree|ipa|sanitize|profile"
    r"|cf-protection|(asynchronous-)?unwind|(debug|macro|file)-prefix|analyzer|plt|max-errors).*)"
)
_THIRTY_TWO_BITS = {"x86_64": "i386", "powerpc64": "powerpc"}


class Flags(NamedTuple):
    arguments: tuple[str, ...]
    target: str | None
    warnings: tuple[str, ...]


def carry_over(command: Sequence[str], folder: str) -> Flags:
    """`folder` is where the command runs."""
    words = iter(command)
    compiler = os.path.basename(next((w for w in words if os.path.basename(w) not in _LAUNCHERS), ""))
    if compiler.lower().removesuffix(".exe") in ("cl", "clang-cl"):
        raise UsageError(
            f"--compile-commands: commands for {compiler} cannot be read; give -I and -D instead"
        )
    target = _target_of(compiler)
    kept: list[str] = []
    dropped, narrow, without_asserts = [], False, False
    # Some build systems hand macros straight to the preprocessor.
    words = (part for word in words for part in (word.split(",")[1:] if word[:4] == "-Wp," else [word]))
    for word in words:
        if found := _VALUED.fullmatch(word):
            option, value = found[1], found[2] or next(words, "")
            if option.endswith("target"):
                target = value
            elif option in ("-D", "-U"):
                kept.append(macro_argument(option, value))
                if value.partition("=")[0] == "NDEBUG":
                    without_asserts = option == "-D"
            else:
                path = os.path.join(folder, value)
                # A forced header that is not in the working folder is looked for on the include path.
                searched = option in ("-include", "-imacros") and not os.path.exists(path)
                kept += [option, path_argument(value) if searched else path]
        elif _KEPT.fullmatch(word):
            kept.append(word)
        elif word == "-m32":
            narrow = True
        elif _WITH_IDLE_VALUE.fullmatch(word):
            next(words, None)
        elif word.startswith("-") and not _IDLE.fullmatch(word):
            dropped.append(word)
    if narrow:
        wide = Triple.parse(target) if target else Triple.host()
        architecture = _THIRTY_TWO_BITS.get(wide.architecture, wide.architecture)
        target = str(Triple(architecture, wide.system, wide.environment))
    if target and _has_short_enums(compiler, target):
        kept.insert(0, "-fshort-enums")
    warnings = [f"these flags of its command are ignored: {' '.join(dropped)}"] if dropped else []
    if without_asserts:
        warnings.append("its command defines NDEBUG, which removes the assertions; -UNDEBUG keeps them")
    return Flags(tuple(kept), target, tuple(warnings))


def path_argument(path: str) -> str:
    """Clang would take these for an option, a file of options, and a path under the sysroot."""
    return os.path.join(os.curdir, path) if path.startswith(("-", "@", "=")) else path


def macro_argument(option: str, macro: str) -> str:
    if not re.fullmatch(r"(?!\d)[\w$]+(\([^)\r\n]*\))?(=[^\r\n]*)?", macro):
        raise UsageError(f"{option} takes NAME or NAME=VALUE, on one line, not {macro!r}")
    return option + macro


def _target_of(compiler: str) -> str | None:
    """A cross-compiler has its target in its name. Wrappers such as `musl-gcc` have something else."""
    found = _CROSS_COMPILER.fullmatch(compiler)
    if not found or not ("-" in found[1] or found[1] in ("avr", "msp430")):
        return None
    return found[1]


def _has_short_enums(compiler: str, target: str) -> bool:
    """gcc and clang differ in this default."""
    triple = Triple.recognise(target)
    return "gcc" in compiler and triple.processor.startswith("arm") and triple.environment.startswith("eabi")
