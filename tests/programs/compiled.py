"""Generated programs, compiled to machine code and run on tapes of draws and inputs."""

import subprocess
import sys
from pathlib import Path

from amc_ir.frontend import include_dir
from amc_ir.frontend.compile.clang import run_bundled
from amc_ir.frontend.compile.targets import ZIG_HOME, Triple

_HERE = Path(__file__).parent
_CHECKED = (
    *("-include", str(_HERE / "replay.h")),
    "-fsanitize=signed-integer-overflow,integer-divide-by-zero,shift-exponent,float-cast-overflow,array-bounds",
    "-fno-sanitize-recover=all",
    "-fsanitize-coverage=func,trace-loads,trace-stores",
)
# An executable needs start-up files, which zig takes ten seconds to build. A library needs none.
_LOADER = (
    "import ctypes, sys; ctypes.CDLL('libm.so.6', ctypes.RTLD_GLOBAL); ctypes.CDLL(sys.argv[1]).replay_all()"
)


class Compiler:
    """For Linux only."""

    def __init__(self, folder):
        self._harness = _compile(_HERE / "replay.c", folder / "replay.o")

    def run(self, source, tapes):
        """The set of outcomes that each tape reaches. One that starts with "!" is a fault of the tape.

        A tape lists the name and the value of each call that draws or takes an input.
        """
        program, library = _compile(source, source.with_suffix(".o"), *_CHECKED), source.with_suffix(".so")
        link = [ZIG_HOME / "zig", "ld.lld", "-shared", "-Bsymbolic", program, self._harness, "-o", library]
        subprocess.run(link, check=True)
        lines = "".join(" ".join(f"{name} {value!r}" for name, value in tape) + "\n" for tape in tapes)
        command = [sys.executable, "-S", "-c", _LOADER, library]
        done = subprocess.run(command, input=lines, stdout=subprocess.PIPE, text=True, check=True)
        return [set(line.split()) for line in done.stdout.splitlines()]


def _compile(source, output, *flags):
    common = ["-c", "-w", "-O0", "-fPIC", "-fno-stack-protector", "-ffp-contract=off", f"-I{include_dir()}"]
    done = run_bundled([*common, *Triple.host().libc_arguments(), *flags, str(source), "-o", str(output)])
    assert done.returncode == 0, done.stderr
    return output
