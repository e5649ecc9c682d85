"""Reading the `.ll` and `.bc` files that the user made."""

import subprocess
import sys

from amc_ir.errors import CompileError

# LLVM answers some damage by aborting the process, so a process of its own takes the first look.
_PRINT_AS_TEXT = """
import sys
import llvmlite.binding as llvm
data = open(sys.argv[1], "rb").read()
try:
    bitcode = sys.argv[1].endswith(".bc")
    module = llvm.parse_bitcode(data) if bitcode else llvm.parse_assembly(data.decode(errors="replace"))
    module.verify()
except RuntimeError as error:
    sys.exit(str(error).replace("<string>", sys.argv[1]))
sys.stdout.buffer.write(str(module).encode())
"""
_LINES_SHOWN = 6


def read_ir(file: str) -> str:
    """The file as valid IR, in the text of llvmlite's own version of LLVM."""
    done = subprocess.run(
        [sys.executable, "-P", "-c", _PRINT_AS_TEXT, file],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        detail = "".join(f"\n{line[:200]}" for line in done.stderr.strip().splitlines()[:_LINES_SHOWN])
        raise CompileError(
            f"{file} is not valid LLVM IR; make it again with clang 14 to 22 "
            f"(clang -S -emit-llvm -g -O0){detail}"
        )
    return done.stdout
