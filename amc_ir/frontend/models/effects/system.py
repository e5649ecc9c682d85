"""Files and clocks, whose answers are inputs."""

from dataclasses import replace
from functools import partial

from amc_ir.cfg.draft import DraftProgram
from amc_ir.cfg.instructions import BOOL, Free, Kind, LateWrite, Move, Reg, Store
from amc_ir.cfg.program import Global, Symbol
from amc_ir.frontend.compile.targets import BARE_METAL, Triple
from amc_ir.frontend.models.effects import random_devices
from amc_ir.frontend.models.effects.lowering import Effect, Lowering, each
from amc_ir.frontend.models.effects.memory import null_variable
from amc_ir.frontend.names import RESERVED

_STANDARD_STREAMS = ("stdin", "stdout", "stderr", "__stdinp", "__stdoutp", "__stderrp")
# Linux sets no clock before 1970, or beyond what 64 bits of nanoseconds hold.
_MAX_TIME = 2**33


def define_standard_streams(program: DraftProgram) -> None:
    """Let `stdin` and its kin point to open streams, since an unknown pointer may be invalid.

    No other descriptor starts out open on a random device.
    """
    for name in _STANDARD_STREAMS:
        variable = program.globals.get(name)
        if variable and variable.image is None and variable.size == program.target.pointer.size:
            stream = Global(f"*{name}", random_devices.FILE_BYTES, program.target.pointer.size, None)
            program.globals[stream.name] = stream
            program.globals[name] = replace(variable, image=((0, Symbol(stream.name)),), public=False)


def _may_fail(c: Lowering) -> None:
    c.spoil_errno()


def _reads_first(c: Lowering) -> None:
    c.touch(c.pointer(0))
    c.spoil_errno()


def _reads_second(c: Lowering) -> None:
    c.touch(c.pointer(1))
    c.spoil_errno()


def _reads_both(c: Lowering) -> None:
    c.touch(c.pointer(0))
    _reads_second(c)


def _character(c: Lowering) -> Reg:
    if c.call.arguments:
        c.touch(c.pointer(0))
    c.spoil_errno()
    if c.call.arguments and c.environment.names_random_device:
        return random_devices.character(c, c.pointer(0))
    return c.input_between(*c.integers(-1, 255))


def _unget(c: Lowering) -> None:
    c.touch(c.pointer(1))
    random_devices.abandon(c, c.pointer(1))
    c.doubt()  # The next read gives this character, and not an input.


def _fileno(c: Lowering) -> None:
    _reads_first(c)
    random_devices.doubt_if_random(c, c.pointer(0))


def _process_number(c: Lowering) -> Reg | None:
    """Vague, since each call gives the same. Without a system, newlib's stub fails."""
    if Triple.recognise(c.draft.target.triple).system == BARE_METAL:
        return None
    return c.vague_between(*c.integers(1, (1 << c.result.bits - 1) - 1))


def _descriptor(c: Lowering) -> Reg:
    c.spoil_errno()
    return random_devices.other_descriptor(c)


def _open_file(position: int, c: Lowering) -> Reg:
    """`position` is that of the path."""
    c.touch(c.pointer(position))
    if not c.environment.names_random_device:
        return _descriptor(c)
    c.spoil_errno()
    return random_devices.open_descriptor(c, c.pointer(position), c.argument(position + 1))


def _close_file(c: Lowering) -> None:
    c.spoil_errno()
    random_devices.forget(c, c.argument(0))


def _open_stream(c: Lowering) -> Reg:
    for position, argument in enumerate(c.call.arguments):
        if c.draft.type_of(argument).kind is Kind.POINTER:
            c.touch(c.pointer(position))
    c.assume("a file may fail to open and may hold anything, even if the program wrote it")
    stream = null_variable(c)
    with c.when(c.input(BOOL)):
        c.draft.emit(Move(stream, random_devices.new_stream(c)))
    c.spoil_errno()
    return stream


def _temporary(c: Lowering) -> Reg:
    stream = _open_stream(c)
    c.doubt(c.draft.nonzero(stream))  # It holds what the program writes, and no input.
    return stream


def _close(c: Lowering) -> None:
    _reads_first(c)
    stream, opened = c.pointer(0), c.draft.constant(BOOL, 1)
    for name in sorted(c.environment.extern_variables.intersection(_STANDARD_STREAMS)):
        standard = c.draft.load(c.draft.address(name), c.draft.target.pointer)
        opened = c.draft.binary("and", opened, c.draft.compare("ne", stream, standard))
    with c.when(opened):
        c.draft.emit(Free(stream))


def _set_buffer(c: Lowering) -> None:
    _reads_first(c)
    if c.draft.slots[c.argument(1)].constant != 0:
        c.assume(f"the program leaves alone the buffer that it gave to {c.name}")


def _time(c: Lowering) -> Reg:
    # Without a prototype the result is an `int`, and `time_t` is still as wide as a pointer at least.
    type = max(c.result, c.draft.target.size_type, key=lambda type: type.bits)
    now = c.input_or_vague(type, 0, min(_MAX_TIME, 2 ** (type.bits - 1) - 1))
    if c.draft.slots[c.argument(0)].constant != 0:
        with c.when(c.draft.nonzero(c.pointer(0))):
            c.draft.emit(Store(c.pointer(0), now))
    return now


def _difftime(c: Lowering) -> Reg:
    # Times are exact as floats for millions of years, and a difference of integers could overflow.
    return c.draft.binary("fsub", c.double(0), c.double(1))


def _wait(c: Lowering) -> None:
    c.draft.emit(LateWrite())


EFFECTS = {
    f"{RESERVED}wait": Effect("v:", _wait),
    **each("getchar getchar_unlocked", Effect("i:", _character)),
    **each("getc fgetc getc_unlocked fgetc_unlocked _IO_getc", Effect("i:p", _character)),
    **each("fopen fdopen", Effect("p:pp", _open_stream)),
    "tmpfile": Effect("p:", _temporary),
    "fclose": Effect("i:p", _close),
    **each("feof ferror ftell ftello clearerr rewind", Effect("i:p", _reads_first)),
    "fileno": Effect("i:p", _fileno),
    **each("fseek fseeko", Effect("i:pii", _reads_first)),
    "ungetc": Effect("i:ip", _unget),
    "setbuf": Effect("v:pp", _set_buffer),
    "setvbuf": Effect("i:ppii", _set_buffer),
    "open": Effect("i:pi*", partial(_open_file, 0)),
    **each("openat openat64", Effect("i:ipi*", partial(_open_file, 1))),
    "close": Effect("i:i", _close_file),
    "lseek": Effect("i:iii", _may_fail),
    **each("isatty sleep usleep", Effect("i:i", _may_fail)),
    "socket": Effect("i:iii", _descriptor),
    **each("listen shutdown", Effect("i:ii", _may_fail)),
    **each("bind connect", Effect("i:ipi", _reads_second)),
    "rename": Effect("i:pp", _reads_both),
    "system": Effect("i:p", _may_fail),
    **each("remove unlink inet_addr", Effect("i:p", _reads_first)),
    "time": Effect("i:p", _time),
    "difftime": Effect("f:ii", _difftime),
    "clock": Effect("i:", lambda c: c.input()),
    "getpid": Effect("i:", _process_number),
}
