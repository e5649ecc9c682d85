"""Running clang, with the flags under which its IR says what the source says."""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from amc_ir.cfg.instructions import Location
from amc_ir.errors import CompileError, UsageError
from amc_ir.frontend.build import Build
from amc_ir.frontend.compile.files import C_SUFFIXES, Fingerprint, fingerprint
from amc_ir.frontend.compile.flags import macro_argument, path_argument
from amc_ir.frontend.compile.overlay import Overlay
from amc_ir.frontend.compile.subprocesses import communicate
from amc_ir.frontend.compile.targets import BARE_METAL, FRONTEND, ZIG_HOME, Triple, unknown_target

# A few lines of macros can ask for any amount of either.
MAX_SECONDS = 120
MAX_MEMORY_BYTES = 8 << 30
# About two million instructions. It is known before LLVM spends time on parsing them.
MAX_BITCODE_BYTES = 16 << 20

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
    "-emit-llvm", "-O0", "-fno-sanitize=all", "-fno-stack-protector",
    "-fno-fast-math", "-ffp-contract=off", "-fno-color-diagnostics", "-fno-crash-diagnostics",
)  # fmt: skip
_OVERRIDDEN = re.compile(r"-O(?!0$).*|-ffast-math|-ffp-contract=(?!off).*|-fsanitize=.*")
_OWN_HEADERS = re.compile(r"--sysroot.*|-isysroot.*|-nostd(lib)?inc")
# Clang evaluates these faulty constant expressions itself, and the IR shows no trace of the fault.
_FOLDED = (
    "integer-overflow", "division-by-zero", "shift-count-negative", "shift-count-overflow", "shift-overflow",
)  # fmt: skip
_IMPLICIT = "implicit-function-declaration"
_UNUSED = ("unused-function", "unneeded-internal-declaration")
_DIAGNOSTIC = re.compile(r"^(.+?):(\d+):(?:\d+:)? warning: (.*) \[-W([\w-]+)\]$", re.MULTILINE)
# With all other warnings off, what newer standards forbid and old programs do is accepted.
_DIAGNOSTICS = (
    "-Wno-everything",
    *(f"-W{prefix}{name}" for name in (*_FOLDED, _IMPLICIT, *_UNUSED) for prefix in ("", "no-error=")),
)
_PREREQUISITE = re.compile(r'"([^"\n]+)"(?=[ \r\n])|([^ \r\n]+)')
# The versions in a report speak for the headers that come with the package.
_OWN_FOLDERS = (f"{ZIG_HOME}{os.sep}", f"{FRONTEND}{os.sep}")
_WRAPPERS = FRONTEND / "wrappers"


def include_dir() -> Path:
    """The folder that holds amc.h."""
    return FRONTEND / "include"


@dataclass(frozen=True, slots=True)
class Compiled:
    """`undeclared` holds the functions that clang took to return `int`, with their first calls.

    `sources` are the file and its headers, without those of this package, which `headers` has too. The IR
    is `partial` if unused static functions were left out. Those of C files, not of headers, are `unused`.
    """

    ir: str | bytes
    undeclared: Mapping[str, Location]
    warnings: tuple[str, ...]
    sources: tuple[Fingerprint, ...]
    partial: bool = False
    headers: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Preprocessed:
    """`sources` are the file and its headers, without those of this package."""

    text: str
    diagnostics: str
    failed: bool
    sources: tuple[str, ...]


def compile_source(build: Build, file: str, extra: Sequence[str], appendix: str) -> Compiled:
    """Gives bitcode: LLVM upgrades that from older versions, and their text only in part.

    The `appendix` is compiled as if it stood at the end of the file.
    """
    with tempfile.TemporaryDirectory(prefix="amc-ir-") as scratch:
        output, rule = Path(scratch, "unit.bc"), Path(scratch, "unit.d")
        start = time.time()
        done = _run_on(build, file, ["-c", "-o", str(output), *extra], appendix, rule)
        if done.returncode:
            raise _failure(build, file, done)
        if not output.exists() or not output.stat().st_size:
            raise UsageError(f"clang gave no LLVM IR for {file}: check --clang and the arguments after --")
        if output.stat().st_size > MAX_BITCODE_BYTES:
            raise CompileError(
                f"{file} compiles to over {MAX_BITCODE_BYTES >> 20} MiB of bitcode, which is the limit"
            )
        headers = _prerequisites(rule)
        compiled = _with_diagnostics(output.read_bytes(), done.stderr, _sources(file, headers, start))
        return replace(compiled, headers=headers)


def preprocess(build: Build, file: str, extra: Sequence[str]) -> Preprocessed:
    with tempfile.TemporaryDirectory(prefix="amc-ir-") as scratch:
        rule = Path(scratch, "unit.d")
        done = _run_on(build, file, ["-E", *extra], "", rule)
        headers = (name for name in _prerequisites(rule) if not name.startswith(_OWN_FOLDERS))
        return Preprocessed(done.stdout, done.stderr, bool(done.returncode), (file, *headers))


def _run_on(
    build: Build, file: str, extra: Sequence[str], appendix: str, rule: Path
) -> "subprocess.CompletedProcess[str]":
    """The `rule` gets the names of the headers, and its folder any copies of files."""
    # NMake's notation quotes names, where Make's has ambiguous escapes.
    products = ["-MD", "-MV", "-MT", "unit", "-MF", str(rule)]
    products += ["-Xclang", "-sys-header-deps"]  # even if the user's arguments have -MMD
    command = [*_options(build), *products, *extra, *_input(file)]
    overlay = Overlay(rule.parent)
    overlay.add(file, appendix)
    while (done := _run([*command, *overlay.arguments()])).returncode and overlay.mend(done.stderr):
        pass
    return done


def known_to_clang(build: Build, flags: tuple[str, ...]) -> tuple[str, ...]:
    """Those of these flags that the compiler takes for the target, each with the ones kept before it."""
    driver = tuple(_driver(build))
    if not flags or _accepts((*driver, *flags)):
        return flags
    kept: tuple[str, ...] = ()
    for flag in flags:
        kept += (flag,) if _accepts((*driver, *kept, flag)) else ()
    return kept


def predefined(build: Build, flags: tuple[str, ...]) -> Mapping[str, str]:
    """The macros that the compiler defines for the target, with these flags."""
    return _macros((*_driver(build), *flags)) or {}


def _accepts(command: tuple[str, ...]) -> bool:
    return _macros(command) is not None


@lru_cache
def _macros(command: tuple[str, ...]) -> Mapping[str, str] | None:
    done = _run([*command, "-E", "-dM", "-x", "c", "-"])
    return None if done.returncode else dict(re.findall(r"^#define (\w+) ?(.*)", done.stdout, re.MULTILINE))


def _options(build: Build) -> list[str]:
    kinds = ("-iquote", "-I") if "-iquote" in build.database_args else ("-I",)
    return [
        *_driver(build),
        "-fcommon",
        *_for_machine(build),
        # The first folder that has a header prevails, and the last definition of a macro.
        *(f"{kind}{path_argument(folder)}" for kind in kinds for folder in build.include_dirs),
        *build.database_args,
        *(macro_argument("-D", macro) for macro in build.defines),
        *(argument for argument in build.clang_args if argument != "-w"),
        *("-isystem", str(include_dir())),
        *_libc(build),
        *("-g", "-fdebug-compilation-dir=."),
        *_FAITHFUL,
        # Or a struct that is returned lives in the caller's memory, and its declaration leaves no trace.
        *(["-fno-elide-constructors"] if build.keeps_order else []),
        *_DIAGNOSTICS,
    ]


def _for_machine(build: Build) -> list[str]:
    """The wrappers come first of all folders, since a library's may be named with a plain -I."""
    triple = Triple.of(build.target)
    is_wrapped = re.search(rf"{BARE_METAL}|bsd", triple.system) or "-ffreestanding" in build.database_args
    # In the AVR's ABI, which is gcc's, a bit-field may cross the boundary of its type.
    if triple.processor == "avr":
        delays = ["-D__AMC_DELAYS_TICK"] if {"_delay_ms", "_delay_us"} & {*build.ticks} else []
        return [
            f"-I{_WRAPPERS}",
            f"-I{_WRAPPERS / 'avr_libc'}",
            "-Xclang",
            "-fno-bitfield-type-align",
            *delays,
        ]
    return [f"-I{_WRAPPERS}"] if is_wrapped else []


def _input(file: str) -> list[str]:
    if os.path.basename(file).startswith("@"):
        # The driver hands the bare name on to the compiler, which would take it for a file of options.
        return ["-Xclang", "-include", "-Xclang", path_argument(file), "-x", "c", "-"]
    # Clang would take the capital of MAIN.C for C++.
    return ["-x", "c" if file.lower().endswith(".c") else "cpp-output", path_argument(file)]


def _prerequisites(rule: Path) -> tuple[str, ...]:
    # A preprocessed file has no rule.
    text = os.fsdecode(rule.read_bytes()).removeprefix("unit:").replace("\\\n", "") if rule.exists() else ""
    return tuple(quoted or plain for quoted, plain in _PREREQUISITE.findall(text))


def _sources(file: str, headers: Sequence[str], start: float) -> tuple[Fingerprint, ...]:
    names = {os.path.abspath(file): file}
    for name in headers:
        if not name.startswith(_OWN_FOLDERS) and os.path.isfile(name):
            names.setdefault(os.path.abspath(name), name)
    sources = tuple(map(fingerprint, names.values()))
    for name in names.values():
        # Its hash would vouch for text that was never analyzed.
        if start < os.path.getmtime(name) < time.time():
            raise CompileError(f"{name} changed while it was being compiled; run the command again")
    return sources


def _failure(build: Build, file: str, done: "subprocess.CompletedProcess[str]") -> CompileError | UsageError:
    if build.target and "unknown target triple" in done.stderr:
        return unknown_target(build.target)
    if done.returncode < 0 or re.search(r"PLEASE submit a bug|frontend command failed", done.stderr):
        return CompileError(
            f"the compiler crashed on {file}; the code may be nested too deeply, or need more than the "
            f"limit of {MAX_MEMORY_BYTES >> 30} GiB of memory"
        )
    return CompileError(f"{file} does not compile:\n{done.stderr.rstrip()}{_remedy(build, done.stderr)}")


def compiler_version(clang: str) -> str:
    """That of a `--clang`."""
    return _run([clang, "--version"]).stdout.partition("\n")[0]


def compile_model(file: Path, triple: str) -> str:
    """Compile a library model. It gets no debug lines, so that its faults are charged to its caller."""
    done = run_bundled([f"--target={triple}", "-ffreestanding", *_FAITHFUL, "-S", "-o", "-", "-w", str(file)])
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
    if "__AVR_ARCH__" in diagnostics:
        return "\nName the processor, as in -- -mmcu=atmega328p."
    if "' file not found" not in diagnostics:
        return ""
    if build.target and Triple.parse(build.target).system == BARE_METAL:
        return "\nName the header's folder with -I, or the target's C library with -- --sysroot DIR."
    return "\nName the header's folder with -I."


def _driver(build: Build) -> list[str]:
    if build.clang and not build.target:
        return [build.clang]
    triple = Triple.of(build.target)
    return [*([build.clang] if build.clang else _BUNDLED), f"--target={triple}"]


def names_library(arguments: Sequence[str]) -> bool:
    """Whether they say where the C library's headers are, or that there are none."""
    return any(map(_OWN_HEADERS.fullmatch, arguments))


def _libc(build: Build) -> list[str]:
    arguments = (*build.clang_args, *build.database_args)
    if build.clang and (not build.target or names_library(arguments)):
        return []
    if sysroot := _sysroot(build.clang_args) or _sysroot(build.database_args):
        triple = Triple.of(build.target)
        return [word for folder in triple.sysroot_folders() for word in ("-isystem", f"{sysroot}/{folder}")]
    if names_library(arguments):
        return []
    if build.target:
        return ["-nostdlibinc", *Triple.parse(build.target).libc_arguments()]
    # The bundled C library makes results the same on all machines. Other libraries come from this one.
    multiarch = sysconfig.get_config_var("MULTIARCH") or ""
    installed = ("/usr/local/include", f"/usr/include/{multiarch}", "/usr/include")
    return [*Triple.host().libc_arguments(), *(f"-idirafter{folder}" for folder in installed)]


def _sysroot(arguments: Sequence[str]) -> str | None:
    for option in (r"-isysroot\0?", r"--sysroot[=\0]"):
        if found := re.findall(rf"(?:^|\0){option}([^\0]+)", "\0".join(arguments)):
            return str(found[-1])
    return None


def _run(command: Sequence[str]) -> "subprocess.CompletedProcess[str]":
    pipe = subprocess.PIPE
    try:
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe) as process:
            _confine(process.pid)
            out, err = communicate(process, MAX_SECONDS)
        return subprocess.CompletedProcess(
            command, process.returncode, out.decode(errors="replace"), err.decode(errors="replace")
        )
    except subprocess.TimeoutExpired as error:
        raise CompileError(f"the compiler ran for {MAX_SECONDS} s on one file, which is the limit") from error
    except OSError as error:
        raise UsageError(f"cannot run the compiler {command[0]}: {error.strerror}") from error
    except ValueError as error:
        raise UsageError(f"cannot pass the arguments to the compiler: {error}") from error


def _confine(pid: int) -> None:
    """From outside, as `preexec_fn` is unsafe among threads. The time ends a compiler that outlives us."""
    if sys.platform == "linux":
        import resource

        for kind, most in ((resource.RLIMIT_AS, MAX_MEMORY_BYTES), (resource.RLIMIT_CPU, 2 * MAX_SECONDS)):
            with suppress(OSError, ValueError):  # It has ended, or has a lower limit already.
                if not 0 <= resource.getrlimit(kind)[0] <= most:
                    resource.prlimit(pid, kind, (most, most))


def _with_diagnostics(ir: bytes, diagnostics: str, sources: tuple[Fingerprint, ...]) -> Compiled:
    undeclared: dict[str, Location] = {}
    warnings, unused = [], []
    for file, line, message, kind in _DIAGNOSTIC.findall(diagnostics):
        at = Location(file, int(line))
        if kind in _FOLDED:
            warnings.append(f"{at}: {message}; clang folds constants, so the bounds may not count this error")
        elif kind == _IMPLICIT and (named := re.search(r"(?<!library )function '(\w+)'", message)):
            undeclared.setdefault(named[1], at)
        elif kind in _UNUSED and file.lower().endswith(C_SUFFIXES):
            unused += re.findall(r"function '([\w$]+)'", message)
    partial = any(f"[-W{kind}]" in diagnostics for kind in _UNUSED)
    return Compiled(ir, undeclared, tuple(warnings), sources, partial, unused=tuple(unused))
