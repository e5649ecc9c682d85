"""The functions that a replay of one run has to define, because no file and no library does."""

from collections.abc import Collection, Mapping

from llvmlite.binding import ValueRef

from amc_ir.frontend.models.effects import EFFECTS, amc, generators, masks, verifier
from amc_ir.frontend.models.standard import is_standard
from amc_ir.frontend.names import RESERVED, source_name
from amc_ir.frontend.symbols import ModuleSymbols, returns_signed

_C_TYPES = {
    "void": "void", "ptr": "void *", "float": "float", "double": "double",
    "i1": "_Bool", "i8": "char", "i16": "short", "i32": "int", "i64": "long long",
}  # fmt: skip


def stubs(symbols: ModuleSymbols, redefined: Collection[str]) -> Mapping[str, str]:
    """Each one's name, with its result's type in C. Options give the `redefined` a meaning."""
    found = {}
    for symbol, function in symbols.declared.items():
        name = source_name(symbol)
        is_ours = name in redefined or any(
            name in each.EFFECTS for each in (amc, generators, masks, verifier)
        )
        is_outside = name not in EFFECTS and not name.startswith(RESERVED) and not is_standard(name, function)
        if (is_ours or is_outside) and name.isidentifier() and name.isascii() and (type := _c_type(function)):
            found[name] = type
    return found


def _c_type(function: ValueRef) -> str | None:
    type = _C_TYPES.get(str(function.global_value_type).partition(" ")[0])
    if type in ("char", "short"):
        return f"{'unsigned' if returns_signed(function) is False else 'signed'} {type}"
    return type
