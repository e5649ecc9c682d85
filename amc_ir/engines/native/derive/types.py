"""What is known of a Python value at translation, and how C lays it out."""

import dataclasses
import types
import typing
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any, TypeAlias, get_args, get_origin, get_type_hints

import numpy as np


class Untranslatable(Exception):
    pass


@dataclass(frozen=True)
class Static:
    """A value that is known at translation, such as an operator's name. It takes no room."""

    value: Any = dataclasses.field(compare=False)
    text: str  # Unlike `==`, this tells 0 from False and from -0.0.


@dataclass(frozen=True)
class Whole:
    """An `int` or a `bool` from `lo` to `hi`. One that `wraps` is cut to 64 bits when it is assigned."""

    lo: int
    hi: int
    wraps: bool = False

    def within(self, other: "Whole") -> bool:
        return other.lo <= self.lo and self.hi <= other.hi


@dataclass(frozen=True)
class Double:
    pass


@dataclass(frozen=True)
class FaultSet:
    """A tuple of names, such as faults. C has the union of the constants so named."""


@dataclass(frozen=True)
class StructType:
    """A tuple of fixed length, a named tuple or a frozen dataclass."""

    items: tuple["Type", ...]
    cls: type = tuple

    @property
    def names(self) -> list[str]:
        return list(fields_of(self.cls)) or [f"_{index}" for index in range(len(self.items))]


@dataclass(frozen=True)
class ArrayType:
    """A list or a tuple of at most `capacity` items."""

    item: "Type"
    capacity: int


@dataclass(frozen=True)
class Union:
    """One of `members`, which are of different classes, or None. C tells which by a tag."""

    members: frozenset["Type"]

    def member(self, cls: type) -> "Type | None":
        return next((member for member in self.members if class_of(member) is cls), None)


Type: TypeAlias = Static | Whole | Double | FaultSet | StructType | ArrayType | Union

BOOL, COUNT, U64 = Whole(0, 1), Whole(0, 64), Whole(0, 2**64 - 1)
I64, I128 = Whole(-(2**63), 2**63 - 1), Whole(-(2**127), 2**127 - 1)
NONE, EMPTY = Union(frozenset()), StructType(())
# The room of a list whose length the translator cannot bound.
MAX_ITEMS = 8

# The name of each structure by its fields, in the order of first use. Equal layouts need no conversion.
STRUCTURES: dict[str, str] = {}
# Classes whose C type is written by hand, and serves each union that they are in. See `RuleSet.layout`.
LAYOUTS: dict[type, str] = {}


@cache
def annotations(definition: Any) -> dict[str, Any]:
    return get_type_hints(definition, include_extras=True)


def fields_of(cls: type) -> dict[str, Any]:
    """Hand-written C holds arrays in its own way, so a rule cannot reach those."""
    return {name: hint for name, hint in annotations(cls).items() if get_origin(hint) is not np.ndarray}


def layout(t: Type) -> str | None:
    members = t.members if isinstance(t, Union) else [t]
    return next((LAYOUTS[m.cls] for m in members if isinstance(m, StructType) and m.cls in LAYOUTS), None)


@cache
def c_type(t: Type) -> str:
    match t:
        case _ if name := layout(t):
            return name
        case Whole():
            return "u64" if t.within(U64) else "i64" if t.within(I64) else "i128"
        case Double():
            return "double"
        case FaultSet():
            return "u64"
        case StructType():
            fields = [f"{c_type(item)} {name}" for item, name in zip(t.items, t.names, strict=True)]
        case ArrayType():
            fields = ["u64 count", f"{c_type(t.item)} at[{t.capacity}]"]
        case Union():
            fields = ["u64 tag", *sorted(f"{c_type(m)} as_{class_of(m).__name__}" for m in t.members)]
        case Static():
            raise Untranslatable(f"{t.text} has no form in C")
    return STRUCTURES.setdefault("".join(f"{field}; " for field in fields), f"Struct{len(STRUCTURES)}")


def class_of(t: Type) -> type:
    if isinstance(t, StructType):
        return t.cls
    if isinstance(t, Whole | Double):
        return int if isinstance(t, Whole) else float
    raise Untranslatable("a union holds only numbers, tuples of fixed length, frozen dataclasses and None")


def rounded(t: Whole) -> Whole:
    """One of a few ranges, so that a function has few versions and a loop's types settle."""
    return next((wider for wider in (BOOL, COUNT, U64, I64) if t.within(wider)), I128)


def join(a: Type, b: Type) -> Type:
    """A type that holds the values of both, of which neither is static."""
    match a, b:
        case _ if a == b:
            return a
        case Whole(), Whole():
            return rounded(Whole(min(a.lo, b.lo), max(a.hi, b.hi)))
        case (FaultSet(), StructType(())) | (StructType(()), FaultSet()):
            return FaultSet()
        case StructType(), StructType() if a.cls is b.cls and len(a.items) == len(b.items):
            return StructType(tuple(map(join, a.items, b.items)), a.cls)
        case StructType(cls=x), StructType(cls=y) if x is not y:
            pass
        case StructType() | ArrayType(), StructType() | ArrayType():
            return array_of([*_items(a), *_items(b)], max(capacity(a), capacity(b)))
    members: dict[type, Type] = {}
    for side in a, b:
        for member in side.members if isinstance(side, Union) else [side]:
            members[class_of(member)] = join(members.get(class_of(member), member), member)
    return Union(frozenset(members.values()))


def array_of(items: Sequence[Type], capacity: int) -> ArrayType:
    item = items[0] if items else BOOL
    for other in items[1:]:
        item = join(item, other)
    return ArrayType(item, capacity)


def as_array(t: Type) -> ArrayType:
    return array_of(_items(t), capacity(t))


def capacity(t: Type) -> int:
    return t.capacity if isinstance(t, ArrayType) else len(_items(t))


def _items(t: Type) -> tuple[Type, ...]:
    if isinstance(t, ArrayType):
        return (t.item,) if t.capacity else ()
    if isinstance(t, StructType) and issubclass(t.cls, tuple):
        return t.items
    raise Untranslatable("a list or a tuple is needed")


@cache
def declared(hint: Any, given: Type | None = None) -> Type:
    """The type for an annotation. What that leaves open, such as an `int`'s range, comes from `given`."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return Union(frozenset(declared(member) for member in arguments if member is not types.NoneType))
    if isinstance(given, Union):
        given = given.member(origin or hint)
    if origin is Annotated:
        inner, limit = declared(arguments[0]) if arguments[0] is int else None, arguments[1]
        if inner is None:
            return ArrayType(declared(get_args(arguments[0])[0]), limit[-1])
        return replace(U64, wraps=True) if limit == "modulo 2^64" else Whole(limit[0], limit[-1])
    if hint is int:
        return rounded(given) if isinstance(given, Whole) else I128
    if hint in (bool, float):
        return BOOL if hint is bool else Double()
    if origin is Callable:
        return U64  # An address, which only a primitive can call.
    if hint == tuple[str, ...]:
        return FaultSet()
    if origin is tuple and ... not in arguments:
        known = given.items if isinstance(given, StructType) else [None] * len(arguments)
        return StructType(tuple(map(declared, arguments, known)))
    if origin in (tuple, list, Iterable, Sequence):
        array = as_array(given or EMPTY)
        item = declared(arguments[0], array.item if array.capacity else None)
        return ArrayType(item, array.capacity or MAX_ITEMS)
    if is_record(hint):
        return StructType(tuple(map(declared, fields_of(hint).values())), hint)
    raise Untranslatable(f"the type {hint} is not in the subset")


def is_record(cls: Any) -> bool:
    if not isinstance(cls, type) or hasattr(cls, "__post_init__"):
        return False
    return hasattr(cls, "_fields") or (
        dataclasses.is_dataclass(cls) and vars(cls)["__dataclass_params__"].frozen
    )
