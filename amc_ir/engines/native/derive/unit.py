"""A C header with the functions that are asked for, and all that they call. It needs `python.h` before it."""

import inspect
import re
from collections.abc import Collection, Sequence
from enum import Enum
from functools import cache, partial
from types import FunctionType
from typing import Any

from amc_ir.engines.native.derive import types
from amc_ir.engines.native.derive.statements import Statements
from amc_ir.engines.native.derive.types import (
    ArrayType,
    Static,
    StructType,
    Type,
    Union,
    Untranslatable,
    annotations,
    c_type,
)
from amc_ir.engines.native.derive.values import Value, after, convert, join, lift, static, temporary

_signature = cache(inspect.signature)


class Tuning(Enum):
    """How to compile a function and what it calls. No result depends on this."""

    EXPANDED = "EXPANDED"  # as one piece of code, which is fastest to run and slowest to build
    NORMAL = "static inline"
    RARE = "static __attribute__((cold, noinline))"  # booleans and the sizes of lists make no new version


class RuleSet:
    """A function gets a version in C for each combination of its arguments' types.

    Names, booleans and functions that are known at translation count as types. The functions in
    `outlined` are not worth a copy in each caller. `hints` are those that all exports share.
    """

    def __init__(self, outlined: Collection[Any] = (), **hints: Any) -> None:
        self.files: set[str] = set()
        self.tuning = Tuning.NORMAL
        self._outlined, self._hints = outlined, hints
        self._primitives: dict[Any, str] = {}
        self._constants: dict[Any, tuple[bool, Type]] = {}
        self._versions: dict[tuple[FunctionType, tuple[Type, ...], bool], tuple[str, Type]] = {}
        self._open: set[FunctionType] = set()
        self._definitions: list[str] = []

    def export(self, name: str, function: Any, *leading: Any, **hints: Any) -> None:
        """Gives C the `function` with its `leading` arguments fixed. Structures are passed by address.

        The other parameters have the types that `hints` or else their annotations state.
        """
        if isinstance(function, partial):
            function, leading = function.func, (*function.args, *leading)
        hints = annotations(inspect.unwrap(function)) | self._hints | hints
        rest = list(_signature(function).parameters)[len(leading) :]
        named = {parameter: Value(types.declared(hints[parameter])) for parameter in rest}
        call = self._call(function, [static(x) for x in leading], named)
        self._definitions.append(f"#define {name} {call.code.partition('(')[0]}")

    def primitive(self, function: Any, name: str) -> None:
        """Calls of `function` go to the hand-written C of that `name`, in which `{op}` is the argument `op`.

        A result that is not a number is written through an extra first parameter.
        """
        self._primitives[function] = name

    def constant(self, function: Any, answer: bool, hint: Any) -> None:
        """`function` gives this `answer` for all of the type `hint`. Any other argument is refused."""
        self._constants[function] = answer, types.declared(hint)

    def layout(self, cls: type, name: str) -> None:
        """The C type `name` has the fields of `cls`, and can hold the rest of any union that has `cls`.

        For each other member `X`, and None, C must have `name_is_X`, `name_as_X` and `name_of_X`.
        """
        types.LAYOUTS[cls] = name

    def export_type(self, name: str, hint: Any) -> None:
        self._definitions.append(f"typedef {c_type(types.declared(hint))} {name};")

    def text(self) -> str:
        code = "\n".join(self._definitions)
        used, structures = set(re.findall(r"Struct\d+", code)), list[str]()
        for fields, name in reversed(types.STRUCTURES.items()):
            if name in used:
                used.update(fields.split())
                structures.insert(0, f"typedef struct {{ {fields}}} {name};")
        classes = sorted(set(re.findall(r" as_(\w+);", "".join(structures))))
        tags = f"enum {{ {', '.join(f'IS_{name}' for name in ['None', *classes])} }};"
        return "\n".join([tags, *structures, code, ""])

    def _call(self, callee: Any, operands: Sequence[Value], named: dict[str, Value]) -> Value:
        # Of decorators, only `functools.cache` is sure to change no result.
        function = callee.__wrapped__ if hasattr(callee, "cache_info") else callee
        if not isinstance(function, FunctionType) or hasattr(function, "__wrapped__"):
            raise Untranslatable(
                f"`{getattr(callee, '__name__', callee)}` of these operands is not in the subset"
            )
        given = _signature(function).bind(*operands, **named).arguments
        arguments, tuning = {}, None if function in self._primitives else self.tuning
        for name, parameter in _signature(function).parameters.items():
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                raise Untranslatable(f"`{parameter}` is not in the subset")
            value = given.get(name) or static(parameter.default)
            arguments[name] = (
                value if name == "self" else _argument(value, annotations(function).get(name), tuning)
            )
        if function in self._constants:
            answer, limits = self._constants[function]
            if any(join(x.type, limits) != limits for x in arguments.values()):
                raise Untranslatable(f"{function.__name__} is known only for {limits}")
            return static(answer)
        if function in self._primitives:
            return _primitive(self._primitives[function], annotations(function)["return"], arguments)
        key = function, tuple(x.type for x in arguments.values()), self.tuning is Tuning.EXPANDED
        if key not in self._versions:
            self._versions[key] = self._translate(function, dict(zip(arguments, key[1], strict=True)))
        name, result = self._versions[key]
        return Value(result, f"{name}({_passed(arguments)})")

    def _translate(self, function: FunctionType, parameters: dict[str, Type]) -> tuple[str, Type]:
        if function in self._open:
            raise Untranslatable(f"{function.__name__} is recursive")
        self.files.add(function.__code__.co_filename)
        inside, heading = {}, []
        for name, t in parameters.items():
            inside[name] = Value(
                t, "" if isinstance(t, Static) else f"(*p_{name})" if _is_large(t) else f"p_{name}"
            )
            if not isinstance(t, Static):
                heading.append(f"const {c_type(t)} {'*' * _is_large(t)}p_{name}")
        self._open.add(function)
        body = Statements(function, inside, self._call)
        self._open.remove(function)
        name = f"{function.__module__.rpartition('.')[2]}_{function.__name__}_{len(self._versions)}"
        outlined = function in self._outlined and self.tuning is not Tuning.EXPANDED
        start = f"{'OUT_OF_LINE ' * outlined}{self.tuning.value} {c_type(body.result)} {name}"
        self._definitions.append(f"{start}({', '.join(heading) or 'void'}) {{\n{body.code}\n}}")
        return name, body.result


def _argument(value: Value, hint: Any, tuning: Tuning | None) -> Value:
    kept = str if tuning in (Tuning.RARE, None) else str | bool
    if isinstance(value.type, Static) and (isinstance(value.type.value, kept) or callable(value.type.value)):
        return value
    t = types.declared(hint, lift(value).type)
    if tuning is Tuning.RARE and isinstance(t, ArrayType) and t.capacity <= types.MAX_ITEMS:
        t = types.declared(hint)
    return Value(t, convert(value, t).code)


def _is_large(t: Type) -> bool:
    return isinstance(t, ArrayType | Union | StructType)


def _primitive(pattern: str, result: Any, arguments: dict[str, Value]) -> Value:
    name = pattern.format_map({k: x.type.value for k, x in arguments.items() if isinstance(x.type, Static)})
    out = temporary(types.declared(result))
    if not _is_large(out.type):
        return Value(out.type, f"{name}({_passed(arguments)})")
    return after([f"{c_type(out.type)} {out.code}; {name}((void *)&{out.code}, {_passed(arguments)});"], out)


def _passed(arguments: dict[str, Value]) -> str:
    return ", ".join(_reference(x) for x in arguments.values() if not isinstance(x.type, Static))


def _reference(value: Value) -> str:
    if not _is_large(value.type):
        return value.code
    return f"&{value.code}" if value.is_place else f"({c_type(value.type)}[]){{{value.code}}}"
