"""The states of a program, and the decision process that they give for each outcome."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from amc_ir.adversaries.compiled.machine import SearchMachine
from amc_ir.adversaries.compiled.source import write_source
from amc_ir.adversaries.compiled.tuning import WORK_PER_STATE
from amc_ir.adversaries.compiled.variables import named_variables, saved_calls
from amc_ir.adversaries.evidence import Decision
from amc_ir.adversaries.process import END, GOAL, DecisionProcess
from amc_ir.cfg.instructions import Location
from amc_ir.domains.integers import to_signed
from amc_ir.engines.native.jit import check_host
from amc_ir.errors import NotCompilable
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.ticks.markers import MarkedProgram

# A transition has a bit for each outcome that it reaches, and the next says whether it ends a tick.
MAX_OUTCOMES = 63
# States are numbered in 32 bits, with room for those that the last expansion finds.
MAX_STATES = 1 << 30
# A mass is rounded as a weight, as the sum of weights and as their ratio, and once more with each addition.
_ROUNDINGS, _ROUNDING_ERROR = 4, 2.0**-53


def explore(marked: MarkedProgram, outcomes: Outcomes, max_states: int) -> "StateSpace":
    """Raises `NotCompilable`, with the cause and its line, if the program's states cannot be exact."""
    space = StateSpace(marked, outcomes)
    space.extend(max_states)
    return space


class StateSpace:
    """A state is a run that is paused: at its start, at an input, at a draw, or at the end of a tick."""

    def __init__(self, marked: MarkedProgram, outcomes: Outcomes) -> None:
        """Compiles the program, and explores nothing yet."""
        check_host()
        if marked.has_sequel:
            raise NotCompilable("a run goes on after its last tick")
        if len(outcomes.bits) > MAX_OUTCOMES:
            raise NotCompilable(f"there are more than {MAX_OUTCOMES} outcomes")
        self._outcomes, self._horizon = outcomes, marked.horizon
        self._machine = SearchMachine(write_source(marked, outcomes), marked.horizon)
        self._arrays = self._machine.arrays

    def extend(self, max_states: int) -> None:
        """Explore until more than so many states are found, or the work that is allowed for them is done.

        If it is interrupted, all that was found stays valid.
        """
        states = min(max_states, MAX_STATES)
        self._machine.call("search", states, states * WORK_PER_STATE)

    @property
    def states(self) -> int:
        """Those that are explored."""
        return max(0, int(self._arrays.actions.count) - 1)

    @property
    def _is_at_horizon(self) -> bool:
        """Whether the states that wait for the next tick lie beyond the last."""
        return self._horizon is None or self._arrays.ticks + 1 >= self._horizon

    @property
    def is_explored(self) -> bool:
        """Whether no state is left for `extend`."""
        arrays = self._arrays
        return 0 < self.states == arrays.queue.count and (self._is_at_horizon or not arrays.later.count)

    @property
    def is_complete(self) -> bool:
        """Whether nothing is unexplored or given up, so that an outcome's two processes are the same."""
        return self.is_explored and not self._arrays.is_lossy

    @property
    def obstacle(self) -> Location | None:
        """Where the first run was given up. The tail of a Poisson count does not count."""
        return self._machine.parts.places[self._machine.call("first_obstacle")]

    def alike(self, outcomes: Iterable[str]) -> list[list[str]]:
        """In groups that the same transitions reach, and that therefore have the same processes."""
        reached, groups = self._arrays.reached.view(np.int64), defaultdict(list)
        masks = np.unique(reached[reached & self._outcomes.every != 0]).tolist()
        for name in outcomes:
            groups[tuple(mask for mask in masks if mask & self._outcomes.bits[name])].append(name)
        return list(groups.values())

    def process(self, outcome: str, *, upper: bool) -> DecisionProcess:
        """What is unexplored or given up leads to `GOAL` if `upper`, and else to `END`."""
        arrays, unknown = self._arrays, GOAL if upper else END
        if not self.states:
            ends = np.arange(2, dtype=np.int64)
            return DecisionProcess(ends, ends, np.full(1, unknown, np.int32), np.ones(1), 0.0)
        actions = arrays.actions.view(np.int64).copy()
        transitions = arrays.transitions.view(np.int64, actions[-1] + 1).copy()
        count = int(transitions[-1])
        # The search writes -2 for a run that is given up and -1 for one that ends, and so the last two.
        rows = np.full(arrays.starts.count + 1, unknown, np.int32)
        rows[-1] = END
        if self._is_at_horizon:
            rows[arrays.later.view(np.uint32)] = END
        rows[arrays.queue.view(np.uint32, self.states)] = np.arange(self.states)
        targets, reached = rows[arrays.targets.view(np.int32, count)], arrays.reached.view(np.int64, count)
        targets[reached & self._outcomes.bits[outcome] != 0] = GOAL
        masses = arrays.masses.view(np.float64, count).copy()
        error = (_ROUNDINGS + arrays.roundings) * _ROUNDING_ERROR
        error += max(self._machine.parts.errors, default=0.0)
        ticks = None if self._horizon is None else reached < 0
        return DecisionProcess(actions, transitions, targets, masses, error, ticks, self._horizon)

    def decision(self, state: int, action: int) -> Decision | None:
        """Both are numbered as in a `process`. None if the state is not at an input."""
        machine, arrays = self._machine, self._arrays
        if state >= self.states:
            return None
        machine.call("enter", int(arrays.queue.view(np.uint32)[state]))
        calls = saved_calls(machine)
        if not calls or not (input := calls[-1][0].input):
            return None
        value = to_signed(machine.run.first, 64) + int(arrays.choices.view(np.uint32)[action])
        return Decision(input.at, input.name, str(value), named_variables(machine))
