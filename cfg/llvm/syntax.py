"""LLVM's values and instructions as parsed. Local names and labels keep their `%`."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from amc_ir.cfg.instructions import Location
from amc_ir.cfg.llvm.types import VOID, IRType


@dataclass(frozen=True, slots=True)
class Local:
    type: IRType
    name: str


@dataclass(frozen=True, slots=True)
class AddressExpression:
    """A function, a global variable or an alias."""

    type: IRType
    name: str


@dataclass(frozen=True, slots=True)
class BlockAddress:
    type: IRType
    function: str
    label: str


@dataclass(frozen=True, slots=True)
class Number:
    """A scalar, as its unsigned bit pattern."""

    type: IRType
    pattern: int


@dataclass(frozen=True, slots=True)
class Zero:
    type: IRType


@dataclass(frozen=True, slots=True)
class Undefined:
    type: IRType
    poison: bool


@dataclass(frozen=True, slots=True)
class Text:
    type: IRType
    data: bytes


@dataclass(frozen=True, slots=True)
class Aggregate:
    type: IRType
    members: tuple["Value", ...]


@dataclass(frozen=True, slots=True)
class Operation:
    """An instruction other than a call, or a constant expression.

    `type` is the result's, where the text spells it out. `subject` is the type that an `alloca`
    reserves or a `getelementptr` walks. `flags` holds the keywords, and `variant` the predicate of a
    comparison or the operator of an `atomicrmw`.
    """

    opcode: str
    operands: tuple["Value", ...] = ()
    type: IRType = VOID
    flags: frozenset[str] = frozenset()
    variant: str = ""
    subject: IRType = VOID
    indices: tuple[int, ...] = ()
    labels: tuple[str, ...] = ()
    align: int = 1


Value: TypeAlias = (
    Local | AddressExpression | BlockAddress | Number | Zero | Undefined | Text | Aggregate | Operation
)


class Argument(NamedTuple):
    """An argument or a parameter. With `byval`, it points to an object of that type, passed by copy."""

    value: Value
    byval: IRType | None = None
    align: int | None = None


class Assembly(NamedTuple):
    template: str
    constraints: str


@dataclass(frozen=True, slots=True)
class Invocation:
    """A `call` or a `callbr`. If the call's type is variadic, it names the first `fixed` arguments."""

    type: IRType
    callee: Value | Assembly
    arguments: tuple[Argument, ...]
    fixed: int | None
    flags: frozenset[str]
    labels: tuple[str, ...]


class Record(NamedTuple):
    """A debug record: the local `name` is a source variable's address (`declares`) or its value."""

    declares: bool
    name: str
    variable: str


class Statement(NamedTuple):
    result: str | None
    operation: Operation | Invocation
    at: Location | None
    records: tuple[Record, ...]
    """Those that come just before it."""


class Prototype(NamedTuple):
    """`flags` holds the function's attributes and its result's."""

    name: str
    result: IRType
    parameters: tuple[Argument, ...]
    variadic: bool
    flags: frozenset[str]
