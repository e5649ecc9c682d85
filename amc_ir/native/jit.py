"""From a kernel's text to machine code, linked with the runtime."""

import ctypes
import mmap
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm

from amc_ir.errors import NotCompilable
from amc_ir.frontend.contexts import parse
from amc_ir.native import toolchain
from amc_ir.native.emit.module import ENTRY, Source
from amc_ir.native.protocol import MACHINE_BYTES

_ARENA = "memory"


def check_host() -> None:
    # The runtime leaves a trial by `_longjmp`, and keeps bytes in this order.
    if sys.platform == "win32" or sys.byteorder != "little" or sys.maxsize < 2**32:
        raise NotCompilable("the native engine needs a 64-bit, little-endian POSIX system")


class Library:
    """One kernel and its own copy of the runtime, so that no two kernels share any state.

    Unless it is `optimised`, the text is translated as it stands, in a small part of the time.
    """

    def __init__(self, source: Source, *, optimised: bool) -> None:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        toolchain.bind_symbols()
        if any("normal" in name for name in source.needs):
            toolchain.bind_normal_quantile()
        runtime, context = toolchain.runtime(), llvm.create_context()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=llvm.get_host_cpu_name(),
            features=llvm.get_host_cpu_features().flatten(),
            opt=2 if optimised else 0,
            reloc="pic",
            codemodel="small",
            jit=True,
        )
        module = parse(source.text, context)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        if optimised:
            _optimise(module, parse(runtime.bitcode, context), machine)

        try:
            self._arena = mmap.mmap(-1, MACHINE_BYTES, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
        except OSError as error:
            raise NotCompilable(f"the native engine cannot map its memory: {error.strerror}") from error
        self._engine = llvm.create_mcjit_compiler(module, machine)
        anchor = parse(f"@{_ARENA} = external global i8", context)
        self._engine.add_global_mapping(
            anchor.get_global_variable(_ARENA), ctypes.addressof(ctypes.c_char.from_buffer(self._arena))
        )
        for content in runtime.objects:
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(content))
        self._engine.finalize_object()
        self.entry: int = self._engine.get_function_address(ENTRY)

    def function(self, name: str, *parameters: Any) -> Callable[..., int]:
        """A function of the runtime. It keeps Python's lock, and an exception that it sets is raised."""
        return ctypes.PYFUNCTYPE(ctypes.c_uint64, *parameters)(self._engine.get_function_address(name))


def _optimise(module: llvm.ModuleRef, inline: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    for function in inline.functions:
        if not function.is_declaration:
            function.linkage = llvm.Linkage.available_externally  # the objects have them too
    module.link_in(inline)
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
