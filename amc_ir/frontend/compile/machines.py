"""Which machine a compiler's command builds for. A wrong guess would change the widths of types."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Literal, NamedTuple

from amc_ir.errors import UsageError
from amc_ir.frontend.compile.targets import Triple, is_known_part

_VERSION = r"(?:-?\d[\d.]*)?"
_NATIVE = re.compile(
    rf"(?:(?:musl|afl|llvm)-|color)?(?:gcc|cc|clang|[gc]\+\+|clang\+\+|mpicc|tcc|ic[cx]|c89|c99)(?:-mp)?{_VERSION}"
)
_CROSS = re.compile(
    rf"(avr|msp430|\w+-[\w.-]+?)-(?:gcc|cc|clang|[gc]\+\+|clang\+\+){_VERSION}(?:-posix|-win32)?"
)
_GCC = re.compile(r"gcc|(?<![a-z])(cc|[gc]\+\+)")
# Vendors' compilers, which surely do not build for this machine.
_FOREIGN = re.compile(
    r"xc\d+-.*|arm(cc|clang)|icc[a-z]\w+|icc\d\w*|sdcc|cl(\d+x?|430)|(ti)?armcl\w*|cc(rx|rl|rh)|c51"
)
# Each pair is one family, with 32 and with 64 bits.
_FAMILIES = (
    ("i386", "x86_64"),
    ("riscv32", "riscv64"),
    ("powerpc", "powerpc64"),
    ("sparc", "sparcv9"),
)


class Compiler(NamedTuple):
    """What its name tells: that the machine is `known`, or only that it is `foreign`, or nothing.

    A known machine with no `target` is this one. `program` is the word of the command that names a
    cross-compiler.
    """

    name: str
    machine: Literal["known", "foreign", "unknown"]
    target: str | None = None
    is_gcc: bool = False
    program: str = ""

    def has_short_enums(self, triple: Triple, abi: str | None) -> bool:
        """gcc and clang differ in this default."""
        is_bare = abi in ("aapcs", "iwmmxt") if abi else triple.environment.startswith("eabi")
        return self.is_gcc and triple.processor.startswith("arm") and is_bare


def compiler_of(command: Sequence[str]) -> Compiler:
    """Launchers, such as `ccache` and `env`, may come ahead of it."""
    leading = list(takewhile(lambda word: not word.startswith("-"), command))
    names = [re.split(r"[/\\]", word)[-1].lower().removesuffix(".exe") for word in leading]
    # Only clang takes a target, under whatever name.
    may_be_gcc = not any(re.match(r"--?target\b|-arch$", word) for word in command)
    for program, name in zip(leading, names, strict=True):
        is_gcc = may_be_gcc and bool(_GCC.search(name))
        if name in ("cl", "clang-cl"):
            raise UsageError(
                f"--compile-commands: commands for {name} cannot be read; give -I and -D instead"
            )
        if _NATIVE.fullmatch(name):
            return Compiler(name, "known", None, is_gcc)
        if found := _CROSS.fullmatch(name):
            # The vendor's part may be any word, but an unknown system must not pass for bare metal.
            _, *parts = found[1].split("-")
            if parts and not is_known_part(parts[-1]):
                return Compiler(name, "foreign", None, is_gcc)
            # Plain `riscv` builds for 32 bits.
            target = str(Triple.recognise(re.sub("^riscv-", "riscv32-", found[1])))
            return Compiler(name, "known", target, is_gcc, program)
        if _FOREIGN.fullmatch(name):
            return Compiler(name, "foreign", None, is_gcc)
    name = " ".join(name for name in names if not name.endswith((".c", ".i")))
    return Compiler(name, "unknown", None, may_be_gcc and "gcc" in name)


def word_size(flag: str) -> int | None:
    """That which a flag selects, if any."""
    found = re.fullmatch(r"-m(32|64)|-march=rv(32|64).*", flag)
    return int(found[1] or found[2]) if found else None


def resized(target: str | None, bits: int) -> str | None:
    """The target of the same family that has this word size."""
    triple = Triple.of(target)
    if triple.environment.endswith("x32"):
        triple = replace(triple, environment=triple.environment.removesuffix("x32"))
        target = str(triple)
    architecture = "i386" if triple.processor == "x86" else triple.architecture
    for family in _FAMILIES:
        if architecture in family:
            wanted = family[bits == 64]
            return target if wanted == architecture else str(replace(triple, architecture=wanted))
    if ("64" in architecture or architecture == "s390x") != (bits == 64):
        raise UsageError(
            f"--compile-commands: cannot tell which {bits}-bit target {triple} becomes; give --target"
        )
    return target


def alters_widths(abi: str, triple: Triple) -> bool:
    """Whether this value of `-mabi` gives `long` and pointers other widths than the triple does."""
    match abi:
        case "32" | "64":
            return (abi == "64") != ("64" in triple.architecture) or triple.environment.endswith("n32")
        case "n32" | "x32":
            return not triple.environment.endswith(abi)
        case "ilp32":
            return triple.architecture.startswith("aarch64")
    return abi == "o64"
