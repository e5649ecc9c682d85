"""From LLVM IR to an object file: here, or in a process that runs this file as a script.

LLVM can take a minute over a large kernel, and aborts if it is refused memory. In this process Ctrl-C and the
time limit would have to wait for it. So that the script starts quickly, it imports nothing of the package.
"""

import os
import pickle
import signal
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


class Failed(Exception):
    """The process gave no code. The message says how it ended."""


def translate_apart(text: str, inline: bytes | None = None) -> bytes:
    """Optimised, if given the bitcode of functions that may be expanded. Raises `Failed` and `OSError`."""
    from multiprocessing.connection import wait

    from amc_ir import stop

    # Without -P, this folder's files would hide those of the standard library.
    command = [sys.executable, "-P", __file__]
    child = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    assert child.stdin and child.stdout
    try:
        stop.poll()
        with suppress(BrokenPipeError):
            pickle.dump((text, inline), child.stdin)
            child.stdin.flush()
        while not wait([child.stdout.fileno()], stop.POLL_SECONDS):
            stop.poll()
        code = child.stdout.read()
        if (status := child.wait()) or not code:
            stop.poll()  # The terminal's Ctrl-C has reached it too.
            raise Failed(signal.strsignal(-status) if status < 0 else f"exit status {status}")
        return code
    finally:
        child.kill()
        with suppress(BrokenPipeError), child:  # closes its pipes, and waits for it
            pass


def optimise(text: str, inline: bytes) -> bytes | None:
    """None if the process fails, or takes half of the time that is left: the trials need some too."""
    from amc_ir import pace, stop

    with (
        suppress(Failed, OSError, stop.TimeIsUp),
        pace.doing("optimising"),
        stop.current_deadline().halfway().enforced(),
    ):
        return translate_apart(text, inline)
    return None


def _aim(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    module.triple, module.data_layout = machine.triple, str(machine.target_data)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _optimise_module(module: llvm.ModuleRef, bitcode: bytes, machine: llvm.TargetMachine) -> None:
    inline = llvm.parse_bitcode(bitcode)
    for function in inline.functions:
        if not function.is_declaration:
            function.linkage = llvm.Linkage.available_externally  # the runtime's objects have them too
    _aim(module, machine)
    module.link_in(inline)
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def _main() -> None:
    text, bitcode = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    machine, module = host_machine(optimising=bitcode is not None), llvm.parse_assembly(text)
    if bitcode is not None:
        _optimise_module(module, bitcode, machine)
    sys.stdout.buffer.write(translate(module, machine))
    sys.stdout.buffer.flush()
    os._exit(0)  # Freeing a large module takes a while.


if __name__ == "__main__":
    _main()
