"""From a command for gcc or clang to the arguments that bear on what the source means.

Only known arguments are carried over. The others may be unknown to clang, write files, or load plugins.
"""

import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from amc_ir.errors import UsageError
from amc_ir.frontend.compile.machines import Compiler, alters_widths, compiler_of, resized, word_size
from amc_ir.frontend.compile.targets import Triple

_Options = Sequence[tuple[str, str]]

_VALUED = re.compile(
    r"(-isystem|-iquote|-idirafter|-isysroot|-include(?!-pch)|-imacros|-[IDUx]"
    r"|(?:--sysroot|--?target|-arch)(?:=|$))(.*)",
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
_WORD_SIZES = r"-m(16|x?32|64)"
_BIT_FIELDS = r"-f(no-)?(un)?signed-bitfields"
# Of each family of flags the last holds. These members change types or text, and clang cannot follow them.
_REFUSED = {
    _WORD_SIZES: r"-m16",
    r"-mint8": r".*",
    r"-fshort-double": r".*",
    _BIT_FIELDS: r"-f(un|no-)signed-bitfields",
    r"-fsso-struct=.*": r".*=(?!native$).*",
    r"-fexec-charset=.*": r".*=(?!(?i:utf-?8)$).*",
}
_WITH_IDLE_VALUE = re.compile(
    r"-o|-M[FTQJ]|-X(linker|assembler)|--param|-mllvm|-include-pch|-[BLlTuz]|-specs"
)
# These concern diagnostics, linking or the making of machine code.
_IDLE = re.compile(
    r"-[cSEwv]|-(?!Ofast)[OgWMLlTo].*|-pipe|-pedantic.*|--?specs=.*|--param=.*|-static|-shared|-nostdlib|-nostartfiles"
    r"|-ffp-contract=.*|--coverage|-save-temps.*|-m((fpmath|tune|cmodel)=.*|thumb-interwork|(no-)?red-zone)"
    r"|-m(relax|call-prologues|(no-)?long-calls)|-B.*|-f(no-)?(stack-usage|split-wide-types|jump-tables)"
    r"|-f(no-)?(pi[ce]|PI[CE]|(function|data)-sections|common|omit-frame-pointer|strict-aliasing|exceptions"
    r"|(stack|diagnostics|color|message|visibility|lto|fat-lto|builtin|inline|unroll|tree|ipa|sanitize|profile"
    r"|cf-protection|(asynchronous-)?unwind|(debug|macro|file)-prefix|analyzer|plt|max-errors).*)"
)


class Flags(NamedTuple):
    """Those for the `processor` may be unknown to clang. `caveats` say how the analysis may differ.

    `options` are all that the command has, without their separate values.
    """

    arguments: tuple[str, ...]
    processor: tuple[str, ...]
    target: str | None
    dropped: tuple[str, ...]
    caveats: tuple[str, ...]
    options: tuple[str, ...]
    compiler: Compiler

    @property
    def unsigned_bit_fields(self) -> bool:
        return bool(re.fullmatch(_REFUSED[_BIT_FIELDS], last(_BIT_FIELDS, self.options)))


def carry_over(command: Sequence[str], folder: str, given: str | None = None) -> Flags:
    """`folder` is where the command runs. A target that the user has `given` prevails."""
    compiler = compiler_of(command)
    options = list(_options(_unwrapped(command, is_gcc=compiler.is_gcc)))
    names = [option for option, _ in options]
    kept, processor, dropped = _by_fate(options, folder)
    for family, refused in _REFUSED.items():
        # The usual makefiles for the AVR all have this flag, so there it is refused only where it matters.
        postponed = family == _BIT_FIELDS and compiler.name.startswith("avr-")
        if (flag := last(family, names)) and re.fullmatch(refused, flag) and not postponed:
            raise _refusal(flag)

    caveats = (
        ["its command compiles it as C++, and it is analyzed as C"] if _is_cpp(compiler, options) else []
    )
    bits, abi = _size_and_abi(names)
    if not (target := given):
        target = _named_target(compiler, options)
        caveats += _doubts(compiler, options, target)
        target = resized(target, bits) if bits else target
    triple = Triple.recognise(target) if target else Triple.host()
    if abi and alters_widths(abi, triple):
        raise _refusal("-mx32" if abi == "x32" else f"-mabi={abi}")
    if compiler.has_short_enums(triple, abi):
        kept.insert(0, "-fshort-enums")
    return Flags(
        tuple(kept), tuple(processor), target, tuple(dropped), tuple(caveats), tuple(names), compiler
    )


def _by_fate(options: _Options, folder: str) -> tuple[list[str], list[str], list[str]]:
    """Clang's arguments, the processor's, and those that are dropped although they may matter."""
    values = dict(options)
    sysroot = values.get("-isysroot", values.get("--sysroot", ""))
    kept: list[str] = []
    processor, dropped = [], []
    for option, value in options:
        if any(re.fullmatch(family, option) for family in (r"--?target|-arch|-x", *_REFUSED)):
            continue
        if option == "--sysroot" and not values[option]:  # as from a variable that is not set
            continue
        if option in ("-D", "-U"):
            kept.append(macro_argument(option, value))
        elif _VALUED.fullmatch(option):
            kept += [option, _placed(option, value, folder, sysroot)]
        elif _KEPT.fullmatch(option) or option in _TRANSLATED:
            kept.append(_TRANSLATED.get(option, option))
        elif _PROCESSOR.fullmatch(option):
            processor.append(option)
        elif not _IDLE.fullmatch(option):
            dropped.append(option)
    return kept, processor, dropped


def last(family: str, options: Sequence[str]) -> str:
    """The one that holds, if any."""
    return next((option for option in reversed(options) if re.fullmatch(family, option)), "")


def _is_cpp(compiler: Compiler, options: _Options) -> bool:
    return "++" in dict(options).get("-x", compiler.name)


def _size_and_abi(options: Sequence[str]) -> tuple[int | None, str | None]:
    if last(_WORD_SIZES, options) == "-mx32":
        return None, "x32"
    bits = next(filter(None, map(word_size, reversed(options))), None)
    return bits, last(r"-mabi=.*", options).removeprefix("-mabi=") or None


def _named_target(compiler: Compiler, options: _Options) -> str | None:
    target = compiler.target
    for option, value in options:
        if option in ("-target", "--target"):
            target = value
        elif option == "-arch":
            target = "-".join((value, target.partition("-")[2] if target else "macos"))
    return target


def _doubts(compiler: Compiler, options: _Options, target: str | None) -> Iterator[str]:
    """Why the command may not build for this target alone."""
    if not target and compiler.machine != "known":
        doubt = f"cannot tell which machine {compiler.name} builds for"
        if compiler.machine == "foreign":
            raise UsageError(f"--compile-commands: {doubt}; give --target")
        yield f"{doubt}, and this one is assumed; give --target"
    if len({value for option, value in options if option == "-arch"}) > 1:
        yield f"its command builds for several machines, and only {target} is analyzed"


def _refusal(flag: str) -> UsageError:
    return UsageError(
        f"--compile-commands: {flag} changes what the source means, and clang cannot follow it; "
        "leave the database out, and give --target, -I and -D"
    )


def _options(command: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each with its value, if it takes one that matters."""
    words = iter(command)
    for word in words:
        if found := _VALUED.fullmatch(word):
            yield found[1].removesuffix("="), next(words, "") if _awaits_value(word) else found[2]
        elif _WITH_IDLE_VALUE.fullmatch(word):
            next(words, None)
        elif word.startswith("-"):
            yield word, ""


def _awaits_value(word: str) -> bool:
    if found := _VALUED.fullmatch(word):
        return not (found[2] or word.endswith("="))
    return bool(_WITH_IDLE_VALUE.fullmatch(word))


def _unwrapped(command: Sequence[str], *, is_gcc: bool) -> list[str]:
    """Build systems hand some options past the driver. They follow its own, but gcc puts its dialect last."""
    own, passed, final = [], [], []
    words = iter(command)
    for word in words:
        if word.startswith("-Wp,"):
            passed += word.split(",")[1:]
        elif word == "-Xpreprocessor":
            passed.append(next(words, ""))
        elif word == "-Xclang":
            final.append(next(words, ""))
        elif _awaits_value(word):
            own += [word, next(words, "")]  # The value may look like an option.
        elif is_gcc and re.match(r"-[fm]|-std=|-ansi$", word):
            final.append(word)
        else:
            own.append(word)
    return own + passed + final


def _placed(option: str, value: str, folder: str, sysroot: str) -> str:
    path = os.path.join(folder, re.sub(r"^(=|\$SYSROOT)", lambda _: sysroot, value))
    if not os.path.exists(path):  # It may have been written on Windows.
        path = path.replace("\\", "/")
    # A forced header that is not in the working folder is looked for on the include path.
    searched = option in ("-include", "-imacros") and not os.path.exists(path)
    return path_argument(value) if searched else path


def path_argument(path: str) -> str:
    """Clang would take these for an option, a file of options, and a path under the sysroot."""
    return os.path.join(os.curdir, path) if path.startswith(("-", "@", "=")) else path


def macro_argument(option: str, macro: str) -> str:
    if not re.fullmatch(r"(?!\d)[\w$]+(\([^)\r\n]*\))?(=[^\r\n]*)?", macro):
        raise UsageError(f"{option} takes NAME or NAME=VALUE, on one line, not {macro!r}")
    return option + macro
