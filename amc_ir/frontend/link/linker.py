"""Joining the modules of a program into one."""

import re
from collections.abc import Sequence

import llvmlite.binding as llvm

from amc_ir.cfg.llvm.layout import Layout
from amc_ir.cfg.llvm.module import OWN_LAYOUT
from amc_ir.errors import CompileError
from amc_ir.frontend.compile.clang import run_bundled
from amc_ir.frontend.compile.contexts import parse
from amc_ir.frontend.compile.targets import Triple
from amc_ir.frontend.link.units import Unit

# Where an attachment goes: before a function's brace, and before a variable's attributes.
_FUNCTION_END = re.compile(r"^(define .*)( \{)$", re.MULTILINE)
_VARIABLE_END = re.compile(r'^(@(?:"[^"]*"|\S+) = (?:\S+ )*?(?:global|constant) .*?)( #\d+|)$', re.MULTILINE)


def link(units: Sequence[Unit], target: str | None) -> llvm.ModuleRef:
    """Link all units into the first one's module. The others are used up."""
    _check_targets(units, target)
    _check_definitions(units)
    _check_layouts(units)
    first, *others = units
    for unit in others:
        try:
            first.module.link_in(_fitted(unit.module, first.module.data_layout))
        except RuntimeError as error:
            reason = re.sub(r"^error: ", "", str(error).strip())
            raise CompileError(f"{unit.file} cannot be linked with the other files: {reason}") from error
    return first.module


def _check_targets(units: Sequence[Unit], target: str | None) -> None:
    first = units[0]
    for unit in units:
        if not unit.module.triple:
            unit.module.triple = str(Triple.of(target))
        triple = Triple.recognise(unit.module.triple)
        if target and not triple.links_with(Triple.parse(target)):
            raise CompileError(
                f"{unit.file} is compiled for {unit.module.triple}, but --target is {target}: "
                "make it again for that target, or drop the option"
            )
        if not triple.links_with(Triple.recognise(first.module.triple)):
            raise CompileError(
                f"{first.file} is compiled for {first.module.triple}, but {unit.file} for "
                f"{unit.module.triple}: make all IR for one target, and give that as --target"
            )


def _check_layouts(units: Sequence[Unit]) -> None:
    for unit in units:
        unit.module.data_layout = unit.module.data_layout or _usual_layout(unit.module.triple)
        own, common = (Layout("", each.module.data_layout) for each in (unit, units[0]))
        if (own.target, own.code_space) != (common.target, common.code_space):
            raise CompileError(
                f"{units[0].file} and {unit.file} have data layouts that differ in the pointers or the "
                "byte order: make all IR for one target, and give that as --target"
            )


def _usual_layout(triple: str) -> str:
    """What a compiler takes for IR that states none."""
    empty = run_bundled([f"--target={triple}", "-S", "-emit-llvm", "-o", "-", "-x", "c", "-"]).stdout
    found = re.search(r'^target datalayout = "(.*)"', empty, re.MULTILINE)
    return found[1] if found else ""


def _fitted(module: llvm.ModuleRef, layout: str) -> llvm.ModuleRef:
    """A linked module has one data layout, so what was compiled with another takes that along."""
    if module.data_layout == layout:
        return module
    attachment = f'!{OWN_LAYOUT} !{{!"{module.data_layout}"}}'
    text = _FUNCTION_END.sub(rf"\1 {attachment}\2", str(module))
    fitted = parse(_VARIABLE_END.sub(rf"\1, {attachment}\2", text), module._context)
    fitted.data_layout = layout
    return fitted


def _check_definitions(units: Sequence[Unit]) -> None:
    """LLVM's own message for a duplicate names neither file."""
    owners: dict[str, str] = {}
    for unit in units:
        for symbol in (*unit.module.functions, *unit.module.global_variables):
            if symbol.is_declaration or symbol.linkage != llvm.Linkage.external:
                continue
            if (owner := owners.setdefault(symbol.name, unit.file)) != unit.file:
                raise CompileError(
                    f"{symbol.name} is defined in both {owner} and {unit.file}: "
                    "leave one file out, or make one definition static"
                )
