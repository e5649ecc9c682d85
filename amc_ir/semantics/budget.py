"""How far loops and recursion are followed before a fixpoint takes over.

All limits count steps or rounds, never seconds, so a trial's verdict is the same on any machine.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from amc_ir.semantics.modes.tuning import MAX_PLACEMENTS, PLACEMENT_MODES
from amc_ir.tuning import DEFAULT_STEPS


class Cycle(NamedTuple):
    """A loop, by its function and head, or (with no head) the recursion through a function.

    An `open` cycle stands for those rounds alone in which the inputs decide whether it goes on.
    """

    function: str
    head: int | None
    open: bool = False


class Cases(NamedTuple):
    """How far a pass may split cases. It takes up to so many `paths` through the program.

    With `modes` it is the mode pass, which keeps so many states at a loop's head, and takes so many
    `round_paths` from each. Without, the cases are the values of its inputs. It ends early once it has all
    the `wanted` outcomes: as possible in the mode pass, and otherwise as certain.
    """

    paths: int = 0
    modes: int = 0
    round_paths: int = 0
    merges_early: bool = True  # where that seems to lose nothing
    renews_forms: bool = False  # affine forms start afresh in each round
    wanted: frozenset[str] = frozenset()

    @property
    def enumerates(self) -> bool:
        return self.paths > 0 and not self.modes

    def with_placements(self) -> "Cases":
        """For a program with interrupts that have rates. Each of its passes keeps their placements apart."""
        return self._replace(paths=MAX_PLACEMENTS, modes=PLACEMENT_MODES, round_paths=MAX_PLACEMENTS)


@dataclass(frozen=True, slots=True)
class Budget:
    """A trial's `steps`, the user's cap on the rounds of any loop, and the caps learnt so far.

    One that `follows_ticks` is meant to last until the horizon, if there is one. Its `main_loops`
    then have no limit on open rounds.
    """

    steps: int = DEFAULT_STEPS
    unroll: int | None = None
    rounds: Mapping[Cycle, int] = field(default_factory=dict)
    cases: Cases = field(default_factory=Cases)
    follows_ticks: bool = True
    main_loops: frozenset[Cycle] = frozenset()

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
