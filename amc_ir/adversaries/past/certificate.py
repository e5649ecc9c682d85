"""What a decision process has shown of one outcome."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.evidence import Play
from amc_ir.adversaries.process import DecisionProcess


class Certificate(NamedTuple):
    """Both bounds are certain. The `play` attains the lower one."""

    lower: float = 0.0
    upper: float = 1.0
    states: int = 0
    play: Play = Play()

    def with_better(self, other: "Certificate") -> "Certificate":
        return Certificate(
            max(self.lower, other.lower),
            min(self.upper, other.upper),
            other.states if other.upper - other.lower <= self.upper - self.lower else self.states,
            other.play if other.lower > self.lower else self.play,
        )


def action_values(process: DecisionProcess, estimates: NDArray[np.float64]) -> NDArray[np.float64]:
    # GOAL and END are -2 and -1.
    following = np.concatenate([estimates, [1.0, 0.0]])[process.targets]
    return np.add.reduceat(process.masses * following, process.transitions[:-1])
