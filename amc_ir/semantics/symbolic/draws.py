"""Draws as variables, so that what a pass shows holds for more trials than its own."""

from enum import IntEnum
from typing import NamedTuple

from amc_ir.cfg.instructions import Distribution
from amc_ir.domains import integers
from amc_ir.domains.integers import Int, Span
from amc_ir.domains.values import Value
from amc_ir.semantics.context import Draws, Frame
from amc_ir.semantics.distributions import EVERY_ENTRY, LAST, RULES
from amc_ir.semantics.symbolic.tuning import FEW_VALUES
from amc_ir.semantics.table import Key

# Without its first and last entry, an unbounded distribution has a range in which nothing overflows.
INNER_ENTRIES: Span = (1, LAST - 1)


class FreeDraws(IntEnum):
    """The draws that a pass leaves as variables. The others have the trial's values."""

    ALL = 0
    MANY_VALUED = 1
    NONE = 2


class DrawInstance(NamedTuple):
    """One execution of a draw, whose parameters are constants."""

    key: Key
    distribution: Distribution
    parameters: tuple[int | float, ...]
    bits: int

    def values(self, entries: Span) -> Value | None:
        return RULES[self.distribution](entries, self.bits, *self.parameters)[0]

    @property
    def entries(self) -> Span:
        """Those that its variable stands for."""
        return INNER_ENTRIES if self.distribution in ("normal", "exponential", "poisson") else EVERY_ENTRY


def has_few_values(values: Value, bits: int) -> bool:
    if not isinstance(values, Int):
        return False
    low, high = integers.signed_bounds(values, bits)
    return high - low < FEW_VALUES


class EnclosingDraws(Draws):
    """While `encloses` is set, a draw is its whole range."""

    encloses = False

    def entries(self, frame: Frame, site: int) -> Span:
        return EVERY_ENTRY if self.encloses else super().entries(frame, site)
