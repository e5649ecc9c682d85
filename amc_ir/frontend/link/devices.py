"""Which bytes are volatile in the structs and arrays that no file defines.

Clang leaves the `volatile` flag off some accesses to a whole struct, so the flag alone would let a device
pass for memory. It records no type for a mere declaration either. So the file is compiled once more,
with a pointer to each such variable's type added at its end.
"""

from collections.abc import Sequence
from functools import partial

import llvmlite.binding as llvm

from amc_ir.cfg.llvm.module import Module
from amc_ir.frontend.build import Build
from amc_ir.frontend.compile.contexts import parse
from amc_ir.frontend.compile.files import C_SUFFIXES
from amc_ir.frontend.compile.probes import probe
from amc_ir.frontend.link.units import Unit, compile_file

_AGGREGATES = (llvm.TypeKind.struct, llvm.TypeKind.array)
_LOCAL = (llvm.Linkage.internal, llvm.Linkage.private)
_PROBE = "__amc_type_of_"


def volatile_bytes(build: Build, units: Sequence[Unit], context: llvm.ContextRef) -> dict[str, range]:
    """From the first volatile byte to the last, for each variable that a C file declares to have any."""
    variables = (variable for unit in units for variable in unit.module.global_variables)
    defined = {v.name for v in variables if not v.is_declaration and v.linkage not in _LOCAL}
    found: dict[str, range] = {}
    for unit in units:
        if not unit.file.lower().endswith(C_SUFFIXES):
            continue
        names = [
            variable.name
            for variable in unit.module.global_variables
            if variable.is_declaration
            and variable.name not in defined
            and variable.name.replace("$", "_").isidentifier()
            and variable.global_value_type.type_kind in _AGGREGATES
        ]
        for name, span in _probe(build, unit.file, names, context).items():
            other = found.get(name, span)
            found[name] = range(min(span.start, other.start), max(span.stop, other.stop))
    return found


def _probe(build: Build, file: str, names: Sequence[str], context: llvm.ContextRef) -> dict[str, range]:
    lines = {name: f"__typeof__({name}) *{_PROBE}{name} = 0;" for name in names}
    if not (compiled := probe(partial(compile_file, build, file), lines)):
        return {}
    module = Module(str(parse(compiled.ir, context)))
    probed = (name for name in names if _PROBE + name in module.globals)
    return {name: span for name in probed if (span := module.volatile_bytes_behind(_PROBE + name))}
