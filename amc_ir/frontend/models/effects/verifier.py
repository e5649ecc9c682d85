"""The conventions of SV-COMP's verification tasks."""

from collections.abc import Iterable

from amc_ir.cfg.instructions import BOOL, BYTE, Reg, integer
from amc_ir.frontend.models.effects.amc import assume
from amc_ir.frontend.models.effects.lowering import Effect, Lowering, each

NONDET = "__VERIFIER_nondet_"
# Tasks define this function in many ways, and the property is that it is never called.
OVERRIDING = "reach_error"

_C_TYPES = {
    "bool": "_Bool",
    "_Bool": "_Bool",
    "char": "char",
    "uchar": "unsigned char",
    "short": "short",
    "ushort": "unsigned short",
    "int": "int",
    "uint": "unsigned",
    "unsigned": "unsigned",
    "long": "long",
    "ulong": "unsigned long",
    "longlong": "long long",
    "ulonglong": "unsigned long long",
    "size_t": "__typeof__(sizeof 0)",
    "float": "float",
    "double": "double",
    "pointer": "void *",
}
# A task may declare these to return `int`, and their names still give the range.
_NARROW = {
    "bool": (BOOL, False),
    "_Bool": (BOOL, False),
    "uchar": (BYTE, False),
    "short": (integer(16), True),
    "ushort": (integer(16), False),
}


def prototypes(names: Iterable[str]) -> str:
    """C declarations for the nondeterministic functions among the names."""
    types = {name: _C_TYPES.get(name.removeprefix(NONDET)) for name in names if name.startswith(NONDET)}
    return "".join(f"{type} {name}(void);\n" for name, type in types.items() if type)


def nondet(name: str) -> Effect:
    """The effect of any function whose name starts with `NONDET`."""
    return Effect("f:" if name.removeprefix(NONDET) in ("float", "double") else "i:", _any_value)


def _any_value(c: Lowering) -> Reg | None:
    kind = c.name.removeprefix(NONDET)
    if kind == "char" and c.result.bits > BYTE.bits:
        # Whether `char` is signed is a choice of the compiler that the IR does not record.
        return c.input_between(*c.integers(-128, 255))
    if kind in _NARROW and _NARROW[kind][0].bits < c.result.bits:
        type, signed = _NARROW[kind]
        return c.draft.convert(c.input(type), c.result, signed=signed)
    return None


EFFECTS = {
    "__VERIFIER_assume": Effect("v:i", assume),
    **each(f"{OVERRIDING} __VERIFIER_error", Effect("v:*", lambda c: c.draft.stop("assert"))),
}
