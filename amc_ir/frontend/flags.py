"""From a command for gcc or clang to the arguments that bear on what the source means.

Only known arguments are carried over. The others may be unknown to clang, write files, or load plugins.
"""

import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from amc_ir.errors import UsageError
from amc_ir.frontend.machines import compiler_of, resized, word_size

_VALUED = re.compile(
    r"(-isystem|-iquote|-idirafter|-isysroot|-include(?!-pch)|-imacros|--sysroot|--?target|-arch$|-[IDUx])=?(.*)",
    re.DOTALL,
)
_KEPT = re.compile(
    r"-std=(?!.*\+\+)[\w:]+|-ansi|-pthread|-trigraphs|-nostdinc|-fpack-struct(=\d+)?|-mlong-double-\d+"
    r"|-f(no-)?((un)?signed-char|short-enums|short-wchar|wrapv|strict-overflow|gnu89-inline|ms-extensions)"
    r"|-ffreestanding|-m(no-)?ms-bitfields|-malign-double|-m(big|little)-endian|-mthumb|-marm|-mmcu=\w+"
    r"|-mdouble=\d+"
)
_TRANSLATED = {"-fsingle-precision-constant": "-cl-single-precision-constant"}
# These define macros. They are kept if clang knows their values, which gcc may spell in its own way.
_PROCESSOR = re.compile(
    r"-m(arch|cpu|fpu|float-abi|abi)=[\w.+-]+|-m(no-)?(s?sse|avx|fma|bmi|popcnt|lzcnt|aes|pclmul|f16c)[\w.]*"
)
# These change types or arithmetic, and clang has nothing like them.
_REFUSED = re.compile(
    r"-m(16|x32|int8|fpmath=.*387.*|abi=(n32|32|64|o64|x32))|-f(short-double|unsigned-bitfields|sso-struct=.*)"
    r"|-fno-signed-bitfields|-fexec-charset=(?!(?i:utf-?8)$).*"
)
_WITH_IDLE_VALUE = re.compile(r"-o|-M[FTQJ]|-X(linker|assembler)|--param|-mllvm|-include-pch|-[LlTuz]|-specs")
# These concern diagnostics, linking or the making of machine code.
_IDLE = re.compile(
    r"-[cSEwv]|-[OgWMLlTo].*|-pipe|-pedantic.*|--?specs=.*|--param=.*|-static|-shared|-nostdlib|-nostartfiles"
    r"|--coverage|-save-temps.*|-m(32|64|(tune|cmodel)=.*|thumb-interwork|(no-)?red-zone)"
    r"|-f(no-)?(pi[ce]|PI[CE]|(function|data)-sections|common|omit-frame-pointer|strict-aliasing|exceptions"
    r"|(stack|diagnostics|color|message|visibility|lto|fat-lto|builtin|inline|unroll|tree|ipa|sanitize|profile"
    r"|cf-protection|(asynchronous-)?unwind|(debug|macro|file)-prefix|analyzer|plt|max-errors).*)"
)


class Flags(NamedTuple):
    """Those for the `processor` may be unknown to clang."""

    arguments: tuple[str, ...]
    processor: tuple[str, ...]
    target: str | None
    dropped: tuple[str, ...]
    is_cpp: bool


def carry_over(command: Sequence[str], folder: str, given: str | None = None) -> Flags:
    """`folder` is where the command runs. A target that the user has `given` prevails."""
    compiler = compiler_of(command)
    target, bits, is_cpp = compiler.target, None, "++" in compiler.name
    kept: list[str] = []
    processor, dropped = [], []
    words = _unwrapped(command)
    for word in words:
        bits = word_size(word) or bits
        if found := _VALUED.fullmatch(word):
            option, value = found[1], found[2] or next(words, "")
            if option.endswith("target"):
                target = value
            elif option == "-arch":
                target = f"{value}-macos"
            elif option == "-x":
                is_cpp = "++" in value
            elif option in ("-D", "-U"):
                kept.append(macro_argument(option, value))
            else:
                path = os.path.join(folder, value)
                # A forced header that is not in the working folder is looked for on the include path.
                searched = option in ("-include", "-imacros") and not os.path.exists(path)
                kept += [option, path_argument(value) if searched else path]
        elif _REFUSED.fullmatch(word):
            raise _refusal(word)
        elif _KEPT.fullmatch(word) or word in _TRANSLATED:
            kept.append(_TRANSLATED.get(word, word))
        elif _PROCESSOR.fullmatch(word):
            processor.append(word)
        elif _WITH_IDLE_VALUE.fullmatch(word):
            next(words, None)
        elif word.startswith("-") and not _IDLE.fullmatch(word):
            dropped.append(word)
    if not (given or target or compiler.known):
        raise UsageError(
            f"--compile-commands: cannot tell which machine {compiler.name} builds for; give --target"
        )
    target = given or (resized(target, bits) if bits else target)
    if "-mabi=ilp32" in processor and target and target.startswith("aarch64-"):
        raise _refusal("-mabi=ilp32")
    if target and compiler.has_short_enums(target):
        kept.insert(0, "-fshort-enums")
    return Flags(tuple(kept), tuple(processor), target, tuple(dropped), is_cpp)


def _refusal(flag: str) -> UsageError:
    return UsageError(
        f"--compile-commands: {flag} changes what the source means, and clang cannot follow it; "
        "leave the database out, and give --target, -I and -D"
    )


def _unwrapped(command: Sequence[str]) -> Iterator[str]:
    """Build systems hand some options straight to the preprocessor, or past clang's driver."""
    for word in command:
        if word.startswith("-Wp,"):
            yield from word.split(",")[1:]
        elif word not in ("-Xclang", "-Xpreprocessor"):
            yield word


def path_argument(path: str) -> str:
    """Clang would take these for an option, a file of options, and a path under the sysroot."""
    return os.path.join(os.curdir, path) if path.startswith(("-", "@", "=")) else path


def macro_argument(option: str, macro: str) -> str:
    if not re.fullmatch(r"(?!\d)[\w$]+(\([^)\r\n]*\))?(=[^\r\n]*)?", macro):
        raise UsageError(f"{option} takes NAME or NAME=VALUE, on one line, not {macro!r}")
    return option + macro
