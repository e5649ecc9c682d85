"""Random points in cells, as entries of the table.

In a continuous cell the entry is the point itself, so that a cell may be far thinner than the table's grid.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from amc_ir.rare.cells.axes import (
    ENTRIES,
    Axis,
    Cell,
    Coin,
    Die,
    Exponential,
    LooseDie,
    Normal,
    Poisson,
    Uniform,
    poisson_masses,
    tail,
)
from amc_ir.semantics.distributions import LAST, UNIT

Reals: TypeAlias = NDArray[np.float64]
Words: TypeAlias = NDArray[np.uint64]
Indices: TypeAlias = NDArray[np.intp]

# Across a normal cell this thin, the density varies by less than the error of its mass.
_FLAT = 2.0**-40
# A point says nothing of the numbers up to the next, so a cell gives up this many points for them.
SPARE_POINTS = 1024


class Points:
    """All is held in arrays, which pickle well."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        kinds = list(_PICKS)
        self._kinds = np.array([kinds.index(type(cell.axis)) for cell in cells], np.intp)
        self._numbers = np.array([_numbers(cell) for cell in cells], np.float64).reshape(-1, 5).T.copy()
        self._doubts = np.array([SPARE_POINTS * _coarseness(cell) for cell in cells], np.float64)

    def are_given_up(self, cells: Indices, chances: Reals) -> NDArray[np.bool_]:
        """The `chances` are uniform numbers that have no part in picking the points."""
        return chances < self._doubts[cells]

    def pick(self, cells: Indices, shares: Reals) -> tuple[Words, NDArray[np.bool_]]:
        """An entry for each uniform number, and whether the point is too near 0 for an entry to hold it."""
        entries, misses, kinds = (
            np.empty(len(cells), np.uint64),
            np.zeros(len(cells), bool),
            self._kinds[cells],
        )
        for kind, pick in enumerate(_PICKS.values()):
            if len(rows := np.flatnonzero(kinds == kind)):
                found = pick(shares[rows], *self._numbers[:, cells[rows]])
                if found.dtype == np.float64:
                    found = found.view(np.uint64)
                    misses[rows] = found <= LAST
                entries[rows] = found
        return entries, misses


def _coarseness(cell: Cell) -> float:
    """The part of a cell that may lie between two neighbouring points."""
    axis, lo, hi = cell
    if isinstance(axis, Die | Poisson) or (isinstance(axis, Coin) and (hi <= axis.least or lo >= axis.most)):
        return 0.0  # Each point stands for numbers that all give its value.
    if isinstance(axis, LooseDie):
        return UNIT / (hi - lo)
    gap = math.ulp(max(-lo, hi)) / (hi - lo) if hi - lo < math.inf else 0.0
    if isinstance(axis, Normal) and hi - lo >= _FLAT:
        return max(gap, math.ulp(tail(max(lo, -hi))) / float(cell.mass))
    return gap


def _numbers(cell: Cell) -> tuple[float, float, float, float, float]:
    axis, lo, hi = cell
    if isinstance(axis, Die):
        return lo, hi, axis.count(lo, hi), axis.period, axis.faces
    if isinstance(axis, Poisson):
        return lo, hi, axis.mean, 0, 0
    if isinstance(axis, Normal):
        # Chances are counted from the further end, where they are small and so precise.
        return lo, hi, tail(max(-lo, hi)), float(cell.mass), 1 if hi >= -lo else -1
    return lo, hi, 0, 0, 0


def _uniform(shares: Reals, lo: Reals, hi: Reals, *_: Reals) -> Reals:
    points: Reals = np.minimum(lo + shares * (hi - lo), np.nextafter(hi, lo))
    return points


def _exponential(shares: Reals, lo: Reals, hi: Reals, *_: Reals) -> Reals:
    points: Reals = np.minimum(lo - np.log1p(shares * np.expm1(lo - hi)), hi)
    return points


def _normal(shares: Reals, lo: Reals, hi: Reals, beyond: Reals, mass: Reals, sign: Reals) -> Reals:
    from scipy.special import ndtri  # slow to import, and few programs need it

    points: Reals = -sign * ndtri(np.minimum(beyond + (shares + UNIT / 2) * mass, 1 - UNIT))
    flat = hi - lo < _FLAT
    points[flat] = _uniform(shares[flat], lo[flat], hi[flat])
    return np.clip(points, lo, hi)


def _face(shares: Reals, lo: Reals, hi: Reals, count: Reals, period: Reals, faces: Reals) -> Words:
    periods, rest = np.divmod(np.minimum(np.floor(shares * count), count - 1), hi - lo)
    middle: Reals = (lo + periods * period + rest + 0.5) / faces * ENTRIES
    return np.minimum(middle, LAST).astype(np.uint64)


def _count(shares: Reals, lo: Reals, hi: Reals, mean: Reals, *_: Reals) -> Reals:
    cells, members = np.unique(np.stack([lo, hi, mean], axis=1), axis=0, return_inverse=True)
    counts = lo + 0.5
    for number, cell in enumerate(cells.tolist()):
        rows = np.flatnonzero(members == number)
        counts[rows] += np.searchsorted(_shares_of_counts(*cell), shares[rows], side="right")
    return counts


@lru_cache(maxsize=1 << 10)
def _shares_of_counts(lo: float, hi: float, mean: float) -> Reals:
    """The part of the cell's mass that lies up to each count."""
    sums = list(accumulate(poisson_masses(mean)[int(lo) : int(hi)]))
    return np.array([float(part / sums[-1]) for part in sums])


def _entry(shares: Reals, lo: Reals, hi: Reals, *_: Reals) -> Words:
    entries: Reals = _uniform(shares, lo, hi) * ENTRIES
    return entries.astype(np.uint64)


_PICKS: dict[type[Axis], Callable[..., Reals | Words]] = {
    Uniform: _uniform,
    Coin: _uniform,
    Exponential: _exponential,
    Normal: _normal,
    Die: _face,
    LooseDie: _entry,
    Poisson: _count,
}
