"""Running clang, with the flags under which its IR says what the source says."""

import os
import re
import subprocess
import sysconfig
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from amc_ir.errors import CompileError, UsageError
from amc_ir.frontend.build import Build
from amc_ir.frontend.targets import BARE_METAL, ZIG_HOME, Triple, unknown_target
from cfg.instructions import Location

# `zig clang` is the plain driver. `zig cc` would keep every output in a cache under the user's home,
# tune for this processor, and define NDEBUG when asked to optimise.
_BUNDLED = (
    str(ZIG_HOME / ("zig.exe" if os.name == "nt" else "zig")),
    "clang",
    "-nostdinc",
    "-isystem",
    str(ZIG_HOME / "lib" / "include"),
)
# These follow the user's arguments, and so prevail.
_FAITHFUL = (
    "-S", "-emit-llvm", "-o", "-", "-O0", "-fno-sanitize=all", "-fno-stack-protector",
    "-fno-fast-math", "-ffp-contract=off", "-fno-color-diagnostics", "-fno-crash-diagnostics",
)  # fmt: skip
_OVERRIDDEN = re.compile(r"-O(?!0$).*|-ffast-math|-ffp-contract=(?!off).*|-fsanitize=.*")
_OWN_HEADERS = re.compile(r"--sysroot.*|-isysroot.*|-nostd(lib)?inc")
# Clang evaluates these faulty constant expressions itself, and the IR shows no trace of the fault.
_FOLDED = (
    "integer-overflow", "division-by-zero", "shift-count-negative", "shift-count-overflow", "shift-overflow",
)  # fmt: skip
_IMPLICIT = "implicit-function-declaration"
_DIAGNOSTIC = re.compile(r"^(.+?):(\d+):(?:\d+:)? warning: (.*) \[-W([\w-]+)\]$", re.MULTILINE)
# With all other warnings off, what newer standards forbid and old programs do is accepted.
_DIAGNOSTICS = (
    "-Wno-everything",
    *(f"-W{prefix}{name}" for name in (*_FOLDED, _IMPLICIT) for prefix in ("", "no-error=")),
)


def include_dir() -> Path:
    """The folder that holds amc.h."""
    return Path(__file__).with_name("include")


@dataclass(frozen=True, slots=True)
class Compiled:
    """`undeclared` holds the functions that clang took to return `int`, with their first calls."""

    ir: str
    undeclared: Mapping[str, Location]
    warnings: tuple[str, ...]


def compile_source(build: Build, file: str, extra: Sequence[str]) -> Compiled:
    command = [
        *_driver(build),
        "-fcommon",
        *(f"-I{folder}" for folder in build.include_dirs),
        *(f"-D{macro}" for macro in build.defines),
        *(argument for argument in build.clang_args if argument != "-w"),
        *("-isystem", str(include_dir())),
        *_libc(build),
        *("-g", "-fdebug-compilation-dir=."),
        *_FAITHFUL,
        *_DIAGNOSTICS,
        *extra,
        # Clang would take these for an option and for a file of options.
        os.path.join(os.curdir, file) if file.startswith(("-", "@")) else file,
    ]
    done = _run(command)
    if done.returncode and build.target and "unknown target triple" in done.stderr:
        raise unknown_target(build.target)
    if done.returncode:
        raise CompileError(f"{file} does not compile:\n{done.stderr.rstrip()}{_remedy(build, done.stderr)}")
    if "target triple" not in done.stdout:
        raise UsageError(f"clang gave no LLVM IR for {file}: check --clang and the arguments after --")
    return _with_diagnostics(done.stdout, done.stderr)


def compile_model(file: Path, triple: str) -> str:
    """Compile a library model. It gets no debug lines, so that its faults are charged to its caller."""
    done = run_bundled([f"--target={triple}", "-ffreestanding", *_FAITHFUL, "-w", str(file)])
    if done.returncode:
        raise CompileError(f"the library model {file.name} does not compile for {triple}:\n{done.stderr}")
    return done.stdout


def run_bundled(arguments: Sequence[str]) -> "subprocess.CompletedProcess[str]":
    """Run the clang that comes with the package. It sees its own headers, and none of a C library."""
    return _run([*_BUNDLED, *arguments])


def overridden_arguments(build: Build) -> list[str]:
    """A warning for each of the user's arguments that is given no effect."""
    return [
        f"{argument} is ignored: the program is analyzed as written, unoptimised and with IEEE arithmetic"
        for argument in build.clang_args
        if _OVERRIDDEN.fullmatch(argument)
    ]


def _remedy(build: Build, diagnostics: str) -> str:
    if "' file not found" not in diagnostics:
        return ""
    if build.target and Triple.parse(build.target).system == BARE_METAL:
        return "\nName the header's folder with -I, or the target's C library with -- --sysroot DIR."
    return "\nName the header's folder with -I."


def _driver(build: Build) -> list[str]:
    if build.clang and not build.target:
        return [build.clang]
    triple = Triple.parse(build.target) if build.target else Triple.host()
    return [*([build.clang] if build.clang else _BUNDLED), f"--target={triple}"]


def _libc(build: Build) -> list[str]:
    if build.clang and (not build.target or any(map(_OWN_HEADERS.fullmatch, build.clang_args))):
        return []
    if sysroot := _sysroot(build.clang_args):
        return ["-isystem", f"{sysroot}/include", "-isystem", f"{sysroot}/usr/include"]
    if any(map(_OWN_HEADERS.fullmatch, build.clang_args)):
        return []
    if build.target:
        return ["-nostdlibinc", *Triple.parse(build.target).libc_arguments()]
    # The bundled C library makes results the same on all machines. Other libraries come from this one.
    multiarch = sysconfig.get_config_var("MULTIARCH") or ""
    installed = ("/usr/local/include", f"/usr/include/{multiarch}", "/usr/include")
    return [*Triple.host().libc_arguments(), *(f"-idirafter{folder}" for folder in installed)]


def _sysroot(arguments: Sequence[str]) -> str | None:
    found = re.search(r"(?:^|\0)(?:--sysroot[=\0]|-isysroot\0?)([^\0]+)", "\0".join(arguments))
    return found[1] if found else None


def _run(command: Sequence[str]) -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
        )
    except OSError as error:
        raise UsageError(f"cannot run the compiler {command[0]}: {error.strerror}") from error
    except ValueError as error:
        raise UsageError(f"cannot pass the arguments to the compiler: {error}") from error


def _with_diagnostics(ir: str, diagnostics: str) -> Compiled:
    undeclared: dict[str, Location] = {}
    warnings = []
    for file, line, message, kind in _DIAGNOSTIC.findall(diagnostics):
        at = Location(file, int(line))
        if kind in _FOLDED:
            warnings.append(f"{at}: {message}; clang folds constants, so the bounds may not count this error")
        elif kind == _IMPLICIT and (named := re.search(r"(?<!library )function '(\w+)'", message)):
            undeclared.setdefault(named[1], at)
    return Compiled(ir, undeclared, tuple(warnings))
