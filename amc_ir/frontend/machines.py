"""Which machine a compiler's command builds for. A wrong guess would change the widths of types."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from amc_ir.errors import UsageError
from amc_ir.frontend.targets import Triple

_VERSION = r"(?:-?\d[\d.]*)?"
_NATIVE = re.compile(
    rf"(?:(?:musl|afl|llvm)-|color)?(?:gcc|cc|clang|[gc]\+\+|clang\+\+|mpicc|tcc|ic[cx]|c89|c99)(?:-mp)?{_VERSION}"
)
_CROSS = re.compile(
    rf"(avr|msp430|\w+-[\w.-]+?)-(?:gcc|cc|clang|[gc]\+\+|clang\+\+){_VERSION}(?:-posix|-win32)?"
)
# Each pair is one family, with 32 and with 64 bits.
_FAMILIES = (
    ("i386", "x86_64"),
    ("riscv32", "riscv64"),
    ("powerpc", "powerpc64"),
    ("sparc", "sparcv9"),
)


class Compiler(NamedTuple):
    """If it is not `known`, its machine cannot be told from its name. With no `target` it is this one."""

    name: str
    known: bool
    target: str | None = None

    def has_short_enums(self, target: str) -> bool:
        """gcc and clang differ in this default."""
        triple, is_gcc = Triple.recognise(target), "gcc" in self.name or "g++" in self.name
        is_bare_arm = triple.processor.startswith("arm") and triple.environment.startswith("eabi")
        return is_gcc and is_bare_arm


def compiler_of(command: Sequence[str]) -> Compiler:
    """Launchers, such as `ccache` and `env`, may come ahead of it."""
    leading = takewhile(lambda word: not word.startswith("-"), command)
    names = [re.split(r"[/\\]", word)[-1].lower().removesuffix(".exe") for word in leading] or [""]
    for name in names:
        if name in ("cl", "clang-cl"):
            raise UsageError(
                f"--compile-commands: commands for {name} cannot be read; give -I and -D instead"
            )
        if _NATIVE.fullmatch(name):
            return Compiler(name, known=True)
        if found := _CROSS.fullmatch(name):
            # The vendor's part may be any word, and plain `riscv` builds for 32 bits.
            return Compiler(name, True, str(Triple.recognise(re.sub("^riscv-", "riscv32-", found[1]))))
    return Compiler(" ".join(name for name in names if not name.endswith((".c", ".i"))), known=False)


def word_size(flag: str) -> int | None:
    """That which a flag selects, if any."""
    found = re.fullmatch(r"-m(32|64)|-march=rv(32|64).*", flag)
    return int(found[1] or found[2]) if found else None


def resized(target: str | None, bits: int) -> str | None:
    """The target of the same family that has this word size."""
    triple = Triple.parse(target) if target else Triple.host()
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
