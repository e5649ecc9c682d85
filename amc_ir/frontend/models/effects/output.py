"""Output. It changes nothing that the program can see, but it reads its arguments and may fail."""

import re
from functools import partial

from amc_ir.cfg.instructions import Fault, Reg
from amc_ir.frontend.compile.targets import Triple
from amc_ir.frontend.models.effects.lowering import Effect, Lowering, each, int_type

_CONVERSION = re.compile(
    r"%[-+ #0']*(?P<width>\*|\d*)(?:\.(?P<precision>\*|\d*))?(?P<length>hh|ll|[hljztLq]?)(?P<kind>.?)", re.S
)
_WITH_ARGUMENT = frozenset("diouxXbBfFeEgGaAcspnCS")
_WITHOUT_ARGUMENT = frozenset("%m")


def _print(position: int, c: Lowering, *, stream: bool = False, listed: bool = True) -> None:
    """`position` is that of the format. The values follow it if they are `listed`, not in a `va_list`."""
    if stream:
        c.touch(c.pointer(0))
    format = c.text(position)
    conversions = list(_CONVERSION.finditer(format or ""))
    kinds = {conversion["kind"] for conversion in conversions}
    if format is None or not kinds <= _WITH_ARGUMENT | _WITHOUT_ARGUMENT:
        c.touch(c.pointer(position))
        _assume_harmless(c)
    elif listed and not c.call.wrapped:
        _use_arguments(c, conversions, position + 1)
    elif kinds & {"s", "n"}:
        _assume_harmless(c)
    c.spoil_errno()


def _assume_harmless(c: Lowering) -> None:
    c.assume(f"the format of {c.name} cannot be checked: its arguments are valid, and no %n writes to one")


def _use_arguments(c: Lowering, conversions: list[re.Match[str]], position: int) -> None:
    for conversion in conversions:
        position += (conversion["width"], conversion["precision"]).count("*")
        kind = conversion["kind"]
        if kind in "sn" and position >= len(c.call.arguments):
            c.draft.stop(Fault.INVALID_ARGUMENT.value)
            return
        if kind == "n":
            c.havoc(c.pointer(position), c.length(integer_size(c, conversion["length"])))
        elif kind == "s" and conversion["precision"] == "*":
            with c.when(c.draft.nonzero(c.argument(position - 1))):
                _read_string(c, position)
        elif kind == "s" and (conversion["precision"] is None or conversion["precision"].strip("0")):
            _read_string(c, position)
        position += kind in _WITH_ARGUMENT


def integer_size(c: Lowering, length: str) -> int:
    target = c.draft.target
    word = target.pointer.size
    long = 4 if Triple.recognise(target.triple).system == "windows" else max(word, 4)
    return {"hh": 1, "h": 2, "": int_type(target).size, "l": long, "z": word, "t": word}.get(length, 8)


def _read_string(c: Lowering, position: int) -> None:
    if position not in c.call.strings:
        # A walk to the terminator would cost each trial far more than the rest of the call.
        c.touch(c.pointer(position))
        c.assume("strings that are printed end within their objects: only their first byte is checked")


def _put(c: Lowering, *, string: int | None = None, stream: int | None = None) -> None:
    if string is not None:
        _read_string(c, string)
    if stream is not None:
        c.touch(c.pointer(stream))
    c.spoil_errno()


def _perror(c: Lowering) -> None:
    with c.when(c.draft.nonzero(c.pointer(0))):
        _read_string(c, 0)
    c.spoil_errno()


def _read_bytes(c: Lowering, start: Reg, size: Reg) -> None:
    with c.when(c.draft.nonzero(size)):
        c.touch(start)
        c.touch(c.draft.offset(start, -1, [(size, 1)]))


def _fwrite(c: Lowering) -> Reg:
    _read_bytes(c, c.pointer(0), c.draft.binary("mul", c.size(1), c.size(2)))
    _put(c, stream=3)
    return c.draft.binary("umin", c.input(c.draft.target.size_type), c.size(2))


def _write(c: Lowering) -> Reg:
    _read_bytes(c, c.pointer(1), c.size(2))
    c.spoil_errno()
    return c.input_between(c.length(-1), c.draft.binary("smax", c.size(2), c.length(0)))


EFFECTS = {
    "printf": Effect("i:p*", partial(_print, 0)),
    "fprintf": Effect("i:pp*", partial(_print, 1, stream=True)),
    **each("dprintf syslog __printf_chk", Effect("i:ip*", partial(_print, 1))),
    "__fprintf_chk": Effect("i:pip*", partial(_print, 2, stream=True)),
    "vprintf": Effect("i:p*", partial(_print, 0, listed=False)),
    "vfprintf": Effect("i:pp*", partial(_print, 1, stream=True, listed=False)),
    **each("vdprintf vsyslog __vprintf_chk", Effect("i:ip*", partial(_print, 1, listed=False))),
    "__vfprintf_chk": Effect("i:pip*", partial(_print, 2, stream=True, listed=False)),
    "puts": Effect("i:p", partial(_put, string=0)),
    **each("fputs fputs_unlocked", Effect("i:pp", partial(_put, string=0, stream=1))),
    **each("putchar putchar_unlocked", Effect("i:i", _put)),
    **each("putc fputc putc_unlocked fputc_unlocked _IO_putc", Effect("i:ip", partial(_put, stream=1))),
    "perror": Effect("v:p", _perror),
    **each("fwrite fwrite_unlocked", Effect("i:piip", _fwrite)),
    "write": Effect("i:ipi", _write),
    "send": Effect("i:ipii", _write),
    "sendto": Effect("i:ipiipi", _write),
    "fflush": Effect("i:p", _put),
}
