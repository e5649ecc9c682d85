"""LLVM's types. The scalar ones are the instruction set's own."""

import re
from dataclasses import dataclass
from typing import TypeAlias

from amc_ir.cfg.instructions import Type
from amc_ir.cfg.limits import MAX_INTEGER_BITS, MAX_SCALARS
from amc_ir.cfg.llvm.refusal import Unsupported


@dataclass(frozen=True, slots=True)
class Array:
    count: int
    element: "IRType"


@dataclass(frozen=True, slots=True)
class Vector:
    count: int
    element: "IRType"


@dataclass(frozen=True, slots=True, eq=False)
class Struct:
    """Compared by identity, so that looking up its layout does not walk its fields."""

    fields: tuple["IRType", ...]
    packed: bool = False


@dataclass(frozen=True, slots=True)
class FunctionSignature:
    result: "IRType"
    parameters: tuple["IRType", ...]
    variadic: bool


@dataclass(frozen=True, slots=True)
class Opaque:
    """An incomplete type, or one that has no model. It is refused once its values or size matter."""

    name: str


IRType: TypeAlias = Type | Array | Vector | Struct | FunctionSignature | Opaque

VOID = Struct(())


def unsupported(type: IRType) -> Unsupported:
    name = type.name if isinstance(type, Opaque) else "function"
    if re.fullmatch(r"i\d+", name):
        return Unsupported(f"a value of type {name}", f"the limit is {MAX_INTEGER_BITS:,} bits")
    return Unsupported(f"a value of type {name}", "use C's standard integer, floating and pointer types")


def check_count(type: IRType) -> None:
    """Refuse a value that has too many scalars, before any time is spent on each."""
    if not isinstance(type, Type) and (count := _count(type)) > MAX_SCALARS:
        raise Unsupported(
            f"a struct or vector of {count} elements that is handled as one value",
            f"the limit is {MAX_SCALARS:,}, so use an array, and copy it with memcpy",
        )


def _count(type: IRType) -> int:
    match type:
        case Struct():
            return sum(map(_count, type.fields))
        case Array(count, element) | Vector(count, element):
            return count * _count(element)
    return 1


def scalars(type: IRType) -> list[Type]:
    """The types of the registers that a value is flattened to."""
    check_count(type)
    match type:
        case Type():
            return [type]
        case Struct(fields):
            return [scalar for field in fields for scalar in scalars(field)]
        case Array(count, element) | Vector(count, element):
            return scalars(element) * count
    raise unsupported(type)


def lane(type: IRType) -> Type:
    """A scalar type itself, or that of a vector's elements."""
    element = type.element if isinstance(type, Vector) else type
    if not isinstance(element, Type):
        raise unsupported(element)
    return element


def member(type: IRType, index: int) -> IRType:
    match type:
        case Struct(fields):
            return fields[index]
        case Array(_, element) | Vector(_, element):
            return element
    raise unsupported(type)


def is_incomplete(type: IRType) -> bool:
    """Whether an `extern` object may be larger than its type: `int a[]`, or a flexible array member."""
    match type:
        case Struct(fields):
            return not fields or is_incomplete(fields[-1])
        case Array(count, _):
            return count == 0
    return isinstance(type, Opaque)
