"""A C header with the functions that are asked for, and all that they call. It needs `python.h` before it."""

import inspect
import re
from collections.abc import Iterable, Sequence
from functools import cache
from types import FunctionType
from typing import Any

from amc_ir.native.derive import types
from amc_ir.native.derive.statements import Body
from amc_ir.native.derive.types import Array, Record, Static, Type, Union, Untranslatable, annotations, c_type
from amc_ir.native.derive.values import Value, convert, lift, static

_signature = cache(inspect.signature)


class Unit:
    """A function gets one version in C for each combination of its arguments' types.

    Names, booleans and functions that are known at translation count as types. Versions take time to
    compile, so a function in `shared` is never inlined, and has one for each name or function alone. One
    in `rare` is shared, and compiled for size.
    """

    def __init__(self, shared: Iterable[Any] = (), rare: Iterable[Any] = ()) -> None:
        self.files: set[str] = set()
        self._shared = dict.fromkeys(shared, "SHARED") | dict.fromkeys(rare, "RARE")
        self._versions: dict[tuple[FunctionType, tuple[Type, ...]], tuple[str, Type]] = {}
        self._open: set[FunctionType] = set()
        self._definitions: list[str] = []

    def export(self, name: str, function: Any, *leading: Any, **hints: Any) -> None:
        """Gives C the `function` with its `leading` arguments fixed. Structures are passed by address.

        The other parameters have the types that `hints` or else their annotations state.
        """
        hints = annotations(inspect.unwrap(function)) | hints
        rest = list(_signature(function).parameters)[len(leading) :]
        named = {parameter: Value(types.declared(hints[parameter])) for parameter in rest}
        call = self._call(function, [static(x) for x in leading], named)
        self._definitions.append(f"#define {name} {call.code.partition('(')[0]}")

    def export_type(self, name: str, hint: Any) -> None:
        self._definitions.append(f"typedef {c_type(types.declared(hint))} {name};")

    def text(self) -> str:
        code = "\n".join(self._definitions)
        structures = [f"typedef struct {{ {fields}}} {name};" for fields, name in types.STRUCTURES.items()]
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
        arguments = {}
        for name, parameter in _signature(function).parameters.items():
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                raise Untranslatable(f"`{parameter}` is not in the subset")
            value = given.get(name) or static(parameter.default)
            arguments[name] = _argument(value, annotations(function).get(name), function in self._shared)
        key = function, tuple(argument.type for argument in arguments.values())
        if key not in self._versions:
            self._versions[key] = self._translate(function, dict(zip(arguments, key[1], strict=True)))
        name, result = self._versions[key]
        passed = [_passed(x) for x in arguments.values() if not isinstance(x.type, Static)]
        return Value(result, f"{name}({', '.join(passed)})")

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
        body = Body(function, inside, self._call)
        self._open.remove(function)
        name = f"{function.__module__.rpartition('.')[2]}_{function.__name__}_{len(self._versions)}"
        start = f"{self._shared.get(function, 'static inline')} {c_type(body.result)} {name}"
        self._definitions.append(f"{start}({', '.join(heading) or 'void'}) {{\n{body.code}\n}}")
        return name, body.result


def _argument(value: Value, hint: Any, shared: bool) -> Value:
    if isinstance(t := value.type, Static) and (
        isinstance(t.value, str if shared else str | bool) or callable(t.value)
    ):
        return value
    t = types.declared(hint, None if shared else lift(value).type)
    return Value(t, convert(value, t).code)


def _is_large(t: Type) -> bool:
    return isinstance(t, Array | Union | Record)


def _passed(value: Value) -> str:
    if not _is_large(value.type):
        return value.code
    return f"&{value.code}" if value.is_place else f"({c_type(value.type)}[]){{{value.code}}}"
