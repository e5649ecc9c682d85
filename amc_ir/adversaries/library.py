"""A few C files of the package, compiled once and linked into this process, without the kernel's runtime."""

import ctypes
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from amc_ir.engines.native import jit, machine_code, toolchain


class LinkedLibrary:
    """The `.c` and `.h` files of a `folder`. They see only the freestanding headers, and one another.

    They may declare and call the functions of the C library, and `int poll_python(void)`. That is
    `stop.poll`: unless it gives 0, an exception is set, and the C code must return without polling again.
    More `objects` may be linked with them. The code lives as long as this object does.
    """

    def __init__(self, folder: Path, exports: Iterable[str], objects: Iterable[bytes] = ()) -> None:
        texts = {file.name: file.read_text("utf-8") for file in sorted(folder.glob("*.[ch]"))}
        machine = machine_code.host_machine()
        builder = llvm.JITLibraryBuilder().add_ir(jit.poll_text())
        for content in (*toolchain.products(texts).values(), *objects):
            builder.add_object_img(content)
        for name in exports:
            builder.export_symbol(name)
        self._jit = llvm.create_lljit_compiler(machine, use_jit_link=True)
        self._library = builder.add_current_process().link(self._jit, "library")

    def function(self, name: str, result: Any, *parameters: Any) -> Callable[..., Any]:
        """One of the exports. It keeps Python's lock, and an exception that it sets is raised."""
        return ctypes.PYFUNCTYPE(result, *parameters)(self._library[name])
