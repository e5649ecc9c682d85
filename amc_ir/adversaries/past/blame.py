"""Which states and actions keep the two values of a decision process apart. All of it is guesswork."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from amc_ir.adversaries.past.arrays import GraphArrays, Side, discounted
from amc_ir.adversaries.past.certificate import action_values
from amc_ir.adversaries.process import END, START, DecisionProcess, Values
from amc_ir.adversaries.solver import solve, visits
from amc_ir.rare.cells.partition import Mask

# Estimates that are within this part of each other are taken to be equal.
_ALIKE = 1e-7
_LEAST_WEIGHT = 1e-300


class Blame(NamedTuple):
    """The parts of the gap that only cuts can close, and that more states can.

    Each state, and each action, has a weight: about its visits over the upper bound. An action has a `gap`
    that only cuts can close.
    """

    cut_gap: float
    unexplored_gap: float
    unexplored: NDArray[np.float64]
    actions: NDArray[np.float64]
    gaps: NDArray[np.float64]


def blame(arrays: GraphArrays, bit: Mask, below: Values, above: Values, *, prunes: bool) -> Blame:
    """Follows all the actions that may yet prove better than the best sure one, each by how much.

    Unless it `prunes`, it follows all. The values are those of the two processes as `discounted`.
    """
    sides = Side.HOPEFUL, Side.EXPLORED, Side.LOWER
    state_of, (hopeful, explored, sure) = arrays.state_of, (discounted(arrays.process(bit, s)) for s in sides)
    hopes = solve(hopeful).estimates if arrays.has_points else above.estimates
    sights = solve(explored).estimates if arrays.is_unexplored.any() else hopes
    own = action_values(sure, below.estimates)
    rival = below.estimates[state_of] if prunes else own
    gains = _excess(action_values(hopeful, hopes), rival) if prunes else action_values(hopeful, hopes)
    totals = np.add.reduceat(gains, arrays.first_actions[:-1])[state_of]
    shares = np.divide(gains, totals, out=np.zeros_like(gains), where=totals > 0)
    weights = _visits(arrays, hopeful, shares) / max(above.upper, _LEAST_WEIGHT)
    seen = action_values(explored, sights)
    gaps = np.where(seen > rival * (1 + _ALIKE), _excess(seen, own), 0.0)
    return Blame(
        float(sights[START] - below.estimates[START]) if prunes else float(gaps.max()),
        float(hopes[START] - sights[START]),
        np.where(arrays.is_unexplored & (hopes > below.estimates), weights, 0.0),
        weights[state_of] * shares,
        gaps,
    )


def _excess(values: NDArray[np.float64], over: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(values > over * (1 + _ALIKE), values - over, 0.0)


def _visits(
    arrays: GraphArrays, process: DecisionProcess, shares: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Of each state, if each action is taken with its share. Above 0 for all that can be come to."""
    action_of = np.repeat(np.arange(len(shares)), np.diff(process.transitions))
    masses, states = process.masses * shares[action_of], process.states
    targets = np.where(shares[action_of] > 0, process.targets, END).astype(np.int32)
    firsts = process.transitions[process.actions]
    is_closed = np.add.reduceat(shares, process.actions[:-1]) == 0
    masses[firsts[:-1][is_closed]] = 1.0
    mixed = process._replace(
        actions=np.arange(states + 1), transitions=firsts, targets=targets, masses=masses + _LEAST_WEIGHT
    )
    onward = targets >= 0
    sources = arrays.state_of[action_of][onward]
    edges = csr_array((np.ones(len(sources)), (sources, targets[onward])), (states, states))
    reached = breadth_first_order(edges, START, return_predecessors=False)
    found = np.zeros(states)
    found[reached] = np.maximum(visits(mixed, np.arange(states))[reached], _LEAST_WEIGHT)
    return found
