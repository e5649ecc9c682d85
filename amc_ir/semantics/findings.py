"""What a pass has found so far."""

from dataclasses import dataclass, field

from amc_ir.semantics.verdict import Loss, OutcomeSite


@dataclass(slots=True)
class Findings:
    """An outcome is certain only where *every* choice of inputs has come the same way.

    `splits` counts the states that undecided branches made and no join has merged. `whole` ends when some
    runs may have stopped, or may never leave a cycle.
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

    @property
    def certain(self) -> bool:
        return self.whole and not self.splits

    @property
    def vacuous(self) -> bool:
        return self.blocked and not self.stops and not self.endless
