"""How far loops and recursion are followed before a fixpoint takes over.

All limits count steps or rounds, never seconds, so a trial's verdict is the same on any machine.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from amc_ir.tuning import DEFAULT_STEPS


class Cycle(NamedTuple):
    """A loop, by its function and head, or (with no head) the recursion through a function.

    An `open` cycle stands for those rounds alone in which the inputs decide whether it goes on.
    """

    function: str
    head: int | None
    open: bool = False


@dataclass(frozen=True, slots=True)
class Budget:
    """A trial's `steps`, the user's cap on the rounds of any loop, and the caps learnt so far."""

    steps: int = DEFAULT_STEPS
    unroll: int | None = None
    rounds: Mapping[Cycle, int] = field(default_factory=dict)

    def after(self, overruns: Mapping[Cycle, int], trials: int) -> "Budget":
        """The budget for later trials, given the cycles that overran within the first `trials`.

        Each overrun comes with the rounds that every trial could afford to waste. A cycle that
        overruns at once will do so in most trials, and gets no more than that. One that first
        overruns late does so rarely, and is followed that much further.
        """
        rounds = dict(self.rounds)
        for cycle, affordable in overruns.items():
            rounds[cycle] = min(rounds.get(cycle, affordable * trials), affordable * trials)
        return replace(self, rounds=rounds)
