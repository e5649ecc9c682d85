"""Reading the `.ll` and `.bc` files that the user made."""

import subprocess
import sys
from contextlib import suppress

from amc_ir.errors import CompileError
from amc_ir.frontend.compile.bitcode import stated_layout
from amc_ir.frontend.compile.files import read_bytes, read_text
from amc_ir.frontend.compile.subprocesses import communicate

# LLVM answers some damage by aborting the process, so a process of its own takes the first look.
_PRINT_AS_TEXT = """
import sys
import llvmlite.binding as llvm
data = sys.stdin.buffer.read()
try:
    bitcode = sys.argv[1].lower().endswith(".bc")
    module = llvm.parse_bitcode(data) if bitcode else llvm.parse_assembly(data.decode())
    module.data_layout = sys.argv[2] or module.data_layout
    module.verify()
except UnicodeDecodeError as error:  # in LLVM's message
    sys.exit(error.object.decode(errors="replace").replace("<string>", sys.argv[1]))
except RuntimeError as error:
    sys.exit(str(error).replace("<string>", sys.argv[1]))
sys.stdout.buffer.write(str(module).encode())
"""
_LINES_SHOWN = 6


def read_ir(file: str) -> str:
    """The file as valid IR, in the text of llvmlite's own version of LLVM."""
    data = read_bytes(file) if file.lower().endswith(".bc") else read_text(file).encode()
    command = [sys.executable, "-P", "-c", _PRINT_AS_TEXT, file, stated_layout(data) or ""]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as process:
        assert process.stdin
        with suppress(BrokenPipeError):
            process.stdin.write(data)  # It reads all before it writes.
        out, err = communicate(process)
    if process.returncode:
        lines = err.decode(errors="replace").strip().splitlines()
        detail = "".join(f"\n{line[:200]}" for line in lines[:_LINES_SHOWN])
        raise CompileError(
            f"{file} is not valid LLVM IR; make it again with clang 14 to 22 "
            f"(clang -S -emit-llvm -g -O0){detail}"
        )
    return out.decode(errors="replace")
