"""The places where a forward pass may take in values that no run has."""

from enum import IntEnum
from typing import NamedTuple

from amc_ir.cfg.instructions import Apply, Binary, Cast, Compare, Computation, Kind, Location
from amc_ir.cfg.operands import read
from amc_ir.refinement.trace import Computed, varies


class FlawKind(IntEnum):
    """The steps of refinement make up for the later ones more often, so the first are the likelier cause."""

    LOOP = 0  # a value that a fixpoint changes
    WRITE = 1  # outside code, a device or a handler may have written it
    VAGUE = 2  # a model only encloses it
    RECURSION = 3
    NONLINEAR = 4  # an operation on two values that share an input
    JOIN = 5
    ADDRESS = 6  # an access whose place is not known
    GAPS = 7  # an operation whose results leave gaps in their range
    LIBM = 8
    COMPARISON = 9  # of two values that share an input
    LINEAR = 10  # a sum of two values that share an input
    TESTS = 11  # a test of a value that shares an input with one tested before


class Flaw(NamedTuple):
    """`name` is that of the operation, or of the function that gave the value."""

    kind: FlawKind
    at: Location | None
    name: str = ""


_SIGNS = {
    "add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%", "shl": "<<", "shr": ">>",
    "and": "&", "or": "|", "xor": "^",
}  # fmt: skip
_DENSE_FUNCTIONS = frozenset({"fneg", "fabs", "abs", "fmin", "fmax", "sqrt"})


def name_of(i: Computation) -> str:
    """As C spells it. An operator's first letter may tell its type."""
    if isinstance(i, Binary):
        return _SIGNS.get(i.op) or _SIGNS.get(i.op[1:]) or i.op[1:]
    return i.function if isinstance(i, Apply) else ""


def kind_of(event: Computed, *, are_related: bool) -> FlawKind | None:
    """For an operation with a range as its result. Its operands `are_related` if they share an input."""
    i, type = event.instruction, event.routine.type(event.instruction.dest)
    name = name_of(i)
    if isinstance(i, Compare):
        return FlawKind.COMPARISON if are_related else None
    if isinstance(i, Apply) and not any(varies(event.values[reg]) for reg in read(i)):
        return FlawKind.LIBM
    if isinstance(i, Cast):
        return FlawKind.GAPS if i.op == "bitcast" else None
    if not isinstance(i, Binary | Apply):
        return None
    if are_related:
        return FlawKind.TESTS if type.bits == 1 else FlawKind.LINEAR if name in "+-" else FlawKind.NONLINEAR
    if type.kind is Kind.FLOAT or type.bits == 1 or name in _DENSE_FUNCTIONS:
        return None
    return None if name in ("+", "-", "/", ">>", "min", "max") else FlawKind.GAPS
