"""Linking in the models of the C library that a program needs. They are written in C, in `libc/`."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding as llvm

from amc_ir.frontend.compile.clang import compile_model
from amc_ir.frontend.compile.contexts import parse
from amc_ir.frontend.compile.subprocesses import map_in_threads
from amc_ir.frontend.compile.targets import BARE_METAL, FRONTEND, Triple
from amc_ir.frontend.models.effects import HEADERS
from amc_ir.frontend.models.effects.lowering import missing_prototype
from amc_ir.frontend.names import RESERVED, source_name
from amc_ir.frontend.symbols import ModuleSymbols, lacks_prototype, returns_float

FOLDER = FRONTEND / "libc"

_ALLOCATOR = ("malloc", "free")
_ERRNO = f"{RESERVED}errno"
_EXIT_HANDLERS = f"{RESERVED}run_exit_handlers"
# A model's definition starts a line with `MODEL`, and its name comes before the first parenthesis.
_DEFINITION = re.compile(r"^MODEL [^(]*?(\w+)\(", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class Library:
    """The names of `errno` and of the function that runs `atexit`'s handlers, if the program has them."""

    errno: str | None
    exit_handlers: tuple[str, ...]


@cache
def modelled() -> Mapping[str, Path]:
    """The file that models each function."""
    files = sorted(FOLDER.glob("*.c"))
    return {name: file for file in files for name in _DEFINITION.findall(file.read_text("utf-8"))}


def link_library(module: llvm.ModuleRef, context: llvm.ContextRef, excluded: Collection[str]) -> Library:
    """Give a body to each function that lacks one and has a model, unless its name is `excluded`."""
    symbols = ModuleSymbols.of(module)
    wanted = _wanted(symbols, excluded)
    triple = module.triple
    own_allocator = all(name in symbols.defined and _is_public(symbols.defined[name]) for name in _ALLOCATOR)
    compiled = map_in_threads(lambda copy: _compiled(copy.file, triple), wanted)
    for ir, declarations in zip(compiled, wanted.values(), strict=True):
        models = parse(ir, context)
        models.triple, models.data_layout = triple, module.data_layout
        _export_only(models, declarations)
        if own_allocator:
            _use_own_allocator(models)
        module.link_in(models)
    if "_ctype_" in symbols.extern_variables and Triple.recognise(triple).system == BARE_METAL:
        table = parse(_compiled(FOLDER / "ctype_newlib.c", triple), context)
        table.triple, table.data_layout = triple, module.data_layout
        module.link_in(table)
    names = {symbol.name for symbol in (*module.global_variables, *module.functions)}
    errno = "errno" if "errno" in symbols.extern_variables else _ERRNO if _ERRNO in names else None
    return Library(errno, (_EXIT_HANDLERS,) if _EXIT_HANDLERS in names else ())


class _Copy(NamedTuple):
    """A file is linked again if a model has two symbols, such as `strtol` and `__isoc23_strtol`."""

    file: Path
    number: int


def _wanted(symbols: ModuleSymbols, excluded: Collection[str]) -> dict[_Copy, dict[str, llvm.ValueRef]]:
    """The declarations that each copy of a file is to define, by the names of their models."""
    wanted: dict[_Copy, dict[str, llvm.ValueRef]] = {}
    seen: Counter[str] = Counter()
    for symbol, declaration in symbols.declared.items():
        name = symbol if symbol in modelled() else source_name(symbol)
        if name in modelled() and source_name(symbol) not in excluded:
            wanted.setdefault(_Copy(modelled()[name], seen[name]), {})[name] = declaration
            seen[name] += 1
    return wanted


def _is_public(function: llvm.ValueRef) -> bool:
    return function.linkage not in (llvm.Linkage.internal, llvm.Linkage.private)


def _use_own_allocator(models: llvm.ModuleRef) -> None:
    """What `strdup` returns must suit the program's `free`."""
    for name, declaration in ModuleSymbols.of(models).declared.items():
        if name.removeprefix(RESERVED) in _ALLOCATOR:
            declaration.name = name.removeprefix(RESERVED)


@cache
def _compiled(file: Path, triple: str) -> str:
    # Flags such as the size of an enum mean nothing to the models, and a conflict would stop the link.
    # For Windows there is also an empty unit of debug information, which is invalid without its flag.
    return re.sub(r"(?m)^!llvm\.(module\.flags|dbg\.cu) = .*", "", compile_model(file, triple))


def _export_only(models: llvm.ModuleRef, declarations: Mapping[str, llvm.ValueRef]) -> None:
    """Hide all other models. They then clash with none of the program's names, and the link drops them."""
    for name, model in ModuleSymbols.of(models).defined.items():
        if name in declarations and _is_meant(model, declarations[name]):
            model.name = declarations[name].name
        elif not name.startswith(RESERVED):
            # Under its own name, a helper would also answer to the user's --reach and --model.
            model.name = f"libc.{name}"
            model.linkage = llvm.Linkage.internal


def _pointers(function: llvm.ValueRef) -> list[bool]:
    return [parameter.type.is_pointer for parameter in function.arguments]


def _is_meant(model: llvm.ValueRef, declaration: llvm.ValueRef) -> bool:
    """Whether the declaration can be of the library's function, and not of another with its name."""
    same_result = returns_float(model) == returns_float(declaration)
    if not lacks_prototype(declaration):
        return same_result and _pointers(model) == _pointers(declaration)
    if not same_result:
        raise missing_prototype(model.name, None, HEADERS.get(model.name))
    return True
