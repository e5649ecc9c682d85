"""C expressions with their types: building, taking apart, converting and comparing them.

No expression has an effect, except that it may decline. So one that is not needed can be dropped.
"""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from amc_ir.engines.native.derive import types
from amc_ir.engines.native.derive.types import (
    BOOL,
    EMPTY,
    I128,
    NONE,
    ArrayType,
    Double,
    FaultSet,
    Static,
    StructType,
    Type,
    Union,
    Untranslatable,
    Whole,
    c_type,
    class_of,
    layout,
)

EXACT_IN_DOUBLE = Whole(-(2**53), 2**53)
_PLACE = re.compile(r"(\(\*\w+\)|[a-z]\w*)(\.\w+|\[\w+\])*")
_serial = itertools.count()


@dataclass(frozen=True)
class Value:
    type: Type
    code: str = ""
    # The low 64 bits of an integer, where these cost less than the whole and cannot overflow.
    low: str = ""
    # The items of a tuple or list that is written out, each still with all that is known of it.
    parts: tuple["Value", ...] | None = None

    @property
    def is_place(self) -> bool:
        return bool(_PLACE.fullmatch(self.code))


def static(value: Any) -> Value:
    return Value(Static(value, repr(value)))


def temporary(t: Type) -> Value:
    return Value(t, f"t{next(_serial)}")


def define(value: Value, lines: list[str]) -> Value:
    """A copy of `value` that later assignments leave alone. Its definition goes to `lines`."""
    if isinstance(value.type, Static):
        return value
    copy = temporary(value.type)
    lines.append(f"{c_type(value.type)} {copy.code} = {value.code};")
    return copy


def after(lines: Sequence[str], value: Value) -> Value:
    if not lines or isinstance(value.type, Static):
        return value
    return Value(value.type, f"({{ {' '.join(lines)} {value.code}; }})")


def let(body: Callable[..., Value], *values: Value) -> Value:
    """`body(*values)`, with each computed once however often it is used."""
    lines: list[str] = []
    return after(lines, body(*[value if value.is_place else define(value, lines) for value in values]))


def lift(value: Value) -> Value:
    """The same value in C, if it was static."""
    if not isinstance(value.type, Static):
        return value
    match x := value.type.value:
        case int() if Whole(x, x).within(I128):
            t, low = Whole(int(x), int(x)), f"{x % 2**64}ull"
            whole = f"(u128){x % 2**128 >> 64}ull << 64 | {low}" if c_type(t) == "i128" else low
            return Value(t, f"(({c_type(t)})({whole}))")
        case float():
            return Value(Double(), f"({re.sub('(inf|nan)', lambda m: _SPECIAL[m[0]], x.hex())})")
        case None:
            return _none(NONE)
        case _ if types.is_record(type(x)):
            return record([static(getattr(x, name)) for name in StructType((), type(x)).names], type(x))
        case tuple() if x and all(isinstance(name, str) for name in x):
            return Value(FaultSet(), f"({' | '.join(name.upper().replace('-', '_') for name in x)})")
        case tuple() | list():
            return record([static(item) for item in x])
    raise Untranslatable(f"{value.type.text} has no form in C")


_SPECIAL = {"inf": "__builtin_inf()", "nan": '__builtin_nan("")'}


def record(parts: Sequence[Value], cls: type = tuple) -> Value:
    items = [lift(part) for part in parts]
    if cls is not tuple:
        items = [convert(*pair) for pair in zip(items, _fields(types.declared(cls)), strict=True)]
    t = StructType(tuple(item.type for item in items), cls)
    code = f"({c_type(t)}){{{', '.join(item.code for item in items)}}}"
    return Value(t, code, parts=tuple(parts if cls is tuple else items))


def _fields(t: Type) -> tuple[Type, ...]:
    if not isinstance(t, StructType):
        raise Untranslatable("a tuple of fixed length is needed")
    return t.items


def items(value: Value) -> Sequence[Value]:
    """The items of a tuple of fixed length."""
    if isinstance(value.type, Static):
        return [static(item) for item in value.type.value]
    if value.parts is not None:
        return value.parts
    if isinstance(value.type, Union):
        value = member(value, tuple)
    fields = _fields(value.type)
    assert isinstance(value.type, StructType)
    return [Value(t, f"{value.code}.{name}") for t, name in zip(fields, value.type.names, strict=True)]


def has_class(value: Value, cls: type) -> Value:
    value = lift(value)
    if not isinstance(value.type, Union):
        return static(cls is not type(None) and class_of(value.type) is cls)
    if cls is not type(None) and not value.type.member(cls):
        return static(False)
    name = "None" if cls is type(None) else cls.__name__
    if own := layout(value.type):
        return Value(BOOL, f"{own}_is_{name}({value.code})")
    return Value(BOOL, f"({value.code}.tag == IS_{name})")


def member(value: Value, cls: type) -> Value:
    """A union as one of its members. mypy has shown that it is that one, and the C checks it too."""
    assert isinstance(value.type, Union)
    if (t := value.type.member(cls)) is None:
        raise Untranslatable(f"this is never a {cls.__name__}")
    return let(lambda v: after([f"require({has_class(v, cls).code});"], _as(v, t)), value)


def _as(union: Value, t: Type) -> Value:
    own, name = layout(union.type), class_of(t).__name__
    return Value(t, f"{own}_as_{name}({union.code})" if own else f"{union.code}.as_{name}")


def _none(t: Union) -> Value:
    return Value(t, f"{own}_of_None()" if (own := layout(t)) else f"({c_type(t)}){{IS_None}}")


def _cases(union: Value, rule: Callable[[Value], Value], if_none: Value) -> Value:
    """`rule` of the member that `union` is."""
    assert isinstance(union.type, Union)
    members = sorted(union.type.members, key=repr)

    def chain(v: Value) -> Value:
        result = if_none
        for t in members:
            result = choose(has_class(v, class_of(t)), rule(_as(v, t)), result)
        return result

    return let(chain, union)


def low(value: Value) -> str:
    return value.low or f"(u64){value.code}"


def convert(value: Value, to: Type) -> Value:
    if value.type == to:
        return value
    value = lift(value)
    name = c_type(to)
    match value.type, to:
        case t, _ if _fits(t, to) and c_type(t) == name:
            return Value(to, value.code)
        case Whole() as t, Whole():
            if to.wraps or t.within(to) or to == I128:
                return Value(to, low(value) if name == "u64" else f"({name}){value.code}")
            lo, hi = (lift(static(end)).code for end in (to.lo, to.hi))
            return Value(to, f"({name})within({value.code}, {lo}, {hi})")
        case t, FaultSet() if t == EMPTY:
            return Value(to, "0ull")
        case Union(), Union():
            return _cases(value, lambda v: convert(v, to), _none(to))
        case Union(), _:
            return convert(member(value, class_of(to)), to)
        case t, Union() if inner := to.member(class_of(t)):
            cls, code = class_of(t).__name__, convert(value, inner).code
            tagged = f"({name}){{IS_{cls}, .as_{cls} = {code}}}"
            return Value(to, f"{name}_of_{cls}({code})" if layout(to) else tagged)
        case StructType() as t, StructType() if t.cls is to.cls and len(t.items) == len(to.items):
            return unpacked(lambda parts: record(list(map(convert, parts, to.items)), to.cls), value)
        case StructType() as t, ArrayType() if len(t.items) <= to.capacity:
            return unpacked(lambda parts: _array([convert(part, to.item) for part in parts], to), value)
        case ArrayType(), ArrayType():
            return concatenated([value], to)
    raise Untranslatable(f"{value.type} does not convert to {to}")


def _fits(a: Type, b: Type) -> bool:
    match a, b:
        case Whole(), Whole():
            return a.within(b)
        case StructType(), StructType():
            return a.cls is b.cls and len(a.items) == len(b.items) and all(map(_fits, a.items, b.items))
        case ArrayType(), ArrayType():
            return _fits(a.item, b.item)
        case _, Union() if layout(a):
            return (a.members if isinstance(a, Union) else {a}) <= b.members
    return a == b


def unpacked(body: Callable[[Sequence[Value]], Value], value: Value) -> Value:
    return body(value.parts) if value.parts is not None else let(lambda v: body(items(v)), value)


def _array(parts: Sequence[Value], t: ArrayType) -> Value:
    return Value(t, f"({c_type(t)}){{{len(parts)}, {{{', '.join(part.code for part in parts)}}}}}")


def concatenated(arrays: Sequence[Value], t: ArrayType) -> Value:
    result = temporary(t)
    lines = [f"{c_type(t)} {result.code}; {result.code}.count = 0;"]
    return after(lines + [extend(result, array) for array in arrays], result)


def extend(array: Value, more: Value) -> str:
    lines: list[str] = []
    head, item = each(more if more.is_place else define(more, lines))
    return " ".join([*lines, head, append(array, item)])


def as_array(value: Value) -> Value:
    value = lift(value)
    return convert(value, types.as_array(value.type))


def each(array: Value) -> tuple[str, Value]:
    """The head of a loop over an array that is a place, and its item. Clang is to unroll a short one."""
    assert isinstance(array.type, ArrayType)
    i = temporary(types.U64).code
    bound = f"{i} != {array.type.capacity} && " if array.type.capacity <= 2 else ""
    head = f"for (u64 {i} = 0; {bound}{i} < {array.code}.count; {i}++)"
    return head, Value(array.type.item, f"{array.code}.at[{i}]")


def append(array: Value, item: Value) -> str:
    assert isinstance(array.type, ArrayType)
    a, code = array.code, convert(item, array.type.item).code
    return f"{{ require({a}.count < {array.type.capacity}); {a}.at[{a}.count] = {code}; {a}.count++; }}"


def join(a: Type, b: Type) -> Type:
    return a if a == b else types.join(lift(Value(a)).type, lift(Value(b)).type)


def choose(test: Value, yes: Value, no: Value) -> Value:
    if isinstance(test.type, Static):
        return yes if test.type.value else no
    t = join(yes.type, no.type)
    if isinstance(t, Static):
        return yes
    return Value(t, f"({test.code} ? {convert(yes, t).code} : {convert(no, t).code})")


def truth(value: Value) -> Value:
    match value.type:
        case Static(x):
            return static(bool(x))
        case Whole() | Double() | FaultSet():
            return value if value.type == BOOL else Value(BOOL, f"({value.code} != 0)")
        case ArrayType():
            return Value(BOOL, f"({value.code}.count != 0)")
        case StructType(fields, cls):
            if hasattr(cls, "__bool__") or (hasattr(cls, "__len__") and not issubclass(cls, tuple)):
                raise Untranslatable(f"the truth of a {cls.__name__} is not in the subset")
            return static(bool(fields))
        case Union():
            return _cases(value, truth, static(False))


def negation(test: Value) -> Value:
    return static(not test.type.value) if isinstance(test.type, Static) else Value(BOOL, f"(!{test.code})")


def every(tests: Sequence[Value]) -> Value:
    if static(False) in tests:
        return static(False)
    codes = [test.code for test in tests if test != static(True)]
    return Value(BOOL, f"({' && '.join(codes)})") if codes else static(True)


def equal(a: Value, b: Value) -> Value:
    a, b = lift(a), lift(b)
    match a.type, b.type:
        case Union(), _:
            return let(lambda y: _cases(a, lambda x: equal(x, y), has_class(y, type(None))), b)
        case _, Union():
            return equal(b, a)
        case Whole() | Double(), Whole() | Double():
            return compare("==", a, b)
        case (Whole() | Double(), StructType()) | (StructType(), Whole() | Double()):
            return static(False)
        case StructType(xs, cls), StructType(ys, other) if cls is other and issubclass(cls, tuple):
            if len(xs) != len(ys):
                return static(False)
            return let(lambda x, y: every(list(map(equal, items(x), items(y)))), a, b)
        case ArrayType() as t, ArrayType() if t == b.type:
            return let(lambda x, y: _equal_arrays(x, y, t), a, b)
    raise Untranslatable(f"`==` on {a.type} and {b.type} is not in the subset")


def _equal_arrays(a: Value, b: Value, t: ArrayType) -> Value:
    tests = [Value(BOOL, f"({a.code}.count == {b.code}.count)")]
    for i in range(t.capacity):
        same = equal(Value(t.item, f"{a.code}.at[{i}]"), Value(t.item, f"{b.code}.at[{i}]"))
        tests.append(choose(Value(BOOL, f"({i} < {a.code}.count)"), same, static(True)))
    return every(tests)


def number(value: Value) -> Value:
    value = lift(value)
    if isinstance(value.type, Union) and not (value.type.member(int) and value.type.member(float)):
        return member(value, int if value.type.member(int) else float)
    if not isinstance(value.type, Whole | Double):
        raise Untranslatable("a number of one type is needed")
    return value


def as_double(value: Value) -> Value:
    value = number(value)
    if value.type == Double():
        return value
    return Value(Double(), f"(double)(i64){convert(value, EXACT_IN_DOUBLE).code}")


def compare(symbol: str, a: Value, b: Value) -> Value:
    a, b = number(a), number(b)
    if Double() in (a.type, b.type):
        return Value(BOOL, f"({as_double(a).code} {symbol} {as_double(b).code})")
    t = join(a.type, b.type)
    return Value(BOOL, f"(({c_type(t)}){convert(a, t).code} {symbol} {convert(b, t).code})")
