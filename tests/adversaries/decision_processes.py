"""Decision processes for the solver's tests, and their exact values."""

import itertools
from fractions import Fraction

import numpy as np

from amc_ir.adversaries.process import END, GOAL, DecisionProcess


def process_of(states, horizon=None, error=2.0**-52):
    """A state is a list of actions, and an action one of (target, mass, whether it ends a tick)."""
    actions = [action for state in states for action in state]
    targets, masses, ticks = zip(*(step for action in actions for step in action), strict=True)
    return DecisionProcess(
        np.cumsum([0, *map(len, states)]),
        np.cumsum([0, *map(len, actions)]),
        np.array(targets, np.int32),
        np.array([float(mass) for mass in masses]),
        error,
        np.array(ticks) if horizon else None,
        horizon,
    )


def random_states(rng, rarities, ticking=0.0, most=5):
    size = rng.randint(1, most)

    def action():
        weights = [Fraction(rng.randint(1, 4), rng.choice(rarities)) for _ in range(rng.choice((1, 1, 2, 3)))]
        places = [*range(size), *range(size), *([GOAL, END, END] if len(weights) > 1 else [END])]
        return [(rng.choice(places), weight / sum(weights), rng.random() < ticking) for weight in weights]

    return [[action() for _ in range(rng.choice((1, 2, 2, 3)))] for _ in range(size)]


def slow_states(rng, choices):
    """They move quickly within two groups, and seldom from the first to the second, or to an end."""
    size = rng.randint(1, 4)

    def action(group):
        near = range(group * size, (group + 1) * size)
        steps = [(rng.choice(near), Fraction(rng.randint(1, 4))) for _ in range(rng.randint(1, 2))]
        for far in rng.sample((GOAL, GOAL, END, size), rng.randint(0, 2)):
            steps.append((far, Fraction(1, rng.choice((10**4, 10**4, 10**6, 10**20)))))
        total = sum(weight for _, weight in steps)
        return [(target, weight / total, rng.random() < 0.9) for target, weight in steps]

    return [[action(s // size) for _ in range(rng.randint(1, choices))] for s in range(2 * size)]


def chain_values(chain, later):
    """Exact, by elimination. A tick ends with the values `later`."""
    size = len(chain)
    rows = [[Fraction(0)] * (size + 1) for _ in chain]
    for row, action in zip(rows, chain, strict=True):
        for target, mass, tick in action:
            if target >= 0 and not tick:
                row[target] += mass
            else:
                row[size] += mass * (later[target] if target >= 0 else target == GOAL)
    for s, row in enumerate(rows):
        stay, row[s] = row[s], 0
        row[:] = [entry / (1 - stay) if stay < 1 else 0 for entry in row]
        for other in rows:
            if share := other[s]:
                other[s] = 0
                other[:] = [a + share * b for a, b in zip(other, row, strict=True)]
    return [row[size] for row in rows]


def exact_value(states, horizon=1):
    values = [0] * len(states)
    for _ in range(horizon):
        each = [chain_values(chain, values) for chain in itertools.product(*states)]
        values = [max(column) for column in zip(*each, strict=True)]
    return values[0]
