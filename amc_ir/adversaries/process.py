"""A Markov decision process for one outcome, as sparse arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

START = 0
# The targets that are no states: the outcome is reached; the run is over without it.
GOAL, END = -2, -1


class DecisionProcess(NamedTuple):
    """In each state the adversary takes one action, and chance then takes one of that action's transitions.

    State `s` has the actions from `actions[s]` up to `actions[s + 1]`, and action `a` the transitions from
    `transitions[a]` up to `transitions[a + 1]`. No range is empty. The true masses of an action sum to 1.
    Each of the `masses` is within the relative `error` of the true one, or both are below 1e-300.

    With a `horizon`, a run is over once it has taken so many of the transitions that end `ticks`. One that
    leads to `GOAL` gets there before its tick ends. A run that never comes to `GOAL` reaches nothing.
    """

    actions: NDArray[np.int64]
    transitions: NDArray[np.int64]
    targets: NDArray[np.int32]
    masses: NDArray[np.float64]
    error: float
    ticks: NDArray[np.bool_] | None = None
    horizon: int | None = None

    @property
    def states(self) -> int:
        return len(self.actions) - 1


class Values(NamedTuple):
    """The greatest probability of `GOAL` from `START` surely lies between `lower` and `upper`.

    The rest is only for guidance: an estimate for each state, and a best action there. With a horizon, they
    are those of a typical tick.
    """

    lower: float
    upper: float
    estimates: NDArray[np.float64]
    strategy: NDArray[np.int64]
