"""An input whose range varies, as a place with a constant range and the arithmetic that gives its value.

A place u in [0, 1) stands for `low + floor(u * (high - low + 1))`, or for `low + u * (high - low)`. A box can
hold only some places, so code that is to `cover` all of them allows for those in between.
"""

import struct
from dataclasses import replace

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Apply, Binary, Cast, Input, Kind, Reg, Select, Type, integer
from amc_ir.domains.ieee import FORMATS

# An integer's place is a multiple of 2^-31. Among ranges of up to 2^15 values, the places that give the same
# values form intervals of 2^-30 or more. So some multiple is as good as any place, and less than 2^-31 away.
PLACE_BITS = 31
_EXACT_SPAN = 1 << 15
_WORD = integer(64)
# Ends the name of an input that is a place.
PLACE = " (its place in the range)"


def has_place(type: Type) -> bool:
    return type.bits in (32, 64) if type.kind is Kind.FLOAT else 1 < type.bits <= 64


def emit_place(draft: Draft, i: Input, *, cover: bool) -> None:
    assert i.bounds
    type = draft.type_of(i.dest)
    # This fails as the input did, where the range is empty.
    draft.emit(replace(i, dest=(whole := draft.register(type)), vague=True))
    (_real if type.kind is Kind.FLOAT else _integer)(draft, i, *i.bounds, whole, cover)


def _place(draft: Draft, i: Input, first: Reg, last: Reg) -> Reg:
    place = draft.register(draft.type_of(first))
    draft.emit(Input(place, (first, last), i.name + PLACE, i.site))
    return place


def _integer(draft: Draft, i: Input, low: Reg, high: Reg, whole: Reg, cover: bool) -> None:
    def word(number: int) -> Reg:
        return draft.constant(_WORD, number)

    op, type = draft.binary, draft.type_of(i.dest)
    # The last multiple falls short of the end of a wide range, so a single choice may take 1 for that.
    place = _place(draft, i, word(0), word((1 << PLACE_BITS) - cover))
    low, high, whole = (draft.convert(reg, _WORD) for reg in (low, high, whole))
    span = op("sub", op("smax", high, low), low)
    if type.bits < _WORD.bits:  # Where the ends are ranges, their difference may seem negative.
        span = op("smax", span, word(0))
    upper, lower = op("lshr", span, word(PLACE_BITS)), op("and", span, word((1 << PLACE_BITS) - 1))
    rest = op("lshr", op("mul", place, op("add", lower, word(1))), word(PLACE_BITS))
    # In the order that cannot wrap: with a place of 1 and the widest span, the sum would be 2^64.
    first = op("mul", place, upper)
    offset = (
        op("add", first, op("umin", rest, op("sub", span, first))) if not cover else op("add", first, rest)
    )
    if cover:
        is_wide = draft.convert(draft.compare("uge", span, word(_EXACT_SPAN)), _WORD)
        slack = op("add", upper, is_wide)
        least = op("sub", op("umax", offset, slack), slack)
        most = op("add", op("umin", offset, op("sub", word(-1), slack)), slack)
        value = op("smax", whole, op("add", low, least))
        value = op("smin", value, op("add", low, op("umin", most, span)))
    else:
        value = op("add", low, offset)
    if type == _WORD:
        draft.emit(Binary(i.dest, "smin", value, high))
    else:
        draft.emit(Cast(i.dest, "trunc", op("smin", value, high)))


def _real(draft: Draft, i: Input, low: Reg, high: Reg, whole: Reg, cover: bool) -> None:
    op, type = draft.binary, draft.type_of(i.dest)

    def number(value: float) -> Reg:
        return draft.constant(type, int.from_bytes(struct.pack(">d" if type.bits == 64 else ">f", value)))

    def apply(function: str, *arguments: Reg) -> Reg:
        draft.emit(Apply(dest := draft.register(type), function, arguments))
        return dest

    place, width = _place(draft, i, number(0), number(1)), op("fsub", high, low)
    value = op("fadd", low, op("fmul", place, width))
    if cover:
        # The place and three operations are rounded, each by half a unit in the last digit of the size.
        size = op("fadd", op("fadd", apply("fabs", low), apply("fabs", high)), number(2.0**-126))
        error = op("fmul", size, number(2.0**-50 if type.bits == 64 else 2.0**-21))
        value = apply("fmin", apply("fmax", whole, op("fsub", value, error)), op("fadd", value, error))
    else:
        value = draft.select(draft.compare("foeq", place, number(1)), high, value)
    value = apply("fmin", apply("fmax", value, low), high)
    # An endless range has no places.
    is_finite = draft.compare("fole", width, number(FORMATS[type.bits].largest))
    draft.emit(Select(i.dest, is_finite, value, whole))
