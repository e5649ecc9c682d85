"""What a module defines, and what it leaves to others."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from llvmlite.binding import ModuleRef, ValueRef

from amc_ir.frontend.names import source_name

_FLOATS = frozenset({"half", "bfloat", "float", "double", "x86_fp80", "fp128", "ppc_fp128"})


@dataclass(frozen=True, slots=True)
class ModuleSymbols:
    """Functions with and without a body, and the variables that no file defines."""

    defined: Mapping[str, ValueRef]
    declared: Mapping[str, ValueRef]
    extern_variables: frozenset[str]

    @staticmethod
    def of(module: ModuleRef) -> "ModuleSymbols":
        functions = {f.name: f for f in module.functions if not f.name.startswith("llvm.")}
        return ModuleSymbols(
            {name: function for name, function in functions.items() if not function.is_declaration},
            {name: function for name, function in functions.items() if function.is_declaration},
            frozenset(variable.name for variable in module.global_variables if variable.is_declaration),
        )

    def function_names(self) -> set[str]:
        return {source_name(symbol) for symbol in (*self.defined, *self.declared)}

    def function(self, symbol: str) -> ValueRef | None:
        return self.defined.get(symbol, self.declared.get(symbol))


def lacks_prototype(function: ValueRef) -> bool:
    """Whether the function was declared as `f()`, or not at all."""
    return str(function.global_value_type).endswith("(...)")


def returns_float(function: ValueRef) -> bool:
    return str(function.global_value_type).partition(" ")[0] in _FLOATS


def returns_signed(function: ValueRef) -> bool | None:
    """The sign of the result, which the IR records only for types that calls widen."""
    header = re.search(r"^(?:declare|define) [^@]*", str(function), re.MULTILINE)
    words = header[0].split() if header else []
    if "i32" in words:  # Some 64-bit conventions sign-extend `unsigned` too.
        return None
    return True if "signext" in words else False if "zeroext" in words else None


def unread_parameters(function: ValueRef) -> set[int]:
    """The positions of the parameters that the body at most gives a home on the stack."""
    parameters = list(function.arguments)
    if not parameters:
        return set()
    instructions = [instruction for block in function.blocks for instruction in block.instructions]
    uses = Counter(operand for instruction in instructions for operand in instruction.operands)
    unused_homes = {i for i in instructions if i.opcode == "alloca" and uses[i] == 1}
    for instruction in instructions:
        if instruction.opcode == "store":
            value, home = instruction.operands
            uses[value] -= home in unused_homes
    return {position for position, parameter in enumerate(parameters) if not uses[parameter]}
