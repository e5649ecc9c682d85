"""Moving scalars in and out of flattened aggregates and vectors."""

import math
from collections.abc import Sequence

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Fault, Reg, Type, integer
from amc_ir.cfg.llvm.control import require
from amc_ir.cfg.llvm.types import IRType, Struct, member, scalars


def span(type: IRType, indices: Sequence[int]) -> slice:
    """Which of an aggregate's registers hold the member that the indices lead to."""
    start = 0
    for index in indices:
        if isinstance(type, Struct):
            start += sum(len(scalars(field)) for field in type.fields[:index])
        else:
            start += index * len(scalars(member(type, index)))
        type = member(type, index)
    return slice(start, start + len(scalars(type)))


def extract(draft: Draft, lanes: Sequence[Reg], index: Reg, *, checked: bool) -> Reg:
    known = draft.slots[index].constant
    if isinstance(known, int) and known < len(lanes):
        return lanes[known]
    type = draft.type_of(lanes[0])
    result = lanes[0] if checked else draft.input(type, "poison", unassigned=True, vague=True)
    for chosen, lane in zip(_choices(draft, index, len(lanes), checked), lanes, strict=True):
        result = draft.select(chosen, lane, result)
    return result


def insert(draft: Draft, lanes: Sequence[Reg], value: Reg, index: Reg, *, checked: bool) -> list[Reg]:
    known = draft.slots[index].constant
    if isinstance(known, int) and known < len(lanes):
        return [*lanes[:known], value, *lanes[known + 1 :]]
    choices = _choices(draft, index, len(lanes), checked)
    return [draft.select(chosen, value, lane) for chosen, lane in zip(choices, lanes, strict=True)]


def _choices(draft: Draft, index: Reg, count: int, checked: bool) -> list[Reg]:
    """For each lane, whether the index names it. Optimised code may use an index ahead of its test."""
    type = integer(max(32, draft.type_of(index).bits))
    index = draft.convert(index, type, signed=False)
    if checked:
        require(draft, draft.compare("ult", index, draft.constant(type, count)), Fault.INVALID_MEMORY_ACCESS)
    return [draft.compare("eq", index, draft.constant(type, position)) for position in range(count)]


def bitcast(draft: Draft, lanes: Sequence[Reg], type: Type) -> list[Reg]:
    """The same bits as lanes of `type`. No more lanes are joined than must be, since that blurs them."""
    width = draft.type_of(lanes[0]).bits
    if width == type.bits:
        return [_retype(draft, lane, type) for lane in lanes]
    whole = integer(math.lcm(width, type.bits))
    step = whole.bits // width
    results = []
    for first in range(0, len(lanes), step):
        joined = _join(draft, lanes[first : first + step], whole)
        for shift in _shifts(draft, whole, type.bits):
            shifted = draft.binary("lshr", joined, draft.constant(whole, shift)) if shift else joined
            results.append(_retype(draft, draft.convert(shifted, integer(type.bits)), type))
    return results


def _join(draft: Draft, lanes: Sequence[Reg], whole: Type) -> Reg:
    width = draft.type_of(lanes[0]).bits
    parts = []
    for lane, shift in zip(lanes, _shifts(draft, whole, width), strict=True):
        part = draft.convert(_retype(draft, lane, integer(width)), whole, signed=False)
        parts.append(draft.binary("shl", part, draft.constant(whole, shift)) if shift else part)
    joined = parts[0]
    for part in parts[1:]:
        joined = draft.binary("or", joined, part)
    return joined


def _shifts(draft: Draft, whole: Type, width: int) -> Sequence[int]:
    """Where each lane lies in an integer. The first lane is at the lowest address."""
    shifts = range(0, whole.bits, width)
    return shifts[::-1] if draft.target.big_endian else shifts


def _retype(draft: Draft, value: Reg, type: Type) -> Reg:
    return value if draft.type_of(value) == type else draft.cast("bitcast", value, type)
