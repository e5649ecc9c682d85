"""How far loops and recursion are followed before a fixpoint takes over.

All limits count steps or rounds, never seconds, so a trial's verdict is the same on any machine.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

DEFAULT_STEPS = 20_000_000
# Rounds that a cycle keeps, for each trial that had been run when it first overran.
ROUNDS_PER_TRIAL = 16


class Cycle(NamedTuple):
    """A loop, by its function and head, or (with no head) the recursion through a function."""

    function: str
    head: int | None


@dataclass(frozen=True, slots=True)
class Budget:
    """A trial's `steps`, the user's cap on the rounds of any loop, and the caps learnt so far."""

    steps: int = DEFAULT_STEPS
    unroll: int | None = None
    rounds: Mapping[Cycle, int] = field(default_factory=dict)

    def after(self, overruns: Mapping[Cycle, int], trials: int) -> "Budget":
        """The budget for later trials, given the cycles that overran within the first `trials`.

        A cycle that overruns at once will do so in most trials, and is cut short. One that first
        overruns late does so rarely, and later trials can afford to follow it further.
        """
        rounds = dict(self.rounds)
        for cycle, spent in overruns.items():
            rounds[cycle] = min(rounds.get(cycle, spent), spent // 2, ROUNDS_PER_TRIAL * trials)
        return replace(self, rounds=rounds)
