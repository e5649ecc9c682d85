"""Target triples in zig's, clang's and gcc's spellings, and the C headers that go with each."""

import platform
import re
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

import ziglang

from amc_ir.errors import UsageError

ZIG_HOME = Path(ziglang.__file__).parent
# The folder of our own headers, and of the C library's models.
FRONTEND = Path(__file__).parents[1]
BARE_METAL = "none"

_LIBC_HEADERS = ZIG_HOME / "lib" / "libc" / "include"
_ARCHITECTURES = {"x86": "i386", "amd64": "x86_64", "arm64": "aarch64", "ppc64le": "powerpc64le"}
_SYSTEMS = {
    "linux": "linux",
    "darwin": "macos",
    "macos": "macos",
    "macosx": "macos",
    "windows": "windows",
    "mingw": "windows",
    "wasi": "wasi",
    "wasip": "wasi",
    "freebsd": "freebsd",
    "netbsd": "netbsd",
    "openbsd": "openbsd",
}
_FILLERS = {"unknown", "none", "freestanding", "pc", "apple", "w64", "alpine", "redhat", "suse", "esp"}
_ENVIRONMENT = re.compile(r"(gnu|musl|eabi|elf|msvc|android)\w*(\.[\d.]+)?")
_GLIBC_MINOR = 36
# Architectures that differ only in the revision of the instruction set, by the name of their headers.
_KINDRED = {
    r"i[3-6]86": "x86",
    r"(arm|thumb)(v.*)?eb|(arm|thumb)eb.*": "armeb",
    r"(arm|thumb)(v.*)?": "arm",
}


@dataclass(frozen=True, slots=True)
class Triple:
    """`environment` names the C library and the calling convention. It may be empty."""

    architecture: str
    system: str
    environment: str

    @staticmethod
    def recognise(text: str) -> "Triple":
        """Read what can be read of any triple. An unknown system counts as bare metal."""
        architecture, *parts = text.lower().split("-")
        system = next(filter(None, map(_system, parts)), BARE_METAL)
        environment = next(filter(_ENVIRONMENT.fullmatch, parts), "")
        if system in ("linux", "windows"):
            environment = environment or "gnu"
        return Triple(_ARCHITECTURES.get(architecture, architecture), system, environment)

    @staticmethod
    def parse(text: str) -> "Triple":
        """Read the user's triple, in which a slip must not quietly select another target."""
        architecture, *parts = text.lower().split("-")
        if not all(map(is_known_part, parts)) or not re.fullmatch(r"[\w.]+", architecture):
            raise unknown_target(text)
        return Triple.recognise(text)

    @staticmethod
    def of(target: str | None) -> "Triple":
        """The user's, or else this machine's."""
        return Triple.parse(target) if target else Triple.host()

    @staticmethod
    def host() -> "Triple":
        system = "windows" if sys.platform == "win32" else sys.platform
        built_for = str(sysconfig.get_config_var("HOST_GNU_TYPE") or "")
        environment = Triple.recognise(built_for).environment or "unknown"
        return Triple.recognise(f"{platform.machine()}-{system}-{environment}")

    def __str__(self) -> str:
        """Clang's spelling."""
        if self.system == "macos":
            return f"{self.architecture}-apple-macosx13.0"
        system = "unknown" if self.system == BARE_METAL and not self.environment else self.system
        environment = self.environment.partition(".")[0]
        return "-".join(filter(None, (self.architecture, "unknown", system, environment)))

    @property
    def processor(self) -> str:
        names = (name for pattern, name in _KINDRED.items() if re.fullmatch(pattern, self.architecture))
        return next(names, self.architecture)

    def links_with(self, other: "Triple") -> bool:
        return (self.processor, self.system) == (other.processor, other.system)

    def libc_arguments(self) -> list[str]:
        """The arguments that give clang this target's C library headers."""
        if self.system == BARE_METAL:
            return ["-isystem", str(FRONTEND / "bare_metal")]
        folders = [_LIBC_HEADERS / name for name in self._header_folders()]
        if self.processor.startswith("riscv"):
            folders.append(FRONTEND / "soft_float")
        arguments = [word for folder in folders if folder.is_dir() for word in ("-isystem", str(folder))]
        return arguments + [f"-D{macro}" for macro in self._header_macros()]

    def sysroot_folders(self) -> list[str]:
        """Where a compiler looks for headers under a sysroot, in order."""
        if self.system == BARE_METAL:
            return ["include", "usr/include"]
        processor = "i386" if self.processor == "x86" else self.processor
        multiarch = f"{processor}-{self.system}-{self.environment.partition('.')[0]}"
        local = [f"usr/local/include/{multiarch}", "usr/local/include"]
        return [*local, f"usr/include/{multiarch}", "include", "usr/include"]

    def _header_folders(self) -> list[str]:
        processor = re.sub(r"(el|le|eb|_be)$", "", self.processor)
        family = re.sub(r"(?<!aarch)_?(32|64)$", "", processor)
        match self.system:
            case "linux":
                kernel = [f"{family}-linux-any", "any-linux-any"]
                if self.environment.startswith("musl"):
                    variant = "muslx32" if self.environment == "muslx32" else "musl"
                    return [f"{processor}-linux-{variant}", "generic-musl", *kernel]
                return [f"{family}-linux-gnu", "generic-glibc", *kernel]
            case "macos":
                return ["any-darwin-any"]
            case "windows":
                return ["any-windows-any"]
            case "wasi":
                return ["wasm-wasi-musl", "generic-musl"]
            case bsd:
                own = sorted(path.name for path in _LIBC_HEADERS.glob(f"{processor}-{bsd}-*"))
                return [*own, f"generic-{bsd}"]

    def _header_macros(self) -> list[str]:
        """Zig's headers serve many releases of each library, and these macros choose one."""
        match self.system:
            case "linux" if not self.environment.startswith("musl"):
                asked = re.search(r"\.2\.(\d+)", self.environment)
                # A guard sees through the functions of ctype.h, and not through the macros' tables.
                return [f"__GLIBC_MINOR__={asked[1] if asked else _GLIBC_MINOR}", "__NO_CTYPE"]
            case "macos":
                # The inline forms read a table that only the real library holds.
                return ["_DONT_USE_CTYPE_INLINE_", "_FORTIFY_SOURCE=0"]
            case "windows":
                return ["__MSVCRT_VERSION__=0xE00", "_WIN32_WINNT=0x0a00", "__CRT__NO_INLINE"]
            case "freebsd":
                return ["__FreeBSD_version=1400500"]
            case "netbsd":
                return ["__NetBSD_Version__=1001000000"]
            case "openbsd":
                return ["___OpenBSD=202510"]
            case _:
                return []


def unknown_target(text: str) -> UsageError:
    return UsageError(
        f"unknown target '{text}': give --target a triple such as x86_64-linux-gnu, "
        "x86-linux-gnu, arm-none-eabi, riscv32-unknown-elf or avr"
    )


def is_known_part(part: str) -> bool:
    """Of a triple, after its architecture."""
    return bool(part in _FILLERS or _system(part) or _ENVIRONMENT.fullmatch(part))


def _system(part: str) -> str | None:
    return _SYSTEMS.get(part.rstrip("0123456789."))
