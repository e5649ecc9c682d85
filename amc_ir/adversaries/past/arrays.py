"""A graph as arrays, and as a `DecisionProcess` for each outcome and side."""

from enum import Enum, auto

import numpy as np

from amc_ir.adversaries.past.graph import Action, Arrow, ProcessGraph, StateKind
from amc_ir.adversaries.process import END, GOAL, START, DecisionProcess
from amc_ir.rare.cells.partition import Mask

# The masses have 28 digits until they are rounded to doubles.
MASS_ERROR = 2.0**-52


class Side(Enum):
    UPPER = auto()
    LOWER = auto()
    # These only guide. They have all actions, and the second takes unexplored states to reach nothing.
    HOPEFUL = auto()
    EXPLORED = auto()


class GraphArrays:
    """Of the states that the start still leads to. `numbers` has the place of each in the graph."""

    def __init__(self, graph: ProcessGraph, horizon: int | None, *, has_sequel: bool) -> None:
        self._horizon, self._has_sequel = horizon, has_sequel
        self.numbers = [START]
        self.actions: list[Action] = []
        places, first_actions, first_arrows = {START: START, END: END}, [0], [0]
        kinds: dict[tuple[Mask, Mask, Mask], int] = {}
        rows: list[tuple[int, int, bool]] = []
        masses: list[float] = []
        for number in self.numbers:
            state = graph.states[number]
            for action in state.actions or [Action((Arrow(1.0, state.may, state.must, END, True),))]:
                for mass, may, must, target, is_sure in action.arrows:
                    if target not in places:
                        places[target] = len(self.numbers)
                        self.numbers.append(target)
                    kind = may, must, 0 if target == END else graph.states[target].may
                    rows.append((places[target], kinds.setdefault(kind, len(kinds)), is_sure))
                    masses.append(mass)
                self.actions.append(action)
                first_arrows.append(len(rows))
            first_actions.append(len(self.actions))
        self._kinds, self.masses = list(kinds), np.array(masses)
        self.first_actions, self.first_arrows = np.array(first_actions), np.array(first_arrows)
        self._targets, self._kind, sure = np.array(rows, np.int32).T
        self.state_of = np.repeat(np.arange(len(self.numbers)), np.diff(self.first_actions))
        self.action_of = np.repeat(np.arange(len(self.actions)), np.diff(self.first_arrows))
        states = [graph.states[number] for number in self.numbers]
        self.is_unexplored = np.array([not state.actions for state in states])
        self._covers = np.array([action.covers for action in self.actions])[self.action_of]
        self._can_take = np.array([action.can_take for action in self.actions])[self.action_of]
        self._is_sure = sure.astype(bool)
        ends_tick = np.array([state.kind is StateKind.END_OF_TICK for state in states])
        self._ticks = (ends_tick & ~self.is_unexplored)[self.state_of[self.action_of]]

    @property
    def has_points(self) -> bool:
        return not self._covers.all()

    def process(self, bit: Mask, side: Side) -> DecisionProcess:
        flags = np.array([[bool(mask & bit) for mask in kind] for kind in self._kinds])
        may, must, may_follow = flags[self._kind].T
        following = np.where(may_follow, self._targets, END)
        if side is Side.LOWER:
            onward = np.where(must, GOAL, np.where(self._is_sure, following, END))
            targets = np.where(self._can_take, onward, END)
        else:
            if side is Side.EXPLORED:
                may = np.where(self.is_unexplored[self.state_of[self.action_of]], must, may)
            targets = np.where(may, GOAL, following)
            targets = np.where(self._covers, targets, END) if side is Side.UPPER else targets
        # What follows a loop whose rounds serve for ticks is one tick more.
        horizon = self._horizon and self._horizon + (self._has_sequel and side is not Side.LOWER)
        ticks = self._ticks if horizon else None
        return DecisionProcess(
            self.first_actions,
            self.first_arrows,
            targets.astype(np.int32),
            self.masses,
            MASS_ERROR,
            ticks,
            horizon,
        )


def discounted(process: DecisionProcess) -> DecisionProcess:
    """With about the same values and no horizon, and so quicker to solve: any tick may be the last."""
    if process.ticks is None or process.horizon is None:
        return process
    ends, last = np.flatnonzero(process.ticks), 1 / (process.horizon + 1)
    masses = np.where(process.ticks, process.masses * (1 - last), process.masses)
    return DecisionProcess(
        process.actions,
        process.transitions + np.searchsorted(ends, process.transitions),
        np.insert(process.targets, ends + 1, END),
        np.insert(masses, ends + 1, process.masses[ends] * last),
        2 * process.error,
    )
