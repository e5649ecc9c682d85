"""How the reader learns what a call means when the callee's body is absent or overridden."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Reg, Type


@dataclass(frozen=True, slots=True)
class ExternalCall:
    """A direct call, flattened to scalars, with the types that the caller used.

    `strings` holds the arguments that point into constant C strings, by position. A `wrapped` call
    is the body of a function whose address is taken, so its variadic arguments are not listed. A `pure`
    function is declared to compute its result from its arguments and from memory.
    """

    name: str
    arguments: Sequence[Reg]
    results: Sequence[Type]
    strings: Mapping[int, bytes]
    wrapped: bool = False
    pure: bool = False


class Externals(Protocol):
    def overrides(self, name: str) -> bool:
        """Whether `lower` takes the calls of a function although the program defines it."""

    def enter(self, draft: Draft) -> None:
        """Emit what is to happen first in the body of a defined function."""

    def lower(self, draft: Draft, call: ExternalCall) -> Sequence[Reg]:
        """Emit the call's meaning at the draft's cursor, and return one register for each result."""

    def assembly(self, draft: Draft, text: str) -> None:
        """Emit what the text of inline assembly means. The reader then emits what its constraints allow."""
