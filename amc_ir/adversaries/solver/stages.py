"""Bounds for a horizon that is too long for backward induction.

A stage is a random number of ticks: each tick is its last with the chance q. Its values y follow from those
after it, x, in one solution without a horizon: y = T(w), where w = (1 - q) y + q x and T is one tick.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.process import START, DecisionProcess
from amc_ir.adversaries.solver.quotient import ROUNDING, Quotient
from amc_ir.adversaries.solver.tuning import MAX_STAGES, RATE_STAGES

# A state that is about to fail has a large value, whose rounding would hide a small rate. Moving each x by so
# much, relatively, puts its y - x on the harmless side, and changes the rate by no more than that.
_SHIFT, _RATE_PRECISION = 1e-8, 1e-9
# Of all the stages of a random horizon together, and about the gap that they leave, in standard deviations.
_STAGE_PRECISION, _DEVIATIONS = 1e-4, 30
# For the roundings of a short formula, which has no cancellation but in exact inputs.
_UP, _DOWN = 1 + 1e-12, 1 - 1e-12
_TINY = 1e-300


class ValueEnclosure(NamedTuple):
    lower: float
    upper: float

    def meet(self, other: tuple[float, float]) -> "ValueEnclosure":
        return ValueEnclosure(max(self.lower, other[0]), min(self.upper, other[1]))

    def is_within(self, precision: float) -> bool:
        return self.upper - self.lower <= precision * self.upper


def in_stages(process: DecisionProcess, q: float) -> Quotient:
    """Each of its ticks is a stage of `process`."""
    splits = _splits(process)
    starts = np.concatenate(([0], np.cumsum(1 + splits)))
    masses = np.repeat(process.masses, 1 + splits)
    ticks, ending = np.zeros(len(masses), np.bool_), starts[:-1][splits]
    ticks[ending] = True
    masses[ending] *= q
    masses[ending + 1] *= 1 - q
    targets, error = np.repeat(process.targets, 1 + splits), process.error + 4 * ROUNDING
    return Quotient(
        DecisionProcess(process.actions, starts[process.transitions], targets, masses, error, ticks)
    )


def upper_by_rate(process: DecisionProcess, limit: Quotient, ticks: int, q: float, max_work: int) -> float:
    """`limit` has B, the values without a horizon.

    T is convex, and leaves B as it is. So if T(w) - w <= g (B - w) wherever a tick begins and w < B, each
    further tick closes at most the share g of the gap to B (Collatz and Wielandt). And T(w) - w = q (y - x).
    """
    begins, ceiling, best = _beginnings(process), limit.start()[1], 1.0
    least = limit.bounds()[0][begins]
    for before, _, upper in _shifted_stages(process, q, 1, max_work):
        x, y = before[begins], upper[begins]
        rises = y > x
        gain, room = q * (y - x)[rises] + _TINY, (least - y)[rises]
        if (gain < room / 2).all():
            closed = _closed(float((gain / room).max(initial=0)) * _UP, ticks)
            best = min(best, (upper[START] + closed * max(0, ceiling - upper[START])) * _UP)
    return float(best)


def lower_by_rate(chain: DecisionProcess, limit: Quotient, ticks: int, q: float, max_work: int) -> float:
    """The same from below, for a chain, whose T is linear. The ticks that the stages took come off."""
    begins, floor, best = _beginnings(chain), limit.start()[0], 0.0
    most = limit.bounds()[1][begins]
    for count, (before, lower, _) in enumerate(_shifted_stages(chain, q, -1, max_work), 1):
        x, y = before[begins], lower[begins]
        if (y < x).any():
            continue
        # At least B - w.
        room = (most - y) + q * (y - x)
        rate = float((q * (y - x)[room > 0] / room[room > 0]).min(initial=0.5)) * _DOWN
        rate = rate if rate > _TINY and (q * (y - x)[room > 0] > _TINY).all() else 0.0
        for mean in (count * 2 ** (step / 2) for step in range(1, 20)):
            if (spent := math.ceil(mean / q * _UP) + 1) < ticks:
                found = lower[START] + _closed(rate, ticks - spent) * max(0, floor - lower[START])
                best = max(best, (found * _DOWN - _tail(mean, count)) * _DOWN)
    return float(best)


def by_random_horizon(process: DecisionProcess, ticks: int, gap: float, max_work: int) -> ValueEnclosure:
    """Many stages take about a fixed number N of ticks. The gap falls with the root of their number.

    An adversary may ignore the stages, or make them up.
    So V(ticks) P(N >= ticks) <= y <= V(ticks) + P(N > ticks).
    """
    precision, enough = _STAGE_PRECISION, min(MAX_STAGES, (_DEVIATIONS / gap) ** 2)
    probe = in_stages(process, min(0.5, 1000 / ticks))
    probe.go_back(1, precision)
    before = probe.work
    count = probe.go_back(4, precision, max_work // 8)
    mean = min(ticks / 2, max(4, min(enough, 0.7 * max_work * count / (probe.work - before))))
    del probe
    stages, found, count = in_stages(process, mean / ticks), ValueEnclosure(0.0, 1.0), 0
    deviation = math.sqrt(mean)
    for stop in sorted({max(1, round(mean + step / 4 * deviation)) for step in range(-160, 25)}):
        if stages.work > 2 * max_work:
            break
        count += stages.go_back(stop - count, precision, 2 * max_work - stages.work)
        lower, upper = stages.start()
        if count < mean * _DOWN:
            found = found.meet(((lower - _tail(mean * _DOWN, count)) * _DOWN, 1.0))
        elif count > mean * _UP and (short := _tail(mean * _UP, count)) < 0.9:
            found = found.meet((0.0, upper / (1 - short) * _UP))
    return found


def _splits(process: DecisionProcess) -> NDArray[np.bool_]:
    assert process.ticks is not None
    return process.ticks & (process.targets >= 0)


def _beginnings(process: DecisionProcess) -> NDArray[np.int32]:
    return np.unique(process.targets[_splits(process)])


def _shifted_stages(
    process: DecisionProcess, q: float, side: int, max_work: int
) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]]:
    """For each stage x, and bounds on y. The next x is a little above y, or for the `side` -1 below."""
    stages, x = in_stages(process, q), np.zeros(process.states)
    for _ in range(RATE_STAGES):
        if stages.work >= max_work:
            return
        stages.assume(x)
        stages.go_back(1, _RATE_PRECISION)
        lower, upper = stages.bounds()
        yield x, lower, upper
        x = np.clip((upper if side > 0 else lower) * (1 + side * _SHIFT) + side * 4 * (upper - lower), 0, 1)


def _closed(rate: float, ticks: int) -> float:
    return -math.expm1(ticks * math.log1p(-rate))


def _tail(mean: float, count: int) -> float:
    """Chernoff's bound on the chance that a binomial number gets from its `mean` to `count`, or beyond."""
    exponent = count - mean + count * math.log(mean / count)
    return math.exp(max(-700, exponent + 1e-12 * (count + mean))) * _UP
