"""Sizes, alignments and offsets, as a module's `target datalayout` gives them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from amc_ir.cfg.instructions import Kind, Type
from amc_ir.cfg.limits import MAX_OBJECT_BYTES
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.types import Array, IRType, Struct, Vector, lane, member, unsupported
from amc_ir.cfg.program import Target

_DEFAULTS = "p:64:64-i8:8-i16:16-i32:32-i64:32"


def round_up(size: int, align: int) -> int:
    return -(-size // align) * align


def signed(pattern: int, bits: int) -> int:
    """The two's complement reading of the low `bits` of an integer."""
    half = 1 << (bits - 1)
    return (pattern + half) % (2 * half) - half


class _Fields(NamedTuple):
    offsets: list[int]
    size: int
    align: int


class Layout:
    def __init__(self, triple: str, datalayout: str) -> None:
        self._aligns: dict[str, dict[int, int]] = {"i": {}, "f": {}, "v": {}}
        self._structs: dict[Struct, _Fields] = {}
        self._scalar_sizes: dict[Type, int] = {}
        self.code_space = 0
        self.stack_align = 16
        specifications = f"{_DEFAULTS}-{datalayout}".split("-")
        for specification in specifications:
            if found := re.match(r"p0?:(\d+):(\d+)", specification):
                pointer_bits, self._pointer_align = int(found[1]), int(found[2]) // 8
            elif found := re.match(r"([ifv])(\d+):(\d+)", specification):
                self._aligns[found[1]][int(found[2])] = int(found[3]) // 8
            elif found := re.match(r"P(\d+)", specification):
                self.code_space = int(found[1])
            elif found := re.match(r"S(\d+)", specification):
                self.stack_align = int(found[1]) // 8
        self.target = Target(triple, pointer_bits, big_endian="E" in specifications)

    def align(self, type: IRType) -> int:
        match type:
            case Type(Kind.POINTER):
                return self._pointer_align
            case Type(Kind.INTEGER, bits):
                widths = self._aligns["i"]
                return widths[min((width for width in widths if width >= bits), default=max(widths))]
            case Type(_, bits):
                return self._listed_or_natural("f", bits)
            case Vector(count):
                return self._listed_or_natural("v", count * lane(type).bits)
            case Array(_, element):
                return self.align(element)
            case Struct():
                return self._fields(type).align
        raise unsupported(type)

    def size(self, type: IRType) -> int:
        """C's `sizeof`: the distance between the elements of an array."""
        match type:
            case Type():
                if type not in self._scalar_sizes:
                    self._scalar_sizes[type] = round_up(type.size, self.align(type))
                return self._scalar_sizes[type]
            case Vector(count):
                return round_up((count * lane(type).bits + 7) // 8, self.align(type))
            case Array(count, element):
                return self._checked("an array", count * self.size(element))
            case Struct():
                return self._checked("a struct", self._fields(type).size)
        raise unsupported(type)

    def _checked(self, what: str, size: int) -> int:
        """The size of an object, if the target has room for it."""
        most = min(MAX_OBJECT_BYTES, (1 << self.target.pointer_bits) - 1)
        if size > most:
            raise Unsupported(f"{what} of {size:,} bytes", f"the limit is {most:,}")
        return size

    def offset(self, type: IRType, index: int) -> int:
        """Where a member of an aggregate starts. A vector's lanes have no padding between them."""
        if isinstance(type, Struct):
            return self._fields(type).offsets[index]
        return index * (lane(type).size if isinstance(type, Vector) else self.size(member(type, index)))

    def path(self, source: IRType, indices: Sequence[int | None]) -> tuple[int, list[int]]:
        """A `getelementptr`'s constant part, and the scale of each index that is unknown (`None`)."""
        constant, scales = 0, []
        type: IRType = Array(0, source)
        for index in indices:
            if index is None:
                scales.append(self.offset(type, 1))
            elif index:
                constant += self.offset(type, index)
            type = member(type, index or 0)
        return signed(constant, self.target.pointer_bits), scales

    def _listed_or_natural(self, kind: str, bits: int) -> int:
        return self._aligns[kind].get(bits) or 1 << ((bits - 1) // 8).bit_length()

    def _fields(self, struct: Struct) -> _Fields:
        if struct not in self._structs:
            offsets, end, strictest = [], 0, 1
            for field in struct.fields:
                align = 1 if struct.packed else self.align(field)
                offsets.append(round_up(end, align))
                end, strictest = offsets[-1] + self.size(field), max(strictest, align)
            self._structs[struct] = _Fields(offsets, round_up(end, strictest), strictest)
        return self._structs[struct]
