"""Joining the modules of a program into one."""

import re
from collections.abc import Sequence

import llvmlite.binding as llvm

from amc_ir.errors import CompileError
from amc_ir.frontend.targets import Triple
from amc_ir.frontend.units import Unit


def link(units: Sequence[Unit], target: str | None) -> llvm.ModuleRef:
    """Link all units into the first one's module. The others are used up."""
    _check_targets(units, target)
    _check_definitions(units)
    first, *others = units
    for unit in others:
        try:
            first.module.link_in(unit.module)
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
