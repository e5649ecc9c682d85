"""What a pass has found so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from amc_ir.semantics.table import Key
from amc_ir.semantics.verdict import Loss, OutcomeSite


class Moments(NamedTuple):
    """The moments that were decided on the way to a state, the latest first."""

    key: Key
    strikes: bool
    earlier: "Moments | None"


@dataclass(slots=True)
class Findings:
    """An outcome is certain only where *every* choice of inputs has come the same way.

    `splits` counts the states that undecided branches made and no join has merged. `whole` ends when some
    runs may have stopped, or may never leave a cycle. Where a pass decides `moments`, it is enough that one
    placement of the interrupts is certain, and `placements` has that for each outcome.

    Of each measure, some run records the `least` value or more, and none more than the `greatest`. Both are
    0 where they are left out.
    """

    may: set[OutcomeSite] = field(default_factory=set)
    must: set[str] = field(default_factory=set)
    losses: set[Loss] = field(default_factory=set)
    assumptions: set[str] = field(default_factory=set)
    splits: int = 0
    whole: bool = True
    draws: int = 0
    stops: set[str] = field(default_factory=set)  # where all the runs of a state ended
    blocked: bool = False  # an assumption ended all the runs of a state
    endless: bool = False  # some run may stay in a cycle for ever
    moments: Moments | None = None
    placements: dict[str, Moments] = field(default_factory=dict)
    least: dict[str, float] = field(default_factory=dict)
    greatest: dict[str, float] = field(default_factory=dict)

    def record(self, measure: str, lo: float, hi: float) -> None:
        """Each run of the state records a value in this range. Nothing that follows takes that back."""
        if hi > self.greatest.get(measure, 0.0):
            self.greatest[measure] = hi
        if lo > self.least.get(measure, 0.0) and self.certain:
            self.least[measure] = lo

    def may_record(self, greatest: Mapping[str, float]) -> None:
        for measure, value in greatest.items():
            self.record(measure, 0.0, value)

    def for_next_path(self, *, whole: bool) -> "Findings":
        return replace(self, splits=0, whole=whole, draws=0, moments=None)

    @property
    def certain(self) -> bool:
        return self.whole and not self.splits

    @property
    def vacuous(self) -> bool:
        return self.blocked and not self.stops and not self.endless
