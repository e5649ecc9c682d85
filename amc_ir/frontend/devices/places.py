"""Where the registers are that `--device` names."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import llvmlite.binding as llvm

from amc_ir.cfg.llvm.constants import Constants
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.program import Global, Program, Symbol
from amc_ir.errors import UsageError
from amc_ir.frontend.build import Build
from amc_ir.frontend.compile.contexts import parse
from amc_ir.frontend.compile.files import C_SUFFIXES
from amc_ir.frontend.compile.probes import probe
from amc_ir.frontend.link.units import compile_file
from amc_ir.frontend.models.notation import (
    check_length,
    is_call,
    parse_distribution,
    parse_integer,
    shortened,
)
from amc_ir.frontend.models.user import Model
from amc_ir.frontend.names import RESERVED, source_name, suggestion

WIDTHS = (1, 2, 4, 8)

_NAME = r"[A-Za-z_$][\w$]*+"
_NUMBER = r"\d\w*+"
# A number, or else a variable or a macro with its members and elements. Some bytes may be added to either.
_PLACE = re.compile(
    rf"(?:({_NUMBER})|({_NAME}(?:(?:\.|->){_NAME}|\[\w++\])*+))(?: *+\+ *+({_NUMBER}))?", re.ASCII
)
_REAL_CLASS, _STRUCT_CLASS = 8, 12  # of `__builtin_classify_type`


class DeviceRequest(NamedTuple):
    """So many bytes after an `expression` in C, or after address 0 if that is empty."""

    model: Model
    expression: str
    offset: int


@dataclass(frozen=True, slots=True)
class Device:
    """A register of `width` bytes, at an `offset` in a `variable`, or else at that address.

    Unless its width is `declared`, a read that starts at it gets the whole value, in up to `room` bytes.
    One that is `repeated` is an array or a struct, and each read within it is a register of its own.
    """

    model: Model
    variable: str | None
    offset: int
    width: int
    is_declared: bool = False
    is_real: bool = False
    is_repeated: bool = False
    room: int = WIDTHS[-1]

    def overlaps(self, offset: int, size: int) -> bool:
        return offset < self.offset + self.width and self.offset < offset + size

    def error(self, reason: str) -> UsageError:
        return _error(self.model.text, reason)


class _Declaration(NamedTuple):
    address: int | Symbol
    size: int
    is_real: bool
    is_repeated: bool


def parse_devices(texts: Iterable[str]) -> list[DeviceRequest]:
    requests = []
    for text in dict.fromkeys(texts):
        try:
            check_length(text)
            place, _, call = (part.strip() for part in text.partition("="))
            if not (parts := _PLACE.fullmatch(place)) or not is_call(call):
                raise ValueError(
                    "write ADDRESS=DISTRIBUTION(PARAMETERS), as in 0x4001244c=uniform_int(0,4095); for the "
                    "address, a variable's name will do, or NAME.member, NAME->member, NAME[2] or NAME+4"
                )
            offset = sum(int(parse_integer(number)) for number in (parts[1], parts[3]) if number)
            requests.append(
                DeviceRequest(Model(text, place, *parse_distribution(call)), parts[2] or "", offset)
            )
        except ValueError as error:
            raise _error(text, str(error)) from error
    return requests


def locate(
    requests: Sequence[DeviceRequest], build: Build, module: llvm.ModuleRef, program: Program
) -> list[Device]:
    """In the order of their addresses. One in a variable that the program never names is left out."""
    variables: dict[str, list[llvm.ValueRef]] = {}
    for variable in module.global_variables:
        # Clang puts the function's name before that of a static variable within it.
        name = source_name(variable.name)
        for spelling in {name, name.rpartition(".")[2]}:
            variables.setdefault(spelling, []).append(variable)
    wanted = (request.expression for request in requests if request.expression)
    declared = _probe(build, [name for name in wanted if not _is_scalar(variables.get(name, ()))])
    devices: list[Device] = []
    for model, expression, offset in requests:
        if not expression:
            found = [_Declaration(0, 0, False, False)]
        elif known := declared.get(expression):
            found = [known]
            if isinstance(at := known.address, Symbol):
                namesakes = variables.get(source_name(at.name), ())
                found = [known._replace(address=Symbol(each.name, at.offset)) for each in namesakes]
        elif expression in variables:
            found = [_declaration(each, program.globals.get(each.name)) for each in variables[expression]]
        else:
            raise _error(
                model.text,
                f"{expression} is no variable of the program, and nothing else with a fixed address"
                f"{suggestion(expression, variables)}",
            )
        is_moved = "+" in model.function or not expression
        devices += (_device(model, each, offset if is_moved else None, program) for each in found)
    return _apart([each for each in devices if each.variable is None or each.variable in program.globals])


def _is_scalar(variables: Sequence[llvm.ValueRef]) -> bool:
    kinds = {variable.global_value_type.type_kind for variable in variables}
    return bool(kinds) and kinds.isdisjoint((llvm.TypeKind.struct, llvm.TypeKind.array))


def _declaration(variable: llvm.ValueRef, known: Global | None) -> _Declaration:
    is_real = variable.global_value_type.type_kind in (llvm.TypeKind.float, llvm.TypeKind.double)
    size = known.size or 0 if known else WIDTHS[-1]
    return _Declaration(Symbol(variable.name), size, is_real, not _is_scalar([variable]))


def _device(model: Model, declared: _Declaration, moved_by: int | None, program: Program) -> Device:
    at, size = declared.address, declared.size
    variable, offset = (at.name, at.offset) if isinstance(at, Symbol) else (None, at)
    needed = next((width for width in WIDTHS if model.fits_in(width)), WIDTHS[-1])
    if moved_by is not None:
        device = Device(model, variable, offset + moved_by, needed)
    elif declared.is_repeated and size:
        device = Device(model, variable, offset, size, is_declared=True, is_repeated=True)
    elif size not in WIDTHS:
        raise _error(model.text, "a register has 1, 2, 4 or 8 bytes; name a member or an element")
    elif size < needed and not declared.is_real:
        raise _error(
            model.text, f"its values do not fit the {8 * size} bits of {model.function}; narrow the range"
        )
    else:
        device = Device(model, variable, offset, size, is_declared=True, is_real=declared.is_real)
    if variable is None and not 0 < device.offset <= (1 << program.target.pointer_bits) - device.width:
        raise device.error(
            f"that is no address of a device on {program.target.triple}; check it, and --target"
        )
    whole = program.globals[variable].size if variable and variable in program.globals else None
    if whole is not None and device.offset + device.width > whole:
        raise device.error(f"that reaches beyond the {whole:,} bytes of {source_name(variable or '')}")
    return device


def _apart(devices: list[Device]) -> list[Device]:
    devices.sort(key=lambda device: (device.variable or "", device.offset))
    for number, (first, second) in enumerate(pairwise(tuple(devices))):
        if first.variable == second.variable:
            if first.overlaps(second.offset, second.width):
                raise second.error(f"it overlaps '{first.model.text}'; keep one")
            devices[number] = replace(first, room=min(first.room, second.offset - first.offset))
    return devices


def _probe(build: Build, expressions: Sequence[str]) -> Mapping[str, _Declaration]:
    """The IR shows neither macros nor the names of members, so the compiler is asked."""
    left = {f"{RESERVED}device_{number}": text for number, text in enumerate(expressions)}
    found: dict[str, _Declaration] = {}
    for file in (file for file in build.files if file.lower().endswith(C_SUFFIXES)):
        lines = {name: _line(name, text) for name, text in left.items()}
        if compiled := probe(partial(compile_file, build, file), lines):
            module = Module(str(parse(compiled.ir, llvm.create_context())))
            for name, declaration in _answers(module, lines):
                found[left.pop(name)] = declaration
    return found


def _line(name: str, text: str) -> str:
    is_array = f"!__builtin_types_compatible_p(__typeof__({text}), __typeof__(((void)0, {text})))"
    return (
        f"const volatile void *{name} = &({text}); char {name}_size[sizeof({text})], "
        f"{name}_class[{is_array} ? {_STRUCT_CLASS} : __builtin_classify_type({text})];"
    )


def _answers(module: Module, names: Iterable[str]) -> Iterator[tuple[str, _Declaration]]:
    constants = Constants(module)
    for name in (name for name in names if name in module.globals):
        size, kind = (constants.variable(f"{name}_{part}").size or 0 for part in ("size", "class"))
        value = module.variable(name).initialiser
        if value and (address := constants.fold(value)) is not None:
            yield name, _Declaration(address, size, kind == _REAL_CLASS, kind == _STRUCT_CLASS)


def _error(option: str, reason: str) -> UsageError:
    return UsageError(f"--device '{shortened(option)}': {reason}")
