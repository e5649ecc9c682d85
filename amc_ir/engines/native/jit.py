"""From a kernel's text to machine code, linked with the runtime."""

import ctypes
import mmap
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import llvmlite.binding as llvm

from amc_ir import pace, stop
from amc_ir.engines.native import machine_code, toolchain
from amc_ir.engines.native.emit.module import ENTRY, KernelSource
from amc_ir.engines.native.protocol import MACHINE_BYTES
from amc_ir.errors import NotCompilable
from amc_ir.frontend.compile.contexts import parse

# LLVM takes less time over so much text than a process takes to start.
MAX_IN_PROCESS_CHARACTERS = 250_000

_ARENA = "memory"
_EXPORTS = (
    "bind_answerer", "number_trials_from", "run_trials", "configure", "use_score_sheet",
    "begin_statics", "define_static", "define_bytes", "define_address", "define_volatile",
)  # fmt: skip


def check_host() -> None:
    # The runtime leaves a trial by `_longjmp`, and keeps bytes in this order.
    if sys.platform == "win32" or sys.byteorder != "little" or sys.maxsize < 2**32:
        raise NotCompilable("the native engine needs a 64-bit, little-endian POSIX system")


def quick_code(text: str) -> bytes:
    """The text as it stands, with every function of the runtime called."""
    if len(text) > MAX_IN_PROCESS_CHARACTERS:
        try:
            # If no process can be started, this one must do.
            with suppress(OSError), pace.doing("compiling"):
                return machine_code.translate_apart(text)
        except machine_code.Failed as error:
            raise NotCompilable(f"LLVM failed to compile the kernel ({error})") from error
    return machine_code.translate(parse(text, llvm.create_context()), machine_code.host_machine())


def python_function(name: str) -> int | None:
    """The address of a function of Python's C API."""
    return ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value


def poll_text() -> str:
    """A C function that calls `stop.poll`, and so lets signal handlers run. Unless 0, an exception is set.

    A callback made by ctypes would print the exception and drop it.
    """
    call, release = python_function("PyObject_CallNoArgs"), python_function("Py_DecRef")
    return f"""define i32 @poll_python() {{
      %result = call ptr inttoptr (i64 {call} to ptr)(ptr inttoptr (i64 {id(stop.poll)} to ptr))
      call void inttoptr (i64 {release} to ptr)(ptr %result)
      %raised = icmp eq ptr %result, null
      %status = zext i1 %raised to i32
      ret i32 %status
    }}"""


class LoadedKernel:
    """One kernel and its own copy of the runtime, so that no two kernels share any state."""

    def __init__(self, source: KernelSource, code: bytes, runtime: toolchain.Runtime) -> None:
        if any("normal" in name for name in source.needs):
            toolchain.bind_normal_quantile()
        try:
            self._arena = mmap.mmap(-1, MACHINE_BYTES, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
        except OSError as error:
            raise NotCompilable(f"the native engine cannot map its memory: {error.strerror}") from error
        builder = llvm.JITLibraryBuilder().add_ir(poll_text())
        arena = ctypes.addressof(ctypes.c_char.from_buffer(self._arena))
        for name, address in {**toolchain.host_symbols(), _ARENA: arena}.items():
            builder.import_symbol(name, address)
        for content in (code, *runtime.objects):
            builder.add_object_img(content)
        for name in ENTRY, "poll_python", *_EXPORTS:
            builder.export_symbol(name)
        # MCJIT may put an object's code and its data over 2 GiB apart, and then aborts. JITLink does not.
        self._jit = llvm.create_lljit_compiler(machine_code.host_machine(), use_jit_link=True)
        self._library = builder.add_current_process().link(self._jit, "kernel")
        self.entry: int = self._library[ENTRY]
        self.poll: int = self._library["poll_python"]

    def function(self, name: str, *parameters: Any) -> Callable[..., int]:
        """One of `_EXPORTS`. It keeps Python's lock, and an exception that it sets is raised."""
        return ctypes.PYFUNCTYPE(ctypes.c_uint64, *parameters)(self._library[name])
