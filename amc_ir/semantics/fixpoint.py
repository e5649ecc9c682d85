"""Fixpoints within a pass: abstract draws, thresholds for widening, and whose findings count."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from amc_ir.domains.lattices import Lattice
from amc_ir.domains.solver import stabilise
from amc_ir.domains.values import Thresholds
from amc_ir.semantics.context import Pass
from amc_ir.semantics.state import LiveRegisters, State
from amc_ir.tuning import ALL_THRESHOLDS_WIDENINGS, THRESHOLD_WIDENINGS

S = TypeVar("S")
R = TypeVar("R")
N = TypeVar("N", int, float)

# A contracting float loop is stable in any range that is wide enough, and compares with none.
MAGNITUDES = frozenset(sign * 2.0**power for sign in (-1, 1) for power in (0, 4, 8, 16, 32, 64))


class States:
    """The lattice of the states of one shape."""

    def __init__(self, run: Pass, shape: LiveRegisters) -> None:
        self._run = run
        self._shape = shape

    def includes(self, big: State, small: State) -> bool:
        return big.includes(small, self._shape)

    def join(self, first: State, second: State) -> State:
        return first.join(second, self._shape)

    def widen(self, old: State, new: State, times: int) -> State:
        """The thresholds are the constants that the iterations have compared a range with."""
        run, thresholds = self._run, Thresholds()
        if times < THRESHOLD_WIDENINGS // run.nesting.fixpoints:
            integers = {constant + step for constant in run.nesting.compared_integers for step in (-1, 0, 1)}
            thresholds = Thresholds(
                _thin(integers, times), _thin(run.nesting.compared_floats | MAGNITUDES, times)
            )
        return old.join(new, self._shape, thresholds)


def _thin(thresholds: set[N], times: int) -> Sequence[N]:
    ordered = sorted(thresholds)
    return ordered[: -1 : 1 << max(0, times - ALL_THRESHOLDS_WIDENINGS) // 2] + ordered[-1:]


def solve(
    run: Pass,
    lattice: Lattice[S],
    start: S,
    step: Callable[[S], tuple[S | None, R]],
    *,
    in_haste: bool = False,
) -> R:
    """`stabilise`, keeping only the findings of the last iteration: it alone covers all runs."""
    earlier, recorded = run.found.may, run.found.greatest

    def iterate(invariant: S) -> tuple[S | None, R]:
        run.found.may, run.found.greatest = set(), {}
        result = step(invariant)
        run.meter.check()
        return result

    try:
        with within_fixpoint(run):
            return stabilise(lattice, start, iterate, in_haste=in_haste)
    finally:
        run.found.may |= earlier
        run.found.may_record(recorded)


@contextmanager
def within_fixpoint(run: Pass) -> Iterator[None]:
    nesting = run.nesting
    if not nesting.fixpoints:
        nesting.compared_integers, nesting.compared_floats = set(), set()
        nesting.started, nesting.invariants = run.meter.steps, {}
    run.found.whole = False
    nesting.fixpoints += 1
    try:
        yield
    finally:
        nesting.fixpoints -= 1
