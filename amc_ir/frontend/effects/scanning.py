"""`scanf` and `fscanf`. Each conversion may fail, or give any value.

The format is read once, here. A model in C would read it again at each call of each trial.
"""

import re
from functools import partial

from amc_ir.cfg.instructions import BOOL, BYTE, DOUBLE, Fault, Kind, Outside, Reg, Store, Type, integer
from amc_ir.frontend.effects.lowering import Effect, Lowering
from amc_ir.frontend.effects.output import integer_size

_CONVERSION = re.compile(
    r"%(?P<skipped>\*?)(?P<width>\d*)(?P<length>hh|ll|[hljztLq]?)(?P<kind>\[\^?+\]?+[^\]]*\]|.?)", re.S
)
_INTEGERS, _REALS = frozenset("diuoxXn"), frozenset("aAeEfFgG")
_FLOAT = Type(Kind.FLOAT, 32)


def _scan(position: int, c: Lowering) -> Reg | None:
    """`position` is that of the format."""
    for leading in range(position + 1):
        c.touch(c.pointer(leading))
    c.spoil_errno()
    format = c.text(position)
    conversions = list(_CONVERSION.finditer(format or ""))
    if format is None or c.call.wrapped or not all(map(_is_plain, conversions)):
        c.assume(f"the format of {c.name} cannot be followed: it writes to its arguments, which are valid")
        c.draft.emit(Outside((), c.name, tuple(c.call.arguments[position + 1 :]), c.draft.site()))
        return None
    storing = [found for found in conversions if not found["skipped"] and found["kind"] != "%"]
    count = c.input_between(*c.integers(-1, sum(found["kind"] != "n" for found in storing)))
    earlier = 0
    for place, conversion in enumerate(storing, position + 1):
        # These two can store without being counted.
        uncounted = conversion["kind"] == "n" or (conversion["kind"] == "c" and _width(conversion) > 1)
        succeeded = c.draft.compare("sgt", count, c.draft.constant(c.draft.type_of(count), earlier))
        with c.when(c.input(BOOL) if uncounted else succeeded):
            if place < len(c.call.arguments):
                _assign(c, conversion, c.pointer(place))
            else:
                c.draft.stop(Fault.INVALID_ARGUMENT.value)
        earlier += conversion["kind"] != "n"
    return count


def _is_plain(conversion: re.Match[str]) -> bool:
    """Whether it is in ISO C, and stores neither wide characters nor a `long double`."""
    kind, length = conversion["kind"], conversion["length"]
    if kind in _REALS:
        return length in ("", "l")
    return kind in _INTEGERS or (not length and (kind in ("%", "c", "s", "p") or len(kind) > 1))


def _width(conversion: re.Match[str]) -> int:
    return int(conversion["width"][:20] or 0)


def _assign(c: Lowering, conversion: re.Match[str], target: Reg) -> None:
    draft, kind = c.draft, conversion["kind"]
    type = _scalar(c, conversion)
    if type:
        # Unlike `Havoc`, a store leaves the variable free to live in a register.
        draft.emit(Store(target, c.input(type)))
        return
    # The length is an input, not its maximum: the runs with short input go on.
    longest = 2 ** (draft.target.pointer_bits - 1) - 2
    length = c.input_between(c.length(1), c.length(min(_width(conversion) or longest, longest)))
    c.havoc(target, length)
    if kind != "c":
        draft.emit(Store(draft.offset(target, 0, [(length, 1)]), draft.constant(BYTE, 0)))


def _scalar(c: Lowering, conversion: re.Match[str]) -> Type | None:
    kind, target = conversion["kind"], c.draft.target
    if kind in _INTEGERS:
        return integer(8 * integer_size(c, conversion["length"]))
    if kind in _REALS:
        # On AVR, a `double` is a `float`.
        return DOUBLE if conversion["length"] and not target.triple.startswith("avr") else _FLOAT
    if kind == "c" and _width(conversion) <= 1:
        return BYTE
    return target.pointer if kind == "p" else None


EFFECTS = {
    "scanf": Effect("i:p*", partial(_scan, 0)),
    "fscanf": Effect("i:pp*", partial(_scan, 1)),
}
