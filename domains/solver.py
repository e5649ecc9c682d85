"""Solving a fixpoint in any lattice: join, then widen, then narrow."""

from collections.abc import Callable
from itertools import count
from typing import TypeVar

from amc_ir.domains.lattices import Lattice
from amc_ir.tuning import NARROWING_STEPS, THRESHOLD_WIDENINGS, WIDENING_DELAY

S = TypeVar("S")
R = TypeVar("R")


def stabilise(
    lattice: Lattice[S], start: S, step: Callable[[S], tuple[S | None, R]], *, in_haste: bool = False
) -> R:
    """Find an invariant that holds `start` and all that `step` feeds back, and narrow it.

    `step` also gives a result, such as the states that leave a loop. The last call is made on the
    final invariant, and its result is returned. In haste it widens at once, and does not narrow.
    """
    invariant = start
    for times in count(THRESHOLD_WIDENINGS if in_haste else -WIDENING_DELAY):
        back, result = step(invariant)
        if back is None or lattice.includes(invariant, back):
            break
        invariant = lattice.join(invariant, back) if times < 0 else lattice.widen(invariant, back, times)
    # The invariant now covers every run, and so does its image: no monotonicity is needed.
    for _ in range(NARROWING_STEPS if times > 0 and not in_haste else 0):
        smaller = start if back is None else lattice.join(start, back)
        if lattice.includes(smaller, invariant):
            break
        invariant = smaller
        back, result = step(invariant)
    return result
