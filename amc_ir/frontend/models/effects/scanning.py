"""`scanf` and `fscanf`. Each conversion may fail, or give any value that its characters can spell.

The format is read once, here. A model in C would read it again at each call of each trial.
"""

import re
import string
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from amc_ir.cfg.instructions import BOOL, BYTE, DOUBLE, Fault, Kind, Outside, Reg, Store, Type, integer
from amc_ir.frontend.models.effects import random_devices
from amc_ir.frontend.models.effects.lowering import Effect, Lowering
from amc_ir.frontend.models.effects.output import integer_size

_CONVERSION = re.compile(
    r"%(?P<skipped>\*?)(?P<width>\d*)(?P<length>hh|ll|[hljztLq]?)(?P<kind>\[\^?+\]?+[^\]]*\]|.?)", re.S
)
_INTEGERS, _REALS = frozenset("diuoxXn"), frozenset("aAeEfFgG")
_FLOAT = Type(Kind.FLOAT, 32)
_BASES = {"d": 10, "i": 10, "u": 10, "o": 8, "x": 16, "X": 16}
# By the type's bits, the characters that can spell each of its values, as in -1.17549435e-38.
_ANY_REAL_WIDTH = {32: 15, 64: 24}
_MAX_WHOLE_DIGITS = 15
_BYTES, _SPACES = frozenset(range(256)), frozenset(string.whitespace.encode())
# What a number would take next, where that is more than the decimal digits.
_CONTINUATIONS = {
    **dict.fromkeys("xip", string.hexdigits + "xX"),
    **dict.fromkeys("aefg", string.digits + ".eExX"),
}
# Such a format stores its first item unless the input has ended.
_MATCHES_ANYTHING = re.compile(r"\s*%\d*[cs]", re.A)


def _scan(position: int, c: Lowering) -> Reg:
    """`position` is that of the format."""
    draft = c.draft
    if position:
        random_devices.read_as_text(c, c.pointer(0))
    c.touch(c.pointer(position))
    c.spoil_errno()
    format = c.text(position)
    conversions = list(_CONVERSION.finditer(format or ""))
    if format is None or c.call.wrapped or not all(map(_is_plain, conversions)):
        c.assume(f"the format of {c.name} cannot be followed: it writes to its arguments, which are valid")
        draft.emit(Outside((), c.name, tuple(c.call.arguments[position + 1 :]), draft.site(), vague=True))
        return draft.input(c.result, c.name, vague=True)
    storing = [found for found in conversions if not found["skipped"] and found["kind"] != "%"]
    count, result = _count(c, format, sum(found["kind"] != "n" for found in storing))
    earlier, place = 0, position + 1
    for index, conversion in enumerate(conversions):
        context = _context(format, conversions[:index], conversion)
        stores, kind = conversion in storing, conversion["kind"]
        if not stores and context.is_feasible:
            continue
        succeeded = draft.compare("sgt", count, draft.constant(draft.type_of(count), earlier))
        if not context.is_feasible:
            c.doubt(succeeded)
        if not stores:
            continue
        # These two can store without being counted.
        if kind == "n" or (kind == "c" and _width(conversion) > 1):
            succeeded = draft.binary("or", succeeded, draft.input(BOOL, c.name, vague=True))
        with c.when(succeeded):
            if place < len(c.call.arguments):
                _assign(c, conversion, context, c.pointer(place))
            else:
                draft.stop(Fault.INVALID_ARGUMENT.value)
        earlier, place = earlier + (kind != "n"), place + 1
    return result


def _count(c: Lowering, format: str, most: int) -> tuple[Reg, Reg]:
    """The number of items stored, which may be -1 for none, and the call's result."""
    if not _MATCHES_ANYTHING.match(format):
        count = c.input_between(*c.integers(-1, most))
        return count, count
    count = replace(c, name=f"items from {c.name}").input_between(*c.integers(0, most), modelled=True)
    return count, c.draft.select(c.draft.nonzero(count), count, c.integers(-1, most)[0])


def _is_plain(conversion: re.Match[str]) -> bool:
    """Whether it is in ISO C, and stores neither wide characters nor a `long double`."""
    kind, length = conversion["kind"], conversion["length"]
    if kind in _REALS:
        return length in ("", "l")
    return kind in _INTEGERS or (not length and (kind in ("%", "c", "s", "p") or len(kind) > 1))


def _width(conversion: re.Match[str]) -> int:
    return int(conversion["width"].lstrip("0")[:20] or 0)


def _alphabet(conversion: re.Match[str]) -> frozenset[int]:
    """The bytes that a conversion takes in every library. For a number, those that it may take."""
    kind = conversion["kind"]
    if kind in ("c", "s"):
        return _BYTES if kind == "c" else _BYTES - _SPACES
    if not kind.startswith("["):
        return frozenset(_CONTINUATIONS.get(kind.lower(), string.digits).encode())
    if not kind.isascii():
        return frozenset()
    negated = kind.startswith("[^")
    listed = kind[1 + negated : -1].encode()
    members = frozenset(listed[:1] + listed[1:-1].replace(b"-", b"") + listed[-1:])
    members = members.union(*(range(a[0], b[0] + 1) for a, b in re.findall(rb"(?=(.)-(.))", listed, re.S)))
    # Libraries differ on the hyphen of a range that runs backward.
    return _BYTES - members - frozenset(b"-" * (b"-" in listed)) if negated else members


class _Context(NamedTuple):
    """What the directives before a conversion leave for it: the bytes that cannot come first."""

    taken: frozenset[int]
    is_feasible: bool


def _context(format: str, earlier: Sequence[re.Match[str]], conversion: re.Match[str]) -> _Context:
    """A conversion takes all that it can. So in `%s,%d` the comma is never found."""
    earlier = [found for found in earlier if found["kind"] != "n"]
    start = earlier[-1].end() if earlier else 0
    between = _CONVERSION.sub("", format[start : conversion.start()]).encode("utf-8", "replace")
    is_greedy = bool(earlier) and earlier[-1]["kind"] not in ("c", "%")
    taken = _alphabet(earlier[-1]) if is_greedy else frozenset()
    kind = conversion["kind"]
    if kind == "n":
        return _Context(taken, is_feasible=True)
    skips = (between[0] in _SPACES) if between else not kind.startswith(("c", "["))
    is_feasible = not taken >= _SPACES if skips else taken.isdisjoint(between[:1])
    if between:
        taken = _SPACES if between[-1] in _SPACES else frozenset()
    elif skips:
        taken = frozenset()
    return _Context(taken, is_feasible and bool(_alphabet(conversion) - taken))


def _assign(c: Lowering, conversion: re.Match[str], context: _Context, target: Reg) -> None:
    draft, kind, width = c.draft, conversion["kind"], _width(conversion)
    excluded = bytes(sorted(_BYTES - _alphabet(conversion) | context.taken)) if context.is_feasible else b""
    type = _scalar(c, conversion)
    if type and kind == "c" and excluded:
        c.havoc(target, c.length(1), excluded)
    elif type:
        # Unlike `Havoc`, a store leaves the variable free to live in a register.
        draft.emit(Store(target, _number(c, kind, width, type)))
    else:
        # The length is an input, not its maximum: the runs with short input go on.
        longest = 2 ** (draft.target.pointer_bits - 1) - 2
        length = c.input_between(c.length(1), c.length(min(width or longest, longest)))
        c.havoc(target, length, excluded)
        if kind != "c":
            draft.emit(Store(draft.offset(target, 0, [(length, 1)]), draft.constant(BYTE, 0)))


def _number(c: Lowering, kind: str, width: int, type: Type) -> Reg:
    """What so many characters can spell. A sign is one of them, and unsigned conversions take it too."""
    draft = c.draft
    if kind == "n":
        return draft.input(type, c.name, vague=True)
    if kind in _REALS and 0 < width < _ANY_REAL_WIDTH[type.bits]:
        digits = min(width, _MAX_WHOLE_DIGITS)
        return c.input_or_vague(type, 1 - 10 ** (digits - 1), 10**digits - 1)
    if kind not in _BASES or not 0 < width <= type.bits:
        return c.input(type)
    negative, high = (_largest(kind, characters) for characters in (width - 1, width))
    if high < 1 << type.bits - 1:
        return c.input_between(draft.constant(type, -negative), draft.constant(type, high))
    if negative + high + 1 >= 1 << type.bits:
        return c.input(type)
    return c.input_or_vague(type, -negative, (1 << type.bits - 1) - 1)


def _largest(kind: str, characters: int) -> int:
    plain: int = _BASES[kind] ** characters - 1
    return max(plain, (1 << 4 * max(0, characters - len("0x"))) - 1) if kind == "i" else plain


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
