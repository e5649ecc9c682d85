"""From LLVM IR to an object file: at once, or optimised by a process that runs this file as a script.

The optimiser can take a minute over a large kernel, and in this process Ctrl-C would have to wait for it.
So that the script starts quickly, it imports nothing of the package.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress

import llvmlite.binding as llvm


def host_machine(*, optimising: bool = False) -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=llvm.get_host_cpu_features().flatten(),
        opt=2 if optimising else 0,
        reloc="pic",
        codemodel="small",
        jit=True,
    )


def translate(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> bytes:
    _aim(module, machine)
    module.verify()
    code: bytes = machine.emit_object(module)
    return code


def optimise(text: str, inline: bytes) -> bytes | None:
    """`inline` is the bitcode of functions that may be expanded. None if the process fails."""
    from multiprocessing.connection import wait

    from amc_ir import stop

    # Without -P, this folder's files would hide those of the standard library.
    command = [sys.executable, "-P", __file__]
    with (
        suppress(OSError),
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as child,
    ):
        assert child.stdin and child.stdout
        try:
            pickle.dump((text, inline), child.stdin)
            child.stdin.flush()
            while not wait([child.stdout.fileno()], stop.POLL_SECONDS):
                stop.poll()
            code = child.stdout.read()
            return None if child.wait() or not code else code
        finally:
            child.kill()
    return None


def _aim(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    module.triple, module.data_layout = machine.triple, str(machine.target_data)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _main() -> None:
    text, bitcode = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    machine = host_machine(optimising=True)
    module, inline = llvm.parse_assembly(text), llvm.parse_bitcode(bitcode)
    for function in inline.functions:
        if not function.is_declaration:
            function.linkage = llvm.Linkage.available_externally  # the runtime's objects have them too
    _aim(module, machine)
    module.link_in(inline)
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    sys.stdout.buffer.write(translate(module, machine))


if __name__ == "__main__":
    _main()
